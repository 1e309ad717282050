/* The cascade: solve a level, then close to lower levels whatever would undo it. */
#include "sot_hqp.h"

#include "sot_level.h"

/* Undamped, a bound that presses harder than this, against pull_size, binds every optimum. */
#define BINDING_MULTIPLIER SOT_BY_PRECISION(1e-6, 1e-3)

/* Near a singularity the rank must not flicker. A damped level's row with less than WEAK_ROW left
 * is kept as a bound instead of closing a direction, and each such level loosens every bound by
 * LEEWAY. The direction then opens gradually, as LEEWAY / sigma. In the rows' units. */
#define WEAK_ROW SOT_BY_PRECISION(1e-4, 2e-3)
#define LEEWAY SOT_BY_PRECISION(1e-11, 2e-7)

#define BASE_ITERATIONS 200
#define ITERATIONS_PER_ITEM 30

void sot_hqp_init(sot_hqp *hqp, int n, int max_rows, int max_level_rows,
                  const sot_allocator *allocator)
{
    int items = n + max_rows, i;
    hqp->max_iterations = BASE_ITERATIONS + ITERATIONS_PER_ITEM * items;
    hqp->iterations = 0;
    hqp->stride = sot_padded(n);
    hqp->basis_store = sot_take_reals(allocator, n, hqp->stride);
    hqp->transposed = sot_take_reals(allocator, n, hqp->stride);
    sot_sparse_init(&hqp->sparse, n, allocator);
    hqp->own_rows = (sot_sparse *)sot_take_structs(allocator, max_level_rows, sizeof(sot_sparse));
    for (i = 0; i < max_level_rows; i++) sot_sparse_init(hqp->own_rows + i, n, allocator);
    hqp->move = sot_take_reals(allocator, 1, hqp->stride);
    hqp->coordinates = sot_take_reals(allocator, 1, hqp->stride);
    hqp->branch = sot_take_reals(allocator, 1, hqp->stride);
    hqp->nudge = sot_take_reals(allocator, 1, hqp->stride);
    hqp->step = sot_take_reals(allocator, 1, hqp->stride);
    hqp->multiplier = sot_take_reals(allocator, 1, n);
    hqp->value = sot_take_reals(allocator, 1, items);
    hqp->rate = sot_take_reals(allocator, 1, items);
    hqp->low = sot_take_reals(allocator, 1, items);
    hqp->high = sot_take_reals(allocator, 1, items);
    hqp->norm = sot_take_reals(allocator, 1, items);
    hqp->scale = sot_take_reals(allocator, 1, items);
    hqp->side = sot_take_ints(allocator, 1, items);
    hqp->marks = sot_take_ints(allocator, 1, items);
    hqp->hard = sot_take_ints(allocator, 1, items);
    hqp->working = sot_take_ints(allocator, 1, n + 1);
    hqp->own = sot_take_ints(allocator, 1, max_level_rows);
    hqp->reduced = sot_take_reals(allocator, max_level_rows, hqp->stride);
    sot_qr_init(&hqp->qr, n, n + 1 + max_level_rows, allocator);
    sot_damped_init(&hqp->damped, n, max_level_rows, allocator);
}

void sot_warm_start_init(sot_warm_start *warm, int n, int level_count, int rows,
                         const sot_allocator *allocator)
{
    warm->working = sot_take_ints(allocator, level_count + 1, n + 1);
    warm->side = sot_take_ints(allocator, 1, rows);
}

void sot_warm_start_clear(sot_warm_start *warm, int n, int level_count, int rows)
{
    memset(warm->working, 0, (size_t)((level_count + 1) * (n + 1)) * sizeof(int));
    memset(warm->side, 0, (size_t)rows * sizeof(int));
}

int sot_row_is_on(sot_real lower, sot_real upper, sot_real weight)
{
    return weight > 0 && (lower > -SOT_UNBOUNDED || upper < SOT_UNBOUNDED);
}

