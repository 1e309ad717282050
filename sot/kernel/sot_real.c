#include "sot_real.h"

sot_real *sot_take_reals(const sot_allocator *allocator, int rows, int columns)
{
    return (sot_real *)allocator->take(allocator->context, (size_t)rows * (size_t)columns, 0);
}

int *sot_take_ints(const sot_allocator *allocator, int rows, int columns)
{
    return (int *)sot_take_structs(allocator, rows, (size_t)columns * sizeof(int));
}

void *sot_take_real_structs(const sot_allocator *allocator, int count, size_t size)
{
    return sot_take_reals(allocator, count, (int)(size / sizeof(sot_real)));
}

void *sot_take_structs(const sot_allocator *allocator, int count, size_t size)
{
    return allocator->take(allocator->context, 0, (size_t)count * size);
}

#if SOT_LANES == 1
sot_real sot_dot(const sot_real *a, const sot_real *b, int n)
{
    sot_real sum = 0;
    for (; n > 0; n--) sum += *a++ * *b++;
    return sum;
}
#else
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
#endif
