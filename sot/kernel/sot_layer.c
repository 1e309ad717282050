#include "sot_layer.h"

#include "robot/sot_motion.h"

int sot_layer_torque(const sot_layer_kernel *kernel, const sot_arguments *arguments,
                     sot_state *state, const sot_real *q, const sot_real *velocity,
                     sot_real *torque)
{
    const sot_model *model = state->model;
    sot_fill(torque, model->nv, 0);
    if (!sot_is_velocity(model, velocity)) return 0;
    sot_copy(q, model->nq, state->q);
    if (sot_normalise(model, state->q)) return 0;
    sot_forward_kinematics(state);
    kernel->write(state, velocity, arguments, torque);
    return 1;
}