static void make_hard(sot_hqp *hqp, int item)
{
    if (hqp->norm[item] == 0) return;
    hqp->marks[item] = SOT_IS_HARD;
    hqp->hard[hqp->hard_count++] = item;
}

void sot_find_coordinates(sot_hqp *hqp)
{
    sot_sparsify(hqp->x, 1, hqp->problem->n, &hqp->sparse);
    sot_reduce(hqp, &hqp->sparse, hqp->coordinates);
}

/* Bring what depends on the basis up to date. `is_clear` says that x has no part in it. */
static void adopt_basis(sot_hqp *hqp, int is_clear)
{
    int n = hqp->problem->n;
    if (hqp->freedom < n) {
        sot_transpose(hqp->basis, hqp->freedom, n, hqp->stride, hqp->transposed,
                      sot_padded(hqp->freedom));
    }
    if (is_clear) sot_fill(hqp->coordinates, sot_padded(hqp->freedom), 0);
    else sot_find_coordinates(hqp);
}

static void start(sot_hqp *hqp, const sot_problem *problem, sot_real *x)
{
    int n = problem->n, items = n + problem->level_start[problem->level_count], j;
    hqp->problem = problem;
    hqp->x = x;
    hqp->iterations = hqp->freedom = hqp->hard_count = hqp->has_nudge = 0;
    hqp->basis = hqp->basis_store;
    sot_fill(hqp->basis, n * hqp->stride, 0);
    for (j = 0; j < items; j++) hqp->marks[j] = 0;
    for (j = 0; j < n; j++) {
        hqp->low[j] = problem->x_lower[j];
        hqp->high[j] = problem->x_upper[j];
        hqp->value[j] = x[j] = sot_clamp(0, hqp->low[j], hqp->high[j]);
        hqp->norm[j] = 1;
        if (hqp->low[j] == hqp->high[j]) continue;
        hqp->basis[hqp->freedom++ * hqp->stride + j] = 1;
        make_hard(hqp, j);
    }
    hqp->free_bounds = hqp->hard_count;
    hqp->x_size = sot_norm(x, n);
    adopt_basis(hqp, hqp->x_size == 0);
}

static int has_bound(const sot_hqp *hqp, int item, int side)
{
    return side > 0 ? hqp->high[item] < SOT_UNBOUNDED : hqp->low[item] > -SOT_UNBOUNDED;
}

static void load_level(sot_hqp *hqp, int level, const sot_warm_start *warm)
{
    const sot_problem *p = hqp->problem;
    sot_real heaviest = 0, longest = 0, furthest = 0;
    int entry, guess = -1, i;
    hqp->own_count = hqp->own_inequalities = 0;
    hqp->own_first = p->n + p->level_start[level];
    for (entry = p->level_start[level]; entry < p->level_start[level + 1]; entry++) {
        int row = p->rows[entry], item = p->n + entry, side = warm->side[entry];
        if (!sot_row_is_on(p->lower[row], p->upper[row], p->weight[row])) continue;
        hqp->own[hqp->own_count++] = item;
        hqp->low[item] = p->lower[row];
        hqp->high[item] = p->upper[row];
        hqp->scale[item] = p->weight[row];
        hqp->side[item] = p->lower[row] == p->upper[row] ? 1 : has_bound(hqp, item, side) * side;
        hqp->own_inequalities += p->lower[row] != p->upper[row];
        heaviest = sot_max(heaviest, p->weight[row]);
    }
    for (i = 0; i < hqp->own_count; i++) {
        int item = hqp->own[i];
        sot_sparse *row = hqp->own_rows + i;
        sot_real *reduced = sot_own_reduced(hqp, item);
        sot_sparsify_row(sot_item_row(hqp, item), p->n, guess, row);
        guess = row->count == 1 ? row->index[0] + 1 : -1;
        hqp->norm[item] = row->count == 1 ? fabs(row->value[0]) : sqrt(row->norm2);
        hqp->value[item] = sot_sparse_dot(row, hqp->x);
        sot_reduce(hqp, row, reduced);
        if (hqp->scale[item] == heaviest) {
            hqp->scale[item] = 1;
        } else {
            hqp->scale[item] = sqrt(hqp->scale[item] / heaviest);
            sot_scale(hqp->scale[item], reduced, hqp->freedom);
        }
        longest = sot_max(longest, hqp->scale[item] * hqp->norm[item]);
        furthest = sot_max(furthest, hqp->scale[item] * sot_max(hqp->low[item], -hqp->high[item]));
    }
    hqp->longest_row = longest;
    if (longest > 0) hqp->x_size = sot_max(hqp->x_size, sot_min(furthest / longest, 1));
}

