/* Joints at rest: v = 0. Indices: the joints. No parameters. */
#include "sot_tasks.h"

static int write_damping_rows(const sot_state *state, const sot_arguments *a, const sot_rows *rows)
{
    int nv = state->model->nv, row = 0, i, dof;
    sot_fill(rows->matrix, rows->count * nv, 0);
    for (i = 0; i < a->index_count; i++) {
        const sot_joint *joint = state->model->joints + a->indices[i];
        for (dof = 0; dof < sot_joint_nv(joint->kind); dof++, row++) {
            rows->matrix[row * nv + joint->v_index + dof] = 1;
            rows->lower[row] = rows->upper[row] = 0;
        }
    }
    return 1;
}

const sot_row_kernel sot_damping_task = {sot_count_dofs, write_damping_rows};
