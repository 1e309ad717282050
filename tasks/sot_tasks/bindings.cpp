#include <nanobind/nanobind.h>

extern "C" {
#include "kernel/sot_tasks.h"
}

NB_MODULE(_kernels, m)
{
    auto offer = [&](const char *name, const sot_row_kernel &kernel) {
        m.attr(name) = nanobind::capsule(&kernel, SOT_ROW_KERNEL_CAPSULE);
    };
    offer("aim", sot_aim_task);
    offer("com", sot_com_task);
    offer("coupling", sot_coupling_task);
    offer("damping", sot_damping_task);
    offer("distance", sot_distance_task);
    offer("frame", sot_frame_task);
    offer("posture", sot_posture_task);
}
