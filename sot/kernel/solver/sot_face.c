/* The equality-constrained subproblem. With the working rows C and the active own rows B,
 *
 *     [C' B'] = Q [Rc Rcb; 0 Rb; 0 0],
 *
 * so in the coordinates z = Q'y the first block is set by C, the second by B, the third is 0. */
#include "sot_level.h"

/* A guessed row this close to dependent would ask for a huge move. It returns if it blocks. */
#define GUESS_DEPENDENT SOT_BY_PRECISION(1e-7, 1e-3)
/* Damped, a row with this share of the longest's length left is taken with no search for a pivot.
 */
#define PLAINLY_INDEPENDENT ((sot_real)0.02)

const sot_real *sot_item_row(const sot_hqp *hqp, int item)
{
    const sot_problem *problem = hqp->problem;
    return problem->matrix + problem->rows[item - problem->n] * problem->n;
}

void sot_reduce(sot_hqp *hqp, const sot_sparse *full, sot_real *reduced)
{
    int i;
    if (hqp->freedom < hqp->problem->n && full->count == 1) { /* each row of a posture */
        int size = sot_padded(hqp->freedom);
        const sot_real *row = hqp->transposed + full->index[0] * size;
        for (i = 0; i < size; i += SOT_LANES)
            *(sot_lanes *)(reduced + i) = full->value[0] * *(const sot_lanes *)(row + i);
    } else if (hqp->freedom < hqp->problem->n) {
        sot_combine_rows(full, hqp->transposed, sot_padded(hqp->freedom), reduced);
    } else { /* the basis is still the identity */
        sot_fill(reduced, hqp->freedom, 0);
        for (i = 0; i < full->count; i++) reduced[full->index[i]] = full->value[i];
    }
}

void sot_expand(sot_hqp *hqp, const sot_real *reduced, sot_real *full)
{
    if (hqp->freedom == hqp->problem->n) {
        sot_copy(reduced, hqp->freedom, full);
        return;
    }
    sot_sparsify(reduced, 1, hqp->freedom, &hqp->sparse);
    sot_combine_rows(&hqp->sparse, hqp->basis, hqp->stride, full);
}

void sot_item_reduce(sot_hqp *hqp, int item, sot_real scale, sot_real *reduced)
{
    int n = hqp->problem->n, k;
    if (item < n) {
        for (k = 0; k < hqp->freedom; k++) reduced[k] = hqp->basis[k * hqp->stride + item];
    } else {
        sot_sparsify(sot_item_row(hqp, item), 1, n, &hqp->sparse);
        sot_reduce(hqp, &hqp->sparse, reduced);
    }
    sot_scale(scale, reduced, hqp->freedom);
}

sot_real *sot_own_reduced(const sot_hqp *hqp, int item)
{
    return hqp->reduced + (item - hqp->own_first) * hqp->stride;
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
    int i, run, column = hqp->working_count, tight = hqp->working_count - hqp->loose_count;
    for (i = 0; i < hqp->own_count; i++) column += hqp->side[hqp->own[i]] != 0;
    sot_qr_start(&hqp->qr, hqp->freedom, column);
    for (column = 0; column < hqp->working_count; column++) {
        int item = hqp->working[column];
        sot_item_reduce(hqp, item, 1 / hqp->norm[item], hqp->step);
        sot_qr_set(&hqp->qr, column, hqp->step, item,
                   column < tight ? SOT_ROUNDING : GUESS_DEPENDENT);
    }
    for (i = 0; i<hqp->own_count; i += run> 0 ? run : 1) {
        const int *items = hqp->own + i;
        for (run = 0; i + run < hqp->own_count && hqp->side[items[run]] != 0; run++) {
            int item = items[run];
            if (item != items[0] + run) break;
            hqp->qr.label[column + run] = item;
            hqp->qr.floor[column + run] = SOT_DEPENDENT * hqp->scale[item] * hqp->norm[item];
        }
        sot_transpose(sot_own_reduced(hqp, items[0]), run, hqp->freedom, hqp->stride,
                      hqp->qr.table + column, hqp->qr.stride);
        column += run;
    }
    sot_qr_set_passenger(&hqp->qr, hqp->coordinates);
}

static void factor_working_set(sot_hqp *hqp)
{
    load_table(hqp);
    while (hqp->qr.rank < hqp->working_count) {
        if (sot_qr_eliminate_next(&hqp->qr, 0)) continue;
        sot_release(hqp, hqp->qr.rank);
        load_table(hqp);
    }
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

/* What the own rows must make of z, from their present values. */
static void find_targets(sot_hqp *hqp, int is_factored)
{
    const sot_qr *qr = &hqp->qr;
    sot_damped *d = &hqp->damped;
    int held = hqp->working_count, end = is_factored ? qr->rank : qr->rows, i;
    d->rank = end - held;
    d->count = qr->columns - held;
    for (i = 0; i < d->count; i++) {
        int item = qr->label[held + i];
        sot_real bound = active_bound(hqp, item);
        d->target[i] = hqp->scale[item] * (bound - hqp->value[item]);
        d->noise[i] =
            SOT_ROUNDING * hqp->scale[item] * (hqp->norm[item] * hqp->x_size + fabs(bound));
    }
    for (i = 0; i < end; i++) {
        int first = is_factored && i > held ? i - held : 0;
        sot_real along = i < held ? -hqp->step[i] : sot_qr_passenger(qr, i);
        sot_add_scaled(along, qr->table + i * qr->stride + held + first, d->count - first,
                       d->target + first);
    }
}

static void solve_least_squares(sot_hqp *hqp, sot_real damping)
{
    sot_qr *qr = &hqp->qr;
    sot_damped *d = &hqp->damped;
    int held = hqp->working_count, i;
    if (!hqp->needs_rank && qr->columns > qr->rows && qr->rows > held) { /* a posture, as a rule */
        find_targets(hqp, 0);
        if (sot_damped_shortcut(d, qr->table + held * qr->stride + held, qr->stride, damping))
            return;
    }
    while (damping > 0 && sot_qr_eliminate_next(qr, PLAINLY_INDEPENDENT * hqp->longest_row))
        continue;
    sot_qr_eliminate_rest(qr);
    find_targets(hqp, 1);
    for (i = 0; i < d->rank; i++) {
        sot_copy(qr->table + (held + i) * qr->stride + held, d->count, d->trapezoid + i * d->count);
    }
    sot_damped_solve(d, damping);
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
        if (damping > 0) hqp->multiplier[i] += sot_qr_passenger(qr, i) + hqp->step[i];
    }
    sot_solve_upper(qr->table, qr->stride, held, hqp->multiplier);
    for (i = 0; i < held; i++) hqp->multiplier[i] *= -hqp->side[hqp->working[i]];
}

void sot_solve_face(sot_hqp *hqp, sot_real damping)
{
    int k;
    factor_working_set(hqp);
    reach_working_set(hqp);
    solve_least_squares(hqp, damping);
    if (damping == 0 || hqp->working_count + hqp->own_inequalities > 0)
        find_multipliers(hqp, damping);

    for (k = hqp->working_count; k < hqp->freedom; k++) {
        int own = k - hqp->working_count;
        sot_real goal = own < hqp->damped.rank ? hqp->damped.solution[own] : 0;
        hqp->step[k] = goal - sot_qr_passenger(&hqp->qr, k);
    }
    sot_qr_from_factored(&hqp->qr, hqp->freedom, hqp->step);
    sot_expand(hqp, hqp->step, hqp->move);
}
