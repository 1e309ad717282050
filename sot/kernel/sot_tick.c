#include "robot/sot_motion.h"
#include "sot_guard.h"
#include "sot_second_order.h"

/* s. Shorter ticks keep this tick's damping, so that the law does not change with the rate. */
#define SHORTEST_DAMPED_TICK ((sot_real)0.005)

/* How a level's reach follows its safe one: it closes at a rate, and opens at a rate and a speed.
 */
#define REACH_CLOSING ((sot_real)30) /* 1/s */
#define REACH_OPENING ((sot_real)20) /* 1/s */
#define REACH_CREEP ((sot_real)0.05) /* units of x a second */

#define MAX_CORRECTIONS 6
#define MAX_HALVINGS 12

void sot_plan_init(sot_plan *plan, const sot_allocator *allocator)
{
    int nv = plan->model->nv, rows = 0, most_entries = 0, most_in_level = 0, i, k;
    for (i = 0; i < plan->part_count; i++) rows += plan->parts[i].row_count;
    for (i = 0; i < plan->hierarchy_count; i++) {
        sot_hierarchy *h = plan->hierarchies + i;
        int entries = h->level_start[h->level_count];
        if (entries > most_entries) most_entries = entries;
        for (k = 0; k < h->level_count; k++) {
            int in_level = h->level_start[k + 1] - h->level_start[k];
            if (in_level > most_in_level) most_in_level = in_level;
        }
        h->damping = sot_take_reals(allocator, 1, h->level_count);
        h->reach = sot_take_reals(allocator, h->level_count, nv);
        h->safe_reach = sot_take_reals(allocator, h->level_count, nv);
        sot_fill(h->reach, h->level_count * nv, SOT_FULL_REACH);
        sot_fill(h->safe_reach, h->level_count * nv, SOT_FULL_REACH);
        sot_warm_start_init(&h->warm, nv, h->level_count, entries, allocator);
        sot_warm_start_init(&h->cautious_warm, nv, h->constraint_levels, entries, allocator);
    }
    sot_hqp_init(&plan->hqp, nv, most_entries, most_in_level, allocator);
    sot_state_init(&plan->now, plan->model, allocator);
    sot_state_init(&plan->next, plan->model, allocator);
    plan->next.is_ahead = 1;
    if (plan->velocity_gain > 0) sot_state_init_motion(&plan->now, &plan->next, allocator);
    sot_rows_init(&plan->rows, rows, nv, allocator);
    sot_rows_init(&plan->probe, rows, nv, allocator);
    plan->bounds.lower = sot_take_reals(allocator, 1, nv);
    plan->bounds.upper = sot_take_reals(allocator, 1, nv);
    plan->bounds.outside = sot_take_reals(allocator, 1, nv);
    plan->bounds.overrun = sot_take_reals(allocator, 1, nv);
    plan->velocity = sot_take_reals(allocator, 1, nv);
    plan->candidate = sot_take_reals(allocator, 1, nv);
    plan->shortfall = sot_take_reals(allocator, 1, rows);
    plan->depth = sot_take_reals(allocator, 1, rows);
    plan->weight = sot_take_reals(allocator, 1, rows);
    plan->asked_lower = sot_take_reals(allocator, 1, rows);
    plan->offset = sot_take_reals(allocator, 1, rows);
    plan->error = sot_take_reals(allocator, 1, rows);
}

int sot_write_part(sot_plan *plan, int index, const sot_state *state, const sot_rows *pool)
{
    const sot_part *part = plan->parts + index;
    sot_rows rows;
    sot_rows_window(pool, part->first_row, part->row_count, plan->model->nv, &rows);
    sot_rows_switch_off(&rows);
    if (part->is_idle) return 0;
    plan->culprit = index;
    if (!part->kernel->write(state, &part->arguments, &rows)) return SOT_HOST_ABANDONED;
    return sot_rows_are_valid(&rows, plan->model->nv) ? 0 : SOT_BAD_ROWS;
}

sot_real sot_row_rate(const sot_plan *plan, int row, const sot_real *velocity)
{
    return sot_dot(plan->rows.matrix + row * plan->model->nv, velocity, plan->model->nv);
}

static const sot_real *last_velocity(const sot_plan *plan)
{
    return plan->now.v ? plan->now.v : plan->command;
}

/* Eq. 7 of Stasse et al., added before the solver so that it cannot break a limit. */
static void add_offsets(sot_plan *plan, const sot_part *part)
{
    int row;
    for (row = part->first_row; row < part->first_row + part->row_count; row++) {
        if (plan->rows.lower[row] != plan->rows.upper[row]) continue;
        if (plan->offset[row] >= SOT_UNBOUNDED) {
            plan->offset[row] =
                sot_row_rate(plan, row, last_velocity(plan)) - plan->rows.lower[row];
        }
        plan->rows.lower[row] = plan->rows.upper[row] += plan->offset[row];
    }
}

static int write_rows(sot_plan *plan)
{
    int i, row;
    for (i = 0; i < plan->part_count; i++) {
        const sot_part *part = plan->parts + i;
        int code = sot_write_part(plan, i, &plan->now, &plan->rows);
        if (code == 0 && plan->now.v) code = sot_raise_rows(plan, i);
        if (code < 0) return code;
        for (row = 0; row < part->row_count; row++) {
            if (!(part->weight[row] >= 0 && part->weight[row] < SOT_UNBOUNDED)) return SOT_BAD_ROWS;
            plan->weight[part->first_row + row] = part->weight[row];
        }
        if (plan->offset_rate > 0 && !part->is_enforced) add_offsets(plan, part);
    }
    sot_copy(plan->rows.lower, plan->rows.count, plan->asked_lower);
    return 0;
}

