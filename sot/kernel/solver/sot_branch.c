/* The part of a wish that chooses a level's branch. With B the level's equalities, and B' = Q R, it
 * is the z nearest to Q' wish under the cost |R' z|^2 / weak^2: so it lies in the directions that
 * the level will close, and among them only in those whose singular value is below `weak`. */
#include "sot_level.h"

/* Of the wish: less than this much is what strong directions leak, and counts for nothing. */
#define LEAK ((sot_real)0.03)

/* Take out of a vector what the working set holds back. `top` is the first block of Q' vector. */
static void discount(sot_hqp *hqp, sot_real weak, const sot_real *top, int stride, sot_real *vector)
{
    sot_real *change = hqp->step;
    int i;
    sot_fill(change, hqp->freedom, 0);
    for (i = 0; i < hqp->working_count; i++) change[i] = top[i * stride];
    sot_damped_filter(&hqp->damped, weak, change);
    for (i = 0; i < hqp->working_count; i++) change[i] -= top[i * stride];
    sot_qr_from_factored(&hqp->qr, hqp->working_count, change);
    sot_add_scaled(1, change, hqp->freedom, vector);
}

/* A singularity may appear only once joints are at their limits. So the directions that the working
 * set closes leave the own rows and the wish, each by how hard it is pressed: one that has only
 * just joined changes nothing. */
static void discount_working_set(sot_hqp *hqp, sot_real damping, sot_real weak, sot_real *wish)
{
    const sot_qr *qr = &hqp->qr;
    sot_damped *d = &hqp->damped;
    int held = hqp->working_count, i, j;
    d->rank = d->count = held;
    for (i = 0; i < held; i++) {
        for (j = i; j < held; j++)
            d->trapezoid[i * held + j] =
                qr->table[i * qr->stride + j] * damping * hqp->multiplier[j];
    }
    sot_damped_prepare_filter(d, weak);
    for (j = held; j < qr->columns; j++)
        discount(hqp, weak, qr->table + j, qr->stride, sot_own_reduced(hqp, qr->label[j]));
    sot_copy(wish, hqp->freedom, hqp->move);
    sot_qr_to_factored(qr, hqp->move);
    discount(hqp, weak, hqp->move, 1, wish);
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
    sot_qr_set_passenger(qr, wish);
    sot_qr_eliminate_rest(qr);
}

void sot_find_branch(sot_hqp *hqp, const sot_guide *guide, sot_real damping, sot_real *branch)
{
    const sot_qr *qr = &hqp->qr;
    sot_damped *d = &hqp->damped;
    sot_real whole, left;
    int i;
    sot_sparsify(guide->wish, 1, hqp->problem->n, &hqp->sparse);
    sot_reduce(hqp, &hqp->sparse, branch);
    if (hqp->working_count > 0) discount_working_set(hqp, damping, guide->weak, branch);
    factor_own_equalities(hqp, branch);
    if (hqp->working_count > 0) restore_own_rows(hqp);
    d->rank = qr->rank;
    d->count = qr->columns;
    sot_fill(branch, hqp->freedom, 0);
    for (i = 0; i < d->rank; i++) {
        sot_copy(qr->table + i * qr->stride, d->count, d->trapezoid + i * d->count);
        branch[i] = sot_qr_passenger(qr, i);
    }
    whole = sot_norm(branch, d->rank);
    sot_damped_prepare_filter(d, guide->weak);
    sot_damped_filter(d, guide->weak, branch);
    left = sot_norm(branch, d->rank);
    sot_scale(left > LEAK * whole ? 1 - LEAK * whole / left : 0, branch, d->rank);
    sot_qr_from_factored(qr, qr->rank, branch);
}
