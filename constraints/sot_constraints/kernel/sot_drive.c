#include "sot_drive.h"

enum { AXLE, FORWARD, RADIUS, PARAMETERS };

static int count_drive_rows(const sot_model *model, const sot_arguments *a)
{
    int sizes[PARAMETERS] = {3, 3, 0}, i;
    if (a->index_count < 1) return -1;
    for (i = 0; i < a->index_count; i++) {
        if (!sot_is_moving_joint(model, a->indices[i])) return -1;
    }
    sizes[RADIUS] = a->index_count - 1;
    return sot_has_parameters(a, PARAMETERS, sizes) ? a->index_count : -1;
}

/* The point that moves with the row's joint has no speed along `direction`. Both in the world. */
static void hold_still(const sot_state *state, const sot_arguments *a, const sot_rows *rows,
                       int row, const sot_real *point, const sot_real *direction)
{
    sot_real *coefficients = rows->matrix + row * state->model->nv;
    sot_relative_speed_row(state, 0, a->indices[row], point, direction, 0, coefficients);
    rows->lower[row] = rows->upper[row] = 0;
}

static int write_drive_rows(const sot_state *state, const sot_arguments *a, const sot_rows *rows)
{
    const sot_pose *base = state->poses + a->indices[0];
    sot_real up[3], forward[3], sideways[3], point[3];
    int row;
    sot_set3(base->rotation[2], base->rotation[5], base->rotation[8], up);
    sot_rotate(base->rotation, a->parameters[FORWARD], forward);
    sot_cross(up, forward, sideways);
    sot_pose_apply(base, a->parameters[AXLE], point);
    hold_still(state, a, rows, 0, point, sideways);
    for (row = 1; row < rows->count; row++) {
        sot_copy(state->poses[a->indices[row]].position, 3, point);
        sot_add_scaled(-a->parameters[RADIUS][row - 1], up, 3, point);
        hold_still(state, a, rows, row, point, forward);
    }
    return 1;
}

const sot_row_kernel sot_drive_constraint = {count_drive_rows, write_drive_rows};
