/* The damped problem by its normal equations, at a third of the cost of a QR. They square the
 * conditioning and reveal no rank, so they serve only where neither matters. */
#include "sot_damped.h"

#define MAX_NEWTON_STEPS 12
#define SMALLEST_PIVOT SOT_BY_PRECISION(1e-5, 1e-3)    /* of the largest diagonal entry */
#define SMALLEST_RESIDUAL SOT_BY_PRECISION(1e-4, 1e-2) /* squared, of the squared target */
/* A step this small, against z and against lambda^2, is exact enough to first order. */
#define LAST_STEP SOT_BY_PRECISION(1e-5, 1e-3)
#define LAST_SHIFT SOT_BY_PRECISION(1e-3, 1e-2)

/* M M' + lambda^2 I = L D L', with L below the diagonal of `shifted` and 1 / D on it. */
static int factor(sot_damped *d, const sot_real *gram, sot_real smallest_pivot)
{
    int n = d->rank, i, k;
    for (i = 0; i < n; i++) {
        sot_real *row = d->shifted + i * n, *scaled = d->spare, pivot;
        for (k = 0; k < i; k++) {
            const sot_real *earlier = d->shifted + k * n;
            scaled[k] = gram[i * n + k] - sot_dot(scaled, earlier, k);
            row[k] = scaled[k] * earlier[k];
        }
        pivot = gram[i * n + i] + d->lambda2 - sot_dot(scaled, row, i);
        if (!(pivot > smallest_pivot)) return 0;
        row[i] = 1 / pivot;
    }
    return 1;
}

static void solve(const sot_damped *d, const sot_real *right_side, sot_real *x)
{
    int n = d->rank, i;
    for (i = 0; i < n; i++) x[i] = right_side[i] - sot_dot(d->shifted + i * n, x, i);
    for (i = 0; i < n; i++) x[i] *= d->shifted[i * n + i];
    for (i = n - 1; i > 0; i--) sot_add_scaled(-x[i], d->shifted + i * n, i, x);
}

static void find_pull(sot_damped *d, const sot_real *matrix, int stride)
{
    int i;
    for (i = 0; i < d->count; i++) d->pull[i] = -d->target[i] / d->lambda2;
    for (i = 0; i < d->rank; i++) {
        sot_add_scaled(d->solution[i] / d->lambda2, matrix + i * stride, d->count, d->pull);
    }
}

SOT_HOT int sot_damped_shortcut(sot_damped *d, const sot_real *matrix, int stride, sot_real damping)
{
    int n = d->rank, step, i, k;
    sot_real *gram = d->fill, *gradient = d->heads, *z = d->solution, *slope = d->dual;
    sot_real target2 = sot_dot(d->target, d->target, d->count), largest = 0;
    for (i = 0; i < n; i++) {
        const sot_real *row = matrix + i * stride;
        for (k = 0; k <= i; k++) gram[i * n + k] = sot_dot(row, matrix + k * stride, d->count);
        gradient[i] = sot_dot(row, d->target, d->count);
        largest = sot_max(largest, gram[i * n + i]);
    }
    /* Newton's method on lambda^2 / |residual| = damping, from the residual of z = 0. */
    d->lambda2 = damping * sqrt(target2);
    for (step = 0; step < MAX_NEWTON_STEPS && d->lambda2 > 0; step++) {
        sot_real t = d->lambda2, residual2, change;
        if (!factor(d, gram, SMALLEST_PIVOT * largest)) return 0;
        solve(d, gradient, z);
        solve(d, z, slope);
        residual2 = target2 - sot_dot(gradient, z, n) - t * sot_dot(z, z, n);
        if (!(residual2 > SMALLEST_RESIDUAL * target2)) return 0;
        change = (damping * sqrt(residual2) - t) / (1 - t * t * sot_dot(z, slope, n) / residual2);
        d->lambda2 += change;
        if (d->lambda2 > 0 && fabs(change) * sot_norm(slope, n) <= LAST_STEP * sot_norm(z, n) &&
            fabs(change) <= LAST_SHIFT * t) {
            sot_add_scaled(-change, slope, n, z);
            find_pull(d, matrix, stride);
            return 1;
        }
    }
    return 0;
}
