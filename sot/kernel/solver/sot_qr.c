#include "sot_qr.h"

/* An updated squared length has lost its digits below this share of the summed one. */
#define STALE_SHARE SOT_BY_PRECISION(1e-6, 1e-3)
/* The next column stays the pivot while it has this share of the longest's squared length. */
#define PIVOT_SHARE ((sot_real)0.05)

void sot_qr_init(sot_qr *qr, int max_rows, int max_columns, const sot_allocator *allocator)
{
    int k;
    qr->table = sot_take_reals(allocator, max_rows, sot_padded(max_columns + 1));
    qr->reflectors = (sot_sparse *)sot_take_structs(allocator, max_rows, sizeof(sot_sparse));
    for (k = 0; k < max_rows; k++) sot_sparse_init(qr->reflectors + k, max_rows - k + 1, allocator);
    qr->label = sot_take_ints(allocator, 1, max_columns);
    qr->floor = sot_take_reals(allocator, 1, max_columns);
    qr->left = sot_take_reals(allocator, 1, max_columns);
    qr->measured = sot_take_reals(allocator, 1, max_columns);
}

void sot_qr_start(sot_qr *qr, int rows, int columns)
{
    int i;
    qr->rows = rows;
    qr->columns = columns;
    qr->stride = sot_padded(columns + 1);
    qr->rank = 0;
    for (i = 0; i < rows; i++) sot_fill(qr->table + (i + 1) * qr->stride - SOT_BLOCK, SOT_BLOCK, 0);
}

void sot_qr_set(sot_qr *qr, int column, const sot_real *values, int label, sot_real floor)
{
    int i;
    for (i = 0; i < qr->rows; i++) qr->table[i * qr->stride + column] = values[i];
    qr->label[column] = label;
    qr->floor[column] = floor;
}

void sot_qr_set_passenger(sot_qr *qr, const sot_real *values)
{
    int i;
    for (i = 0; i < qr->rows; i++) qr->table[i * qr->stride + qr->columns] = values[i];
}

sot_real sot_qr_passenger(const sot_qr *qr, int row)
{
    return qr->table[row * qr->stride + qr->columns];
}

int sot_qr_eliminate_next(sot_qr *qr, sot_real floor)
{
    int k = qr->rank;
    sot_real *column, norm, head;
    sot_sparse *v;
    if (k == qr->rows || k == qr->columns) return 0;
    v = qr->reflectors + k;
    column = qr->table + k * qr->stride + k;
    sot_sparsify(column, qr->stride, qr->rows - k, v);
    norm = sqrt(v->norm2);
    if (!(norm > sot_max(floor, qr->floor[k]))) return 0;

    head = column[0];
    v->norm2 = 2 * norm * (norm + fabs(head));
    if (head == 0) {
        v->index[v->count] = 0;
        v->value[v->count++] = norm;
    } else {
        v->value[0] += head > 0 ? norm : -norm;
    }
    sot_reflect_rows(v, qr->table + k * qr->stride, qr->stride, k + 1, qr->stride);
    column[0] = head < 0 ? norm : -norm;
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
    return pivot >= 0 && qr->left[qr->rank] > PIVOT_SHARE * longest ? qr->rank : pivot;
}

void sot_qr_eliminate_rest(sot_qr *qr)
{
    int round, j;
    if (qr->rank == qr->columns) return;
    measure_columns(qr, qr->rank, qr->columns);
    for (round = 0; round < qr->columns && qr->rank < qr->rows; round++) {
        const sot_real *row = qr->table + qr->rank * qr->stride;
        int pivot = choose_pivot(qr);
        if (pivot < 0) return;
        if (pivot != qr->rank) swap_columns(qr, qr->rank, pivot);
        if (sot_qr_eliminate_next(qr, 0)) {
            for (j = qr->rank; j < qr->columns; j++) qr->left[j] -= row[j] * row[j];
        } else {
            discard_rest_of(qr, qr->rank);
        }
    }
}

static int is_dense(const sot_qr *qr, int k)
{
    return qr->reflectors[k].count == qr->rows - k && qr->reflectors[k].index[0] == 0;
}

static void reflect(const sot_qr *qr, int k, sot_real *vector)
{
    const sot_sparse *v = qr->reflectors + k;
    sot_real sum, twice = 2 / v->norm2;
    int i;
    vector += k;
    if (is_dense(qr, k)) {
        sot_add_scaled(-twice * sot_dot(v->value, vector, v->count), v->value, v->count, vector);
        return;
    }
    sum = sot_sparse_dot(v, vector) * twice;
    for (i = 0; i < v->count; i++) vector[v->index[i]] -= sum * v->value[i];
}

void sot_qr_from_factored(const sot_qr *qr, int used, sot_real *vector)
{
    int k;
    for (k = (used < qr->rank ? used : qr->rank) - 1; k >= 0; k--) reflect(qr, k, vector);
}

void sot_qr_to_factored(const sot_qr *qr, sot_real *vector)
{
    int k;
    for (k = 0; k < qr->rank; k++) reflect(qr, k, vector);
}

void sot_qr_rotate_rows(const sot_qr *qr, sot_real *matrix, int stride, int is_identity)
{
    int k, i, end = is_identity ? 0 : stride;
    for (k = 0; k < qr->rank; k++) {
        const sot_sparse *v = qr->reflectors + k;
        if (!is_identity && k + 1 < qr->rank && is_dense(qr, k) && is_dense(qr, k + 1)) {
            sot_reflect_rows_twice(v, v + 1, matrix + k++ * stride, stride);
            continue;
        }
        for (i = 0; is_identity && i < v->count; i++) {
            if (k + v->index[i] >= end) end = k + v->index[i] + 1;
        }
        sot_reflect_rows(v, matrix + k * stride, stride, 0, end);
    }
}

void sot_solve_upper(const sot_real *u, int stride, int n, sot_real *x)
{
    int i, j;
    for (i = n - 1; i >= 0; i--) {
        const sot_real *row = u + i * stride;
        sot_real rest = x[i];
        for (j = n - 1; j > i; j--) rest -= row[j] * x[j]; /* the newest x last: less waiting */
        x[i] = rest * (1 / row[i]);
    }
}

void sot_solve_upper_transposed(const sot_real *u, int stride, int n, sot_real *x)
{
    int i, j;
    for (i = 0; i < n; i++) {
        sot_real rest = x[i];
        for (j = 0; j < i; j++) rest -= u[j * stride + i] * x[j];
        x[i] = rest * (1 / u[i * stride + i]);
    }
}
