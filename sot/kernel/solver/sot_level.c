/* One level's primal active set: move towards the best point of the current face, hold whatever
 * blocks the way, and at the face's optimum release whatever is not in the way. */
#include "sot_level.h"

/* Against pull_size, a smaller multiplier has no sign. */
#define SIGNLESS_MULTIPLIER SOT_BY_PRECISION(1e-14, 1e-6)
/* A shorter move, against |x|, is no progress. */
#define NO_PROGRESS SOT_BY_PRECISION(1e-12, 1e-6)
/* After this many iterations without progress, choose by lowest index: Bland's rule. */
#define STALLS_BEFORE_BLAND 12

typedef struct search {
    int stalls, has_needed;
    int released;       /* the item released last, or -1 */
    int blocker;        /* the item that ends this move, or -1 */
    sot_real share;     /* of the move that can be taken */
    sot_real steepness; /* how squarely the blocker is met */
    sot_real move_size;
} search;

static int is_cycling(const search *s)
{
    return s->stalls > STALLS_BEFORE_BLAND;
}

static void find_rates(sot_hqp *hqp)
{
    int n = hqp->problem->n, i;
    for (i = 0; i < hqp->own_count; i++) {
        hqp->rate[hqp->own[i]] = sot_sparse_dot(hqp->own_rows + i, hqp->move);
    }
    sot_copy(hqp->move, n, hqp->rate);
    for (i = hqp->free_bounds; i < hqp->hard_count; i++) {
        hqp->rate[hqp->hard[i]] = sot_dot(sot_item_row(hqp, hqp->hard[i]), hqp->move, n);
    }
}

static void find_blocker(const sot_hqp *hqp, const int *items, int count, search *s)
{
    int i;
    for (i = 0; i < count; i++) {
        int item = items[i];
        sot_real speed = fabs(hqp->rate[item]), norm = hqp->norm[item], room, share;
        sot_real reached = hqp->value[item] + hqp->rate[item];
        if (hqp->side[item] != 0 || (reached >= hqp->low[item] && reached <= hqp->high[item]))
            continue;
        room = hqp->rate[item] > 0 ? hqp->high[item] - hqp->value[item]
                                   : hqp->value[item] - hqp->low[item];
        room = sot_max(room, 0);
        if (speed <= room + SOT_ROUNDING * norm * hqp->x_size) continue;
        if (speed <= SOT_DEPENDENT * norm * s->move_size) continue;
        share = room <= SOT_ROUNDING * norm * hqp->x_size ? 0 : room / speed;
        if (share > s->share) continue;
        if (share == s->share && s->blocker >= 0) {
            if (is_cycling(s) ? item > s->blocker : speed / norm <= s->steepness) continue;
        }
        s->share = share;
        s->blocker = item;
        s->steepness = speed / norm;
    }
}

static void advance(sot_hqp *hqp, const int *items, int count, const search *s)
{
    int i;
    for (i = 0; i < count; i++) hqp->value[items[i]] += s->share * hqp->rate[items[i]];
}

static void forget_needed(sot_hqp *hqp, search *s)
{
    int i;
    for (i = 0; i < hqp->hard_count; i++) hqp->marks[hqp->hard[i]] &= ~SOT_IS_NEEDED;
    for (i = 0; i < hqp->own_count; i++) hqp->marks[hqp->own[i]] &= ~SOT_IS_NEEDED;
    s->has_needed = 0;
}

static void hold(sot_hqp *hqp, int item)
{
    int slot;
    hqp->side[item] = hqp->rate[item] > 0 ? 1 : -1;
    if (!(hqp->marks[item] & SOT_IS_HARD)) return;
    /* Ahead of the guesses, so that a guess is what goes if the set is now dependent. */
    for (slot = hqp->working_count; slot > hqp->working_count - hqp->loose_count; slot--) {
        hqp->working[slot] = hqp->working[slot - 1];
    }
    hqp->working[slot] = item;
    hqp->working_count++;
}

/* The bound that an own row is beyond, or 0. */
static int violated_side(const sot_hqp *hqp, int item)
{
    sot_real noise = SOT_ROUNDING * hqp->norm[item] * hqp->x_size;
    if (hqp->value[item] > hqp->high[item] + noise) return 1;
    return hqp->value[item] < hqp->low[item] - noise ? -1 : 0;
}

static int activate_violated_rows(sot_hqp *hqp)
{
    int i, changed = 0;
    for (i = 0; i < hqp->own_count; i++) {
        int item = hqp->own[i];
        if (hqp->side[item] != 0) continue;
        hqp->side[item] = violated_side(hqp, item);
        changed |= hqp->side[item] != 0;
    }
    return changed;
}

