/* The centre of mass in the world: error = c - c*. Indices: the axes kept (0 to 2). */
#include "sot_tasks.h"

enum { TARGET, VELOCITY, ACCELERATION, GAIN, PARAMETERS };

static int count_com_rows(const sot_model *model, const sot_arguments *a)
{
    static const int SIZES[PARAMETERS] = {3, 3, 3, 1};
    (void)model;
    return sot_has_parameters(a, PARAMETERS, SIZES) && sot_are_axes(a, 0, 3) ? a->index_count : -1;
}

static int write_com_rows(const sot_state *state, const sot_arguments *a, const sot_rows *rows)
{
    int nv = state->model->nv, row;
    sot_real com[3], velocity[3];
    sot_target_velocity(state, a->parameters[VELOCITY], a->parameters[ACCELERATION], 3, velocity);
    sot_center_of_mass(state, com, state->scratch);
    for (row = 0; row < rows->count; row++) {
        int axis = a->indices[row];
        sot_copy(state->scratch + axis * nv, nv, rows->matrix + row * nv);
        sot_regulate(state, rows, row, com[axis] - a->parameters[TARGET][axis],
                     *a->parameters[GAIN], velocity[axis]);
    }
    return 1;
}

void sot_com_task_hold(const sot_state *state, const sot_arguments *a, sot_real *target)
{
    (void)a;
    sot_center_of_mass(state, target, 0);
}

const sot_row_kernel sot_com_task = {count_com_rows, write_com_rows};
