#include "sot_speed.h"

#define SPEED_TOLERANCE SOT_BY_PRECISION(1e-6, 1e-4) /* relative */
/* Of the braking that a task has now. The rest is for its path's bends. */
#define BRAKING_SHARE ((sot_real)0.5)
/* m/s or rad/s: a task that stands still is taken to move so fast. */
#define CREEP ((sot_real)0.01)
#define TIGHTEST_BEND ((sot_real)0.2) /* rad: its radius, among the joints */
/* rad in a tick: the drift of a longer one is not foreseen. */
#define LONGEST_STEP ((sot_real)0.08)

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

sot_real sot_stopping_time(const sot_plan *plan)
{
    sot_real time = 0;
    int j;
    for (j = 0; j < plan->model->nv; j++) {
        sot_real most = plan->limits.acceleration[j];
        if (most > 0 && most < SOT_UNBOUNDED) time = sot_max(time, fabs(plan->command[j]) / most);
    }
    return time;
}

/* If the joints stop together, the task loses its present speed in their stopping time. */
void sot_brake_in_time(sot_plan *plan, const sot_part *task, sot_real stopping_time)
{
    const sot_rows *rows = &plan->rows;
    sot_real gap2 = 0, speed2 = 0, braking, most;
    int end = task->first_row + task->row_count, row;
    for (row = task->first_row; row < end; row++) {
        sot_real rate;
        if (!(sot_asks_for_rate(plan, row) && rows->gain[row] > 0)) continue;
        rate = sot_row_rate(plan, row, plan->command);
        gap2 += rows->error[row] * rows->error[row];
        speed2 += rate * rate;
    }
    braking = BRAKING_SHARE * (sqrt(speed2) + CREEP) / stopping_time;
    most = 1 / sot_approach_time(sqrt(gap2), plan->now.dt, braking);
    for (row = task->first_row; row < end; row++) {
        if (!(sot_asks_for_rate(plan, row) && rows->gain[row] > most)) continue;
        rows->upper[row] = rows->lower[row] += (rows->gain[row] - most) * rows->error[row];
        rows->gain[row] = most;
    }
}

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

/* A joint at the speed v needs v^2 / radius for a bend. The joints' speeds go with the task's. */
void sot_slow_for_bends(sot_plan *plan, const sot_part *task)
{
    int n = plan->variables.count, row, j;
    sot_real need = 0, speed2 = 0, asked2 = 0, share;
    for (row = task->first_row; row < task->first_row + task->row_count; row++) {
        sot_real rate;
        if (!sot_asks_for_rate(plan, row)) continue;
        rate = sot_row_rate(plan, row, plan->command);
        speed2 += rate * rate;
        asked2 += plan->rows.lower[row] * plan->rows.lower[row];
        for (j = 0; j < n; j++) {
            sot_real v = plan->command[j], most = plan->limits.acceleration[j];
            sot_real step = v * plan->now.dt / LONGEST_STEP;
            if (!(most > 0) || plan->rows.matrix[row * n + j] == 0) continue;
            need = sot_max(need, sot_max(v * v / (TIGHTEST_BEND * most), step * step));
        }
    }
    if (!(need * asked2 > speed2 + CREEP * CREEP)) return;
    share = sqrt((speed2 + CREEP * CREEP) / (need * asked2));
    scale_rates(plan, task, share, share);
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
    const sot_real *asked = plan->asked_lower + first;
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
