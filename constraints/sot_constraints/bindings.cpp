#include <nanobind/nanobind.h>

extern "C" {
#include "kernel/sot_region.h"
}

NB_MODULE(_kernels, m) {
    m.attr("region") = nanobind::capsule(&sot_region_constraint, SOT_ROW_KERNEL_CAPSULE);
}
