#include "sot_plan.h"

#include "robot/sot_motion.h"

static void init_hierarchy(const sot_plan *plan, sot_hierarchy *h, const sot_allocator *allocator)
{
    int n = plan->variables.count, rows = plan->rows.count, levels = plan->level_count, level;
    sot_real *results;
    h->level_of = sot_take_ints(allocator, 1, plan->part_count);
    h->level_start = sot_take_ints(allocator, 1, levels + 1);
    h->rows = sot_take_ints(allocator, 1, rows);
    h->damping = sot_take_reals(allocator, 1, levels);
    h->memories =
        (sot_level_memory *)sot_take_real_structs(allocator, levels, sizeof(sot_level_memory));
    h->radii = sot_take_reals(allocator, levels, n);
    h->last_moves = sot_take_reals(allocator, levels, n);
    h->guides = (sot_guide *)sot_take_structs(allocator, levels, sizeof(sot_guide));
    results = sot_take_reals(allocator, 2 * levels, n);
    for (level = 0; level < levels; level++) {
        h->guides[level].radius = h->radii + level * n;
        h->guides[level].safe_radius = results + 2 * level * n;
        h->guides[level].move = results + (2 * level + 1) * n;
    }
    sot_warm_start_init(&h->warm, n, levels, rows, allocator);
    sot_warm_start_init(&h->cautious_warm, n, SOT_CONSTRAINT_LEVELS, rows, allocator);
}

void sot_plan_init(sot_plan *plan, const sot_allocator *allocator)
{
    int n = plan->variables.count, rows = 0, i;
    for (i = 0; i < plan->part_count; i++) rows += plan->parts[i].row_count;
    sot_hqp_init(&plan->hqp, n, rows, plan->widest_level, allocator);
    sot_state_init(&plan->now, plan->model, allocator);
    sot_state_init(&plan->next, plan->model, allocator);
    plan->next.is_ahead = 1;
    if (plan->variables.mode == SOT_ACCELERATION)
        sot_state_init_motion(&plan->now, &plan->next, allocator);
    sot_rows_init(&plan->rows, rows, n, allocator);
    sot_rows_init(&plan->probe, rows, n, allocator);
    plan->bounds.lower = sot_take_reals(allocator, 1, n);
    plan->bounds.upper = sot_take_reals(allocator, 1, n);
    plan->bounds.outside = sot_take_reals(allocator, 1, n);
    plan->bounds.overrun = sot_take_reals(allocator, 1, n);
    plan->velocity = sot_take_reals(allocator, 1, n);
    plan->candidate = sot_take_reals(allocator, 1, n);
    plan->wishes = sot_take_reals(allocator, plan->level_count, n);
    plan->shortfall = sot_take_reals(allocator, 1, rows);
    plan->depth = sot_take_reals(allocator, 1, rows);
    plan->weight = sot_take_reals(allocator, 1, rows);
    plan->asked_lower = sot_take_reals(allocator, 1, rows);
    plan->offset = sot_take_reals(allocator, 1, rows);
    plan->error = sot_take_reals(allocator, 1, rows);
    plan->hierarchies =
        (sot_hierarchy *)sot_take_structs(allocator, plan->hierarchy_count, sizeof(sot_hierarchy));
    for (i = 0; i < plan->hierarchy_count; i++)
        init_hierarchy(plan, plan->hierarchies + i, allocator);
    for (i = 0; i < plan->part_count; i++) plan->hierarchies->level_of[i] = plan->parts[i].level;
    sot_list_rows(plan, plan->hierarchies);
}

void sot_list_rows(const sot_plan *plan, sot_hierarchy *h)
{
    int n = plan->variables.count, entries = 0, level, i, row;
    h->level_count = SOT_CONSTRAINT_LEVELS;
    for (i = 0; i < plan->part_count; i++) {
        if (h->level_of[i] >= h->level_count) h->level_count = h->level_of[i] + 1;
    }
    for (level = 0; level < h->level_count; level++) {
        h->level_start[level] = entries;
        for (i = 0; i < plan->part_count; i++) {
            for (row = 0; h->level_of[i] == level && row < plan->parts[i].row_count; row++)
                h->rows[entries++] = plan->parts[i].first_row + row;
        }
    }
    h->level_start[h->level_count] = entries;
    sot_fill(h->radii, h->level_count * n, SOT_FULL_RADIUS);
    sot_fill(h->last_moves, h->level_count * n, 0);
    memset(h->memories, 0, (size_t)h->level_count * sizeof(sot_level_memory));
    for (level = 0; level < h->level_count; level++) h->memories[level].pace = 1;
    sot_warm_start_clear(&h->warm, n, h->level_count, entries);
    sot_warm_start_clear(&h->cautious_warm, n, SOT_CONSTRAINT_LEVELS, entries);
}

int sot_plan_write(sot_plan *plan, int index, const sot_state *state, const sot_rows *pool)
{
    plan->culprit = index;
    return sot_write_part(plan->parts + index, state, pool);
}

sot_real sot_row_rate(const sot_plan *plan, int row, const sot_real *velocity)
{
    int n = plan->variables.count;
    return sot_dot(plan->rows.matrix + row * n, velocity, n);
}

const sot_real *sot_last_velocity(const sot_plan *plan)
{
    return plan->now.v ? plan->now.v : plan->command;
}
