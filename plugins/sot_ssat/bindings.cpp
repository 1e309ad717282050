#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <stdexcept>

extern "C" {
#include "kernel/sot_box.h"
#include "kernel/sot_ssat.h"
}

namespace nb = nanobind;
using namespace nb::literals;

namespace {

// Any stride along the first axis, so that one box can stand for many without a copy.
using Halves = nb::ndarray<const double, nb::shape<-1, 3>, nb::device::cpu>;
using Poses = nb::ndarray<const double, nb::shape<-1, 4, 4>, nb::device::cpu>;
using Table = nb::ndarray<double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

// A row of results is the value, alone or with one of these sets of derivatives.
constexpr size_t IN_POSITION = 1 + 3 + 9, WITH_GRADIENT = 1 + 12, IN_FULL = 1 + 12 + 144;

void read_box(const Halves &halves, const Poses &poses, size_t index, double *half, sot_pose *pose)
{
    auto extents = halves.view();
    auto matrix = poses.view();
    for (size_t i = 0; i < 3; i++) {
        half[i] = extents(index, i);
        pose->position[i] = matrix(index, i, 3);
        for (size_t j = 0; j < 3; j++) pose->rotation[3 * i + j] = matrix(index, i, j);
    }
}

// In the world, and in the first box's position.
void position_derivatives(const sot_ssat &result, const double *rotation, double *row)
{
    double gradient[3], hessian[9], turned[9], inverse[9];
    sot_ssat_position_derivatives(&result, gradient, hessian);
    sot_scale(-1, gradient, 3);
    sot_rotate(rotation, gradient, row);
    sot_transpose3(rotation, inverse);
    sot_multiply3(rotation, hessian, turned);
    sot_multiply3(turned, inverse, row + 3);
}

void separate(int maximum, int absolute, double alpha, const Halves &half_a, const Poses &pose_a,
              const Halves &half_b, const Poses &pose_b, bool position_only, Table table)
{
    size_t count = table.shape(0), width = table.shape(1);
    if (maximum < 0 || maximum >= SOT_MAXIMA || absolute < 0 || absolute >= SOT_ABSOLUTES ||
        half_a.shape(0) != count || pose_a.shape(0) != count || half_b.shape(0) != count ||
        pose_b.shape(0) != count ||
        (position_only ? width != IN_POSITION
                       : width != 1 && width != WITH_GRADIENT && width != IN_FULL))
        throw std::invalid_argument("an argument has the wrong size");
    sot_ssat_smoothing smoothing{sot_ssat_maximum(maximum), sot_ssat_absolute(absolute), alpha};
    for (size_t index = 0; index < count; index++) {
        double first_half[3], second_half[3], *row = table.data() + index * width;
        sot_pose first, second, relative;
        sot_ssat result;
        read_box(half_a, pose_a, index, first_half, &first);
        read_box(half_b, pose_b, index, second_half, &second);
        sot_pose_between(&first, &second, &relative);
        sot_ssat_measure(&smoothing, first_half, second_half, &relative, &result);
        row[0] = result.value;
        if (position_only) position_derivatives(result, first.rotation, row + 1);
        else if (width > 1)
            sot_ssat_derivatives(&result, first.rotation, row + 1,
                                 width == IN_FULL ? row + WITH_GRADIENT : nullptr);
    }
}

// The index of the first that is not a rigid pose, or -1. The tolerances are those of sot.checks.
long first_bad_pose(const Poses &poses)
{
    auto m = poses.view();
    for (size_t n = 0; n < m.shape(0); n++) {
        double rows[3][3], normal[3];
        bool is_good = fabs(m(n, 3, 3) - 1) <= 1e-3;
        for (size_t i = 0; i < 3; i++) {
            for (size_t j = 0; j < 3; j++) rows[i][j] = m(n, i, j);
            is_good &= fabs(m(n, i, 3)) <= 1e9 && fabs(m(n, 3, i)) <= 1e-3;
            for (size_t j = 0; j <= i; j++)
                is_good &= fabs(sot_dot3(rows[i], rows[j]) - (i == j)) <= 1e-3;
        }
        sot_cross(rows[0], rows[1], normal);
        if (!is_good || !(sot_dot3(normal, rows[2]) > 0)) return long(n);
    }
    return -1;
}

} // namespace

NB_MODULE(_kernels, m)
{
    m.attr("box") = nb::capsule(&sot_box, SOT_SHAPE_KIND_CAPSULE);
    m.attr("box_barrier") = nb::capsule(&sot_box_barrier, SOT_ROW_KERNEL_CAPSULE);
    m.def("first_bad_pose", &first_bad_pose);
    m.def("separate", &separate, "maximum"_a, "absolute"_a, "alpha"_a, "half_a"_a, "pose_a"_a,
          "half_b"_a, "pose_b"_a, "position_only"_a, "table"_a.noconvert());
}
