#include "sot_guide.h"

/* s. Shorter ticks keep this tick's damping, so that the law does not change with the rate. */
#define SHORTEST_DAMPED_TICK ((sot_real)0.005)

/* A part's own damping is the least that keeps its level stable, so that it tracks closely. A level
 * that is far from its target saturates joints, and changes among them more smoothly with this many
 * times that. It gets all of it once its error is FAR_SHARE of its damping. */
#define FAR_FACTOR ((sot_real)4)
#define FAR_SHARE ((sot_real)0.2)

/* A trust radius follows the safe one: it closes at a rate, and opens at a rate, between two
 * speeds. */
#define RADIUS_CLOSING ((sot_real)30) /* 1/s */
#define RADIUS_OPENING ((sot_real)20) /* 1/s */
#define RADIUS_CREEP ((sot_real)0.05) /* units of x a second */
#define RADIUS_RUSH ((sot_real)5)     /* likewise */

#define WEAK_SHARE ((sot_real)0.05)   /* of its parts' damping: a weak singular value */
#define WISH_PULL ((sot_real)2)       /* of a full wish, in weak singular values */
#define HALF_WISH ((sot_real)0.3)     /* rad or m: the move that makes half of one */
#define ROOM_WISH ((sot_real)0.2)     /* of a full one, for a joint at its limit */
#define TIE_WISH ((sot_real)0.005)    /* likewise, for one in the middle of its range */
#define FATIGUE_TIME ((sot_real)0.25) /* s */
#define LEAST_URGE ((sot_real)1e-4)   /* of a wish: less is none */
#define WAKING_MOVE ((sot_real)0.1)   /* of a target, in weak singular values: it halves fatigue */

#define HALF_REVERSAL ((sot_real)0.02) /* the share of a move that must turn back for that */
#define RATTLE_BRAKING ((sot_real)0.7) /* of the pace, in a tick */
#define PACE_GROWTH ((sot_real)0.5)    /* likewise, at the most */
#define KICK_RESPECT ((sot_real)5)     /* moves of so many kicks halve that growth */
#define CALM ((sot_real)0.02)          /* what is left of a reversal six ticks later */
#define SATURATED ((sot_real)0.8)      /* of a bound */
#define BUSY_SPEED ((sot_real)3) /* weak singular values a second: such targets get full pace */
#define STILL ((sot_real)1e-4)   /* units of x: slower than this is at rest */
#define LEAST_PACE ((sot_real)1e-6)

static int is_empty(const sot_hierarchy *h, int level)
{
    return h->level_start[level] == h->level_start[level + 1];
}

/* In m: the largest among a level's parts, each scaled as its rows are. */
static sot_real damping_of(const sot_plan *plan, const sot_hierarchy *h, int level)
{
    sot_real heaviest = 0, most = 0;
    int i;
    for (i = 0; level > 0 && i < plan->part_count; i++) {
        const sot_part *part = plan->parts + i;
        if (h->level_of[i] != level) continue;
        heaviest = sot_max(heaviest, part->heaviest);
        most = sot_max(most, part->heaviest * part->damping * part->damping);
    }
    return most > 0 ? sqrt(most / heaviest) : 0;
}

/* In s: what a level's own damping is multiplied by. */
static sot_real own_tick(const sot_plan *plan, const sot_hierarchy *h, int level, sot_real damping)
{
    sot_real error2 = 0, far;
    int i;
    for (i = 0; level >= SOT_CONSTRAINT_LEVELS && i < plan->part_count; i++) {
        const sot_part *part = plan->parts + i;
        const sot_real *error = plan->rows.error + part->first_row;
        if (h->level_of[i] == level) error2 += sot_dot(error, error, part->row_count);
    }
    far = error2 > 0 ? sot_min(sqrt(error2) / (FAR_SHARE * damping), 1) : 0;
    return sot_max(plan->now.dt, SHORTEST_DAMPED_TICK * (1 + (FAR_FACTOR - 1) * far));
}

/* Towards the middle of each joint's range: the last word, where no level has one. */
static void wish_for_room(const sot_plan *plan, sot_real *wish)
{
    const sot_model *model = plan->model;
    int index;
    for (index = 0; index < plan->variables.count; index++) /* uneven, or a bend's would cancel */
        wish[index] = TIE_WISH / (sot_real)(1 + index % 3);
    for (index = 1; index < model->joint_count; index++) {
        const sot_joint *joint = model->joints + index;
        sot_real low, high, off_centre;
        if (joint->is_mimic) continue;
        low = plan->limits.lower[joint->v_index];
        high = plan->limits.upper[joint->v_index];
        if (!(low > -SOT_UNBOUNDED && low < high && high < SOT_UNBOUNDED)) continue;
        off_centre = (2 * plan->now.q[joint->q_index] - low - high) / (high - low);
        wish[joint->v_index] -= ROOM_WISH * sot_clamp(off_centre, -1, 1);
    }
}

