#include "sot_switches.h"

#define CONSTRAINT_LEVELS 2

static void list_rows(sot_switches *s, int slot)
{
    int level, part = 0, entries = 0, row;
    for (level = 0; level < s->level_count; level++) {
        s->level_start[slot][level] = entries;
        for (; part < s->plan->part_count && s->levels[part] == level; part++) {
            s->is_on[slot][part] = s->wanted[part];
            for (row = 0; s->wanted[part] && row < s->parts[part].row_count; row++)
                s->rows[slot][entries++] = s->parts[part].first_row + row;
        }
    }
    s->level_start[slot][s->level_count] = entries;
}

void sot_switches_init(sot_switches *s, const sot_allocator *allocator)
{
    int parts = s->plan->part_count, rows = 0, slot, i;
    s->wanted = sot_take_ints(allocator, 1, parts);
    for (i = 0; i < parts; i++) {
        s->wanted[i] = 1;
        rows += s->parts[i].row_count;
    }
    for (slot = 0; slot < SOT_HIERARCHIES; slot++) {
        sot_hierarchy *h = s->hierarchies + slot;
        s->is_on[slot] = sot_take_ints(allocator, 1, parts);
        h->level_start = s->level_start[slot] = sot_take_ints(allocator, 1, s->level_count + 1);
        h->rows = s->rows[slot] = sot_take_ints(allocator, 1, rows);
        h->level_count = s->level_count;
        h->constraint_levels = CONSTRAINT_LEVELS;
        list_rows(s, slot);
    }
    s->plan->parts = s->parts;
    s->plan->hierarchy_count = SOT_HIERARCHIES;
    s->plan->hierarchies = s->hierarchies;
    sot_plan_init(s->plan, allocator);
}

/* The number of levels from the top that are as wanted. */
static int levels_as_wanted(const sot_switches *s, int slot)
{
    int part;
    for (part = 0; part < s->plan->part_count; part++) {
        if (s->is_on[slot][part] != s->wanted[part]) return s->levels[part];
    }
    return s->level_count;
}

static sot_real fading_share(const sot_switches *s, int slot, sot_real more_progress)
{
    sot_real left = sot_max(0, 1 - (s->progress[slot] + more_progress));
    return slot == s->goal ? 0 : s->first_share[slot] * left * left * (3 - 2 * left);
}

/* Into a slot that is not in use. It keeps what the others know of the levels that they share. */
static void start_hierarchy(sot_switches *s, int slot)
{
    sot_hierarchy *h = s->hierarchies + slot;
    int nv = s->plan->model->nv, best = s->goal, shared, other;
    for (other = 0; other < SOT_HIERARCHIES; other++) {
        if (fading_share(s, other, 0) > 0 && levels_as_wanted(s, other) > levels_as_wanted(s, best))
            best = other;
    }
    shared = levels_as_wanted(s, best);
    list_rows(s, slot);
    sot_copy(s->hierarchies[best].reach, shared * nv, h->reach);
    sot_fill(h->reach + shared * nv, (s->level_count - shared) * nv, SOT_FULL_REACH);
    memset(h->warm.working, 0, (size_t)((s->level_count + 1) * (nv + 1)) * sizeof(int));
    memset(h->warm.side, 0, (size_t)h->level_start[s->level_count] * sizeof(int));
}

static void aim_at_wanted(sot_switches *s)
{
    int chosen = -1, slot;
    sot_real goal_share = 1;
    if (levels_as_wanted(s, s->goal) == s->level_count) return;
    for (slot = 0; slot < SOT_HIERARCHIES; slot++) {
        goal_share -= fading_share(s, slot, 0);
        if (slot != s->goal && !(fading_share(s, slot, 0) > 0)) chosen = slot;
    }
    for (slot = 0; slot < SOT_HIERARCHIES; slot++) {
        if (fading_share(s, slot, 0) > 0 && levels_as_wanted(s, slot) == s->level_count) break;
    }
    if (slot < SOT_HIERARCHIES) chosen = slot;
    else if (chosen >= 0) start_hierarchy(s, chosen);
    else return;
    s->first_share[s->goal] = s->has_run && s->transition_time > 0 ? sot_max(goal_share, 0) : 0;
    s->progress[s->goal] = 0;
    s->goal = chosen;
}

int sot_switched_tick(sot_switches *s, const sot_real *q, const sot_real *v, sot_real dt)
{
    sot_real progress = s->transition_time > 0 ? dt / s->transition_time : 1, left = 1;
    int slot, part, code;
    aim_at_wanted(s);
    for (slot = 0; slot < SOT_HIERARCHIES; slot++) {
        left -= s->hierarchies[slot].share = fading_share(s, slot, progress);
    }
    s->hierarchies[s->goal].share = sot_max(left, 0);
    for (part = 0; part < s->plan->part_count; part++) {
        s->parts[part].is_idle = 1;
        for (slot = 0; slot < SOT_HIERARCHIES; slot++) {
            if (s->is_on[slot][part] && (slot == s->goal || s->hierarchies[slot].share > 0))
                s->parts[part].is_idle = 0;
        }
    }
    code = sot_tick(s->plan, q, v, dt);
    if (code < 0) return code;
    for (slot = 0; slot < SOT_HIERARCHIES; slot++)
        s->progress[slot] = sot_min(s->progress[slot] + progress, 1);
    s->has_run = 1;
    return code;
}

void sot_hold_unset(sot_plan *plan, int part, sot_hold *hold, const sot_real *q, sot_real *target,
                    int size, sot_real *spare)
{
    int i, is_unset = 0;
    for (i = 0; i < size; i++) is_unset |= target[i] == SOT_UNBOUNDED;
    if (!is_unset) return;
    sot_copy(q, plan->model->nq, plan->now.q);
    if (sot_normalise(plan->model, plan->now.q)) return;
    sot_forward_kinematics(&plan->now);
    hold(&plan->now, &plan->parts[part].arguments, spare);
    for (i = 0; i < size; i++) {
        if (target[i] == SOT_UNBOUNDED) target[i] = spare[i];
    }
}
