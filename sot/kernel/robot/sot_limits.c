#include "sot_limits.h"

#define STANDOFF                                                                                   \
    SOT_BY_PRECISION(1e-9, 2e-6)      /* rad or m kept from a limit, so rounding cannot cross it */
#define RETURN_DEPTH ((sot_real)1e-4) /* a stray joint aims this far inside, so that it arrives */
#define SPEED_ROUNDING SOT_BY_PRECISION(1e-9, 1e-5)
#define NEARLY ((sot_real)1e-3) /* of a speed: this near to a bound is at it */

typedef struct interval {
    sot_real low, high;
} interval;

/* What is the same for every joint. A division costs as much as all else for one. */
typedef struct timing {
    sot_real dt, per_dt, lag, per_lag;
} timing;

/* Intersect. Where the two are disjoint, the earlier wins and its nearest point remains. */
static void narrow(interval *range, sot_real low, sot_real high)
{
    low = sot_clamp(low, range->low, range->high);
    range->high = sot_clamp(high, low, range->high);
    range->low = low;
}

static timing timing_of(const sot_limits *limits, sot_real dt)
{
    timing t;
    t.dt = dt;
    t.per_dt = 1 / dt;
    t.lag = 1 / limits->gain + dt;
    t.per_lag = 1 / t.lag;
    return t;
}

static sot_real approach_speed(sot_real gap, timing t, sot_real acceleration)
{
    if (acceleration >= SOT_UNBOUNDED) return gap * t.per_lag;
    return gap / sot_approach_time(gap, t.lag, acceleration);
}

/* `below` and `above` are the gaps to the position limits, negative when past one. */
static int bound_one(const sot_limits *limits, int dof, sot_real below, sot_real above,
                     sot_real previous, timing t, const sot_velocity_bounds *bounds)
{
    sot_real acceleration = limits->acceleration[dof], dt = t.dt;
    sot_real down = sot_max(below - STANDOFF, 0), up = sot_max(above - STANDOFF, 0);
    sot_real depth = sot_min(RETURN_DEPTH, (below + above) / 2), overrun = 0;
    interval range;

    /* In order of precedence. */
    range.high = sot_min(limits->velocity[dof], SOT_UNBOUNDED);
    if (limits->step[dof] < SOT_UNBOUNDED)
        range.high = sot_min(range.high, limits->step[dof] * t.per_dt);
    range.low = -range.high;
    if (below < SOT_UNBOUNDED) narrow(&range, -down * t.per_dt, range.high);
    if (above < SOT_UNBOUNDED) narrow(&range, range.low, up * t.per_dt);
    if (acceleration < SOT_UNBOUNDED) {
        narrow(&range, previous - acceleration * dt, previous + acceleration * dt);
        overrun = sot_max(range.low - previous, previous - range.high) - acceleration * dt;
    }
    if (below < SOT_UNBOUNDED) narrow(&range, -approach_speed(down, t, acceleration), range.high);
    if (above < SOT_UNBOUNDED) narrow(&range, range.low, approach_speed(up, t, acceleration));
    if (below < 0) narrow(&range, approach_speed(depth - below, t, acceleration), range.high);
    if (above < 0) narrow(&range, range.low, -approach_speed(depth - above, t, acceleration));

    bounds->lower[dof] = range.low;
    bounds->upper[dof] = range.high;
    bounds->outside[dof] = below < 0 ? below : above < 0 ? -above : 0;
    bounds->overrun[dof] = overrun > SPEED_ROUNDING ? overrun / dt : 0;
    return bounds->outside[dof] != 0 || bounds->overrun[dof] != 0;
}

SOT_HOT int sot_bound_velocity(const sot_model *model, const sot_limits *limits, const sot_real *q,
                               const sot_real *previous, sot_real dt,
                               const sot_velocity_bounds *bounds)
{
    timing t = timing_of(limits, dt);
    int index, i, troubled = 0;
    for (index = 1; index < model->joint_count; index++) {
        const sot_joint *joint = model->joints + index;
        int nv = sot_joint_nv(joint->kind), is_flat = nv == sot_joint_nq(joint->kind);
        if (joint->is_mimic) continue;
        for (i = 0; i < nv; i++) {
            int dof = joint->v_index + i;
            sot_real below = SOT_UNBOUNDED, above = SOT_UNBOUNDED;
            if (is_flat) {
                below = sot_min(q[joint->q_index + i] - limits->lower[dof], SOT_UNBOUNDED);
                above = sot_min(limits->upper[dof] - q[joint->q_index + i], SOT_UNBOUNDED);
            }
            troubled |= bound_one(limits, dof, below, above, previous[dof], t, bounds);
        }
    }
    return troubled;
}

sot_bound_kind sot_kind_of_bound(const sot_model *model, const sot_limits *limits,
                                 const sot_real *q, sot_real dt, int dof, int side, sot_real speed)
{
    const sot_joint *joint = model->joints + 1;
    sot_real fastest = sot_min(limits->velocity[dof], limits->step[dof] / dt), gap;
    if (fastest == 0) return SOT_LOCKED_BOUND;
    while (joint->is_mimic || dof < joint->v_index ||
           dof >= joint->v_index + sot_joint_nv(joint->kind))
        joint++;
    gap = side * ((side > 0 ? limits->upper : limits->lower)[dof] -
                  q[joint->q_index + dof - joint->v_index]);
    speed = side * speed + NEARLY * sot_min(fastest, 1);
    if (gap < SOT_UNBOUNDED / 2 &&
        speed >= approach_speed(sot_max(gap, 0), timing_of(limits, dt), limits->acceleration[dof]))
        return SOT_POSITION_BOUND;
    return speed >= fastest ? SOT_VELOCITY_BOUND : SOT_ACCELERATION_BOUND;
}