/* For each variable, the move that would best serve the level by itself, squeezed to within 1; and
 * half of what is wished below. */
static void wish_of_level(sot_plan *plan, const sot_hierarchy *h, int level, const sot_real *below,
                          sot_real *wish)
{
    const sot_rows *rows = &plan->rows;
    int n = plan->variables.count, entry, j;
    sot_real heaviest = 0, *lever2 = plan->candidate, weak = h->guides[level].weak;
    sot_fill(wish, n, 0);
    sot_fill(lever2, n, 0);
    for (entry = h->level_start[level]; entry < h->level_start[level + 1]; entry++) {
        int row = h->rows[entry];
        const sot_real *slope = rows->matrix + row * n;
        sot_real weight = plan->weight[row], error = rows->error[row];
        if (rows->lower[row] != rows->upper[row] && error == 0) continue;
        if (!sot_row_has_bound(rows, row)) continue;
        heaviest = sot_max(heaviest, weight);
        for (j = 0; j < n; j++) {
            wish[j] -= weight * error * slope[j];
            lever2[j] += weight * slope[j] * slope[j];
        }
    }
    for (j = 0; j < n; j++) {
        sot_real size = fabs(wish[j]) + HALF_WISH * (lever2[j] + heaviest * weak * weak);
        wish[j] = (size > 0 ? wish[j] / size : 0) + below[j] / 2;
    }
}

/* To save time, only from the first level on that could have used one in the last tick. */
static void prepare_wishes(sot_plan *plan, sot_hierarchy *h)
{
    int n = plan->variables.count, last = h->level_count - 1, first = SOT_CONSTRAINT_LEVELS, level;
    while (first <= last && !h->memories[first].was_strained) first++;
    if (first > last) return;
    wish_for_room(plan, plan->wishes + last * n);
    for (level = last; level > first; level--)
        wish_of_level(plan, h, level, plan->wishes + level * n, plan->wishes + (level - 1) * n);
    for (level = first; level <= last; level++) {
        sot_real urge = 1 - h->memories[level].fatigue - LEAST_URGE;
        if (is_empty(h, level)) continue;
        if (!(urge > 0 && h->damping[level] > 0 && h->guides[level].weak > 0)) continue;
        sot_scale(urge * WISH_PULL * h->guides[level].weak / h->damping[level],
                  plan->wishes + level * n, n);
        h->guides[level].wish = plan->wishes + level * n;
    }
}

/* How far the level's targets moved since the last tick, in weak singular values: the change of its
 * error that the robot's own motion does not explain. Were that counted, a wish or a rattle would
 * feed on itself. */
static sot_real targets_moved(const sot_plan *plan, const sot_hierarchy *h, int level)
{
    sot_real sum = 0, weak = h->guides[level].weak;
    int entry;
    for (entry = h->level_start[level]; entry < h->level_start[level + 1]; entry++) {
        int row = h->rows[entry];
        sot_real moved;
        if (!(plan->rows.gain[row] > 0 && sot_row_has_bound(&plan->rows, row))) continue;
        moved = plan->rows.error[row] - plan->error[row] -
                plan->now.dt * sot_row_rate(plan, row, plan->command);
        sum += moved * moved;
    }
    return weak > 0 ? sqrt(sum) / weak : 0;
}

/* A level that was slowed regains its pace as its targets, or those above it, move. */
static void restore_paces(const sot_plan *plan, const sot_hierarchy *h)
{
    int last = h->level_count - 1, level;
    sot_real moved = 0, speed;
    while (last >= SOT_CONSTRAINT_LEVELS && h->memories[last].pace == 1) last--;
    for (level = SOT_CONSTRAINT_LEVELS; level <= last; level++) {
        moved += targets_moved(plan, h, level);
        speed = moved / (BUSY_SPEED * plan->now.dt);
        h->guides[level].pace = sot_min(sot_max(h->memories[level].pace + moved, speed * speed), 1);
    }
}

SOT_HOT void sot_prepare_guides(sot_plan *plan, sot_hierarchy *h)
{
    int n = plan->variables.count, level;
    sot_real tick = sot_max(plan->now.dt, SHORTEST_DAMPED_TICK);
    for (level = 0; level < h->level_count; level++) {
        sot_guide *guide = h->guides + level;
        sot_real damping;
        if (is_empty(h, level)) continue;
        damping = damping_of(plan, h, level);
        if (plan->has_damping) h->damping[level] = level > 0 ? plan->damping * tick : 0;
        else h->damping[level] = damping > 0 ? damping * own_tick(plan, h, level, damping) : 0;
        guide->weak = WEAK_SHARE * damping;
        guide->pace = h->memories[level].pace;
        guide->wish = 0;
        guide->unmet = 0;
        guide->is_strained = 0;
        sot_fill(guide->move, n, 0);
        sot_fill(guide->safe_radius, n, SOT_FULL_RADIUS);
    }
    restore_paces(plan, h);
    prepare_wishes(plan, h);
}

