#include "sot_progress.h"

#include "sot_transition.h"

/* A task has stalled if it gets less than this share of the rate that it asks for, and also less
 * than this rate in its own units. */
#define STALLED_SHARE ((sot_real)0.1)
#define STALLED_RATE ((sot_real)2e-3)
#define AT_BOUND SOT_BY_PRECISION(1e-6, 1e-4) /* of a rate */
/* What takes up less than this share of a task's pull, or less than this in all, is not named. */
#define NAMED_SHARE ((sot_real)0.1)
#define LEAST_PRESSURE ((sot_real)1e-3)
#define SWEEPS 200
#define SETTLED_SHARE ((sot_real)0.01) /* of the least that is named: a smaller change ends them   \
                                        */

/* The rate of a row that is nearest to `rate` within its bounds. */
static sot_real allowed(const sot_plan *plan, int row, sot_real rate)
{
    return sot_clamp(rate, plan->rows.lower[row], plan->rows.upper[row]);
}

static int is_on(const sot_plan *plan, int row)
{
    return sot_row_is_on(plan->rows.lower[row], plan->rows.upper[row], plan->weight[row]);
}

static sot_progress judge(const sot_plan *plan, const sot_part *part, sot_real tolerance)
{
    sot_real left2 = 0, asked2 = 0, approach = 0, asked;
    int row;
    for (row = part->first_row; row < part->first_row + part->row_count; row++) {
        sot_real rate, wanted, left;
        if (!is_on(plan, row)) continue;
        rate = sot_row_rate(plan, row, plan->command);
        wanted = allowed(plan, row, 0);
        left = plan->rows.error[row];
        if (!(plan->rows.gain[row] > 0) && plan->rows.lower[row] == plan->rows.upper[row])
            left = wanted - rate; /* it asks only for a rate */
        left2 += left * left;
        asked2 += wanted * wanted;
        approach += wanted * rate;
    }
    if (left2 <= tolerance * tolerance) return SOT_MET;
    asked = sqrt(asked2);
    return approach < asked * sot_min(STALLED_SHARE * asked, STALLED_RATE) ? SOT_BLOCKED
                                                                           : SOT_MOVING;
}

/* The way that the task pulls the variables, for a unit of what it lacks. */
static void find_pull(const sot_plan *plan, const sot_part *part, sot_real *pull)
{
    int n = plan->variables.count, row;
    sot_real size2 = 0;
    sot_fill(pull, n, 0);
    for (row = part->first_row; row < part->first_row + part->row_count; row++) {
        sot_real rate, lack;
        if (!is_on(plan, row)) continue;
        rate = sot_row_rate(plan, row, plan->command);
        lack = plan->weight[row] * (allowed(plan, row, rate) - rate);
        sot_add_scaled(lack, plan->rows.matrix + row * n, n, pull);
        size2 += lack * lack;
    }
    if (size2 > 0) sot_scale(1 / sqrt(size2), pull, n);
}

/* A bound can only take a pressure that is towards it. */
static sot_real bearable(sot_real pressure, sot_real value, sot_real lower, sot_real upper)
{
    if (lower == upper) return pressure;
    return (pressure > 0 ? value > upper - AT_BOUND : value < lower + AT_BOUND) ? pressure : 0;
}

/* One pass of Hildreth's method, which shares the pull out among the bounds that are reached and
 * the rows that rank no lower: these pressures are the Lagrange multipliers of the task's level.
 * Returns the largest change. */
