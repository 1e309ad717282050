/* A damped level that has a guide: its branch, its pace, and the trust region that it leaves. */
#include "sot_level.h"

#define NOTHING_ASKED SOT_BY_PRECISION(1e-9, 1e-5)
/* Of a level that is unmet by this share, the wish is whole; and by this share, the pace. */
#define WISHING_SHARE ((sot_real)0.5)
#define PACED_SHARE ((sot_real)0.1)
#define STALLED_GAIN ((sot_real)5) /* 1/s, times the weak singular value */

/* The safe trust radius is TRUST_SHARE sigma / damping + TRUST_FLOOR. For a variable whose lever on
 * the level is less than LEAST_LEVER it opens as the fourth power, so that rounding is no lever. */
#define TRUST_SHARE ((sot_real)0.1)
#define TRUST_FLOOR ((sot_real)1e-6)
#define LEAST_LEVER ((sot_real)1e-4)

#define NUDGE ((sot_real)2e-3) /* units of x; and no more than the level lacks */

static sot_real violation(const sot_hqp *hqp)
{
    sot_real sum = 0;
    int i;
    for (i = 0; i < hqp->own_count; i++) {
        int item = hqp->own[i];
        sot_real value = hqp->value[item];
        sot_real excess =
            hqp->scale[item] * (value - sot_clamp(value, hqp->low[item], hqp->high[item]));
        sum += excess * excess;
    }
    return sqrt(sum);
}

/* From 1, while the level gains nothing on what it still lacks, to 0 once it gains fast: then it is
 * only held back by speed limits, and has no branch to choose. */
static sot_real stall_of(const sot_hqp *hqp, const sot_guide *guide)
{
    sot_real gain = 0;
    int i;
    for (i = 0; i < hqp->own_count; i++) {
        int item = hqp->own[i];
        sot_real value = hqp->value[item];
        gain += hqp->scale[item] * hqp->scale[item] * value *
                (sot_clamp(value, hqp->low[item], hqp->high[item]) - value);
    }
    gain = fabs(gain) / (violation(hqp) + NOTHING_ASKED);
    return sot_clamp(2 - gain / (STALLED_GAIN * guide->weak), 0, 1);
}

/* Solve again, damped towards the branch that the wish chooses. */
static int take_branch(sot_hqp *hqp, int level, sot_real asked, sot_warm_start *warm)
{
    const sot_guide *guide = hqp->problem->guides + level;
    sot_real size, most = asked / (2 * guide->weak); /* so that a small error draws a small wish */
    sot_real share = sot_min(guide->unmet / WISHING_SHARE, 1) * stall_of(hqp, guide);
    int finished;
    if (!(share > 0)) return 1;
    sot_find_branch(hqp, guide, hqp->problem->damping[level], hqp->branch);
    size = sot_norm(hqp->branch, hqp->freedom);
    sot_scale(share * most / (most + size + NOTHING_ASKED), hqp->branch, hqp->freedom);
    sot_add_scaled(-1, hqp->branch, hqp->freedom, hqp->coordinates);
    finished = sot_solve_from_memory(hqp, level, hqp->problem->damping[level], warm);
    sot_add_scaled(1, hqp->branch, hqp->freedom, hqp->coordinates);
    return finished;
}

/* Take back a share of the level's move. Both of its ends keep the bounds and the levels above. */
static void step_back(sot_hqp *hqp, const sot_real *move, sot_real share)
{
    int n = hqp->problem->n, i;
    sot_add_scaled(-share, move, n, hqp->x);
    sot_copy(hqp->x, n, hqp->value);
    for (i = hqp->free_bounds; i < hqp->hard_count; i++)
        hqp->value[hqp->hard[i]] -= share * sot_dot(sot_item_row(hqp, hqp->hard[i]), move, n);
    for (i = 0; i < hqp->own_count; i++)
        hqp->value[hqp->own[i]] -= share * sot_sparse_dot(hqp->own_rows + i, move);
    sot_find_coordinates(hqp);
}

int sot_solve_guided(sot_hqp *hqp, int level, sot_warm_start *warm)
{
    sot_guide *guide = hqp->problem->guides + level;
    sot_real damping = hqp->problem->damping[level], asked = violation(hqp);
    int n = hqp->problem->n, finished, j;
    sot_copy(hqp->x, n, guide->move);
    finished = sot_solve_from_memory(hqp, level, damping, warm);
    guide->unmet = sot_min(hqp->damped.lambda2 / (damping * (asked + NOTHING_ASKED)), 1);
    /* A last level with more rows than freedom, such as a posture, is unmet by its nature. */
    guide->is_strained = guide->unmet > 0 && (hqp->needs_rank || hqp->own_count <= hqp->freedom);
    if (finished && guide->is_strained && guide->wish)
        finished = take_branch(hqp, level, asked, warm);
    for (j = 0; j < n; j++) guide->move[j] = hqp->x[j] - guide->move[j];
    if (guide->pace < 1 && guide->unmet > 0)
        step_back(hqp, guide->move, (1 - guide->pace) * sot_min(guide->unmet / PACED_SHARE, 1));
    return finished;
}

