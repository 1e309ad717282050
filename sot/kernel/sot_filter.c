#include "sot_filter.h"

#include "robot/sot_motion.h"

#define MOST_ROUNDS 4
#define LARGEST_INPUT SOT_BY_PRECISION(1e15, 1e9)
/* Of the size of a row's terms: what is rounding. */
#define ROUNDING SOT_BY_PRECISION(1e-8, 1e-4)
#define REPORTED_DEPTH SOT_BY_PRECISION(1e-9, 1e-6)

void sot_filter_init(sot_filter *f, const sot_allocator *allocator)
{
    int n = f->n, pool = f->row_count + n, level, row, entries = 0;
    sot_rows_init(&f->rows, pool, n, allocator);
    sot_rows_switch_off(&f->rows);
    f->rows.count = f->row_count;
    f->row_status = sot_take_ints(allocator, 1, f->row_count);
    f->noted = sot_take_ints(allocator, 1, f->row_count);
    f->shortfall = sot_take_reals(allocator, 1, f->row_count);
    f->weight = sot_take_reals(allocator, 1, pool);
    f->damping = sot_take_reals(allocator, 1, SOT_FILTER_LEVELS);
    f->entries = sot_take_ints(allocator, 1, pool);
    for (row = 0; row < n; row++) f->rows.matrix[(f->row_count + row) * n + row] = 1;
    for (level = 0; level < SOT_FILTER_LEVELS; level++) {
        f->level_start[level] = entries;
        for (row = 0; row < pool; row++) {
            if ((row < f->row_count ? f->row_level[row] : SOT_FILTER_LEVELS - 1) == level)
                f->entries[entries++] = row;
        }
    }
    f->level_start[SOT_FILTER_LEVELS] = entries;
    sot_hqp_init(&f->hqp, n, pool, pool, allocator);
    sot_warm_start_init(&f->warm, n, SOT_FILTER_LEVELS, pool, allocator);
    if (!f->model) return;
    sot_state_init(&f->now, f->model, allocator);
    sot_state_init(&f->coast, f->model, allocator);
    if (f->has_velocity) sot_state_init_motion(&f->now, &f->coast, allocator);
}

static int write_rows(sot_filter *f, const sot_real *q, const sot_real *v)
{
    sot_rows rows;
    int i;
    sot_copy(q, f->model->nq, f->now.q);
    f->culprit = sot_normalise(f->model, f->now.q);
    if (f->culprit) return SOT_BAD_CONFIGURATION;
    f->now.dt = f->dt;
    sot_forward_kinematics(&f->now);
    if (f->has_velocity) {
        if (!sot_is_velocity(f->model, v)) return SOT_BAD_VELOCITY;
        sot_copy(v, f->n, f->now.v);
        sot_forward_motion(&f->now);
    }
    for (i = 0; i < f->part_count; i++) {
        const sot_part *part = f->parts + i;
        sot_rows_window(&f->rows, part->first_row, part->row_count, f->n, &rows);
        sot_rows_switch_off(&rows);
        f->culprit = i;
        if (!part->kernel->write(&f->now, &part->arguments, &rows)) return SOT_HOST_ABANDONED;
        if (!sot_rows_are_valid(&rows, f->n)) return SOT_BAD_ROWS;
    }
    return 0;
}

static int has_bound(const sot_rows *rows, int row)
{
    return rows->lower[row] > -SOT_UNBOUNDED || rows->upper[row] < SOT_UNBOUNDED;
}

/* By how much the input misses a row: negative with room to spare. */
static sot_real miss(const sot_filter *f, int row, const sot_real *input)
{
    sot_real value = sot_dot(f->rows.matrix + row * f->n, input, f->n);
    return sot_max(f->rows.lower[row] - value, value - f->rows.upper[row]);
}

/* Measure every row's miss, and put those that the input misses before the solver. Returns how many
 * of them it had not seen. */
SOT_HOT static int admit_missed_rows(sot_filter *f, const sot_real *input)
{
    int row, admitted = 0;
    for (row = 0; row < f->row_count; row++) {
        f->shortfall[row] = has_bound(&f->rows, row) ? miss(f, row, input) : -SOT_UNBOUNDED;
        if (!(f->shortfall[row] > 0) || f->weight[row] > 0) continue;
        f->weight[row] = f->row_weight[row];
        admitted++;
    }
    return admitted;
}