/* How hard the own row in this column of the table presses on its bound; equalities always do. */
static sot_real own_multiplier(const sot_hqp *hqp, int column)
{
    int item = hqp->qr.label[column];
    if (hqp->low[item] == hqp->high[item]) return 0;
    return hqp->side[item] * hqp->damped.pull[column - hqp->working_count];
}

/* Own rows that ended clear of their bound can all go at once: that only lowers the cost. */
static int release_satisfied_rows(sot_hqp *hqp, search *s)
{
    int column, changed = 0;
    for (column = hqp->working_count; column < hqp->qr.columns; column++) {
        int item = hqp->qr.label[column];
        sot_real clear = hqp->side[item] > 0 ? hqp->high[item] - hqp->value[item]
                                             : hqp->value[item] - hqp->low[item];
        if (own_multiplier(hqp, column) >= 0 || (hqp->marks[item] & SOT_IS_NEEDED)) continue;
        if (clear <= NO_PROGRESS * hqp->norm[item] * hqp->x_size) continue;
        hqp->side[item] = violated_side(hqp, item);
        s->released = item;
        changed = 1;
    }
    return changed;
}

static int release_one(sot_hqp *hqp, search *s)
{
    sot_real signless = -SIGNLESS_MULTIPLIER * hqp->pull_size, lowest = 0;
    int column, chosen = -1;
    for (column = 0; column < hqp->qr.columns; column++) {
        int item = hqp->qr.label[column];
        sot_real multiplier = column < hqp->working_count ? hqp->multiplier[column]
                                                          : own_multiplier(hqp, column) *
                                                                hqp->scale[item] * hqp->norm[item];
        if (!(multiplier < signless) || (hqp->marks[item] & SOT_IS_NEEDED)) continue;
        if (chosen < 0 || (is_cycling(s) ? item < hqp->qr.label[chosen] : multiplier < lowest)) {
            chosen = column;
            lowest = multiplier;
        }
    }
    if (chosen < 0) return 0;
    s->released = hqp->qr.label[chosen];
    if (chosen < hqp->working_count) sot_release(hqp, chosen);
    else hqp->side[s->released] = 0;
    return 1;
}

/* Take as much of the move as is legal. The first move follows a guess, so own rows may cross. */
static void take_move(sot_hqp *hqp, search *s, int is_first)
{
    int n = hqp->problem->n;
    s->move_size = sot_norm(hqp->move, n);
    s->blocker = -1;
    s->share = 1;
    find_rates(hqp);
    find_blocker(hqp, hqp->hard, hqp->hard_count, s);
    if (!is_first && hqp->own_inequalities > 0) find_blocker(hqp, hqp->own, hqp->own_count, s);

    s->stalls = s->share * s->move_size > NO_PROGRESS * hqp->x_size ? 0 : s->stalls + 1;
    sot_add_scaled(s->share, hqp->move, n, hqp->x);
    sot_add_scaled(s->share, hqp->step, hqp->freedom, hqp->coordinates);
    sot_copy(hqp->x, n, hqp->value);
    advance(hqp, hqp->hard + hqp->free_bounds, hqp->hard_count - hqp->free_bounds, s);
    advance(hqp, hqp->own, hqp->own_count, s);
    hqp->x_size = sot_max(hqp->x_size, sot_norm(hqp->x, n));
    if (s->has_needed && s->stalls == 0) forget_needed(hqp, s);
    if (s->blocker < 0) {
        hqp->loose_count = 0;
    } else {
        hold(hqp, s->blocker);
        if (s->blocker == s->released && s->stalls > 0) {
            hqp->marks[s->blocker] |= SOT_IS_NEEDED;
            s->has_needed = 1;
        }
    }
    s->released = -1;
}

int sot_solve_level(sot_hqp *hqp, sot_real damping)
{
    search s;
    int is_first;
    s.stalls = s.has_needed = 0;
    s.released = -1;
    s.steepness = 0;
    for (is_first = 1; hqp->iterations < hqp->max_iterations; is_first = 0) {
        hqp->iterations++;
        sot_solve_face(hqp, damping);
        take_move(hqp, &s, is_first);
        if (is_first && hqp->own_inequalities > 0 && activate_violated_rows(hqp)) continue;
        if (s.blocker >= 0) continue;
        if (hqp->working_count + hqp->own_inequalities == 0) return 1; /* nothing to release */
        if (!release_satisfied_rows(hqp, &s) && !release_one(hqp, &s)) return 1;
    }
    return 0;
}
