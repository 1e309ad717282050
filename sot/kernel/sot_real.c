#include "sot_real.h"

sot_real *sot_take_reals(const sot_allocator *allocator, int rows, int columns)
{
    size_t bytes = (size_t)rows * (size_t)columns * sizeof(sot_real);
    return (sot_real *)allocator->take(allocator->context, bytes);
}

int *sot_take_ints(const sot_allocator *allocator, int rows, int columns)
{
    size_t bytes = (size_t)rows * (size_t)columns * sizeof(int);
    return (int *)allocator->take(allocator->context, bytes);
}

sot_real sot_min(sot_real a, sot_real b)
{
    return a < b ? a : b;
}

sot_real sot_max(sot_real a, sot_real b)
{
    return a > b ? a : b;
}

sot_real sot_clamp(sot_real value, sot_real low, sot_real high)
{
    return sot_min(sot_max(value, low), high);
}

void sot_fill(sot_real *x, int n, sot_real value)
{
    int i;
    for (i = 0; i < n; i++) x[i] = value;
}

void sot_copy(const sot_real *from, int n, sot_real *to)
{
    int i;
    for (i = 0; i < n; i++) to[i] = from[i];
}

sot_real sot_dot(const sot_real *a, const sot_real *b, int n)
{
    /* Four sums, because a compiler may not reorder one and would wait on each addition. */
    sot_real s0 = 0, s1 = 0, s2 = 0, s3 = 0;
    for (; n >= 4; n -= 4, a += 4, b += 4) {
        s0 += a[0] * b[0];
        s1 += a[1] * b[1];
        s2 += a[2] * b[2];
        s3 += a[3] * b[3];
    }
    for (; n > 0; n--) s0 += *a++ * *b++;
    return (s0 + s2) + (s1 + s3);
}

sot_real sot_norm(const sot_real *x, int n)
{
    return sqrt(sot_dot(x, x, n));
}

void sot_add_scaled(sot_real scale, const sot_real *x, int n, sot_real *y)
{
    int i;
    for (i = 0; i < n; i++) y[i] += scale * x[i];
}