static void recall_working_set(sot_hqp *hqp, const int *memory)
{
    int i;
    for (i = 0; i < hqp->hard_count; i++) {
        hqp->side[hqp->hard[i]] = 0;
        hqp->marks[hqp->hard[i]] = SOT_IS_HARD;
    }
    hqp->working_count = 0;
    for (i = 1; i <= memory[0] && hqp->working_count < hqp->freedom; i++) {
        int side = memory[i] > 0 ? 1 : -1, item = side * memory[i] - 1;
        if (!(hqp->marks[item] & SOT_IS_HARD) || !has_bound(hqp, item, side)) continue;
        hqp->side[item] = side;
        hqp->working[hqp->working_count++] = item;
    }
    hqp->loose_count = hqp->working_count;
}

int sot_solve_from_memory(sot_hqp *hqp, int level, sot_real damping, sot_warm_start *warm)
{
    int n = hqp->problem->n, *memory = warm->working + level * (n + 1), finished, i;
    recall_working_set(hqp, memory);
    finished = sot_solve_level(hqp, damping);
    memory[0] = hqp->working_count < n ? hqp->working_count : n;
    for (i = 0; i < memory[0]; i++) {
        memory[i + 1] = hqp->side[hqp->working[i]] * (hqp->working[i] + 1);
    }
    for (i = 0; i < hqp->own_count; i++) warm->side[hqp->own[i] - n] = hqp->side[hqp->own[i]];
    return finished;
}

static sot_real closing_floor(const sot_hqp *hqp, int item, sot_real damping)
{
    sot_real norm = hqp->norm[item];
    return hqp->scale[item] * (damping > 0 ? WEAK_ROW * sot_max(norm, 1) : SOT_DEPENDENT * norm);
}

/* An inequality may get no worse. Rows that every optimum shares become equalities. */
static void settle_bounds(sot_hqp *hqp, sot_real damping)
{
    int column, i;
    for (i = 0; i < hqp->own_count; i++) {
        int item = hqp->own[i], is_equality = hqp->low[item] == hqp->high[item];
        hqp->low[item] = is_equality ? hqp->value[item] : sot_min(hqp->low[item], hqp->value[item]);
        hqp->high[item] =
            is_equality ? hqp->value[item] : sot_max(hqp->high[item], hqp->value[item]);
    }
    if (damping > 0) return;
    for (column = 0; column < hqp->qr.columns; column++) {
        int item = hqp->qr.label[column], own = column - hqp->working_count;
        sot_real pressure = own < 0
                                ? hqp->multiplier[column]
                                : fabs(hqp->damped.pull[own]) * hqp->scale[item] * hqp->norm[item];
        if (pressure > BINDING_MULTIPLIER * hqp->pull_size) {
            hqp->low[item] = hqp->high[item] = hqp->value[item];
        }
    }
}

/* In the common case the last face was exactly the level's equalities, already factored. */
static int can_reuse_factors(const sot_hqp *hqp, sot_real damping)
{
    const sot_qr *qr = &hqp->qr;
    int k;
    if (hqp->working_count > 0) return 0;
    for (k = 0; k < qr->columns; k++) {
        int item = qr->label[k];
        if (hqp->low[item] != hqp->high[item]) return 0;
        if (k < qr->rank &&
            fabs(qr->table[k * qr->stride + k]) <= closing_floor(hqp, item, damping)) {
            return 0;
        }
    }
    return 1;
}

