#include <nanobind/nanobind.h>

extern "C" {
#include "kernel/sot_stpbv.h"
}

NB_MODULE(_kernels, m)
{
    m.attr("stpbv") = nanobind::capsule(&sot_stpbv, SOT_SHAPE_KIND_CAPSULE);
}
