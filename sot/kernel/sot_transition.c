#include "sot_transition.h"

/* Within the transition's time, so that under 1% of an offset is left. */
#define OFFSET_TIME_CONSTANTS 5

static int lasts(const sot_plan *plan, sot_transition kind)
{
    return plan->transition == kind && plan->transition_time > 0;
}

/* Of one tick. */
static sot_real progress_of_tick(const sot_plan *plan)
{
    return plan->transition_time > 0 ? plan->now.dt / plan->transition_time : 1;
}

static sot_real fading_share(const sot_plan *plan, int hierarchy, sot_real more_progress)
{
    const sot_hierarchy *h = plan->hierarchies + hierarchy;
    sot_real left = sot_max(0, 1 - (h->progress + more_progress));
    return hierarchy == plan->goal ? 0 : h->first_share * left * left * (3 - 2 * left);
}

/* The goal has what the others leave. */
static sot_real goal_share(const sot_plan *plan, sot_real more_progress)
{
    sot_real fading = 0;
    int i;
    for (i = 0; i < plan->hierarchy_count; i++) fading += fading_share(plan, i, more_progress);
    return sot_max(0, 1 - fading);
}

int sot_is_in_use(const sot_plan *plan, int hierarchy)
{
    return hierarchy == plan->goal || fading_share(plan, hierarchy, 0) > 0;
}

static int is_as_wanted(const sot_plan *plan, const sot_hierarchy *h)
{
    int i;
    for (i = 0; i < plan->part_count; i++) {
        if (h->level_of[i] != plan->parts[i].level) return 0;
    }
    return 1;
}

/* The first level of tasks that is not as wanted. */
static int first_change(const sot_plan *plan, const sot_hierarchy *h)
{
    int first = h->level_count, i;
    for (i = 0; i < plan->part_count; i++) {
        int held = h->level_of[i], wanted = plan->parts[i].level;
        if (held == wanted) continue;
        if (held >= SOT_CONSTRAINT_LEVELS && held < first) first = held;
        if (wanted >= SOT_CONSTRAINT_LEVELS && wanted < first) first = wanted;
    }
    return first;
}

/* It keeps what the others know of the levels that they share with it. */
static void start_hierarchy(sot_plan *plan, sot_hierarchy *h)
{
    const sot_hierarchy *best = plan->hierarchies + plan->goal;
    int shared, i;
    for (i = 0; i < plan->hierarchy_count; i++) {
        const sot_hierarchy *other = plan->hierarchies + i;
        if (sot_is_in_use(plan, i) && first_change(plan, other) > first_change(plan, best))
            best = other;
    }
    for (i = 0; i < plan->part_count; i++) h->level_of[i] = plan->parts[i].level;
    sot_list_rows(plan, h);
    shared = first_change(plan, best);
    sot_copy(best->radii, shared * plan->variables.count, h->radii);
    sot_copy(best->last_moves, shared * plan->variables.count, h->last_moves);
    for (i = 0; i < shared; i++) h->memories[i] = best->memories[i];
}

/* The hierarchy in use that is as wanted; else one that is started for it; else -1. */
static int find_wanted(sot_plan *plan)
{
    int i, unused = -1;
    for (i = plan->hierarchy_count - 1; i >= 0; i--) {
        if (!sot_is_in_use(plan, i)) unused = i;
        else if (is_as_wanted(plan, plan->hierarchies + i)) return i;
    }
    if (unused >= 0) start_hierarchy(plan, plan->hierarchies + unused);
    return unused;
}

static void restart_offsets(sot_plan *plan, int first_level)
{
    int i;
    for (i = 0; i < plan->part_count; i++) {
        const sot_part *part = plan->parts + i;
        if (part->level >= first_level && part->role != SOT_BRAKE)
            sot_fill(plan->offset + part->first_row, part->row_count, SOT_UNBOUNDED);
    }
}

static void change_goal(sot_plan *plan)
{
    sot_hierarchy *old = plan->hierarchies + plan->goal;
    int wanted = find_wanted(plan);
    if (wanted < 0) return;
    if (plan->has_run && lasts(plan, SOT_OFFSET)) restart_offsets(plan, first_change(plan, old));
    old->first_share = plan->has_run && lasts(plan, SOT_BLEND) ? goal_share(plan, 0) : 0;
    old->progress = 0;
    plan->goal = wanted;
}

void sot_begin_transition(sot_plan *plan)
{
    sot_real progress = progress_of_tick(plan);
    int i, k;
    if (!is_as_wanted(plan, plan->hierarchies + plan->goal)) change_goal(plan);
    for (i = 0; i < plan->part_count; i++) plan->parts[i].is_idle = 1;
    for (k = 0; k < plan->hierarchy_count; k++) {
        sot_hierarchy *h = plan->hierarchies + k;
        h->share = k == plan->goal ? goal_share(plan, progress) : fading_share(plan, k, progress);
        for (i = 0; (k == plan->goal || h->share > 0) && i < plan->part_count; i++) {
            if (h->level_of[i] != SOT_OFF) plan->parts[i].is_idle = 0;
        }
    }
}

void sot_add_offsets(sot_plan *plan, const sot_part *part)
{
    sot_real *lower = plan->rows.lower, *upper = plan->rows.upper;
    int row;
    if (!lasts(plan, SOT_OFFSET) || part->role == SOT_ENFORCED) return;
    for (row = part->first_row; row < part->first_row + part->row_count; row++) {
        if (lower[row] != upper[row]) continue;
        if (plan->offset[row] >= SOT_UNBOUNDED)
            plan->offset[row] = sot_row_rate(plan, row, sot_last_velocity(plan)) - lower[row];
        lower[row] = upper[row] += plan->offset[row];
    }
}

void sot_advance_transition(sot_plan *plan)
{
    sot_real progress = progress_of_tick(plan), decay;
    int i;
    plan->has_run = 1;
    for (i = 0; i < plan->hierarchy_count; i++)
        plan->hierarchies[i].progress = sot_min(plan->hierarchies[i].progress + progress, 1);
    if (!lasts(plan, SOT_OFFSET)) return;
    decay = exp(-OFFSET_TIME_CONSTANTS * progress);
    for (i = 0; i < plan->rows.count; i++)
        plan->offset[i] = plan->offset[i] < SOT_UNBOUNDED ? decay * plan->offset[i] : 0;
}

void sot_switch_task(sot_plan *plan, int index, int level)
{
    int i;
    plan->parts[index].level = level;
    for (i = 0; i < plan->part_count; i++) {
        sot_part *part = plan->parts + i;
        if (part->role == SOT_RAIL && part->task == index)
            part->level = level == SOT_OFF ? SOT_OFF : level - 1;
    }
}
