#include "sot_speed.h"

#define SPEED_TOLERANCE SOT_BY_PRECISION(1e-6, 1e-4) /* relative */

static int count_rail_rows(const sot_model *model, const sot_arguments *a)
{
    (void)model;
    return a->index_count == 1 && a->indices[0] >= 0 ? a->indices[0] : -1;
}

static int write_no_rows(const sot_state *state, const sot_arguments *a, const sot_rows *rows)
{
    (void)state, (void)a, (void)rows;
    return 1;
}

const sot_row_kernel sot_rail = {count_rail_rows, write_no_rows};

/* The share of its linear and of its angular rates that max_speed allows: of those that `velocity`
 * gives, or with none, of those that the task asks for. */
static void find_shares(const sot_plan *plan, const sot_part *task, const sot_real *velocity,
                        sot_real *share)
{
    int i;
    share[0] = share[1] = 0;
    for (i = 0; i < task->row_count; i++) {
        int row = task->first_row + i;
        sot_real rate;
        if (!sot_asks_for_rate(plan, row)) continue;
        rate = velocity ? sot_row_rate(plan, row, velocity) : plan->rows.lower[row];
        share[i >= task->linear_rows] += rate * rate;
    }
    for (i = 0; i < 2; i++) {
        sot_real speed = sqrt(share[i]);
        share[i] = speed > task->max_speed[i] ? task->max_speed[i] / speed : 1;
    }
}

static void scale_rates(sot_plan *plan, const sot_part *task, sot_real linear, sot_real angular)
{
    int i;
    for (i = 0; i < task->row_count; i++) {
        int row = task->first_row + i;
        if (!sot_asks_for_rate(plan, row)) continue;
        plan->rows.upper[row] = plan->rows.lower[row] *= i < task->linear_rows ? linear : angular;
    }
}

void sot_limit_speed(sot_plan *plan, const sot_part *task)
{
    sot_real share[2];
    find_shares(plan, task, 0, share);
    if (task->keeps_direction) share[0] = share[1] = sot_min(share[0], share[1]);
    scale_rates(plan, task, share[0], share[1]);
}

int sot_slow_down(sot_plan *plan)
{
    int i, has_slowed = 0;
    for (i = 0; i < plan->part_count; i++) {
        const sot_part *task = plan->parts + i;
        sot_real share[2], least;
        if (!task->max_speed || task->is_idle) continue;
        find_shares(plan, task, plan->velocity, share);
        least = sot_min(share[0], share[1]);
        if (least > 1 - SPEED_TOLERANCE) continue;
        /* Squared, since saturated joints hardly answer to a smaller demand. */
        scale_rates(plan, task, least * least, least * least);
        has_slowed = 1;
    }
    return has_slowed;
}

static int count_shared_rows(const sot_plan *plan, const sot_part *rail)
{
    int count = plan->parts[rail->task].row_count;
    return count < rail->row_count ? count : rail->row_count;
}

/* The task's rows, reflected so that one of them is the asked direction. That one is left out. */
void sot_write_rail(sot_plan *plan, const sot_part *rail, const sot_real *rates)
{
    int n = plan->variables.count, first = plan->parts[rail->task].first_row;
    int count = count_shared_rows(plan, rail), pivot = -1, i;
    sot_real *matrix = plan->rows.matrix + rail->first_row * n, *mirror = plan->candidate;
    sot_real *lower = plan->rows.lower + rail->first_row,
             *upper = plan->rows.upper + rail->first_row;
    const sot_real *asked = plan->rows.lower + first;
    sot_real size2 = 0, mirror_rate = 0, size, scale;
    sot_fill(mirror, n, 0);
    for (i = 0; i < count; i++) {
        if (!sot_asks_for_rate(plan, first + i)) continue;
        sot_copy(plan->rows.matrix + (first + i) * n, n, matrix + i * n);
        lower[i] = upper[i] = rates ? rates[i] : 0;
        sot_add_scaled(asked[i], matrix + i * n, n, mirror);
        mirror_rate += asked[i] * lower[i];
        size2 += asked[i] * asked[i];
        pivot = i;
    }
    if (!(size2 > 1 / SOT_UNBOUNDED)) return;
    size = asked[pivot] < 0 ? -sqrt(size2) : sqrt(size2);
    sot_add_scaled(size, matrix + pivot * n, n, mirror);
    mirror_rate += size * lower[pivot];
    scale = -1 / (size2 + size * asked[pivot]);
    for (i = 0; i < pivot; i++) {
        if (!sot_asks_for_rate(plan, first + i)) continue;
        sot_add_scaled(scale * asked[i], mirror, n, matrix + i * n);
        upper[i] = lower[i] += scale * asked[i] * mirror_rate;
    }
    lower[pivot] = -SOT_UNBOUNDED;
    upper[pivot] = SOT_UNBOUNDED;
}

void sot_write_rails(sot_plan *plan)
{
    int i;
    for (i = 0; i < plan->part_count; i++) {
        const sot_part *part = plan->parts + i;
        if (part->role == SOT_RAIL && !part->is_idle) sot_write_rail(plan, part, 0);
    }
}
