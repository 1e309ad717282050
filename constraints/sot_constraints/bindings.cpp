#include <nanobind/nanobind.h>

extern "C" {
#include "kernel/sot_damper.h"
#include "kernel/sot_region.h"
#include "kernel/sot_spring.h"
}

NB_MODULE(_kernels, m)
{
    m.attr("damper") = nanobind::capsule(&sot_damper_constraint, SOT_ROW_KERNEL_CAPSULE);
    m.attr("region") = nanobind::capsule(&sot_region_constraint, SOT_ROW_KERNEL_CAPSULE);
    m.attr("spring") = nanobind::capsule(&sot_spring_layer, SOT_LAYER_KERNEL_CAPSULE);
}
