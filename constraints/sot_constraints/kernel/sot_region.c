#include "sot_region.h"

enum { PLANES, GAIN, RETURN_SPEED, PARAMETERS };

static int count_region_rows(const sot_model *model, const sot_arguments *a)
{
    int sizes[PARAMETERS] = {0, 1, 1};
    if (a->parameter_count != PARAMETERS || a->index_count > 1) return -1;
    if (a->index_count == 1 && !sot_is_frame(model, a->indices[0])) return -1;
    sizes[PLANES] = a->sizes[PLANES] / 4 * 4;
    return sot_has_parameters(a, PARAMETERS, sizes) ? sizes[PLANES] / 4 : -1;
}

/* The point, and its Jacobian in state->scratch. */
static void locate(const sot_state *state, const sot_arguments *a, sot_real *point)
{
    sot_pose pose;
    if (a->index_count == 0) {
        sot_center_of_mass(state, point, state->scratch);
        return;
    }
    sot_frame_pose(state, a->indices[0], &pose);
    sot_copy(pose.position, 3, point);
    sot_fill(state->scratch, 3 * state->model->nv, 0);
    sot_add_jacobian(state, a->indices[0], point, 1, state->scratch, 0);
}

static int write_region_rows(const sot_state *state, const sot_arguments *a, const sot_rows *rows)
{
    int nv = state->model->nv, row, i;
    sot_real point[3], gain = sot_stable_gain(state, *a->parameters[GAIN]);
    locate(state, a, point);
    for (row = 0; row < rows->count; row++) {
        const sot_real *plane = a->parameters[PLANES] + 4 * row;
        sot_real clearance, *coefficients = rows->matrix + row * nv;
        if (plane[3] <= -SOT_UNBOUNDED) continue;
        clearance = sot_dot3(plane, point) - plane[3];
        sot_fill(coefficients, nv, 0);
        for (i = 0; i < 3; i++) sot_add_scaled(plane[i], state->scratch + i * nv, nv, coefficients);
        rows->lower[row] = sot_min(*a->parameters[RETURN_SPEED], -gain * clearance);
        rows->clearance[row] = clearance;
        rows->error[row] = sot_min(clearance, 0);
    }
    return 1;
}

const sot_row_kernel sot_region_constraint = {count_region_rows, write_region_rows};
