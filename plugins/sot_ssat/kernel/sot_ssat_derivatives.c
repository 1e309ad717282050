#include "sot_ssat.h"

SOT_HOT void sot_ssat_gradient(const sot_ssat *result, sot_real *force, sot_real *couple)
{
    const sot_real *r = result->relative.rotation, *t = result->relative.position;
    sot_real by_entry[9], by_edge[9], edges[9], lever[3]; /* the slopes in the rotation's entries */
    int index, m, k;
    sot_fill(force, 3, 0);
    sot_fill(by_entry, 9, 0);
    for (index = 0; index < result->axis_count; index++) {
        const sot_ssat_axis *axis = result->axes + index;
        sot_real share = axis->slope * axis->scale[0], by_scale = 0,
                 push = share * axis->terms[0].slope;
        sot_add_scaled(push, axis->normal, 3, force);
        for (m = 0; m < axis->term_count; m++) {
            const sot_ssat_term *term = axis->terms + m;
            by_scale += term->slope * term->length;
            if (m > 0) by_entry[term->entry] += share * term->slope * term->half;
        }
        if (axis->second < 0) continue;
        sot_copy(t, 3, lever);
        if (axis->first >= 0) {
            sot_real edge[3] = {0, 0, 0};
            edge[axis->first] = 1;
            sot_cross(t, edge, lever);
            by_entry[3 * axis->first + axis->second] +=
                axis->slope * (by_scale * axis->scale[1] - axis->penalty[1]);
        }
        for (k = 0; k < 3; k++) by_entry[3 * k + axis->second] += push * lever[k];
    }
    sot_transpose3(by_entry, by_edge);
    sot_transpose3(r, edges);
    sot_fill(couple, 3, 0);
    for (k = 0; k < 3; k++) sot_add_cross(1, edges + 3 * k, by_edge + 3 * k, couple);
}

/* The smooth maximum's own curvature is: alpha (sum(spread y'^2) - crossings sum(weight y') h'). */
static sot_real spread(const sot_ssat *result, const sot_ssat_axis *axis)
{
    return result->smoothing.maximum == SOT_LOG_SUM_EXP ? axis->weight : axis->weight + axis->slope;
}

static sot_real crossings(const sot_ssat *result)
{
    return result->smoothing.maximum == SOT_LOG_SUM_EXP ? 1 : 2;
}

SOT_HOT void sot_ssat_position_derivatives(const sot_ssat *result, sot_real *gradient,
                                           sot_real *hessian)
{
    sot_real alpha = result->axis_count > 1 ? result->smoothing.alpha : 0, mean[3] = {0, 0, 0};
    int index, i, j;
    sot_fill(gradient, 3, 0);
    sot_fill(hessian, 9, 0);
    for (index = 0; index < result->axis_count; index++) {
        const sot_ssat_axis *axis = result->axes + index;
        sot_real scale = axis->scale[0], slope = scale * axis->terms[0].slope;
        sot_real bend = axis->slope * scale * scale * axis->terms[0].bend +
                        alpha * spread(result, axis) * slope * slope;
        sot_add_scaled(axis->slope * slope, axis->normal, 3, gradient);
        sot_add_scaled(axis->weight * slope, axis->normal, 3, mean);
        for (i = 0; i < 3; i++)
            sot_add_scaled(bend * axis->normal[i], axis->normal, 3, hessian + 3 * i);
    }
    for (i = 0; i < 3; i++) {
        for (j = 0; j < 3; j++)
            hessian[3 * i + j] -=
                alpha * crossings(result) / 2 * (mean[i] * gradient[j] + gradient[i] * mean[j]);
    }
}

/* The second box's centre and edges as the first sees them; each with its first two derivatives. */
typedef struct path {
    sot_real offset[3][3];
    sot_real edges[3][3][3]; /* by derivative, then by edge */
} path;

static void follow(const sot_ssat *result, const sot_real *rotation, const sot_motion *first,
                   const sot_motion *second, path *p)
{
    sot_real apart[3], spin[3], spin_rate[3];
    sot_motion seen;
    int k;
    sot_rotate(rotation, result->relative.position, apart);
    sot_subtract3(second->velocity, first->velocity, seen.velocity);
    sot_subtract3(second->bias, first->bias, seen.bias);
    sot_subtract3(second->spin, first->spin, seen.spin);
    sot_subtract3(second->spin_bias, first->spin_bias, seen.spin_bias);
    sot_seen_from_turning_axes(first, apart, &seen);
    sot_add_cross(-1, first->spin, seen.spin, seen.spin_bias);
    sot_copy(result->relative.position, 3, p->offset[0]);
    sot_unrotate(rotation, seen.velocity, p->offset[1]);
    sot_unrotate(rotation, seen.bias, p->offset[2]);
    sot_unrotate(rotation, seen.spin, spin);
    sot_unrotate(rotation, seen.spin_bias, spin_rate);
    for (k = 0; k < 9; k++) p->edges[0][k % 3][k / 3] = result->relative.rotation[k];
    for (k = 0; k < 3; k++) {
        sot_cross(spin, p->edges[0][k], p->edges[1][k]);
        sot_cross(spin_rate, p->edges[0][k], p->edges[2][k]);
        sot_add_cross(1, spin, p->edges[1][k], p->edges[2][k]);
    }
}