static void factor_equalities(sot_hqp *hqp, sot_real damping)
{
    sot_qr *qr = &hqp->qr;
    int count = 0, k;
    for (k = 0; k < qr->columns; k++) {
        int item = qr->label[k];
        if (hqp->low[item] == hqp->high[item]) qr->label[count++] = item;
    }
    sot_qr_start(qr, hqp->freedom, count);
    for (k = 0; k < count; k++) {
        int item = qr->label[k];
        if (item >= hqp->own_first) {
            sot_qr_set(qr, k, sot_own_reduced(hqp, item), item, closing_floor(hqp, item, damping));
        } else {
            sot_item_reduce(hqp, item, 1 / hqp->norm[item], hqp->step);
            sot_qr_set(qr, k, hqp->step, item, SOT_DEPENDENT);
        }
    }
    sot_qr_eliminate_rest(qr);
}

static void close_level(sot_hqp *hqp, int level, sot_real damping)
{
    const sot_problem *problem = hqp->problem;
    const sot_qr *qr = &hqp->qr;
    int is_plain, i;
    settle_bounds(hqp, damping);
    is_plain = can_reuse_factors(hqp, damping);
    if (!is_plain) factor_equalities(hqp, damping);
    sot_qr_rotate_rows(qr, hqp->basis, hqp->stride, hqp->freedom == hqp->problem->n);
    if (damping > 0 && problem->guides)
        sot_limit_lower_levels(hqp, damping, problem->guides + level);
    hqp->basis += qr->rank * hqp->stride;
    hqp->freedom -= qr->rank;
    /* The shortest x of a plain face lies in the directions that have just closed. */
    if (problem->guides && problem->guides[level].unmet > 0) is_plain = 0;
    if (qr->rank > 0) adopt_basis(hqp, is_plain);

    for (i = 0; i < hqp->own_count; i++) {
        if (hqp->low[hqp->own[i]] != hqp->high[hqp->own[i]]) make_hard(hqp, hqp->own[i]);
    }
    if (damping == 0) return;
    if (problem->guides && qr->rank < qr->columns)
        sot_find_nudge(hqp, damping, problem->guides + level);
    for (i = qr->rank; i < qr->columns; i++) {
        if (qr->label[i] >= hqp->own_first) make_hard(hqp, qr->label[i]);
    }
    for (i = 0; i < hqp->hard_count; i++) {
        hqp->low[hqp->hard[i]] -= LEEWAY;
        hqp->high[hqp->hard[i]] += LEEWAY;
    }
}

SOT_HOT int sot_hqp_solve(sot_hqp *hqp, const sot_problem *problem, sot_warm_start *warm,
                          sot_real *x)
{
    int finished = 1, is_shortest = 1, level, j;
    start(hqp, problem, x);
    for (level = 0; level < problem->level_count && hqp->freedom > 0 && finished; level++) {
        sot_real damping = problem->damping[level];
        if (problem->level_start[level] == problem->level_start[level + 1]) continue;
        load_level(hqp, level, warm);
        if (hqp->own_count == 0) continue;
        is_shortest = damping > 0;
        hqp->needs_rank =
            level + 1 < problem->level_count || !is_shortest ||
            (problem->guides && problem->guides[level].wish && hqp->own_count <= hqp->freedom);
        if (damping > 0 && problem->guides) finished = sot_solve_guided(hqp, level, warm);
        else finished = sot_solve_from_memory(hqp, level, damping, warm);
        if (finished && hqp->needs_rank) close_level(hqp, level, damping);
    }
    if (finished && !is_shortest && hqp->freedom > 0) {
        hqp->own_count = hqp->own_inequalities = 0; /* a damped level with no rows minimises |x| */
        finished = sot_solve_from_memory(hqp, problem->level_count, 1, warm);
    }
    if (finished && hqp->has_nudge) sot_take_nudge(hqp);
    for (j = 0; j < problem->n; j++)
        x[j] = sot_clamp(x[j], problem->x_lower[j], problem->x_upper[j]);
    return finished;
}
