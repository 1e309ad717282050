/* Least squares whose damping fades in by itself:
 *
 *     minimise |R' z - b| + (damping / 2) |z|^2,   R upper trapezoidal, rank x count.
 *
 * The residual is not squared, so the answer is the exact one until that grows too fast. Past
 * that point it is damped least squares with lambda^2 = damping |residual|. */
#ifndef SOT_DAMPED_H
#define SOT_DAMPED_H

#include "../sot_real.h"

typedef struct sot_damped {
    int rank, count;
    sot_real *trapezoid; /* in: R, rank x count. Becomes U, then the reflectors of R = [U 0] Y */
    sot_real *target;    /* in: b (count) */
    sot_real *noise;     /* in: a residual up to this is rounding (count) */
    sot_real *solution;  /* out: z (rank) */
    sot_real *pull;      /* out: residual / lambda^2, or its limit; undamped, the residual */
    sot_real lambda2;    /* out */
    sot_real *heads, *shifted, *fill, *dual, *spare;
} sot_damped;

void sot_damped_init(sot_damped *d, int max_rank, int max_count, const sot_allocator *allocator);
void sot_damped_solve(sot_damped *d, sot_real damping);

/* The same for any matrix (rank x count, rank <= count) in place of `trapezoid`. Returns 0, with
 * the inputs as they were, unless the residual is large and the problem well conditioned. */
int sot_damped_shortcut(sot_damped *d, const sot_real *matrix, int stride, sot_real damping);

/* After sot_damped_solve with damping: about 1 / sigma where the residual presses on a direction of
 * singular value sigma, and small where the target is met or the rows plainly conflict. */
sot_real sot_damped_strain(sot_damped *d, sot_real damping);

/* A filter that passes the singular values below `weak` of the R in `trapezoid`: after the first
 * call, the second makes z = weak^2 inverse(R R' + weak^2 I) z. */
void sot_damped_prepare_filter(sot_damped *d, sot_real weak);
void sot_damped_filter(const sot_damped *d, sot_real weak, sot_real *z);

#endif
