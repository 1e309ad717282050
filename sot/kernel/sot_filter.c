#include "sot_filter.h"

#include "robot/sot_motion.h"

#define MOST_ROUNDS 4
#define LARGEST_INPUT SOT_BY_PRECISION(1e15, 1e9)
/* Of the size of a row's terms: what is rounding. */
#define ROUNDING SOT_BY_PRECISION(1e-8, 1e-4)
#define REPORTED_DEPTH SOT_BY_PRECISION(1e-9, 1e-6)

/* The pool holds the parts' rows, the limit rows, and the identity that asks for the nominal. */
static void list_rows(sot_filter *f)
{
    int n = f->variables.count, first_limit = 0, entries = 0, level, i, row;
    for (i = 0; i < f->part_count; i++) first_limit += f->parts[i].row_count;
    sot_fill(f->row_weight, f->row_count, 1);
    for (row = first_limit; row < f->row_count; row++) f->entries[entries++] = row;
    f->level_start[0] = 0;
    for (level = 1; level < SOT_FILTER_LEVELS; level++) {
        f->level_start[level] = entries;
        for (i = 0; i < f->part_count; i++) {
            const sot_part *part = f->parts + i;
            if (part->level != level) continue;
            sot_copy(part->weight, part->row_count, f->row_weight + part->first_row);
            for (row = 0; row < part->row_count; row++)
                f->entries[entries++] = part->first_row + row;
        }
    }
    for (row = 0; row < n; row++) {
        f->rows.matrix[(f->row_count + row) * n + row] = 1;
        f->entries[entries++] = f->row_count + row;
    }
    f->level_start[SOT_FILTER_LEVELS] = entries;
}

void sot_filter_init(sot_filter *f, const sot_allocator *allocator)
{
    int n = f->variables.count, pool = f->row_count + n;
    sot_rows_init(&f->rows, pool, n, allocator);
    sot_rows_switch_off(&f->rows);
    f->rows.count = f->row_count;
    f->row_status = sot_take_ints(allocator, 1, f->row_count);
    f->noted = sot_take_ints(allocator, 1, f->row_count);
    f->shortfall = sot_take_reals(allocator, 1, f->row_count);
    f->row_weight = sot_take_reals(allocator, 1, f->row_count);
    f->weight = sot_take_reals(allocator, 1, pool);
    f->damping = sot_take_reals(allocator, 1, SOT_FILTER_LEVELS);
    f->entries = sot_take_ints(allocator, 1, pool);
    list_rows(f);
    sot_hqp_init(&f->hqp, n, pool, pool, allocator);
    sot_warm_start_init(&f->warm, n, SOT_FILTER_LEVELS, pool, allocator);
    sot_state_init(&f->now, f->model, allocator);
    sot_state_init(&f->coast, f->model, allocator);
    if (f->variables.mode == SOT_ACCELERATION) sot_state_init_motion(&f->now, &f->coast, allocator);
}

static int write_rows(sot_filter *f, const sot_real *q, const sot_real *v)
{
    int i, code;
    f->now.dt = f->dt;
    code = sot_set_state(&f->now, q, v, &f->culprit);
    for (i = 0; code == 0 && i < f->part_count; i++) {
        f->culprit = i;
        code = sot_write_part(f->parts + i, &f->now, &f->rows);
    }
    return code;
}

/* By how much the input misses a row: negative with room to spare. */
static sot_real miss(const sot_filter *f, int row, const sot_real *input)
{
    int n = f->variables.count;
    sot_real value = sot_dot(f->rows.matrix + row * n, input, n);
    return sot_max(f->rows.lower[row] - value, value - f->rows.upper[row]);
}

/* Measure every row's miss, and put those that the input misses before the solver. Returns how many
 * of them it had not seen. */
SOT_HOT static int admit_missed_rows(sot_filter *f, const sot_real *input)
{
    int row, admitted = 0;
    for (row = 0; row < f->row_count; row++) {
        f->shortfall[row] = sot_row_has_bound(&f->rows, row) ? miss(f, row, input) : -SOT_UNBOUNDED;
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
    sot_copy(nominal, f->variables.count, f->rows.lower + f->row_count);
    sot_copy(nominal, f->variables.count, f->rows.upper + f->row_count);
    sot_copy(f->input_weight, f->variables.count, f->weight + f->row_count);
    problem.n = f->variables.count;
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
    problem.guides = 0;
    is_solved = sot_hqp_solve(&f->hqp, &problem, &f->warm, input);
    if (sot_norm(input, f->variables.count) < SOT_UNBOUNDED) return is_solved;
    sot_fill(input, f->variables.count, 0);
    return 0;
}

/* Judged on the input itself, whatever the solver believes. */
static int note_rows(sot_filter *f, const sot_real *input, int is_nominal)
{
    sot_real size = 1 + sot_norm(input, f->variables.count);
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
    for (j = 0; j < f->variables.count; j++) to[j] = sot_clamp(from[j], f->lower[j], f->upper[j]);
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
    for (j = 0; j < f->variables.count; j++) {
        if (!(fabs(nominal[j]) <= LARGEST_INPUT)) return SOT_BAD_INPUT;
    }
    code = write_rows(f, q, v);
    if (code < 0) return code;
    clamp(f, nominal, input);
    sot_fill(f->weight, f->row_count, 0);
    if (!admit_missed_rows(f, input)) return note_rows(f, input, 1);
    is_solved = solve_by_admitting(f, nominal, input);
    return note_rows(f, input, 0) | (is_solved ? 0 : SOT_SOLVER_TROUBLE);
}
