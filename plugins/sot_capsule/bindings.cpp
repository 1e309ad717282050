#include <nanobind/nanobind.h>

extern "C" {
#include "kernel/sot_capsule.h"
}

NB_MODULE(_kernels, m)
{
    m.attr("capsule") = nanobind::capsule(&sot_capsule, SOT_SHAPE_KIND_CAPSULE);
}