static void follow_safe_radius(const sot_guide *guide, int n, sot_real dt)
{
    sot_real kept = 1 / (1 + RADIUS_CLOSING * dt);
    sot_real *radius = guide->radius;
    const sot_real *safe = guide->safe_radius;
    int j;
    if (memcmp(radius, safe, (size_t)n * sizeof(sot_real)) == 0) return; /* both full, as a rule */
    for (j = 0; j < n; j++) {
        sot_real closed = sot_max(safe[j], safe[j] + kept * (radius[j] - safe[j]));
        sot_real opening = sot_min(RADIUS_CREEP + RADIUS_OPENING * radius[j], RADIUS_RUSH);
        radius[j] = sot_min(closed, radius[j] + opening * dt);
    }
}

/* From 0 to 1, as some variable of a move nears the most that its bounds allow. */
static sot_real saturation_of(const sot_plan *plan, const sot_real *move)
{
    sot_real most = 0;
    int j;
    for (j = 0; j < plan->variables.count; j++) {
        sot_real half = (plan->bounds.upper[j] - plan->bounds.lower[j]) / 2;
        if (half > STILL) most = sot_max(most, fabs(move[j]) / half);
    }
    return sot_clamp((most - SATURATED) / (1 - SATURATED), 0, 1);
}

/* Then a level's move only shares out what is left of this tick's change, and its sign says
 * nothing. */
static int is_accelerating_fully(const sot_plan *plan)
{
    const sot_real *last = sot_last_velocity(plan);
    int j;
    for (j = 0; j < plan->variables.count; j++) {
        sot_real change = plan->velocity[j] - last[j],
                 most = plan->limits.acceleration[j] * plan->now.dt;
        if (fabs(change) > SATURATED * most && plan->velocity[j] * last[j] > 0) return 1;
    }
    return 0;
}

/* One reversal may be the target's. Two in a row are a rattle: the level bends more sharply than
 * its damping allows for. Its pace returns as it gets further than all its rattles threw it, or
 * at once if it goes steadily at full speed, as when an obstacle has gone. */
static void adapt_pace(const sot_plan *plan, const sot_guide *guide, const sot_real *last,
                       sot_level_memory *memory)
{
    sot_real back = 0, reversal = 0, now, before, rattle, size, made, ease;
    int n = plan->variables.count, j;
    memory->pace = guide->pace;
    for (j = 0; guide->unmet > 0 && j < n; j++) back += sot_max(-guide->move[j] * last[j], 0);
    if (back > 0 && is_accelerating_fully(plan)) back = 0;
    if (back == 0 && memory->pace == 1) {
        memory->reversal = memory->reversal > LEAST_PACE ? memory->reversal / 2 : 0;
        return;
    }
    now = sot_norm(guide->move, n);
    before = sot_norm(last, n);
    size = sot_max(now, before);
    made = memory->pace * size;
    if (back > 0) reversal = back / (back + HALF_REVERSAL * now * before + STILL * size);
    rattle = reversal * memory->reversal;
    memory->reversal = sot_max(reversal, memory->reversal / 2);
    memory->kick = (memory->pace < 1 ? memory->kick : 0) + rattle * size;
    memory->pace *= 1 - RATTLE_BRAKING * rattle * made / (made + STILL);
    ease = sot_max((1 - reversal) * now / (now + KICK_RESPECT * memory->kick + STILL),
                   sot_max(1 - memory->reversal / CALM, 0) * saturation_of(plan, guide->move));
    memory->pace *= 1 + PACE_GROWTH * ease;
    memory->pace = sot_clamp(memory->pace, LEAST_PACE, 1);
}

SOT_HOT void sot_follow_guides(const sot_plan *plan, sot_hierarchy *h)
{
    int n = plan->variables.count, last_strained = 0, level;
    sot_real dt = plan->now.dt, rest = dt / FATIGUE_TIME, moved = 0;
    for (level = 1; level < h->level_count; level++) {
        const sot_guide *guide = h->guides + level;
        sot_level_memory *memory = h->memories + level;
        if (is_empty(h, level)) continue;
        if (level + 1 < h->level_count) follow_safe_radius(guide, n, dt);
        if (level < SOT_CONSTRAINT_LEVELS) continue; /* constraints never slow down */
        if (guide->weak > 0) adapt_pace(plan, guide, h->last_moves + level * n, memory);
        sot_copy(guide->move, n, h->last_moves + level * n);
        memory->was_strained = (sot_real)guide->is_strained;
        if (guide->is_strained) last_strained = level;
        else memory->fatigue = 0;
    }
    /* A target that moves restores the wish. At rest the wish fades, so that a level
     * that is out of reach ends at its best. */
    for (level = SOT_CONSTRAINT_LEVELS; level <= last_strained; level++) {
        sot_level_memory *memory = h->memories + level;
        moved += targets_moved(plan, h, level);
        memory->fatigue = (memory->fatigue + rest) / (1 + rest + moved / WAKING_MOVE);
    }
}