static void add_squares(const sot_real *row, int n, sot_real *sum)
{
    int j;
    for (j = 0; j + SOT_LANES <= n; j += SOT_LANES)
        *(sot_lanes *)(sum + j) += *(const sot_lanes *)(row + j) * *(const sot_lanes *)(row + j);
    for (; j < n; j++) sum[j] += row[j] * row[j];
}

/* How far each variable is involved in the level, squared: in its rows, or in the directions just
 * closed, which include what the levels above do to make up for it. Any part in a row that is in
 * the way counts in full, since a contact wanders across the axes of the joints that carry it. */
static void measure_levers(const sot_hqp *hqp, sot_real *lever2)
{
    int n = hqp->problem->n, i, j;
    sot_fill(lever2, n, 0);
    for (i = 0; i < hqp->own_count; i++) {
        if (hqp->side[hqp->own[i]] != 0) add_squares(sot_item_row(hqp, hqp->own[i]), n, lever2);
    }
    for (i = 0; i < hqp->working_count; i++) {
        const sot_real *row = hqp->working[i] >= n ? sot_item_row(hqp, hqp->working[i]) : 0;
        for (j = 0; row && j < n; j++) lever2[j] += (sot_real)(row[j] != 0);
    }
    for (i = 0; i < hqp->qr.rank; i++) add_squares(hqp->basis + i * hqp->stride, n, lever2);
}

static void find_safe_radius(sot_hqp *hqp, sot_real damping, const sot_guide *guide)
{
    sot_real strain = damping * sot_damped_strain(&hqp->damped, damping), *lever2 = hqp->move;
    sot_real radius;
    int j;
    if (!(strain * SOT_FULL_RADIUS > TRUST_SHARE)) return;
    radius = TRUST_SHARE / strain + TRUST_FLOOR;
    measure_levers(hqp, lever2);
    for (j = 0; j < hqp->problem->n; j++) {
        sot_real share = sot_min(lever2[j] / (LEAST_LEVER * LEAST_LEVER), 1);
        if (radius < share * share * SOT_FULL_RADIUS)
            guide->safe_radius[j] = radius / (share * share);
    }
}

void sot_limit_lower_levels(sot_hqp *hqp, sot_real damping, const sot_guide *guide)
{
    const sot_real *radius = guide->radius;
    int j;
    find_safe_radius(hqp, damping, guide);
    for (j = 0; j < hqp->problem->n; j++) {
        sot_real room; /* it opens without a jump */
        if (!(radius[j] < SOT_FULL_RADIUS)) continue;
        room = radius[j] * SOT_FULL_RADIUS / (SOT_FULL_RADIUS - radius[j]);
        hqp->low[j] = sot_max(hqp->low[j], hqp->x[j] - room);
        hqp->high[j] = sot_min(hqp->high[j], hqp->x[j] + room);
    }
}

/* A limb that is exactly straight has a singular value of zero, which looks like a row that nothing
 * could ever serve. The slightest bend tells them apart, and to first order costs the level
 * nothing.
 */
void sot_find_nudge(sot_hqp *hqp, sot_real damping, const sot_guide *guide)
{
    sot_real *wish = hqp->move, most = sot_min(NUDGE, hqp->damped.lambda2 / damping);
    const sot_real *closed;
    int n = hqp->problem->n, i;
    if (hqp->has_nudge || hqp->freedom == 0 || !(guide->wish && guide->is_strained)) return;
    sot_fill(wish, n, 0);
    for (closed = hqp->basis_store; closed < hqp->basis; closed += hqp->stride)
        add_squares(closed, n, wish);
    for (i = 0; i < n; i++) wish[i] = wish[i] > LEAST_LEVER * LEAST_LEVER ? guide->wish[i] : 0;
    sot_sparsify(wish, 1, n, &hqp->sparse);
    sot_reduce(hqp, &hqp->sparse, hqp->step);
    sot_expand(hqp, hqp->step, hqp->nudge);
    sot_scale(most / (most + sot_norm(hqp->nudge, n) + NOTHING_ASKED), hqp->nudge, n);
    hqp->has_nudge = 1;
}

void sot_take_nudge(sot_hqp *hqp)
{
    sot_real share = 1;
    int n = hqp->problem->n, i;
    for (i = 0; i < hqp->hard_count; i++) {
        int item = hqp->hard[i];
        sot_real rate =
            item < n ? hqp->nudge[item] : sot_dot(sot_item_row(hqp, item), hqp->nudge, n);
        sot_real room = (rate > 0 ? hqp->high[item] : hqp->low[item]) - hqp->value[item];
        if (fabs(rate) > SOT_DEPENDENT * NUDGE) share = sot_clamp(room / rate, 0, share);
    }
    sot_add_scaled(share, hqp->nudge, n, hqp->x);
}
