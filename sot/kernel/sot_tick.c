#include "sot_tick.h"

#include "sot_guard.h"
#include "sot_second_order.h"
#include "sot_transition.h"

/* s. Shorter ticks keep this tick's damping, so that the law does not change with the rate. */
#define SHORTEST_DAMPED_TICK ((sot_real)0.005)

/* How a level's reach follows its safe one: it closes at a rate, and opens at a rate and a speed.
 */
#define REACH_CLOSING ((sot_real)30) /* 1/s */
#define REACH_OPENING ((sot_real)20) /* 1/s */
#define REACH_CREEP ((sot_real)0.05) /* units of x a second */

#define MAX_CORRECTIONS 6
#define MAX_HALVINGS 12

static int write_rows(sot_plan *plan)
{
    int i, row;
    for (i = 0; i < plan->part_count; i++) {
        const sot_part *part = plan->parts + i;
        int code = sot_plan_write(plan, i, &plan->now, &plan->rows);
        if (code == 0 && plan->now.v) code = sot_raise_rows(plan, i);
        if (code < 0) return code;
        for (row = 0; row < part->row_count; row++) {
            if (!(part->weight[row] >= 0 && part->weight[row] < SOT_UNBOUNDED)) return SOT_BAD_ROWS;
            plan->weight[part->first_row + row] = part->weight[row];
        }
        sot_add_offsets(plan, part);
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
        if (plan->hierarchies[i].share > 0)
            follow_safe_reach(plan->hierarchies + i, plan->variables.count, plan->now.dt);
    }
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
