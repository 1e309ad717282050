/* The equality-constrained subproblem. With the working rows C and the active own rows B,
 *
 *     [C' B'] = Q [Rc Rcb; 0 Rb; 0 0],
 *
 * so in the coordinates z = Q'y the first block is set by C, the second by B, the third is 0. */
#include "sot_level.h"

/* A guessed row this close to dependent would ask for a huge move. It returns if it blocks. */
#define GUESS_DEPENDENT ((sot_real)1e-7)

const sot_real *sot_item_row(const sot_hqp *hqp, int item)
{
    const sot_problem *problem = hqp->problem;
    return problem->matrix + problem->rows[item - problem->n] * problem->n;
}

void sot_item_reduce(const sot_hqp *hqp, int item, sot_real scale, sot_real *reduced)
{
    int n = hqp->problem->n, first = 0, end = n, k;
    const sot_real *row;
    if (item < n) {
        for (k = 0; k < hqp->freedom; k++) reduced[k] = scale * hqp->basis[k * hqp->stride + item];
        return;
    }
    row = sot_item_row(hqp, item);
    while (first < end && row[first] == 0) first++;
    while (first < end && row[end - 1] == 0) end--;
    for (k = 0; k < hqp->freedom; k++) {
        reduced[k] = scale * sot_dot(row + first, hqp->basis + k * hqp->stride + first, end - first);
    }
}

sot_real *sot_own_reduced(const sot_hqp *hqp, int item)
{
    return hqp->reduced + (item - hqp->own_first) * hqp->problem->n;
}

void sot_release(sot_hqp *hqp, int slot)
{
    if (slot >= hqp->working_count - hqp->loose_count) hqp->loose_count--;
    hqp->side[hqp->working[slot]] = 0;
    hqp->working_count--;
    for (; slot < hqp->working_count; slot++) hqp->working[slot] = hqp->working[slot + 1];
}

static void load_table(sot_hqp *hqp)
{
    int i, column = hqp->working_count, tight = hqp->working_count - hqp->loose_count;
    for (i = 0; i < hqp->own_count; i++) column += hqp->side[hqp->own[i]] != 0;
    sot_qr_start(&hqp->qr, hqp->freedom, column);
    for (column = 0; column < hqp->working_count; column++) {
        int item = hqp->working[column];
        sot_item_reduce(hqp, item, 1 / hqp->norm[item], hqp->step);
        sot_qr_set(&hqp->qr, column, hqp->step, item,
                   column < tight ? SOT_ROUNDING : GUESS_DEPENDENT);
    }
    for (i = 0; i < hqp->own_count; i++) {
        int item = hqp->own[i];
        if (hqp->side[item] == 0) continue;
        sot_qr_set(&hqp->qr, column++, sot_own_reduced(hqp, item), item,
                   SOT_DEPENDENT * hqp->scale[item] * hqp->norm[item]);
    }
}

static void factor(sot_hqp *hqp)
{
    load_table(hqp);
    while (hqp->qr.rank < hqp->working_count) {
        if (sot_qr_eliminate_next(&hqp->qr)) continue;
        sot_release(hqp, hqp->qr.rank);
        load_table(hqp);
    }
    sot_qr_eliminate_rest(&hqp->qr);
}

static sot_real active_bound(const sot_hqp *hqp, int item)
{
    return hqp->side[item] > 0 ? hqp->high[item] : hqp->low[item];
}

/* The first block of the step: what brings the guessed rows to their bounds. */
static void reach_working_set(sot_hqp *hqp)
{
    int held = hqp->working_count, i;
    sot_fill(hqp->step, held, 0);
    for (i = held - hqp->loose_count; i < held; i++) {
        int item = hqp->working[i];
        hqp->step[i] = (active_bound(hqp, item) - hqp->value[item]) / hqp->norm[item];
    }
    sot_solve_upper_transposed(hqp->qr.table, hqp->qr.stride, held, hqp->step);
}

static void pose_least_squares(sot_hqp *hqp)
{
    const sot_qr *qr = &hqp->qr;
    sot_damped *d = &hqp->damped;
    int held = hqp->working_count, i;
    d->rank = qr->rank - held;
    d->count = qr->columns - held;
    for (i = 0; i < d->count; i++) {
        int item = qr->label[held + i];
        sot_real bound = active_bound(hqp, item);
        d->target[i] = hqp->scale[item] * (bound - hqp->value[item]);
        d->noise[i] = SOT_ROUNDING * hqp->scale[item] * (hqp->norm[item] * hqp->x_size + fabs(bound));
    }
    for (i = 0; i < qr->rank; i++) {
        const sot_real *row = qr->table + i * qr->stride + held;
        sot_add_scaled(i < held ? -hqp->step[i] : hqp->coordinates[i], row, d->count, d->target);
        if (i >= held) sot_copy(row, d->count, d->trapezoid + (i - held) * d->count);
    }
}

static void find_multipliers(sot_hqp *hqp, sot_real damping)
{
    const sot_qr *qr = &hqp->qr;
    const sot_damped *d = &hqp->damped;
    int held = hqp->working_count, i;
    hqp->pull_size = damping > 0 ? sot_norm(hqp->x, hqp->problem->n) : 0;
    for (i = 0; i < d->count; i++) {
        int item = qr->label[held + i];
        hqp->pull_size += fabs(d->pull[i]) * hqp->scale[item] * hqp->norm[item];
    }
    for (i = 0; i < held; i++) {
        hqp->multiplier[i] = sot_dot(qr->table + i * qr->stride + held, d->pull, d->count);
        if (damping > 0) hqp->multiplier[i] += hqp->coordinates[i] + hqp->step[i];
    }
    sot_solve_upper(qr->table, qr->stride, held, hqp->multiplier);
    for (i = 0; i < held; i++) hqp->multiplier[i] *= -hqp->side[hqp->working[i]];
}

void sot_solve_face(sot_hqp *hqp, sot_real damping)
{
    int n = hqp->problem->n, k;
    factor(hqp);
    for (k = 0; k < hqp->freedom; k++) {
        hqp->coordinates[k] = sot_dot(hqp->basis + k * hqp->stride, hqp->x, n);
    }
    sot_qr_to_factored(&hqp->qr, hqp->coordinates);

    reach_working_set(hqp);
    pose_least_squares(hqp);
    sot_damped_solve(&hqp->damped, damping);
    find_multipliers(hqp, damping);

    for (k = hqp->working_count; k < hqp->freedom; k++) {
        sot_real goal = k < hqp->qr.rank ? hqp->damped.solution[k - hqp->working_count] : 0;
        hqp->step[k] = goal - hqp->coordinates[k];
    }
    sot_qr_from_factored(&hqp->qr, hqp->step);
    sot_fill(hqp->move, n, 0);
    for (k = 0; k < hqp->freedom; k++) {
        sot_add_scaled(hqp->step[k], hqp->basis + k * hqp->stride, n, hqp->move);
    }
}
