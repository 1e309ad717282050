#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <stdexcept>

extern "C" {
#include "kernel/sot_barriers.h"
#include "kernel/sot_cone.h"
#include "kernel/sot_damper.h"
#include "kernel/sot_drive.h"
#include "kernel/sot_region.h"
#include "kernel/sot_spring.h"
}

namespace {

// The laws, for collision models that are written in Python. A table has a row for each parameter
// and a column for each pair. Each function turns its last argument into the result.
using Table = nanobind::ndarray<const double, nanobind::ndim<2>, nanobind::c_contig>;
using Given = nanobind::ndarray<const double, nanobind::ndim<1>, nanobind::c_contig>;
using ByPair = nanobind::ndarray<double, nanobind::ndim<1>, nanobind::c_contig>;

template <size_t Count>
void read_rows(const Table &table, size_t pairs, const double *(&rows)[Count])
{
    if (table.shape(0) != Count || table.shape(1) != pairs)
        throw std::invalid_argument("there must be one distance for each pair");
    for (size_t k = 0; k < Count; k++) rows[k] = table.data() + k * pairs;
}

void damper_bounds(const Table &table, double dt, const ByPair &distances)
{
    const double *rows[SOT_DAMPER_PARAMETERS];
    read_rows(table, distances.size(), rows);
    for (size_t i = 0; i < distances.size(); i++) {
        double bound = sot_damper_bound(rows, int(i), distances(i), dt);
        distances(i) = bound <= -SOT_UNBOUNDED ? -INFINITY : bound;
    }
}

void spring_forces(const Table &table, const Given &rates, const ByPair &distances)
{
    const double *rows[SOT_SPRING_PARAMETERS];
    read_rows(table, rates.size(), rows);
    read_rows(table, distances.size(), rows);
    for (size_t i = 0; i < distances.size(); i++)
        distances(i) = sot_spring_force(rows, int(i), distances(i), rates(i));
}

} // namespace

NB_MODULE(_kernels, m)
{
    m.def("damper_bounds", &damper_bounds);
    m.def("spring_forces", &spring_forces);
    m.attr("joint_barrier") = nanobind::capsule(&sot_joint_barrier, SOT_ROW_KERNEL_CAPSULE);
    m.attr("plane_barrier") = nanobind::capsule(&sot_plane_barrier, SOT_ROW_KERNEL_CAPSULE);
    m.attr("distance_barrier") = nanobind::capsule(&sot_distance_barrier, SOT_ROW_KERNEL_CAPSULE);
    m.attr("sphere_barrier") = nanobind::capsule(&sot_sphere_barrier, SOT_ROW_KERNEL_CAPSULE);
    m.attr("scene_barrier") = nanobind::capsule(&sot_scene_barrier, SOT_ROW_KERNEL_CAPSULE);
    m.attr("damper") = nanobind::capsule(&sot_damper_constraint, SOT_ROW_KERNEL_CAPSULE);
    m.attr("region") = nanobind::capsule(&sot_region_constraint, SOT_ROW_KERNEL_CAPSULE);
    m.attr("cone") = nanobind::capsule(&sot_cone_constraint, SOT_ROW_KERNEL_CAPSULE);
    m.attr("drive") = nanobind::capsule(&sot_drive_constraint, SOT_ROW_KERNEL_CAPSULE);
    m.attr("spring") = nanobind::capsule(&sot_spring_layer, SOT_LAYER_KERNEL_CAPSULE);
}
