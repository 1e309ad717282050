#include "sot_tick.h"

#include "sot_drift.h"
#include "sot_guard.h"
#include "sot_guide.h"
#include "sot_second_order.h"
#include "sot_speed.h"
#include "sot_transition.h"

/* The solver counts a driven joint in units of this many rad or m. A wheel turns much faster than
 * the base that it carries, and would take all of the damping. A power of two loses no bits. */
#define DRIVEN_UNIT ((sot_real)16)

#define MAX_CORRECTIONS 6
#define MAX_DRIFT_ROUNDS 8
#define MAX_SLOWDOWNS 4
#define MAX_HALVINGS 12

static int read_weights(sot_plan *plan, sot_part *part)
{
    sot_real heaviest = 0, *weight = plan->weight + part->first_row;
    int row, are_good = 1;
    /* They seldom change, and a scene has thousands. */
    if (part->heaviest > 0 &&
        memcmp(weight, part->weight, (size_t)part->row_count * sizeof(sot_real)) == 0)
        return 1;
    for (row = 0; row < part->row_count; row++) {
        weight[row] = part->weight[row];
        are_good &= (weight[row] >= 0) & (weight[row] < SOT_UNBOUNDED);
        heaviest = sot_max(heaviest, weight[row]);
    }
    part->heaviest = are_good ? heaviest : 0;
    return are_good;
}

static void drop_driven_rows(sot_plan *plan, const sot_part *part)
{
    int n = plan->variables.count, row;
    sot_rows dropped;
    for (row = part->first_row; row < part->first_row + part->row_count; row++) {
        if (!sot_row_has_bound(&plan->rows, row) || sot_row_rate(plan, row, plan->driven) == 0)
            continue;
        sot_rows_window(&plan->rows, row, 1, n, &dropped);
        sot_rows_switch_off(&dropped);
    }
}

static void scale_driven_columns(sot_plan *plan, sot_real unit)
{
    int n = plan->variables.count, row, j;
    for (j = 0; plan->driven && j < n; j++) {
        if (plan->driven[j] == 0) continue;
        plan->bounds.lower[j] /= unit;
        plan->bounds.upper[j] /= unit;
        for (row = 0; row < plan->rows.count; row++) plan->rows.matrix[row * n + j] *= unit;
    }
}

static int write_rows(sot_plan *plan)
{
    sot_real stopping_time = plan->now.v ? 0 : sot_stopping_time(plan);
    int i;
    for (i = 0; i < plan->part_count; i++) {
        sot_part *part = plan->parts + i;
        int code = sot_plan_write(plan, i, &plan->now, &plan->rows);
        if (code == 0 && plan->now.v) code = sot_raise_rows(plan, i);
        if (code < 0) return code;
        if (!read_weights(plan, part)) return SOT_BAD_ROWS;
        if (part->is_posture && plan->driven) drop_driven_rows(plan, part);
        if (part->role == SOT_TASK && stopping_time > 0)
            sot_brake_in_time(plan, part, stopping_time);
        if (part->keeps_direction && !plan->now.v) sot_slow_for_bends(plan, part);
        if (part->max_speed) sot_limit_speed(plan, part);
        sot_add_offsets(plan, part);
    }
    sot_copy(plan->rows.lower, plan->rows.count, plan->asked_lower);
    sot_write_rails(plan);
    return 0;
}

/* Into plan->candidate. A cautious solve leaves the tasks out. */
static int solve_hierarchy(sot_plan *plan, sot_hierarchy *h, int is_cautious)
{
    sot_real *x = plan->candidate;
    sot_problem problem;
    int result, j;
    problem.n = plan->variables.count;
    problem.x_lower = plan->bounds.lower;
    problem.x_upper = plan->bounds.upper;
    problem.matrix = plan->rows.matrix;
    problem.lower = plan->rows.lower;
    problem.upper = plan->rows.upper;
    problem.weight = plan->weight;
    problem.level_count = is_cautious ? SOT_CONSTRAINT_LEVELS : h->level_count;
    problem.level_start = h->level_start;
    problem.rows = h->rows;
    problem.damping = h->damping;
    problem.guides = h->guides;
    sot_prepare_guides(plan, h);
    scale_driven_columns(plan, DRIVEN_UNIT);
    if (plan->solver) result = plan->solver(plan->solver_context, &problem, x);
    else
        result = sot_hqp_solve(&plan->hqp, &problem, is_cautious ? &h->cautious_warm : &h->warm, x);
    scale_driven_columns(plan, 1 / DRIVEN_UNIT);
    for (j = 0; plan->driven && j < problem.n; j++) x[j] *= plan->driven[j] != 0 ? DRIVEN_UNIT : 1;
    if (result == SOT_ABANDONED) return SOT_HOST_ABANDONED;
    if (!(sot_norm(x, problem.n) < SOT_UNBOUNDED)) {
        sot_fill(x, problem.n, 0);
        result = SOT_UNFINISHED;
    }
    return result == SOT_SOLVED ? 0 : SOT_SOLVER_TROUBLE;
}

