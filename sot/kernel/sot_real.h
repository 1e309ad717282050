/* The number type of every kernel, and how a kernel is handed its memory. */
#ifndef SOT_REAL_H
#define SOT_REAL_H

#include <math.h>
#include <string.h>

#include "sot_config.h"

/* A constant that depends on the precision: its value for doubles, and for floats. */
#ifndef SOT_SINGLE
typedef double sot_real;
#define SOT_BY_PRECISION(for_double, for_single) ((sot_real)(for_double))
#else
typedef float sot_real;
#define SOT_BY_PRECISION(for_double, for_single) ((sot_real)(for_single))
#endif

/* ANSI C's mathematics is in doubles, which a single-precision FPU would have to emulate. */
#if defined(SOT_SINGLE) && defined(__GNUC__)
#define fabs(x) __builtin_fabsf(x)
#define sqrt(x) __builtin_sqrtf(x)
#define sin(x) __builtin_sinf(x)
#define cos(x) __builtin_cosf(x)
#define exp(x) __builtin_expf(x)
#define log(x) __builtin_logf(x)
#define floor(x) __builtin_floorf(x)
#define pow(x, y) __builtin_powf(x, y)
#define atan2(y, x) __builtin_atan2f(y, x)
#endif

/* A bound of this size or more is no bound. ANSI C has no portable infinity. */
#define SOT_UNBOUNDED SOT_BY_PRECISION(1e30, 1e18)
#define SOT_PI ((sot_real)3.14159265358979323846)

/* A host build may have inner loops work on several numbers at once. */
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
#elif defined(SOT_USE_VECTORS)
#define SOT_HOT __attribute__((flatten))
#else
#define SOT_HOT
#endif

/* ANSI C has no `inline`, and a call would cost more than the helpers that are marked so. */
#ifdef __GNUC__
#define SOT_INLINE static __inline__ __attribute__((always_inline))
#else
#define SOT_INLINE static
#endif

/* Kernels own no memory. At set-up they ask the caller for zeroed, aligned blocks,
 * which must outlive them. `take` does not return without the block. Its size is so many reals and
 * so many bytes, one of them 0, so that one count on the host serves any precision. */
typedef struct sot_allocator {
    void *(*take)(void *context, size_t reals, size_t bytes);
    void *context;
} sot_allocator;

sot_real *sot_take_reals(const sot_allocator *allocator, int rows, int columns);
int *sot_take_ints(const sot_allocator *allocator, int rows, int columns);
/* `count` structs of `size` bytes: those of reals alone, and any others. */
void *sot_take_real_structs(const sot_allocator *allocator, int count, size_t size);
void *sot_take_structs(const sot_allocator *allocator, int count, size_t size);

sot_real sot_dot(const sot_real *a, const sot_real *b, int n);

SOT_INLINE sot_real sot_min(sot_real a, sot_real b)
{
    return a < b ? a : b;
}

SOT_INLINE sot_real sot_max(sot_real a, sot_real b)
{
    return a > b ? a : b;
}

SOT_INLINE sot_real sot_clamp(sot_real value, sot_real low, sot_real high)
{
    return sot_min(sot_max(value, low), high);
}

/* Most vectors have three entries, and at -O2 a compiler keeps even that loop. */
#ifdef __GNUC__
#define SOT_IS_THREE(n) (__builtin_constant_p(n) && (n) == 3)
#else
#define SOT_IS_THREE(n) 0
#endif

SOT_INLINE void sot_fill(sot_real *x, int n, sot_real value)
{
    int i;
    if (SOT_IS_THREE(n)) x[0] = x[1] = x[2] = value;
    else
        for (i = 0; i < n; i++) x[i] = value;
}

SOT_INLINE void sot_copy(const sot_real *from, int n, sot_real *to)
{
    int i;
    if (SOT_IS_THREE(n)) to[0] = from[0], to[1] = from[1], to[2] = from[2];
    else
        for (i = 0; i < n; i++) to[i] = from[i];
}

SOT_INLINE sot_real sot_norm(const sot_real *x, int n)
{
    return sqrt(SOT_IS_THREE(n) ? x[0] * x[0] + x[1] * x[1] + x[2] * x[2] : sot_dot(x, x, n));
}

SOT_INLINE void sot_scale(sot_real scale, sot_real *x, int n)
{
    int i;
    if (SOT_IS_THREE(n)) x[0] *= scale, x[1] *= scale, x[2] *= scale;
    else
        for (i = 0; i < n; i++) x[i] *= scale;
}

/* y += scale x */
SOT_INLINE void sot_add_scaled(sot_real scale, const sot_real *x, int n, sot_real *y)
{
    int i = 0;
    if (SOT_IS_THREE(n)) {
        y[0] += scale * x[0], y[1] += scale * x[1], y[2] += scale * x[2];
        return;
    }
    for (; SOT_LANES > 1 && i + SOT_LANES <= n; i += SOT_LANES)
        *(sot_lanes *)(y + i) += scale * *(const sot_lanes *)(x + i);
    for (; i < n; i++) y[i] += scale * x[i];
}

#endif
