#include "sot_qr.h"

/* An updated squared length has lost its digits below this share of the summed one. */
#define STALE_SHARE ((sot_real)1e-6)

int sot_padded(int count)
{
    return (count + SOT_BLOCK - 1) / SOT_BLOCK * SOT_BLOCK;
}

void sot_qr_init(sot_qr *qr, int max_rows, int max_columns, const sot_allocator *allocator)
{
    qr->table = sot_take_reals(allocator, max_rows, sot_padded(max_columns));
    qr->reflectors = sot_take_reals(allocator, max_rows, max_rows);
    qr->label = sot_take_ints(allocator, 1, max_columns);
    qr->floor = sot_take_reals(allocator, 1, max_columns);
    qr->left = sot_take_reals(allocator, 1, max_columns);
    qr->measured = sot_take_reals(allocator, 1, max_columns);
}

void sot_qr_start(sot_qr *qr, int rows, int columns)
{
    qr->rows = rows;
    qr->columns = columns;
    qr->stride = sot_padded(columns);
    qr->rank = 0;
    sot_fill(qr->table, rows * qr->stride, 0);
}

void sot_qr_set(sot_qr *qr, int column, const sot_real *values, int label, sot_real floor)
{
    int i;
    for (i = 0; i < qr->rows; i++) qr->table[i * qr->stride + column] = values[i];
    qr->label[column] = label;
    qr->floor[column] = floor;
}

/* block -= v v' block. Jacobians are sparse, so zeros of v are worth skipping. */
static void reflect_block(const sot_real *v, int length, sot_real *block, int stride)
{
    sot_real sum[SOT_BLOCK];
    int i, j;
    for (j = 0; j < SOT_BLOCK; j++) sum[j] = 0;
    for (i = 0; i < length; i++) {
        const sot_real *row = block + i * stride;
        sot_real factor = v[i];
        if (factor == 0) continue;
        for (j = 0; j < SOT_BLOCK; j++) sum[j] += factor * row[j];
    }
    for (i = 0; i < length; i++) {
        sot_real *row = block + i * stride;
        sot_real factor = v[i];
        if (factor == 0) continue;
        for (j = 0; j < SOT_BLOCK; j++) row[j] -= factor * sum[j];
    }
}

static void reflect_rows(const sot_qr *qr, int k, sot_real *matrix, int stride, int first_column)
{
    int column;
    for (column = first_column / SOT_BLOCK * SOT_BLOCK; column < stride; column += SOT_BLOCK) {
        reflect_block(qr->reflectors + k * qr->rows + k, qr->rows - k,
                      matrix + k * stride + column, stride);
    }
}

int sot_qr_eliminate_next(sot_qr *qr)
{
    int k = qr->rank, length = qr->rows - k, i;
    sot_real *v, *column, norm, diagonal, scale;
    if (length == 0) return 0;
    v = qr->reflectors + k * qr->rows + k;
    column = qr->table + k * qr->stride + k;
    for (i = 0; i < length; i++) v[i] = column[i * qr->stride];
    norm = sot_norm(v, length);
    if (!(norm > qr->floor[k])) return 0;

    diagonal = v[0] > 0 ? -norm : norm;
    scale = 1 / sqrt(norm * (norm + fabs(v[0])));
    v[0] -= diagonal;
    for (i = 0; i < length; i++) {
        v[i] *= scale;
        column[i * qr->stride] = 0;
    }
    reflect_rows(qr, k, qr->table, qr->stride, k + 1);
    column[0] = diagonal;
    qr->rank++;
    return 1;
}

/* What is left of a dependent column is rounding, and would swamp a short independent one. */
static void discard_rest_of(sot_qr *qr, int column)
{
    int i;
    for (i = qr->rank; i < qr->rows; i++) qr->table[i * qr->stride + column] = 0;
    qr->left[column] = qr->measured[column] = 0;
}

static void measure_columns(sot_qr *qr, int first, int end)
{
    int i, j;
    sot_fill(qr->left + first, end - first, 0);
    for (i = qr->rank; i < qr->rows; i++) {
        const sot_real *row = qr->table + i * qr->stride;
        for (j = first; j < end; j++) qr->left[j] += row[j] * row[j];
    }
    sot_copy(qr->left + first, end - first, qr->measured + first);
}

static void swap_reals(sot_real *x, int a, int b)
{
    sot_real kept = x[a];
    x[a] = x[b];
    x[b] = kept;
}

static void swap_columns(sot_qr *qr, int a, int b)
{
    int i, label = qr->label[a];
    for (i = 0; i < qr->rows; i++) swap_reals(qr->table + i * qr->stride, a, b);
    swap_reals(qr->floor, a, b);
    swap_reals(qr->left, a, b);
    swap_reals(qr->measured, a, b);
    qr->label[a] = qr->label[b];
    qr->label[b] = label;
}

/* The longest independent column, or -1. */
static int choose_pivot(sot_qr *qr)
{
    int j, pivot = -1;
    sot_real longest = 0;
    for (j = qr->rank; j < qr->columns; j++) {
        if (qr->measured[j] == 0) continue;
        if (qr->left[j] < STALE_SHARE * qr->measured[j]) measure_columns(qr, j, j + 1);
        if (qr->left[j] <= qr->floor[j] * qr->floor[j]) discard_rest_of(qr, j);
        if (qr->left[j] > longest) {
            longest = qr->left[j];
            pivot = j;
        }
    }
    return pivot;
}

void sot_qr_eliminate_rest(sot_qr *qr)
{
    int round, j;
    measure_columns(qr, qr->rank, qr->columns);
    for (round = 0; round < qr->columns && qr->rank < qr->rows; round++) {
        const sot_real *row = qr->table + qr->rank * qr->stride;
        int pivot = choose_pivot(qr);
        if (pivot < 0) return;
        if (pivot != qr->rank) swap_columns(qr, qr->rank, pivot);
        if (sot_qr_eliminate_next(qr)) {
            for (j = qr->rank; j < qr->columns; j++) qr->left[j] -= row[j] * row[j];
        } else {
            discard_rest_of(qr, qr->rank);
        }
    }
}

static void reflect_vector(const sot_qr *qr, int k, sot_real *vector)
{
    const sot_real *v = qr->reflectors + k * qr->rows + k;
    sot_add_scaled(-sot_dot(v, vector + k, qr->rows - k), v, qr->rows - k, vector + k);
}

void sot_qr_to_factored(const sot_qr *qr, sot_real *vector)
{
    int k;
    for (k = 0; k < qr->rank; k++) reflect_vector(qr, k, vector);
}

void sot_qr_from_factored(const sot_qr *qr, sot_real *vector)
{
    int k;
    for (k = qr->rank - 1; k >= 0; k--) reflect_vector(qr, k, vector);
}

void sot_qr_rotate_rows(const sot_qr *qr, sot_real *matrix, int stride)
{
    int k;
    for (k = 0; k < qr->rank; k++) reflect_rows(qr, k, matrix, stride, 0);
}

void sot_solve_upper(const sot_real *u, int stride, int n, sot_real *x)
{
    int i;
    for (i = n - 1; i >= 0; i--) {
        const sot_real *row = u + i * stride;
        x[i] = (x[i] - sot_dot(row + i + 1, x + i + 1, n - i - 1)) / row[i];
    }
}

void sot_solve_upper_transposed(const sot_real *u, int stride, int n, sot_real *x)
{
    int i;
    for (i = 0; i < n; i++) {
        const sot_real *row = u + i * stride;
        x[i] /= row[i];
        sot_add_scaled(-x[i], row + i + 1, n - i - 1, x + i + 1);
    }
}
