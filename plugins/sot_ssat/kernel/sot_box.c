#include "sot_box.h"
#include "sot_ssat.h"

#define CORNERS 8
#define NO_SLOPE ((sot_real)1e-12)

static int box_is_valid(const sot_shape *shape)
{
    return shape->point_count == CORNERS && shape->parameter > 0;
}

static int box_support(const sot_shape *shape, const sot_real *direction, sot_hint *hint,
                       sot_real *point, sot_real *curvature)
{
    (void)hint;
    sot_copy(shape->points + 3 * sot_furthest_point(shape, direction), 3, point);
    sot_fill(curvature, 9, 0);
    return 0;
}

static void read_box(const sot_shape *shape, sot_real *half, sot_pose *pose)
{
    sot_real edge[3];
    int k, i;
    for (k = 0; k < 3; k++) {
        sot_subtract3(shape->points + 3 * (4 >> k), shape->points, edge);
        half[k] = sot_norm(edge, 3) / 2;
        for (i = 0; i < 3; i++) pose->rotation[3 * i + k] = edge[i] / (2 * half[k]);
        pose->position[k] = (shape->points[k] + shape->points[3 * (CORNERS - 1) + k]) / 2;
    }
}

/* The normal is the way in which the value grows fastest. */
static void box_contact(const sot_shape *first, const sot_shape *second, const sot_pose *relative,
                        sot_contact *contact)
{
    sot_ssat_smoothing smoothing = {SOT_LOG_SUM_EXP, SOT_X_TANH, 0};
    sot_real first_half[3], second_half[3], force[3], couple[3], lever[3];
    sot_pose own, other, placed, between;
    sot_ssat result;
    smoothing.alpha = sot_min(first->parameter, second->parameter);
    read_box(first, first_half, &own);
    read_box(second, second_half, &other);
    sot_pose_compose(relative, &other, &placed);
    sot_pose_between(&own, &placed, &between);
    sot_ssat_measure(&smoothing, first_half, second_half, &between, &result);
    sot_ssat_gradient(&result, force, couple);

    contact->distance = result.value;
    contact->scale = sot_norm(force, 3);
    if (contact->scale > NO_SLOPE) sot_scale(1 / contact->scale, force, 3);
    else force[0] = 1;
    sot_rotate(own.rotation, force, contact->normal);
    sot_rotate(own.rotation, couple, contact->couple);
    sot_copy(first->points + 3 * sot_furthest_point(first, contact->normal), 3, contact->first);
    sot_subtract3(placed.position, contact->first, lever);
    sot_add_cross(contact->scale, lever, contact->normal, contact->couple);
}

const sot_shape_kind sot_box = {box_is_valid, box_support, box_contact, 0};
