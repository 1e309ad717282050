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

static void add_products(const sot_real *a, const sot_real *b, sot_lanes *four_sums)
{
    int j;
    for (j = 0; j < 4 / SOT_LANES; j++)
        four_sums[j] += ((const sot_lanes *)a)[j] * ((const sot_lanes *)b)[j];
}

sot_real sot_dot(const sot_real *a, const sot_real *b, int n)
{
    /* Several sums: a compiler may not reorder one, and would wait on each addition. */
    union {
        sot_real each[4];
        sot_lanes lanes[4 / SOT_LANES];
    } sums = {{0}}, second = {{0}}, third = {{0}}, fourth = {{0}};
    sot_real rest = 0;
    int j;
    if (n >= 16) {
        for (; n >= 16; n -= 16, a += 16, b += 16) {
            add_products(a, b, sums.lanes);
            add_products(a + 4, b + 4, second.lanes);
            add_products(a + 8, b + 8, third.lanes);
            add_products(a + 12, b + 12, fourth.lanes);
        }
        for (j = 0; j < 4 / SOT_LANES; j++) {
            sums.lanes[j] = (sums.lanes[j] + second.lanes[j]) + (third.lanes[j] + fourth.lanes[j]);
        }
    }
    for (; n >= 4; n -= 4, a += 4, b += 4) add_products(a, b, sums.lanes);
    for (; n > 0; n--) rest += *a++ * *b++;
    return (sums.each[0] + sums.each[2]) + (sums.each[1] + sums.each[3]) + rest;
}

sot_real sot_norm(const sot_real *x, int n)
{
    return sqrt(sot_dot(x, x, n));
}

void sot_scale(sot_real scale, sot_real *x, int n)
{
    int i;
    for (i = 0; i < n; i++) x[i] *= scale;
}

void sot_add_scaled(sot_real scale, const sot_real *x, int n, sot_real *y)
{
    int i;
    for (i = 0; i < n; i++) y[i] += scale * x[i];
}
