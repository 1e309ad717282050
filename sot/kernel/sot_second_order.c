#include "sot_second_order.h"

/* A task's row: the rate of its error is to be one value. */
static int is_regulated(const sot_rows *rows, int row)
{
    return rows->lower[row] == rows->upper[row] && rows->kind[row] == SOT_VELOCITY_ROW;
}

static int count_equalities(const sot_rows *rows, const sot_part *part)
{
    int row, count = 0;
    for (row = part->first_row; row < part->first_row + part->row_count; row++) {
        count += is_regulated(rows, row);
    }
    return count;
}

static sot_real feed_forward(const sot_rows *rows, int row)
{
    return rows->lower[row] + rows->gain[row] * rows->error[row];
}

/* e'' = -2 gain e' - gain^2 e, with both poles of its sampled form at 1 - gain dt. A row with no
 * gain only asks for a rate, and gets there at plan->velocity_gain. */
static sot_real wanted_change(const sot_plan *plan, int row, sot_real rate)
{
    sot_real dt = plan->now.dt, gain = plan->rows.gain[row];
    if (!(gain > 0)) return -sot_stable_gain(&plan->now, plan->velocity_gain) * dt * rate;
    return -gain * dt * ((2 - gain * dt) * rate + gain * plan->rows.error[row]);
}

/* What the error's rate does by itself within the tick is read from the same rows a tick of
 * coasting later. That is J_dot v less the target's acceleration, for any task. */
static int raise_task(sot_plan *plan, int index)
{
    const sot_part *part = plan->parts + index;
    const sot_rows *rows = &plan->rows, *later = &plan->probe;
    int count = count_equalities(rows, part), nv = plan->model->nv, row, code, is_same;
    if (count == 0) return 0;
    code = sot_plan_write(plan, index, plan->now.coast, later);
    if (code < 0) return code;
    is_same = count == count_equalities(later, part);
    for (row = part->first_row; row < part->first_row + part->row_count; row++) {
        sot_real speed, rate, change; /* J v, and the error's rate */
        if (!is_regulated(rows, row)) continue;
        speed = sot_row_rate(plan, row, plan->now.v);
        rate = speed - feed_forward(rows, row);
        change = wanted_change(plan, row, rate);
        if (is_same && later->lower[row] == later->upper[row])
            change -= sot_dot(later->matrix + row * nv, plan->now.v, nv) -
                      feed_forward(later, row) - rate;
        rows->lower[row] = rows->upper[row] = speed + change;
    }
    return 0;
}

static void raise_bound(sot_real *bound, sot_real rate, sot_real dt)
{
    if (fabs(*bound) < SOT_UNBOUNDED) *bound = rate + dt * *bound;
}

SOT_HOT int sot_raise_rows(sot_plan *plan, int index)
{
    const sot_part *part = plan->parts + index;
    int row;
    for (row = part->first_row; row < part->first_row + part->row_count; row++) {
        sot_real rate;
        if (plan->rows.kind[row] != SOT_ACCELERATION_ROW) continue;
        rate = sot_row_rate(plan, row, plan->now.v);
        raise_bound(plan->rows.lower + row, rate, plan->now.dt);
        raise_bound(plan->rows.upper + row, rate, plan->now.dt);
    }
    return part->role == SOT_ENFORCED ? 0 : raise_task(plan, index);
}