/* The first two derivatives of a term's length, before the axis is scaled. */
static void length_rates(const sot_ssat_axis *axis, int m, const path *p, sot_real *rates)
{
    sot_real turning[2][3] = {{0}, {0}}, edge[3] = {0, 0, 0}; /* the normal's derivatives */
    int order;
    if (m > 0) {
        const sot_ssat_term *term = axis->terms + m;
        for (order = 0; order < 2; order++)
            rates[order] = term->half * p->edges[order + 1][term->entry % 3][term->entry / 3];
        return;
    }
    if (axis->first >= 0) edge[axis->first] = 1;
    for (order = 0; order < 2 && axis->second >= 0; order++) {
        if (axis->first < 0) sot_copy(p->edges[order + 1][axis->second], 3, turning[order]);
        else sot_cross(edge, p->edges[order + 1][axis->second], turning[order]);
    }
    rates[0] = sot_dot3(axis->normal, p->offset[1]) + sot_dot3(turning[0], p->offset[0]);
    rates[1] = sot_dot3(axis->normal, p->offset[2]) + 2 * sot_dot3(turning[0], p->offset[1]) +
               sot_dot3(turning[1], p->offset[0]);
}

static void gap_rates(const sot_ssat_axis *axis, const path *p, sot_real *rate, sot_real *drift)
{
    int is_cross = axis->first >= 0 && axis->second >= 0, m;
    sot_real turn = is_cross ? p->edges[1][axis->second][axis->first] : 0; /* of the cosine */
    sot_real turn_rate = is_cross ? p->edges[2][axis->second][axis->first] : 0;
    sot_real growth = axis->scale[1] * turn,
             growth_rate = axis->scale[2] * turn * turn + axis->scale[1] * turn_rate;
    *rate = -axis->penalty[1] * turn;
    *drift = -axis->penalty[2] * turn * turn - axis->penalty[1] * turn_rate;
    for (m = 0; m < axis->term_count; m++) {
        const sot_ssat_term *term = axis->terms + m;
        sot_real rates[2], scaled;
        length_rates(axis, m, p, rates);
        scaled = axis->scale[0] * rates[0] + growth * term->length;
        *rate += term->slope * scaled;
        *drift += term->bend * scaled * scaled +
                  term->slope * (axis->scale[0] * rates[1] + 2 * growth * rates[0] +
                                 growth_rate * term->length);
    }
}

SOT_HOT void sot_ssat_rates(const sot_ssat *result, const sot_real *rotation,
                            const sot_motion *first, const sot_motion *second, sot_real *rate,
                            sot_real *drift)
{
    sot_real mean = 0, squares = 0, gap_rate, gap_drift;
    path p;
    int index;
    follow(result, rotation, first, second, &p);
    *rate = *drift = 0;
    for (index = 0; index < result->axis_count; index++) {
        const sot_ssat_axis *axis = result->axes + index;
        gap_rates(axis, &p, &gap_rate, &gap_drift);
        *rate += axis->slope * gap_rate;
        *drift += axis->slope * gap_drift;
        mean += axis->weight * gap_rate;
        squares += spread(result, axis) * gap_rate * gap_rate;
    }
    if (result->axis_count > 1)
        *drift += result->smoothing.alpha * (squares - crossings(result) * mean * *rate);
}

/* Along the sum of two of the twelve coordinates. */
static sot_real curvature_along(const sot_ssat *result, const sot_real *rotation, int i, int j)
{
    sot_real twist[12], rate, drift;
    sot_motion motions[2];
    int k;
    sot_fill(twist, 12, 0);
    twist[i] += 1;
    twist[j] += 1;
    memset(motions, 0, sizeof motions);
    for (k = 0; k < 2; k++) {
        sot_copy(twist + 6 * k, 3, motions[k].velocity);
        sot_copy(twist + 6 * k + 3, 3, motions[k].spin);
    }
    sot_ssat_rates(result, rotation, motions, motions + 1, &rate, &drift);
    return drift;
}

void sot_ssat_derivatives(const sot_ssat *result, const sot_real *rotation, sot_real *gradient,
                          sot_real *hessian)
{
    sot_real force[3], couple[3];
    int i, j;
    sot_ssat_gradient(result, force, couple);
    sot_rotate(rotation, force, gradient + 6);
    sot_rotate(rotation, couple, gradient + 9);
    /* Moving both boxes together changes nothing. */
    sot_add_cross(1, result->relative.position, force, couple);
    sot_rotate(rotation, couple, gradient + 3);
    sot_copy(gradient + 6, 3, gradient);
    sot_scale(-1, gradient, 6);
    if (!hessian) return;
    /* The curvature is a quadratic form, so its values on pairs give its matrix exactly. */
    for (i = 3; i < 12; i++) {
        hessian[13 * i] = curvature_along(result, rotation, i, i) / 4;
        for (j = 3; j < i; j++) {
            hessian[12 * i + j] = hessian[12 * j + i] =
                (curvature_along(result, rotation, i, j) - hessian[13 * i] - hessian[13 * j]) / 2;
        }
    }
    for (i = 0; i < 3; i++) {
        for (j = 11; j >= 0; j--)
            hessian[12 * i + j] = hessian[12 * j + i] =
                j < 3 ? hessian[12 * (6 + i) + 6 + j] : -hessian[12 * (6 + i) + j];
    }
}
