/* A linear relation between joints: error = sum(coefficient q) - target.
 * Indices: the joints, each of one degree of freedom. */
#include "sot_tasks.h"

enum { COEFFICIENTS, TARGET, VELOCITY, ACCELERATION, GAIN, PARAMETERS };

static int count_coupling_rows(const sot_model *model, const sot_arguments *a)
{
    int sizes[PARAMETERS] = {0, 1, 1, 1, 1};
    sizes[COEFFICIENTS] = a->index_count;
    if (!sot_has_parameters(a, PARAMETERS, sizes)) return -1;
    return sot_count_dofs(model, a) == a->index_count ? 1 : -1;
}

static int write_coupling_rows(const sot_state *state, const sot_arguments *a, const sot_rows *rows)
{
    sot_real error = -*a->parameters[TARGET], velocity;
    int i, wraps = 0, is_known = 1;
    sot_fill(rows->matrix, state->model->nv, 0);
    for (i = 0; i < a->index_count; i++) {
        const sot_joint *joint = state->model->joints + a->indices[i];
        const sot_real *q = state->q + joint->q_index;
        sot_real coefficient = a->parameters[COEFFICIENTS][i];
        rows->matrix[joint->v_index] += coefficient;
        if (joint->kind == SOT_CONTINUOUS) {
            /* q has lost count of whole turns, which only a whole coefficient forgives. */
            error += coefficient * atan2(q[1], q[0]);
            wraps = 1;
            is_known &= coefficient == floor(coefficient);
        } else {
            error += coefficient * q[0];
        }
    }
    if (wraps) error = is_known ? sot_wrap(error) : 0;
    sot_target_velocity(state, a->parameters[VELOCITY], a->parameters[ACCELERATION], 1, &velocity);
    sot_regulate(state, rows, 0, error, *a->parameters[GAIN], velocity);
    return 1;
}

void sot_coupling_task_hold(const sot_state *state, const sot_arguments *a, sot_real *target)
{
    int i;
    *target = 0;
    for (i = 0; i < a->index_count; i++) {
        const sot_joint *joint = state->model->joints + a->indices[i];
        const sot_real *q = state->q + joint->q_index;
        *target += a->parameters[COEFFICIENTS][i] *
                   (joint->kind == SOT_CONTINUOUS ? atan2(q[1], q[0]) : q[0]);
    }
}

const sot_row_kernel sot_coupling_task = {count_coupling_rows, write_coupling_rows};
