#include "sot_capsule.h"

/* The squared sine of the angle between two segments. */
#define PARALLEL SOT_BY_PRECISION(1e-20, 1e-10)
/* m: nearer, the line between the witnesses is rounding. */
#define CROSSING SOT_BY_PRECISION(1e-10, 1e-6)

static int capsule_is_valid(const sot_shape *shape)
{
    return shape->point_count == 2;
}

static int capsule_support(const sot_shape *shape, const sot_real *direction, sot_hint *hint,
                           sot_real *point, sot_real *curvature)
{
    sot_real axis[3];
    (void)hint;
    sot_subtract3(shape->points + 3, shape->points, axis);
    sot_copy(shape->points + (sot_dot3(axis, direction) > 0 ? 3 : 0), 3, point);
    sot_fill(curvature, 9, 0);
    return sot_dot3(axis, axis) == 0;
}

/* The share of `axis` that comes nearest to `offset`. */
SOT_INLINE sot_real project(const sot_real *offset, const sot_real *axis)
{
    sot_real length2 = sot_dot3(axis, axis);
    return length2 > 0 ? sot_clamp(sot_dot3(offset, axis) / length2, 0, 1) : 0;
}

/* Where to start on the first segment. Parallel ones meet in the middle of what they share. */
static sot_real first_guess(const sot_real *a, const sot_real *b, const sot_real *offset)
{
    sot_real normal[3], across[3], far_end[3];
    sot_cross(a, b, normal);
    if (sot_dot3(normal, normal) > PARALLEL * sot_dot3(a, a) * sot_dot3(b, b)) {
        sot_cross(offset, b, across);
        return sot_clamp(sot_dot3(across, normal) / sot_dot3(normal, normal), 0, 1);
    }
    sot_copy(offset, 3, far_end);
    sot_add_scaled(1, b, 3, far_end);
    return (project(offset, a) + project(far_end, a)) / 2;
}

/* For segments that touch: a direction across both. Eq. 3 of Noel et al. divides by zero here. */
static void direction_across(const sot_real *a, const sot_real *b, sot_real *normal)
{
    const sot_real *longer = sot_dot3(a, a) > sot_dot3(b, b) ? a : b;
    sot_real axis[3] = {0, 0, 0};
    sot_cross(a, b, normal);
    if (sot_dot3(normal, normal) > PARALLEL * sot_dot3(a, a) * sot_dot3(b, b)) return;
    axis[fabs(longer[0]) < fabs(longer[1]) ? 0 : 1] = 1;
    sot_cross(longer, axis, normal);
    if (sot_dot3(normal, normal) == 0) normal[2] = 1;
}

static void segment_contact(const sot_real *first_centre, const sot_real *first_half,
                            const sot_real *second_centre, const sot_real *second_half,
                            sot_contact *contact)
{
    sot_real a[3], b[3], local[3], start[3], offset[3], on_second[3], s;
    sot_set3(2 * first_half[0], 2 * first_half[1], 2 * first_half[2], a);
    sot_set3(2 * second_half[0], 2 * second_half[1], 2 * second_half[2], b);
    sot_subtract3(first_centre, first_half, start);
    sot_subtract3(second_centre, second_half, local);
    sot_subtract3(local, start, offset);

    s = first_guess(a, b, offset);
    sot_copy(offset, 3, local);
    sot_add_scaled(-s, a, 3, local);
    sot_scale(-1, local, 3);
    sot_copy(offset, 3, on_second);
    sot_add_scaled(project(local, b), b, 3, on_second);
    s = project(on_second, a);

    sot_copy(start, 3, contact->first);
    sot_add_scaled(s, a, 3, contact->first);
    sot_copy(on_second, 3, contact->normal);
    sot_add_scaled(-s, a, 3, contact->normal);
    contact->distance = sot_norm(contact->normal, 3);
    if (contact->distance < CROSSING) {
        contact->distance = 0;
        direction_across(a, b, contact->normal);
    }
    sot_scale(1 / sot_norm(contact->normal, 3), contact->normal, 3);
}

static void capsule_contact(const sot_shape *first, const sot_shape *second,
                            const sot_pose *relative, sot_contact *contact)
{
    sot_real centre[3], half_axis[3];
    sot_pose_apply(relative, second->centre, centre);
    sot_rotate(relative->rotation, second->half_axis, half_axis);
    segment_contact(first->centre, first->half_axis, centre, half_axis, contact);
}

const sot_shape_kind sot_capsule = {capsule_is_valid, capsule_support, capsule_contact,
                                    segment_contact};
