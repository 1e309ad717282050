/* KeepAbove.rows, for an export. Index: the frame. */
#include "sot_rows.h"

enum { HEIGHT, GAIN, PARAMETERS };

static int count_rows(const sot_model *model, const sot_arguments *a)
{
    static const int SIZES[PARAMETERS] = {1, 1};
    int fits = a->index_count == 1 && sot_is_frame(model, a->indices[0]);
    return fits && sot_has_parameters(a, PARAMETERS, SIZES) ? 1 : -1;
}

static int write_rows(const sot_state *state, const sot_arguments *a, const sot_rows *rows)
{
    int nv = state->model->nv;
    sot_pose pose;
    sot_frame_pose(state, a->indices[0], &pose);
    sot_fill(state->scratch, 3 * nv, 0);
    sot_add_jacobian(state, a->indices[0], pose.position, 1, state->scratch, 0);
    sot_copy(state->scratch + 2 * nv, nv, rows->matrix);
    rows->clearance[0] = pose.position[2] - *a->parameters[HEIGHT];
    rows->lower[0] = -*a->parameters[GAIN] * rows->clearance[0];
    return 1;
}

const sot_row_kernel keep_above = {count_rows, write_rows};