static int solve(sot_filter *f, const sot_real *nominal, sot_real *input)
{
    sot_problem problem;
    int is_solved;
    sot_copy(nominal, f->n, f->rows.lower + f->row_count);
    sot_copy(nominal, f->n, f->rows.upper + f->row_count);
    sot_copy(f->input_weight, f->n, f->weight + f->row_count);
    problem.n = f->n;
    problem.x_lower = f->lower;
    problem.x_upper = f->upper;
    problem.matrix = f->rows.matrix;
    problem.lower = f->rows.lower;
    problem.upper = f->rows.upper;
    problem.weight = f->weight;
    problem.level_count = SOT_FILTER_LEVELS;
    problem.level_start = f->level_start;
    problem.rows = f->entries;
    problem.damping = f->damping;
    problem.reach = problem.safe_reach = 0;
    is_solved = sot_hqp_solve(&f->hqp, &problem, &f->warm, input);
    if (sot_norm(input, f->n) < SOT_UNBOUNDED) return is_solved;
    sot_fill(input, f->n, 0);
    return 0;
}

/* Judged on the input itself, whatever the solver believes. */
static int note_rows(sot_filter *f, const sot_real *input, int is_nominal)
{
    sot_real size = 1 + sot_norm(input, f->n);
    int row, trouble = 0;
    f->noted_count = 0;
    for (row = 0; row < f->row_count; row++) {
        int status = f->rows.clearance[row] < -REPORTED_DEPTH ? SOT_ROW_UNSAFE : 0;
        if (!status && f->rows.clearance[row] >= 0 && f->rows.error[row] < -REPORTED_DEPTH)
            status = SOT_ROW_TOO_FAST;
        if (!is_nominal && f->shortfall[row] > -ROUNDING * size &&
            f->rows.lower[row] != f->rows.upper[row])
            status |= SOT_ROW_ACTIVE;
        if (f->shortfall[row] > ROUNDING * size) status |= SOT_ROW_RELAXED;
        f->row_status[row] = status;
        if (status) f->noted[f->noted_count++] = row;
        if (status & ~SOT_ROW_ACTIVE) trouble = SOT_CONSTRAINT_TROUBLE;
    }
    return trouble;
}

static void clamp(const sot_filter *f, const sot_real *from, sot_real *to)
{
    int j;
    for (j = 0; j < f->n; j++) to[j] = sot_clamp(from[j], f->lower[j], f->upper[j]);
}

/* Most rows are far from binding. The solver sees those that were active or are missed; an answer
 * that meets the others as well is the answer to them all. */
static int solve_by_admitting(sot_filter *f, const sot_real *nominal, sot_real *input)
{
    int round, i, is_solved = 0;
    for (i = 0; i < f->noted_count; i++) f->weight[f->noted[i]] = f->row_weight[f->noted[i]];
    for (round = 1; round <= MOST_ROUNDS; round++) {
        if (round == MOST_ROUNDS) sot_copy(f->row_weight, f->row_count, f->weight);
        is_solved = solve(f, nominal, input);
        clamp(f, input, input);
        if (!admit_missed_rows(f, input)) break;
    }
    return is_solved;
}

int sot_filter_run(sot_filter *f, const sot_real *q, const sot_real *v, const sot_real *nominal,
                   sot_real *input)
{
    int j, code, is_solved;
    for (j = 0; j < f->n; j++) {
        if (!(fabs(nominal[j]) <= LARGEST_INPUT)) return SOT_BAD_INPUT;
    }
    code = f->model ? write_rows(f, q, v) : 0;
    if (code < 0) return code;
    clamp(f, nominal, input);
    sot_fill(f->weight, f->row_count, 0);
    if (!admit_missed_rows(f, input)) return note_rows(f, input, 1);
    is_solved = solve_by_admitting(f, nominal, input);
    return note_rows(f, input, 0) | (is_solved ? 0 : SOT_SOLVER_TROUBLE);
}
