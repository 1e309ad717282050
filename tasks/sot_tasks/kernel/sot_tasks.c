#include "sot_tasks.h"

int sot_are_axes(const sot_arguments *arguments, int first, int limit)
{
    int i;
    if (arguments->index_count <= first || arguments->index_count > first + limit) return 0;
    for (i = first; i < arguments->index_count; i++) {
        if (arguments->indices[i] < 0 || arguments->indices[i] >= limit) return 0;
    }
    return 1;
}

int sot_count_dofs(const sot_model *model, const sot_arguments *arguments)
{
    int i, dofs = 0;
    if (arguments->index_count > model->joint_count) return -1;
    for (i = 0; i < arguments->index_count; i++) {
        if (!sot_is_moving_joint(model, arguments->indices[i])) return -1;
        dofs += sot_joint_nv(model->joints[arguments->indices[i]].kind);
    }
    return dofs;
}

void sot_target_velocity(const sot_state *state, const sot_real *velocity,
                         const sot_real *acceleration, int n, sot_real *result)
{
    sot_copy(velocity, n, result);
    if (state->is_ahead) sot_add_scaled(state->dt, acceleration, n, result);
}
