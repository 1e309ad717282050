/* The part of a wish that chooses a level's branch. With B the level's equalities, and B' = Q R, it
 * is the z nearest to Q' wish under the cost |R' z|^2 / weak^2: so it lies in the directions that
 * the level will close, and among them only in those whose singular value is below `weak`. */
#include "sot_level.h"

/* Of the wish: less than this much is what strong directions leak, and counts for nothing. */
#define LEAK ((sot_real)0.03)

/* A singularity may appear only once joints are at their limits. So take out of the own rows the
 * directions that the working set closes, each by how hard it is pressed. */
static void discount_working_set(sot_hqp *hqp, sot_real damping, sot_real weak)
{
    const sot_qr *qr = &hqp->qr;
    sot_real *share = hqp->multiplier, *lost = hqp->step;
    int held = hqp->working_count, column, i;
    if (held == 0) return;
    for (i = 0; i < held; i++) {
        sot_real force = damping * (sot_dot(qr->table + i * qr->stride + held, hqp->damped.pull,
                                            qr->columns - held) +
                                    sot_qr_passenger(qr, i));
        share[i] = force * force / (force * force + weak * weak);
    }
    for (column = held; column < qr->columns; column++) {
        sot_fill(lost, hqp->freedom, 0);
        for (i = 0; i < held; i++) lost[i] = share[i] * qr->table[i * qr->stride + column];
        sot_qr_from_factored(qr, lost);
        sot_add_scaled(-1, lost, hqp->freedom, sot_own_reduced(hqp, qr->label[column]));
    }
}

static void restore_own_rows(sot_hqp *hqp)
{
    int i;
    for (i = 0; i < hqp->own_count; i++) {
        sot_real *reduced = sot_own_reduced(hqp, hqp->own[i]);
        sot_reduce(hqp, hqp->own_rows + i, reduced);
        sot_scale(hqp->scale[hqp->own[i]], reduced, hqp->freedom);
    }
}

static void factor_own_equalities(sot_hqp *hqp, const sot_real *wish)
{
    sot_qr *qr = &hqp->qr;
    int count = 0, i;
    for (i = 0; i < hqp->own_count; i++) count += sot_is_equality(hqp, hqp->own[i]);
    sot_qr_start(qr, hqp->freedom, count);
    for (count = i = 0; i < hqp->own_count; i++) {
        int item = hqp->own[i];
        if (!sot_is_equality(hqp, item)) continue;
        sot_qr_set(qr, count++, sot_own_reduced(hqp, item), item,
                   SOT_DEPENDENT * hqp->scale[item] * hqp->norm[item]);
    }
    sot_sparsify(wish, 1, hqp->problem->n, &hqp->sparse);
    sot_reduce(hqp, &hqp->sparse, hqp->step);
    sot_qr_set_passenger(qr, hqp->step);
    sot_qr_eliminate_rest(qr);
}

void sot_find_branch(sot_hqp *hqp, const sot_guide *guide, sot_real damping, sot_real *branch)
{
    const sot_qr *qr = &hqp->qr;
    sot_damped *d = &hqp->damped;
    sot_real whole, left;
    int i;
    discount_working_set(hqp, damping, guide->weak);
    factor_own_equalities(hqp, guide->wish);
    if (hqp->working_count > 0) restore_own_rows(hqp);
    d->rank = qr->rank;
    d->count = qr->columns;
    sot_fill(branch, hqp->freedom, 0);
    for (i = 0; i < d->rank; i++) {
        sot_copy(qr->table + i * qr->stride, d->count, d->trapezoid + i * d->count);
        branch[i] = sot_qr_passenger(qr, i);
    }
    whole = sot_norm(branch, d->rank);
    sot_damped_keep_weak(d, guide->weak, branch);
    left = sot_norm(branch, d->rank);
    sot_scale(left > LEAK * whole ? 1 - LEAK * whole / left : 0, branch, d->rank);
    sot_qr_from_factored(qr, branch);
}
