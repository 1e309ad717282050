#include "sot_damped.h"

#include "sot_qr.h"

#define MAX_NEWTON_STEPS 40
#define NEWTON_TOLERANCE SOT_BY_PRECISION(1e-11, 1e-5)

void sot_damped_init(sot_damped *d, int max_rank, int max_count, const sot_allocator *allocator)
{
    if (max_count < max_rank) max_count = max_rank; /* a filter may be for a working set */
    d->trapezoid = sot_take_reals(allocator, max_rank, max_count);
    d->target = sot_take_reals(allocator, 1, max_count);
    d->noise = sot_take_reals(allocator, 1, max_count);
    d->pull = sot_take_reals(allocator, 1, max_count);
    d->solution = sot_take_reals(allocator, 1, max_rank);
    d->heads = sot_take_reals(allocator, 1, max_rank);
    d->dual = sot_take_reals(allocator, 1, max_rank);
    d->spare = sot_take_reals(allocator, 1, max_rank);
    d->shifted = sot_take_reals(allocator, max_rank, max_rank);
    d->fill = sot_take_reals(allocator, max_rank, max_rank);
}

/* Reflector k of Y mixes entry k with the entries past `rank`. */
static void reflect(const sot_damped *d, int k, sot_real *x)
{
    const sot_real *tail = d->trapezoid + k * d->count + d->rank;
    int length = d->count - d->rank;
    sot_real sum = d->heads[k] * x[k] + sot_dot(tail, x + d->rank, length);
    x[k] -= sum * d->heads[k];
    sot_add_scaled(-sum, tail, length, x + d->rank);
}

/* Factor R = [U 0] Y and rotate the target by Y: its tail is then what no z can reach. */
static void fold_dependent_rows(sot_damped *d)
{
    int k, i;
    for (k = d->rank - 1; k >= 0; k--) {
        sot_real *row = d->trapezoid + k * d->count, *tail = row + d->rank;
        sot_real norm = sqrt(row[k] * row[k] + sot_dot(tail, tail, d->count - d->rank));
        sot_real diagonal = row[k] > 0 ? -norm : norm;
        sot_real scale = 1 / sqrt(norm * (norm + fabs(row[k])));
        d->heads[k] = (row[k] - diagonal) * scale;
        for (i = d->rank; i < d->count; i++) row[i] *= scale;
        row[k] = diagonal;
        for (i = 0; i < k; i++) reflect(d, k, d->trapezoid + i * d->count);
        reflect(d, k, d->target);
    }
    for (i = d->rank; i < d->count; i++) {
        if (fabs(d->target[i]) <= d->noise[i]) d->target[i] = 0;
    }
}

/* shifted' shifted = U'U + lambda^2 I, by QR of [U; lambda I]: U'U would square the scaling. */
static void factor_shifted(sot_damped *d)
{
    int n = d->rank, k, j;
    sot_real lambda = sqrt(d->lambda2);
    for (k = 0; k < n; k++)
        sot_copy(d->trapezoid + k * d->count + k, n - k, d->shifted + k * n + k);
    sot_fill(d->fill, n * n, 0); /* the lower block, one column after the other */
    for (k = 0; k < n; k++) {
        sot_real *row = d->shifted + k * n, *column = d->fill + k * n;
        sot_real norm, diagonal, head, scale;
        column[k] = lambda;
        norm = sqrt(row[k] * row[k] + sot_dot(column, column, k + 1));
        diagonal = row[k] > 0 ? -norm : norm;
        head = row[k] - diagonal;
        scale = 1 / (norm * fabs(head));
        row[k] = diagonal;
        for (j = k + 1; j < n; j++) {
            sot_real *other = d->fill + j * n;
            sot_real sum = scale * (head * row[j] + sot_dot(column, other, k + 1));
            row[j] -= sum * head;
            sot_add_scaled(-sum, column, k + 1, other);
        }
    }
}

