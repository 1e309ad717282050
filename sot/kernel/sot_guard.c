#include "sot_guard.h"

/* In the rows' units. An equality is only ever approached, and drifts within a step. */
#define REPORTED_SHORTFALL SOT_BY_PRECISION(1e-6, 1e-3)
#define REPORTED_DEPTH SOT_BY_PRECISION(1e-6, 2e-5)
#define REPORTED_EQUALITY_ERROR ((sot_real)1e-3)
#define REPORTED_LOSS ((sot_real)1e-2) /* of clearance, a second */
#define CORRECTED_DEPTH SOT_BY_PRECISION(1e-8, 2e-6)
#define OVERCORRECTION ((sot_real)0.1)

/* A part with no row just now may have one, and a clearance, after the step. */
static int may_have_clearance(const sot_plan *plan, const sot_part *part)
{
    int row, is_silent = 1;
    for (row = part->first_row; row < part->first_row + part->row_count; row++) {
        if (plan->rows.clearance[row] < SOT_UNBOUNDED) return 1;
        if (sot_row_has_bound(&plan->rows, row)) is_silent = 0;
    }
    return is_silent;
}

static int is_crossing(const sot_plan *plan, int row)
{
    return plan->probe.clearance[row] < sot_min(plan->rows.clearance[row], -CORRECTED_DEPTH);
}

int sot_look_ahead(sot_plan *plan)
{
    int i, row, crossings = 0, has_poses = 0;
    for (i = 0; i < plan->part_count; i++) {
        const sot_part *part = plan->parts + i;
        int code;
        if (part->role != SOT_ENFORCED || !may_have_clearance(plan, part)) {
            sot_fill(plan->probe.clearance + part->first_row, part->row_count, SOT_UNBOUNDED);
            continue;
        }
        if (!has_poses) sot_forward_kinematics(&plan->next);
        has_poses = 1;
        code = sot_plan_write(plan, i, &plan->next, &plan->probe);
        if (code < 0) return code;
        for (row = part->first_row; row < part->first_row + part->row_count; row++) {
            crossings += is_crossing(plan, row);
        }
    }
    return crossings;
}

/* The rate that would end the step on the boundary, or for a row well past it, no further. */
static sot_real rate_to_boundary(const sot_plan *plan, int row)
{
    sot_real aim = sot_min(plan->rows.clearance[row] + REPORTED_DEPTH, 0);
    return sot_row_rate(plan, row, plan->velocity) +
           (aim - plan->probe.clearance[row]) / plan->now.dt;
}

int sot_correct_rows(sot_plan *plan)
{
    sot_real *lower = plan->rows.lower, largest = 0, room = SOT_UNBOUNDED;
    int row;
    for (row = 0; row < plan->rows.count; row++) {
        sot_real clearance = plan->probe.clearance[row];
        if (clearance > 0) room = sot_min(room, clearance);
    }
    for (row = 0; row < plan->rows.count; row++) {
        sot_real needed, depth = -plan->probe.clearance[row], extra;
        if (!is_crossing(plan, row) || !sot_row_has_bound(&plan->rows, row)) continue;
        /* A little more, so that one correction is enough, unless that could reach another wall. */
        extra = sot_clamp((room - depth) / 2, 0,
                          OVERCORRECTION * (depth + sot_min(plan->rows.clearance[row], 0)));
        needed = sot_clamp(rate_to_boundary(plan, row) + extra / plan->now.dt, lower[row],
                           plan->rows.upper[row]);
        largest = sot_max(largest, needed - lower[row]);
        lower[row] = needed;
    }
    /* The curve that crosses one wall of a thin slot leaves the other, which can then ask less. */
    for (row = 0; row < plan->rows.count; row++) {
        if (plan->probe.clearance[row] >= SOT_UNBOUNDED || is_crossing(plan, row)) continue;
        if (!(lower[row] > -SOT_UNBOUNDED && fabs(plan->rows.clearance[row]) < SOT_UNBOUNDED))
            continue;
        if (plan->rows.clearance[row] < -REPORTED_DEPTH) continue;
        lower[row] = sot_clamp(rate_to_boundary(plan, row), lower[row] - largest, lower[row]);
    }
    return largest > 0;
}

/* A constraint may ask for more room than its clearance. Not getting it is no failure. */
static int is_clear_and_holding(const sot_plan *plan, int row)
{
    sot_real now = plan->rows.clearance[row];
    return now > 0 && now < SOT_UNBOUNDED &&
           plan->probe.clearance[row] > now - REPORTED_LOSS * plan->now.dt;
}

static int check_row(sot_plan *plan, int row)
{
    sot_real lower = sot_min(plan->asked_lower[row], plan->rows.lower[row]),
             upper = plan->rows.upper[row];
    sot_real depth = -sot_min(plan->rows.clearance[row], plan->probe.clearance[row]), shortfall = 0;
    if (sot_row_has_bound(&plan->rows, row)) {
        sot_real rate = sot_row_rate(plan, row, plan->velocity),
                 error = fabs(plan->rows.error[row]);
        shortfall = sot_max(lower - rate, rate - upper);
        if (is_clear_and_holding(plan, row)) shortfall = rate - upper;
        if (lower == upper && error > REPORTED_EQUALITY_ERROR) depth = sot_max(depth, error);
    }
    plan->shortfall[row] = shortfall > REPORTED_SHORTFALL ? shortfall : 0;
    plan->depth[row] = depth > REPORTED_DEPTH ? depth : 0;
    return shortfall > REPORTED_SHORTFALL || depth > REPORTED_DEPTH;
}

/* Higher levels may override it, so only a clearance that is already lost is trouble. */
static int check_depth(sot_plan *plan, int row)
{
    sot_real depth = -plan->rows.clearance[row];
    plan->depth[row] = depth > REPORTED_DEPTH ? depth : 0;
    return depth > REPORTED_DEPTH;
}

int sot_check_constraints(sot_plan *plan)
{
    int i, row, is_troubled = 0;
    for (i = 0; i < plan->part_count; i++) {
        const sot_part *part = plan->parts + i;
        int is_enforced = part->role == SOT_ENFORCED;
        if (!is_enforced && part->role != SOT_REPORTED) continue;
        for (row = part->first_row; row < part->first_row + part->row_count; row++) {
            is_troubled |= is_enforced ? check_row(plan, row) : check_depth(plan, row);
        }
    }
    return is_troubled ? SOT_CONSTRAINT_TROUBLE : 0;
}
