#include "sot_drift.h"

#include "sot_speed.h"

#define SHARPEST_BEND ((sot_real)2)    /* m or rad, for each rad^2 */
#define IGNORED_DRIFT ((sot_real)1e-4) /* m or rad in a tick, of a task */
#define IGNORED_SHARE ((sot_real)0.01) /* of its max_speed */
/* A step that is still so far off its rail after so many more rounds is halved. */
#define FAR_OFF ((sot_real)1e-3)
#define PATIENT_ROUNDS 3
/* A task with no max_speed makes up for none of its drift up to these, and for all of it from twice
 * the tick and from a gain of 1 / dt. */
#define SHORT_TICK ((sot_real)0.01) /* s */
#define SOFT_GAIN ((sot_real)0.6)   /* times 1 / dt */

static sot_real top_speed_of(const sot_part *task)
{
    return task->max_speed ? sot_min(task->max_speed[0], task->max_speed[1]) : SOT_UNBOUNDED;
}

static sot_real share_of(const sot_plan *plan, const sot_part *task)
{
    sot_real dt = plan->now.dt, gain = 0;
    int row;
    if (!task->follows_q || task->role != SOT_TASK) return 0;
    if (top_speed_of(task) < SOT_UNBOUNDED) return 1;
    if (dt <= SHORT_TICK) return 0;
    for (row = task->first_row; row < task->first_row + task->row_count; row++)
        gain = sot_max(gain, plan->rows.gain[row]);
    return sot_min(dt / SHORT_TICK - 1, 1) *
           sot_clamp((gain * dt - SOFT_GAIN) / (1 - SOFT_GAIN), 0, 1);
}

/* Turn the task's errors after the step into the rates that undo what the rows did not foresee. The
 * bound is for an error that jumps, as an angle does at half a turn. */
static void find_drift(const sot_plan *plan, const sot_part *task, sot_real *rates)
{
    sot_real dt = plan->now.dt;
    sot_real most = SHARPEST_BEND * dt * sot_dot(plan->velocity, plan->velocity, plan->model->nv);
    int i;
    for (i = 0; i < task->row_count; i++) {
        int row = task->first_row + i;
        sot_real made = (rates[i] - plan->rows.error[row]) / dt;
        rates[i] = sot_asks_for_rate(plan, row)
                       ? sot_clamp(sot_row_rate(plan, row, plan->velocity) - made, -most, most)
                       : 0;
    }
}

/* Returns how far that moves the end of the step. */
static sot_real shift_rates(sot_plan *plan, const sot_part *task, const sot_real *rates,
                            sot_real share)
{
    sot_real dt = plan->now.dt, drift = dt * sot_norm(rates, task->row_count), change = 0;
    sot_real ignored = sot_min(IGNORED_DRIFT, IGNORED_SHARE * top_speed_of(task) * dt);
    int i;
    share *= drift > ignored ? 1 - ignored / drift : 0;
    for (i = 0; i < task->row_count; i++) {
        int row = task->first_row + i;
        sot_real shifted = plan->asked_lower[row] + share * rates[i];
        if (!sot_asks_for_rate(plan, row)) continue;
        change = sot_max(change, fabs(shifted - plan->rows.lower[row]));
        plan->rows.lower[row] = plan->rows.upper[row] = shifted;
    }
    return change * dt;
}

/* Returns how far the step is off the rail then. */
static sot_real shift_rail(sot_plan *plan, const sot_part *rail, const sot_real *rates)
{
    sot_real off = 0;
    int row;
    sot_write_rail(plan, rail, rates);
    for (row = rail->first_row; row < rail->first_row + rail->row_count; row++) {
        if (sot_asks_for_rate(plan, row))
            off =
                sot_max(off, fabs(sot_row_rate(plan, row, plan->velocity) - plan->rows.lower[row]));
    }
    return off * plan->now.dt;
}

int sot_offset_drift(sot_plan *plan, int round)
{
    sot_real change = 0;
    int i, k, has_poses = 0;
    if (plan->now.v) return 0; /* the acceleration level has J_dot v */
    for (i = 0; i < plan->part_count; i++) {
        const sot_part *task = plan->parts + i;
        sot_real share = share_of(plan, task), *rates = plan->probe.error + task->first_row;
        sot_real off = 0;
        int code;
        if (task->is_idle || !(task->keeps_direction || share > 0)) continue;
        if (!has_poses) sot_forward_kinematics(&plan->next);
        has_poses = 1;
        code = sot_plan_write(plan, i, &plan->next, &plan->probe);
        if (code < 0) return code;
        find_drift(plan, task, rates);
        for (k = 0; task->keeps_direction && k < plan->part_count; k++) {
            const sot_part *rail = plan->parts + k;
            if (rail->role == SOT_RAIL && rail->task == i && !rail->is_idle)
                off = shift_rail(plan, rail, rates);
        }
        if (round > 0 && round % PATIENT_ROUNDS == 0 && off > FAR_OFF)
            sot_scale((sot_real)0.5, plan->asked_lower + task->first_row, task->row_count);
        change = sot_max(change, sot_max(off, shift_rates(plan, task, rates, share)));
    }
    return change > (round == 0 ? 0 : IGNORED_DRIFT);
}
