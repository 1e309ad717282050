#include "sot_rows.h"

void sot_rows_init(sot_rows *rows, int count, int nv, const sot_allocator *allocator)
{
    rows->count = count;
    rows->matrix = sot_take_reals(allocator, count, nv);
    rows->lower = sot_take_reals(allocator, 1, count);
    rows->upper = sot_take_reals(allocator, 1, count);
    rows->error = sot_take_reals(allocator, 1, count);
    rows->clearance = sot_take_reals(allocator, 1, count);
    rows->gain = sot_take_reals(allocator, 1, count);
    rows->kind = (unsigned char *)sot_take_structs(allocator, count, 1);
}

void sot_rows_window(const sot_rows *pool, int first, int count, int nv, sot_rows *rows)
{
    rows->count = count;
    rows->matrix = pool->matrix + first * nv;
    rows->lower = pool->lower + first;
    rows->upper = pool->upper + first;
    rows->error = pool->error + first;
    rows->clearance = pool->clearance + first;
    rows->gain = pool->gain + first;
    rows->kind = pool->kind + first;
}

void sot_rows_switch_off(const sot_rows *rows)
{
    sot_fill(rows->lower, rows->count, -SOT_UNBOUNDED);
    sot_fill(rows->upper, rows->count, SOT_UNBOUNDED);
    sot_fill(rows->error, rows->count, 0);
    sot_fill(rows->gain, rows->count, 0);
    sot_fill(rows->clearance, rows->count, SOT_UNBOUNDED);
    memset(rows->kind, SOT_VELOCITY_ROW, (size_t)rows->count);
}

void sot_rows_read_old_kinds(const sot_rows *rows)
{
    int row;
    for (row = 0; row < rows->count; row++) {
        if (!(rows->gain[row] < 0)) continue;
        rows->kind[row] = SOT_ACCELERATION_ROW;
        rows->gain[row] = 0;
    }
}

static int are_finite(const sot_real *x, int n)
{
    return sot_dot(x, x, n) < SOT_UNBOUNDED * SOT_UNBOUNDED;
}

SOT_HOT int sot_rows_are_valid(const sot_rows *rows, int nv)
{
    int i, run = 0; /* of rows that are on, before row i */
    for (i = 0; i < rows->count; i++) {
        sot_real lower = rows->lower[i], upper = rows->upper[i];
        /* Each comparison is false for NaN. */
        if (!(rows->clearance[i] > -SOT_UNBOUNDED)) return 0;
        if (lower <= -SOT_UNBOUNDED && upper >= SOT_UNBOUNDED) {
            if (run > 0 && !are_finite(rows->matrix + (i - run) * nv, run * nv)) return 0;
            run = 0;
        } else if (lower <= upper && lower < SOT_UNBOUNDED && upper > -SOT_UNBOUNDED) {
            run++;
        } else {
            return 0;
        }
    }
    return are_finite(rows->matrix + (i - run) * nv, run * nv);
}

int sot_has_parameters(const sot_arguments *arguments, int count, const int *sizes)
{
    int i;
    if (arguments->parameter_count != count) return 0;
    for (i = 0; i < count; i++) {
        if (arguments->sizes[i] != sizes[i]) return 0;
    }
    return 1;
}

int sot_is_frame(const sot_model *model, int frame)
{
    return frame >= SOT_WORLD && frame < model->frame_count;
}

int sot_is_moving_joint(const sot_model *model, int joint)
{
    return joint > 0 && joint < model->joint_count && !model->joints[joint].is_mimic;
}

sot_real sot_stable_gain(const sot_state *state, sot_real gain)
{
    return gain * state->dt > 1 ? 1 / state->dt : gain;
}

void sot_regulate(const sot_state *state, const sot_rows *rows, int row, sot_real error,
                  sot_real gain, sot_real feed_forward)
{
    rows->error[row] = error;
    rows->gain[row] = sot_stable_gain(state, gain);
    rows->lower[row] = rows->upper[row] = feed_forward - rows->gain[row] * error;
}
