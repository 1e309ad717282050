/* The number type of every kernel, and how a kernel is handed its memory. */
#ifndef SOT_REAL_H
#define SOT_REAL_H

#include <math.h>
#include <string.h>

typedef double sot_real;

/* A bound of this size or more is no bound. ANSI C has no portable infinity. */
#define SOT_UNBOUNDED ((sot_real)1e30)
#define SOT_PI ((sot_real)3.14159265358979323846)

/* A host build may have inner loops work on several numbers at once. The arithmetic is the same. */
#ifdef SOT_USE_VECTORS
#define SOT_LANES 4
typedef sot_real sot_lanes __attribute__((vector_size(SOT_LANES * sizeof(sot_real)),
                                          aligned(sizeof(sot_real)), may_alias));
#else
#define SOT_LANES 1
typedef sot_real sot_lanes;
#endif

/* A host build may have the compiler add a copy of a function for AVX and FMA, chosen on loading.
 */
#ifdef SOT_USE_FMA
#define SOT_HOT __attribute__((target_clones("fma", "default"), flatten))
#else
#define SOT_HOT
#endif

/* Kernels own no memory. At set-up they ask the caller for zeroed, aligned blocks,
 * which must outlive them. `take` does not return without the block. */
typedef struct sot_allocator {
    void *(*take)(void *context, size_t bytes);
    void *context;
} sot_allocator;

sot_real *sot_take_reals(const sot_allocator *allocator, int rows, int columns);
int *sot_take_ints(const sot_allocator *allocator, int rows, int columns);

sot_real sot_min(sot_real a, sot_real b);
sot_real sot_max(sot_real a, sot_real b);
sot_real sot_clamp(sot_real value, sot_real low, sot_real high);

void sot_fill(sot_real *x, int n, sot_real value);
void sot_copy(const sot_real *from, int n, sot_real *to);
sot_real sot_dot(const sot_real *a, const sot_real *b, int n);
sot_real sot_norm(const sot_real *x, int n);
void sot_scale(sot_real scale, sot_real *x, int n);
/* y += scale x */
void sot_add_scaled(sot_real scale, const sot_real *x, int n, sot_real *y);

#endif
