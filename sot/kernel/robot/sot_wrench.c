#include "sot_wrench.h"

/* The twist of one degree of freedom at unit speed. */
static void screw_of(const sot_state *state, int index, int dof, sot_real *screw)
{
    const sot_joint *joint = state->model->joints + index;
    sot_real axis[3], lever[3];
    int turns = sot_motion_axis(joint, state->poses + index, dof, axis);
    sot_scale(joint->scale, axis, 3);
    sot_copy(axis, 3, screw + 3 * turns);
    sot_subtract3(state->poses[index].position, state->poses[1].position, lever);
    if (turns) sot_cross(lever, axis, screw);
    else sot_fill(screw + 3, 3, 0);
}

void sot_joint_twists(const sot_state *state, const sot_real *velocity, sot_real *twists)
{
    sot_real screw[6];
    int index, dof;
    sot_fill(twists, 6, 0);
    for (index = 1; index < state->model->joint_count; index++) {
        const sot_joint *joint = state->model->joints + index;
        sot_copy(twists + 6 * joint->parent, 6, twists + 6 * index);
        for (dof = 0; dof < sot_joint_nv(joint->kind); dof++) {
            screw_of(state, index, dof, screw);
            sot_add_wrench(velocity[joint->v_index + dof], screw, twists + 6 * index);
        }
    }
}

void sot_add_wrench_torque(const sot_state *state, sot_real *wrenches, sot_real *torque)
{
    sot_real screw[6];
    int index, dof;
    for (index = state->model->joint_count - 1; index > 0; index--) {
        const sot_joint *joint = state->model->joints + index;
        const sot_real *wrench = wrenches + 6 * index;
        for (dof = 0; dof < sot_joint_nv(joint->kind); dof++) {
            screw_of(state, index, dof, screw);
            torque[joint->v_index + dof] +=
                sot_dot3(screw, wrench) + sot_dot3(screw + 3, wrench + 3);
        }
        sot_add_wrench(1, wrench, wrenches + 6 * joint->parent);
    }
}