/* Into plan->candidate. A cautious solve leaves the tasks out. */
static int solve_hierarchy(sot_plan *plan, sot_hierarchy *h, int is_cautious)
{
    sot_real *x = plan->candidate;
    sot_problem problem;
    int result, j;
    problem.n = plan->model->nv;
    problem.x_lower = plan->bounds.lower;
    problem.x_upper = plan->bounds.upper;
    problem.matrix = plan->rows.matrix;
    problem.lower = plan->rows.lower;
    problem.upper = plan->rows.upper;
    problem.weight = plan->weight;
    problem.level_count = is_cautious ? h->constraint_levels : h->level_count;
    problem.level_start = h->level_start;
    problem.rows = h->rows;
    problem.damping = h->damping;
    problem.reach = h->reach;
    problem.safe_reach = h->safe_reach;
    sot_fill(h->safe_reach, problem.level_count * problem.n, SOT_FULL_REACH);
    for (j = 1; j < h->level_count; j++) {
        h->damping[j] = plan->damping * sot_max(plan->now.dt, SHORTEST_DAMPED_TICK);
    }
    if (plan->solver) result = plan->solver(plan->solver_context, &problem, x);
    else
        result = sot_hqp_solve(&plan->hqp, &problem, is_cautious ? &h->cautious_warm : &h->warm, x);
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
    for (j = 0; j < plan->model->nv; j++) {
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
    sot_fill(plan->velocity, plan->model->nv, 0);
    for (i = 0; i < plan->hierarchy_count; i++) {
        sot_hierarchy *h = plan->hierarchies + i;
        int code = h->share > 0 ? solve_hierarchy(plan, h, 0) : 0;
        if (code < 0) return code;
        trouble |= code;
        if (h->share > 0)
            sot_add_scaled(h->share, plan->candidate, plan->model->nv, plan->velocity);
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
    trouble = solve_hierarchy(plan, plan->hierarchies, 1);
    if (trouble < 0) return trouble;
    for (halvings = 1; halvings <= MAX_HALVINGS && crossings > 0; halvings++) {
        for (j = 0; j < plan->model->nv; j++) {
            sot_real rest =
                halvings < MAX_HALVINGS ? (plan->velocity[j] - plan->candidate[j]) / 2 : 0;
            plan->velocity[j] = plan->candidate[j] + rest;
        }
        integrate_within_limits(plan);
        crossings = sot_look_ahead(plan);
    }
    return crossings < 0 ? crossings : trouble;
}

static int find_command(sot_plan *plan)
{
    int corrections;
    for (corrections = 0; corrections <= MAX_CORRECTIONS; corrections++) {
        int trouble = solve_and_blend(plan), crossings;
        if (trouble < 0) return trouble;
        crossings = sot_look_ahead(plan);
        if (crossings <= 0) return crossings < 0 ? crossings : trouble;
        if (!sot_correct_rows(plan)) break;
    }
    return retreat(plan);
}

SOT_HOT static void follow_safe_reach(sot_hierarchy *h, int nv, sot_real dt)
{
    sot_real kept = 1 / (1 + REACH_CLOSING * dt), grown = 1 + REACH_OPENING * dt;
    sot_real *reach = h->reach;
    const sot_real *safe = h->safe_reach;
    int i, end = (h->level_count - 1) * nv; /* nothing is below the last level */
    for (i = nv; i < end; i++) {
        sot_real closed = sot_max(safe[i], safe[i] + kept * (reach[i] - safe[i]));
        reach[i] = sot_min(closed, grown * reach[i] + REACH_CREEP * dt);
    }
}

static void commit(sot_plan *plan)
{
    int i;
    sot_copy(plan->velocity, plan->model->nv, plan->command);
    sot_copy(plan->rows.error, plan->rows.count, plan->error);
    for (i = 0; i < plan->hierarchy_count; i++) {
        follow_safe_reach(plan->hierarchies + i, plan->model->nv, plan->now.dt);
    }
    if (plan->offset_rate > 0) {
        sot_real decay = exp(-plan->offset_rate * plan->now.dt);
        for (i = 0; i < plan->rows.count; i++) {
            plan->offset[i] = plan->offset[i] < SOT_UNBOUNDED ? decay * plan->offset[i] : 0;
        }
    }
}

int sot_tick(sot_plan *plan, const sot_real *q, const sot_real *v, sot_real dt)
{
    int code, trouble = 0;
    if (!(dt >= SOT_MIN_DT && dt <= SOT_MAX_DT)) return SOT_BAD_DT;
    sot_copy(q, plan->model->nq, plan->now.q);
    plan->culprit = sot_normalise(plan->model, plan->now.q);
    if (plan->culprit) return SOT_BAD_CONFIGURATION;
    plan->now.dt = plan->next.dt = dt;
    sot_forward_kinematics(&plan->now);
    if (plan->now.v) {
        sot_copy(v ? v : plan->command, plan->model->nv, plan->now.v);
        if (!sot_is_velocity(plan->model, plan->now.v)) return SOT_BAD_VELOCITY;
        sot_forward_motion(&plan->now);
    }

    code = write_rows(plan);
    if (code < 0) return code;
    if (sot_bound_velocity(plan->model, &plan->limits, plan->now.q, last_velocity(plan), dt,
                           &plan->bounds)) {
        trouble = SOT_LIMIT_TROUBLE;
    }
    code = find_command(plan);
    if (code < 0) return code;
    trouble |= code | sot_check_constraints(plan);
    commit(plan);
    return trouble;
}