/* Solve |residual| / lambda^2 = 1 / damping. It is the trust-region equation, on which Newton's
 * method climbs to the root from below (More and Sorensen, "Computing a Trust Region Step"). */
static void find_lambda(sot_damped *d, sot_real damping)
{
    int n = d->rank, step;
    sot_real unreachable = sot_norm(d->target + n, d->count - n);
    d->lambda2 = damping * unreachable;
    for (step = 1;; step++) {
        sot_real tail = d->lambda2 > 0 ? unreachable / d->lambda2 : 0;
        sot_real size2, excess, slope;
        const sot_real *factor = d->lambda2 > 0 ? d->shifted : d->trapezoid;
        int stride = d->lambda2 > 0 ? n : d->count;
        if (d->lambda2 > 0) factor_shifted(d);
        sot_copy(d->target, n, d->solution);
        sot_solve_upper_transposed(factor, stride, n, d->solution); /* z itself, if lambda is 0 */
        sot_copy(d->solution, n, d->dual);
        sot_solve_upper(factor, stride, n, d->dual);
        size2 = sot_dot(d->dual, d->dual, n) + tail * tail;
        excess = damping * sqrt(size2) - 1;
        if (!(excess > NEWTON_TOLERANCE) || step == MAX_NEWTON_STEPS) return;
        sot_copy(d->dual, n, d->spare);
        sot_solve_upper_transposed(factor, stride, n, d->spare);
        slope = sot_dot(d->spare, d->spare, n) + (tail > 0 ? tail * tail / d->lambda2 : 0);
        d->lambda2 += excess * size2 / slope;
    }
}

void sot_damped_solve(sot_damped *d, sot_real damping)
{
    int n = d->rank, i;
    sot_real tail_scale = -1;
    if (d->count > n) fold_dependent_rows(d);
    d->lambda2 = 0;
    if (damping > 0) find_lambda(d, damping);
    else sot_fill(d->dual, n, 0);

    if (d->lambda2 > 0) {
        for (i = 0; i < n; i++) {
            d->solution[i] = sot_dot(d->trapezoid + i * d->count + i, d->dual + i, n - i);
        }
        tail_scale = -1 / d->lambda2;
    } else if (!(damping > 0)) {
        sot_copy(d->target, n, d->solution);
        sot_solve_upper_transposed(d->trapezoid, d->count, n, d->solution);
    }
    for (i = 0; i < n; i++) d->pull[i] = -d->dual[i];
    for (i = n; i < d->count; i++) d->pull[i] = tail_scale * d->target[i];
    if (d->count > n) {
        for (i = 0; i < n; i++) reflect(d, i, d->pull);
    }
}

sot_real sot_damped_strain(sot_damped *d, sot_real damping)
{
    sot_copy(d->dual, d->rank, d->spare);
    sot_solve_upper_transposed(d->trapezoid, d->count, d->rank, d->spare);
    return damping * sot_norm(d->spare, d->rank);
}

void sot_damped_prepare_filter(sot_damped *d, sot_real weak)
{
    int n = d->rank, i, j, k;
    sot_real *u = d->shifted;
    for (i = 0; i < n; i++) { /* Cholesky's factor. The shift keeps it well conditioned. */
        for (j = i; j < n; j++) {
            const sot_real *one = d->trapezoid + i * d->count, *other = d->trapezoid + j * d->count;
            sot_real rest = sot_dot(one + j, other + j, d->count - j);
            for (k = 0; k < i; k++) rest -= u[k * n + i] * u[k * n + j];
            u[i * n + j] = j > i ? rest / u[i * n + i] : sqrt(sot_max(rest, 0) + weak * weak);
        }
    }
}

void sot_damped_filter(const sot_damped *d, sot_real weak, sot_real *z)
{
    sot_solve_upper_transposed(d->shifted, d->rank, d->rank, z);
    sot_solve_upper(d->shifted, d->rank, d->rank, z);
    sot_scale(weak * weak, z, d->rank);
}