static sot_real share_out(const sot_plan *plan, int index, sot_real *pull, sot_real *on_variable,
                          sot_real *on_row)
{
    const sot_hierarchy *h = plan->hierarchies + plan->goal;
    const sot_part *part = plan->parts + index;
    int n = plan->variables.count, entry, j;
    sot_real change = 0;
    for (j = 0; j < n; j++) {
        sot_real offered = on_variable[j] + pull[j];
        sot_real taken =
            bearable(offered, plan->command[j], plan->bounds.lower[j], plan->bounds.upper[j]);
        change = sot_max(change, fabs(taken - on_variable[j]));
        on_variable[j] = taken;
        pull[j] = offered - on_variable[j];
    }
    for (entry = 0; entry < h->level_start[h->level_of[index] + 1]; entry++) {
        int row = h->rows[entry];
        const sot_real *coefficients = plan->rows.matrix + row * n;
        sot_real norm, taken;
        if (row >= part->first_row && row < part->first_row + part->row_count) continue;
        if (!is_on(plan, row) || !((norm = sot_norm(coefficients, n)) > LEAST_PRESSURE)) continue;
        taken = bearable(on_row[row] + sot_dot(coefficients, pull, n) / norm,
                         sot_row_rate(plan, row, plan->command), plan->rows.lower[row],
                         plan->rows.upper[row]);
        sot_add_scaled((on_row[row] - taken) / norm, coefficients, n, pull);
        change = sot_max(change, fabs(taken - on_row[row]));
        on_row[row] = taken;
    }
    return change;
}

static sot_bound_kind kind_in_way(const sot_plan *plan, int j, sot_real pressure, sot_real least)
{
    if (!(fabs(pressure) > least)) return SOT_NO_BOUND;
    return sot_kind_of_bound(plan->model, &plan->limits, plan->now.q, plan->now.dt, j,
                             pressure > 0 ? 1 : -1, plan->command[j]);
}

static int hardest_row(const sot_part *part, const sot_real *on_row, sot_real least)
{
    const sot_real *own = on_row + part->first_row;
    int row, hardest = 0;
    if (!(sot_norm(own, part->row_count) > least)) return 0;
    for (row = 1; row < part->row_count; row++) {
        if (fabs(own[row]) > fabs(own[hardest])) hardest = row;
    }
    return hardest + 1;
}

static int only_slows(sot_bound_kind kind)
{
    return kind == SOT_VELOCITY_BOUND || kind == SOT_ACCELERATION_BOUND;
}

sot_progress sot_glance_at_progress(const sot_plan *plan, int index, sot_real tolerance)
{
    sot_progress found;
    int i, side;
    if (!plan->has_run || plan->hierarchies[plan->goal].level_of[index] == SOT_OFF)
        return SOT_MOVING;
    found = judge(plan, plan->parts + index, tolerance);
    if (found != SOT_BLOCKED) return found;
    for (i = 0; i < plan->hierarchy_count; i++) {
        if (i != plan->goal && sot_is_in_use(plan, i)) return SOT_MOVING;
    }
    for (i = 0; i < plan->variables.count; i++) {
        for (side = -1; side <= 1; side += 2) {
            sot_real pressure = bearable((sot_real)side, plan->command[i], plan->bounds.lower[i],
                                         plan->bounds.upper[i]);
            if (only_slows(kind_in_way(plan, i, pressure, 0))) return SOT_STALLED;
        }
    }
    return SOT_BLOCKED;
}

sot_progress sot_find_progress(sot_plan *plan, int index, sot_real tolerance, int *by_variable,
                               int *by_part)
{
    sot_real *pull = plan->velocity, *on_variable = plan->candidate, *on_row = plan->probe.lower;
    int n = plan->variables.count, i;
    sot_progress found = sot_glance_at_progress(plan, index, tolerance);
    sot_real least;
    for (i = 0; by_variable && i < n; i++) by_variable[i] = SOT_NO_BOUND;
    for (i = 0; by_part && i < plan->part_count; i++) by_part[i] = 0;
    if (found == SOT_MET || found == SOT_MOVING) return found;

    find_pull(plan, plan->parts + index, pull);
    least = sot_max(NAMED_SHARE * sot_norm(pull, n), LEAST_PRESSURE);
    sot_fill(on_variable, n, 0);
    sot_fill(on_row, plan->rows.count, 0);
    for (i = 0; i < SWEEPS; i++) {
        if (share_out(plan, index, pull, on_variable, on_row) < SETTLED_SHARE * least) break;
    }
    for (i = 0; i < n; i++) {
        if (only_slows(kind_in_way(plan, i, on_variable[i], least))) return SOT_MOVING;
    }
    for (i = 0; by_variable && i < n; i++)
        by_variable[i] = kind_in_way(plan, i, on_variable[i], least);
    for (i = 0; by_part && i < plan->part_count; i++)
        by_part[i] = hardest_row(plan->parts + i, on_row, least);
    return SOT_BLOCKED;
}
