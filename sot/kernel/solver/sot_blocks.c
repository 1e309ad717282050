#include "sot_blocks.h"

/* The most columns whose sums fit in the registers. */
#define WIDEST (5 * SOT_BLOCK)

int sot_padded(int count)
{
    return (count + SOT_BLOCK - 1) / SOT_BLOCK * SOT_BLOCK;
}

void sot_sparse_init(sot_sparse *v, int capacity, const sot_allocator *allocator)
{
    v->count = 0;
    v->index = sot_take_ints(allocator, 1, capacity);
    v->value = sot_take_reals(allocator, 1, capacity);
}

void sot_sparsify(const sot_real *x, int stride, int n, sot_sparse *to)
{
    int i, count = 0, *index = to->index;
    sot_real *value = to->value, sum = 0, other = 0; /* two sums, so that neither waits */
    for (i = 0; i < n; i++, x += stride) {
        sot_real entry = *x, next;
        if (fabs(entry) <= 0) continue; /* one branch, where == takes two */
        index[count] = i;
        value[count++] = entry;
        next = other + entry * entry;
        other = sum;
        sum = next;
    }
    to->count = count;
    to->norm2 = sum + other;
}

static int has_four_zeros(const sot_real *x)
{
    return (fabs(x[0]) + fabs(x[2])) + (fabs(x[1]) + fabs(x[3])) <= 0;
}

/* Each entry is compared with the next. A minus zero only costs time. */
static int is_all_zero(const sot_real *x, int n)
{
    return n == 0 || (x[0] == 0 && memcmp(x, x + 1, (size_t)(n - 1) * sizeof(sot_real)) == 0);
}

void sot_sparsify_row(const sot_real *x, int n, int guess, sot_sparse *to)
{
    int first = 0, i;
    if (guess >= 0 && guess < n && x[guess] != 0 && is_all_zero(x, guess) &&
        is_all_zero(x + guess + 1, n - guess - 1)) {
        to->count = 1;
        to->index[0] = guess;
        to->value[0] = x[guess];
        to->norm2 = x[guess] * x[guess];
        return;
    }
    while (n - first >= 4 && has_four_zeros(x + first)) first += 4;
    while (n - first >= 4 && has_four_zeros(x + n - 4)) n -= 4;
    sot_sparsify(x + first, 1, n - first, to);
    for (i = 0; first > 0 && i < to->count; i++) to->index[i] += first;
}

sot_real sot_sparse_dot(const sot_sparse *v, const sot_real *x)
{
    sot_real even = 0, odd = 0;
    int i;
    for (i = 0; i + 1 < v->count; i += 2) {
        even += v->value[i] * x[v->index[i]];
        odd += v->value[i + 1] * x[v->index[i + 1]];
    }
    return i < v->count ? even + odd + v->value[i] * x[v->index[i]] : even + odd;
}

void sot_transpose(const sot_real *from, int rows, int columns, int from_stride, sot_real *to,
                   int to_stride)
{
    int i, j;
    for (i = 0; i + 4 <= rows; i += 4) { /* four at a time, to write whole vectors */
        const sot_real *row = from + i * from_stride;
        for (j = 0; j < columns; j++) {
            sot_real a = row[j], b = row[from_stride + j];
            sot_real c = row[2 * from_stride + j], d = row[3 * from_stride + j];
            sot_real *out = to + j * to_stride + i;
            out[0] = a;
            out[1] = b;
            out[2] = c;
            out[3] = d;
        }
    }
    for (; i < rows; i++) {
        for (j = 0; j < columns; j++) to[j * to_stride + i] = from[i * from_stride + j];
    }
}

/* `size` is a constant at each call, so that the sums stay in registers. */
static void combine(const sot_sparse *v, const sot_real *matrix, int stride, int size,
                    sot_lanes *sum)
{
    const sot_lanes zero = {0};
    int i, j;
    for (j = 0; j < size / SOT_LANES; j++) sum[j] = zero;
    for (i = 0; i < v->count; i++) {
        const sot_lanes *row = (const sot_lanes *)(matrix + v->index[i] * stride);
        for (j = 0; j < size / SOT_LANES; j++) sum[j] += v->value[i] * row[j];
    }
}

static void combine_into(const sot_sparse *v, const sot_real *matrix, int stride, int size,
                         sot_real *result)
{
    sot_lanes sum[WIDEST / SOT_LANES];
    int j;
    combine(v, matrix, stride, size, sum);
    for (j = 0; j < size / SOT_LANES; j++) ((sot_lanes *)result)[j] = sum[j];
}

