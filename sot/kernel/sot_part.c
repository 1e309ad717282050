#include "sot_part.h"

#include "robot/sot_motion.h"

int sot_set_state(sot_state *state, const sot_real *q, const sot_real *v, int *culprit)
{
    sot_copy(q, state->model->nq, state->q);
    *culprit = sot_normalise(state->model, state->q);
    if (*culprit) return SOT_BAD_CONFIGURATION;
    sot_forward_kinematics(state);
    if (!state->v) return 0;
    if (!sot_is_velocity(state->model, v)) return SOT_BAD_VELOCITY;
    sot_copy(v, state->model->nv, state->v);
    sot_forward_motion(state);
    return 0;
}

static void confine(const sot_rows *rows, const sot_real *columns, int nv)
{
    int row, j;
    for (row = 0; row < rows->count; row++) {
        for (j = 0; j < nv; j++) rows->matrix[row * nv + j] *= columns[j];
    }
}

int sot_write_part(const sot_part *part, const sot_state *state, const sot_rows *pool)
{
    sot_rows rows;
    sot_rows_window(pool, part->first_row, part->row_count, state->model->nv, &rows);
    sot_rows_switch_off(&rows);
    if (part->is_idle) return 0;
    if (!part->kernel->write(state, &part->arguments, &rows)) return SOT_HOST_ABANDONED;
    if (part->columns) confine(&rows, part->columns, state->model->nv);
    if (state->v) sot_rows_read_old_kinds(&rows);
    return sot_rows_are_valid(&rows, state->model->nv) ? 0 : SOT_BAD_ROWS;
}
