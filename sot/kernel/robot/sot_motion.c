#include "sot_motion.h"

#define FASTEST                                                                                    \
    SOT_BY_PRECISION(1e9, 1e6) /* beyond any robot, and far from overflow even when squared */

void sot_state_init_motion(sot_state *state, sot_state *coast, const sot_allocator *allocator)
{
    state->v = sot_take_reals(allocator, 1, state->model->nv);
    state->motions = (sot_motion *)sot_take_real_structs(allocator, state->model->joint_count,
                                                         sizeof(sot_motion));
    state->coast = coast;
    coast->is_ahead = 1;
}

int sot_is_velocity(const sot_model *model, const sot_real *v)
{
    int j;
    for (j = 0; j < model->nv; j++) {
        if (!(fabs(v[j]) <= FASTEST)) return 0;
    }
    return 1;
}

void sot_carried_motion(const sot_motion *from, const sot_real *lever, sot_motion *motion)
{
    sot_real swing[3];
    *motion = *from;
    sot_cross(from->spin, lever, swing);
    sot_add_scaled(1, swing, 3, motion->velocity);
    sot_add_cross(1, from->spin_bias, lever, motion->bias);
    sot_add_cross(1, from->spin, swing, motion->bias);
}

void sot_seen_from_turning_axes(const sot_motion *axes, const sot_real *offset, sot_motion *motion)
{
    sot_add_cross(-1, axes->spin_bias, offset, motion->bias);
    sot_add_cross(-1, axes->spin, motion->velocity, motion->bias);
    sot_add_cross(-1, axes->spin, offset, motion->velocity);
    sot_add_cross(-1, axes->spin, motion->velocity, motion->bias);
}

/* A joint's velocity is constant in the axes of its moving side. */
static void add_joint_motion(const sot_state *state, int index, sot_motion *motion)
{
    const sot_joint *joint = state->model->joints + index;
    sot_real slide[3] = {0, 0, 0}, turn[3] = {0, 0, 0}, axis[3];
    int dof;
    for (dof = 0; dof < sot_joint_nv(joint->kind); dof++) {
        int turns = sot_motion_axis(joint, state->poses + index, dof, axis);
        sot_add_scaled(joint->scale * state->v[joint->v_index + dof], axis, 3,
                       turns ? turn : slide);
    }
    sot_add_cross(2, motion->spin, slide, motion->bias);
    sot_add_cross(1, turn, slide, motion->bias);
    sot_add_cross(1, motion->spin, turn, motion->spin_bias);
    sot_add_scaled(1, slide, 3, motion->velocity);
    sot_add_scaled(1, turn, 3, motion->spin);
}

SOT_HOT void sot_forward_motion(sot_state *state)
{
    const sot_model *model = state->model;
    sot_real lever[3];
    int index;
    for (index = 1; index < model->joint_count; index++) {
        int parent = model->joints[index].parent;
        sot_subtract3(state->poses[index].position, state->poses[parent].position, lever);
        sot_carried_motion(state->motions + parent, lever, state->motions + index);
        add_joint_motion(state, index, state->motions + index);
    }
    state->coast->dt = state->dt;
    sot_integrate(model, state->q, state->v, state->dt, state->coast->q);
    sot_forward_kinematics(state->coast);
}

void sot_point_motion(const sot_state *state, int frame, const sot_real *point, sot_motion *motion)
{
    int joint = frame == SOT_WORLD ? 0 : state->model->frames[frame].joint;
    sot_real lever[3];
    memset(motion, 0, sizeof(sot_motion));
    if (!state->v) return;
    sot_subtract3(point, state->poses[joint].position, lever);
    sot_carried_motion(state->motions + joint, lever, motion);
}

void sot_obstacle_pose(const sot_real *motion, sot_real seconds, sot_pose *pose)
{
    sot_real axis[3], turn[9], turned[9], rate = sot_norm(motion + 19, 3);
    sot_pose_from_matrix(motion, pose);
    sot_add_scaled(seconds, motion + 16, 3, pose->position);
    if (!(rate * seconds > 0)) return;
    sot_copy(motion + 19, 3, axis);
    sot_scale(1 / rate, axis, 3);
    sot_rotation_about(axis, cos(rate * seconds), sin(rate * seconds), turn);
    sot_multiply3(turn, pose->rotation, turned);
    sot_copy(turned, 9, pose->rotation);
}

void sot_com_motion(const sot_state *state, sot_motion *motion)
{
    sot_real lever[3], mass = 0;
    sot_motion body;
    int index;
    memset(motion, 0, sizeof(sot_motion));
    for (index = 1; state->v && index < state->model->joint_count; index++) {
        const sot_joint *joint = state->model->joints + index;
        sot_rotate(state->poses[index].rotation, joint->com, lever);
        sot_carried_motion(state->motions + index, lever, &body);
        sot_add_scaled(joint->mass, body.velocity, 3, motion->velocity);
        sot_add_scaled(joint->mass, body.bias, 3, motion->bias);
        mass += joint->mass;
    }
    if (!(mass > 0)) return;
    sot_scale(1 / mass, motion->velocity, 3);
    sot_scale(1 / mass, motion->bias, 3);
}