static void reflect(sot_sparse v, sot_real *matrix, int stride, int size)
{
    sot_lanes sum[WIDEST / SOT_LANES];
    int i, j;
    combine(&v, matrix, stride, size, sum);
    for (j = 0; j < size / SOT_LANES; j++) sum[j] *= 2 / v.norm2;
    for (i = 0; i < v.count; i++) {
        sot_lanes *row = (sot_lanes *)(matrix + v.index[i] * stride);
        sot_real factor = v.value[i];
        for (j = 0; j < size / SOT_LANES; j++) row[j] -= factor * sum[j];
    }
}

SOT_HOT void sot_combine_rows(const sot_sparse *v, const sot_real *matrix, int stride,
                              sot_real *sum)
{
    int blocks = stride / SOT_BLOCK;
    for (; blocks > WIDEST / SOT_BLOCK; blocks -= WIDEST / SOT_BLOCK) {
        combine_into(v, matrix, stride, WIDEST, sum);
        matrix += WIDEST;
        sum += WIDEST;
    }
    if (blocks == 1) combine_into(v, matrix, stride, SOT_BLOCK, sum);
    else if (blocks == 2) combine_into(v, matrix, stride, 2 * SOT_BLOCK, sum);
    else if (blocks == 3) combine_into(v, matrix, stride, 3 * SOT_BLOCK, sum);
    else if (blocks == 4) combine_into(v, matrix, stride, 4 * SOT_BLOCK, sum);
    else if (blocks == 5) combine_into(v, matrix, stride, WIDEST, sum);
}

SOT_HOT void sot_reflect_rows(const sot_sparse *v, sot_real *matrix, int stride, int first, int end)
{
    int blocks = sot_padded(end) / SOT_BLOCK - first / SOT_BLOCK;
    matrix += first / SOT_BLOCK * SOT_BLOCK;
    for (; blocks > WIDEST / SOT_BLOCK; blocks -= WIDEST / SOT_BLOCK) {
        reflect(*v, matrix, stride, WIDEST);
        matrix += WIDEST;
    }
    if (blocks == 1) reflect(*v, matrix, stride, SOT_BLOCK);
    else if (blocks == 2) reflect(*v, matrix, stride, 2 * SOT_BLOCK);
    else if (blocks == 3) reflect(*v, matrix, stride, 3 * SOT_BLOCK);
    else if (blocks == 4) reflect(*v, matrix, stride, 4 * SOT_BLOCK);
    else if (blocks == 5) reflect(*v, matrix, stride, WIDEST);
}

static void reflect_twice(const sot_sparse *first, const sot_sparse *second, sot_real overlap,
                          sot_real *matrix, int stride, int size)
{
    sot_lanes one[WIDEST / SOT_LANES], two[WIDEST / SOT_LANES], *top = (sot_lanes *)matrix;
    const sot_lanes zero = {0};
    const sot_real *a = first->value + 1, *b = second->value;
    int count = second->count, i, j;
    for (j = 0; j < size / SOT_LANES; j++) {
        one[j] = a[-1] * top[j];
        two[j] = zero;
    }
    for (i = 0; i < count; i++) {
        const sot_lanes *row = (const sot_lanes *)(matrix + (i + 1) * stride);
        for (j = 0; j < size / SOT_LANES; j++) {
            one[j] += a[i] * row[j];
            two[j] += b[i] * row[j];
        }
    }
    for (j = 0; j < size / SOT_LANES; j++) {
        one[j] *= 2 / first->norm2;
        two[j] = (two[j] - overlap * one[j]) * (2 / second->norm2);
        top[j] -= a[-1] * one[j];
    }
    for (i = 0; i < count; i++) {
        sot_lanes *row = (sot_lanes *)(matrix + (i + 1) * stride);
        sot_real along_one = a[i], along_two = b[i];
        for (j = 0; j < size / SOT_LANES; j++)
            row[j] = row[j] - along_one * one[j] - along_two * two[j];
    }
}

SOT_HOT void sot_reflect_rows_twice(const sot_sparse *first, const sot_sparse *second,
                                    sot_real *matrix, int stride)
{
    sot_real overlap = sot_dot(first->value + 1, second->value, second->count);
    int left = stride;
    for (; left >= 3 * SOT_BLOCK; left -= 3 * SOT_BLOCK, matrix += 3 * SOT_BLOCK) {
        reflect_twice(first, second, overlap, matrix, stride, 3 * SOT_BLOCK);
    }
    if (left == 2 * SOT_BLOCK) reflect_twice(first, second, overlap, matrix, stride, 2 * SOT_BLOCK);
    if (left == SOT_BLOCK) reflect_twice(first, second, overlap, matrix, stride, SOT_BLOCK);
}