/* Whatever the solver returned, the joint limits hold. */
static void integrate_within_limits(sot_plan *plan)
{
    int j;
    for (j = 0; j < plan->variables.count; j++) {
        plan->velocity[j] =
            sot_clamp(plan->velocity[j], plan->bounds.lower[j], plan->bounds.upper[j]);
    }
    sot_integrate(plan->model, plan->now.q, plan->velocity, plan->now.dt, plan->next.q);
}

/* Each hierarchy's command meets the linear constraints and the levels that they all share at the
 * top, so any convex blend of them does too. */
static int solve_and_blend(sot_plan *plan)
{
    int i, trouble = 0;
    sot_fill(plan->velocity, plan->variables.count, 0);
    for (i = 0; i < plan->hierarchy_count; i++) {
        sot_hierarchy *h = plan->hierarchies + i;
        int code = h->share > 0 ? solve_hierarchy(plan, h, 0) : 0;
        if (code < 0) return code;
        trouble |= code;
        if (h->share > 0)
            sot_add_scaled(h->share, plan->candidate, plan->variables.count, plan->velocity);
    }
    integrate_within_limits(plan);
    return trouble;
}

/* The last resort: shrink the command towards the slowest one that the constraints allow. */
static int retreat(sot_plan *plan)
{
    int halvings, j, crossings = 1, trouble;
    for (j = 0; j < plan->rows.count; j++) {
        plan->rows.lower[j] = sot_min(plan->rows.lower[j], plan->asked_lower[j]);
    }
    trouble = solve_hierarchy(plan, plan->hierarchies + plan->goal, 1);
    if (trouble < 0) return trouble;
    for (halvings = 1; halvings <= MAX_HALVINGS && crossings > 0; halvings++) {
        for (j = 0; j < plan->variables.count; j++) {
            sot_real rest =
                halvings < MAX_HALVINGS ? (plan->velocity[j] - plan->candidate[j]) / 2 : 0;
            plan->velocity[j] = plan->candidate[j] + rest;
        }
        integrate_within_limits(plan);
        crossings = sot_look_ahead(plan);
    }
    return crossings < 0 ? crossings : trouble;
}

/* Solve, and again for the tasks that drift or are too fast. */
static int solve_for_tasks(sot_plan *plan, int is_first)
{
    int trouble = solve_and_blend(plan), rounds, slowdowns, code = is_first;
    for (rounds = 0; trouble >= 0 && code > 0 && rounds < MAX_DRIFT_ROUNDS; rounds++) {
        code = sot_offset_drift(plan, rounds);
        if (code != 0) trouble = code < 0 ? code : solve_and_blend(plan);
    }
    for (slowdowns = 0; trouble >= 0 && slowdowns < MAX_SLOWDOWNS && sot_slow_down(plan);
         slowdowns++)
        trouble = solve_and_blend(plan);
    return trouble;
}

static int find_command(sot_plan *plan)
{
    int corrections;
    for (corrections = 0; corrections <= MAX_CORRECTIONS; corrections++) {
        int trouble = solve_for_tasks(plan, corrections == 0), crossings;
        if (trouble < 0) return trouble;
        crossings = sot_look_ahead(plan);
        if (crossings <= 0) return crossings < 0 ? crossings : trouble;
        if (!sot_correct_rows(plan)) break;
    }
    return retreat(plan);
}

static void commit(sot_plan *plan)
{
    int i;
    for (i = 0; i < plan->hierarchy_count; i++) {
        if (plan->hierarchies[i].share > 0) sot_follow_guides(plan, plan->hierarchies + i);
    }
    sot_copy(plan->velocity, plan->model->nv, plan->command);
    sot_copy(plan->rows.error, plan->rows.count, plan->error);
    sot_advance_transition(plan);
}

int sot_tick(sot_plan *plan, const sot_real *q, const sot_real *v, sot_real dt)
{
    int code, trouble = 0;
    if (!(dt >= SOT_MIN_DT && dt <= SOT_MAX_DT)) return SOT_BAD_DT;
    plan->now.dt = plan->next.dt = dt;
    code = sot_set_state(&plan->now, q, v ? v : plan->command, &plan->culprit);
    if (code < 0) return code;
    sot_begin_transition(plan);
    code = write_rows(plan);
    if (code < 0) return code;
    if (sot_bound_velocity(plan->model, &plan->limits, plan->now.q, sot_last_velocity(plan), dt,
                           &plan->bounds)) {
        trouble = SOT_LIMIT_TROUBLE;
    }
    code = find_command(plan);
    if (code < 0) return code;
    trouble |= code | sot_check_constraints(plan);
    commit(plan);
    return trouble;
}
