#include "sot_barrier.h"

/* Of the margin: the least room that braking is planned within, lest it grow without bound. */
#define LEAST_ROOM ((sot_real)0.1)

#define RIDGE_SHARE ((sot_real)0.4) /* of g' + p g, in one tick */

/* The two must not add up to more than 1 / dt. */
static sot_real sampled_pole(const sot_state *state, sot_real pole)
{
    return sot_stable_gain(state, 2 * pole) / 2;
}

static sot_real faster_pole(const sot_state *state, const sot_real *tuning)
{
    return sampled_pole(state, sot_max(tuning[SOT_FIRST_POLE], tuning[SOT_SECOND_POLE]));
}

/* The poles hold h >= 0 only from states with g' + p g >= 0. One that closes faster, such as on an
 * obstacle that has just appeared, must brake by h'^2 / h: then h / h' stays as it is. */
static sot_real late_braking(const sot_safety *safety, sot_real pole, sot_real margin)
{
    sot_real room = sot_max(safety->value, LEAST_ROOM * margin);
    if (!(safety->value > 0 && safety->rate < -pole * room)) return -SOT_UNBOUNDED;
    return safety->rate * safety->rate / sot_max(room, -safety->rate * (sot_real)1e-6);
}

void sot_plain_barrier_row(const sot_state *state, const sot_real *tuning, const sot_safety *safety,
                           const sot_rows *rows, int row)
{
    sot_real gap = safety->value - tuning[SOT_MARGIN];
    sot_real first = sot_stable_gain(state, tuning[SOT_FIRST_POLE]), second, asked;
    rows->clearance[row] = safety->value;
    rows->error[row] = sot_min(safety->value, 0);
    if (!state->v) {
        rows->lower[row] = -first * gap - safety->rate;
        return;
    }
    first = sampled_pole(state, first);
    second = sampled_pole(state, tuning[SOT_SECOND_POLE]);
    asked = -(first + second) * safety->rate - first * second * gap;
    rows->lower[row] = asked - safety->drift;
    rows->kind[row] = SOT_ACCELERATION_ROW;
}

void sot_barrier_row(const sot_state *state, const sot_real *tuning, const sot_safety *safety,
                     const sot_rows *rows, int row)
{
    sot_real braking;
    sot_plain_barrier_row(state, tuning, safety, rows, row);
    if (!state->v) return;
    braking = late_braking(safety, faster_pole(state, tuning), tuning[SOT_MARGIN]);
    /* In this order, so that NaN is kept. */
    rows->lower[row] = sot_max(braking - safety->drift, rows->lower[row]);
}

void sot_forgive_ridge(const sot_state *state, const sot_real *tuning, sot_safety *safety)
{
    sot_real pole = faster_pole(state, tuning);
    sot_real room = safety->rate + pole * (safety->value - tuning[SOT_MARGIN]);
    if (room > 0 && safety->drift < 0)
        safety->drift = sot_min(safety->drift + RIDGE_SHARE * room / state->dt, 0);
}

void sot_obstacle_point(const sot_state *state, const sot_real *motion, const sot_real *point,
                        sot_pose *pose, sot_motion *point_motion)
{
    sot_motion origin = {{0}, {0}, {0}, {0}};
    sot_real lever[3];
    sot_obstacle_pose(motion, state->is_ahead ? state->dt : 0, pose);
    sot_rotate(pose->rotation, point, lever);
    sot_add_scaled(1, lever, 3, pose->position);
    sot_copy(motion + 16, 3, origin.velocity);
    sot_copy(motion + 19, 3, origin.spin);
    sot_carried_motion(&origin, lever, point_motion);
}
