#include "sot_kinematics.h"

void sot_state_init(sot_state *state, const sot_model *model, const sot_allocator *allocator)
{
    state->model = model;
    state->dt = 0;
    state->is_ahead = 0;
    state->v = 0;
    state->motions = 0;
    state->coast = 0;
    state->q = sot_take_reals(allocator, 1, model->nq);
    state->poses =
        (sot_pose *)sot_take_real_structs(allocator, model->joint_count, sizeof(sot_pose));
    state->by_joint = sot_take_reals(allocator, model->joint_count, 12);
    state->scratch = sot_take_reals(allocator, 6, model->nv);
}

SOT_HOT void sot_forward_kinematics(sot_state *state)
{
    const sot_model *model = state->model;
    sot_pose motion, in_parent;
    int index;
    sot_pose_identity(state->poses);
    for (index = 1; index < model->joint_count; index++) {
        const sot_joint *joint = model->joints + index;
        sot_joint_motion(joint, state->q, &motion);
        sot_pose_compose(&joint->placement, &motion, &in_parent);
        sot_pose_compose(state->poses + joint->parent, &in_parent, state->poses + index);
    }
}

void sot_frame_pose(const sot_state *state, int frame, sot_pose *pose)
{
    if (frame == SOT_WORLD) {
        sot_pose_identity(pose);
    } else {
        const sot_frame *entry = state->model->frames + frame;
        sot_pose_compose(state->poses + entry->joint, &entry->placement, pose);
    }
}

int sot_motion_axis(const sot_joint *joint, const sot_pose *pose, int dof, sot_real *axis)
{
    int i;
    if (sot_joint_nv(joint->kind) == 1) {
        sot_rotate(pose->rotation, joint->axis, axis);
        return joint->kind != SOT_PRISMATIC;
    }
    for (i = 0; i < 3; i++) axis[i] = pose->rotation[3 * i + dof % 3];
    return joint->kind == SOT_SPHERICAL || dof >= (joint->kind == SOT_PLANAR ? 2 : 3);
}

static void add_column(sot_real *rows, int nv, int column, sot_real scale, const sot_real *values)
{
    int i;
    if (!rows) return;
    for (i = 0; i < 3; i++) rows[i * nv + column] += scale * values[i];
}

static void add_joint_columns(const sot_state *state, int index, const sot_real *point,
                              sot_real scale, sot_real *linear, sot_real *angular)
{
    const sot_joint *joint = state->model->joints + index;
    const sot_pose *pose = state->poses + index;
    sot_real lever[3], axis[3], swing[3];
    int nv = state->model->nv, dof;
    scale *= joint->scale;
    sot_subtract3(point, pose->position, lever);
    for (dof = 0; dof < sot_joint_nv(joint->kind); dof++) {
        if (sot_motion_axis(joint, pose, dof, axis)) {
            sot_cross(axis, lever, swing);
            add_column(linear, nv, joint->v_index + dof, scale, swing);
            add_column(angular, nv, joint->v_index + dof, scale, axis);
        } else {
            add_column(linear, nv, joint->v_index + dof, scale, axis);
        }
    }
}

SOT_HOT void sot_add_jacobian(const sot_state *state, int frame, const sot_real *point,
                              sot_real sign, sot_real *linear, sot_real *angular)
{
    int index = frame == SOT_WORLD ? 0 : state->model->frames[frame].joint;
    for (; index > 0; index = state->model->joints[index].parent) {
        add_joint_columns(state, index, point, sign, linear, angular);
    }
}

SOT_HOT void sot_relative_speed_row(const sot_state *state, int first, int second,
                                    const sot_real *point, const sot_real *direction,
                                    const sot_real *couple, sot_real *row)
{
    sot_real lever[3], moment[3], axis[3];
    int dof;
    sot_fill(row, state->model->nv, 0);
    while (first != second) { /* the joints that carry both move neither against the other */
        int *deeper = first > second ? &first : &second;
        const sot_joint *joint = state->model->joints + *deeper;
        const sot_pose *pose = state->poses + *deeper;
        sot_real scale = deeper == &second ? joint->scale : -joint->scale;
        sot_subtract3(point, pose->position, lever);
        sot_cross(lever, direction, moment);
        if (couple) sot_add_scaled(1, couple, 3, moment);
        if (joint->kind == SOT_REVOLUTE) { /* nearly always, and half the cost of the loop */
            sot_rotate(pose->rotation, joint->axis, axis);
            row[joint->v_index] += scale * sot_dot3(axis, moment);
        } else {
            for (dof = 0; dof < sot_joint_nv(joint->kind); dof++) {
                int turns = sot_motion_axis(joint, pose, dof, axis);
                row[joint->v_index + dof] += scale * sot_dot3(axis, turns ? moment : direction);
            }
        }
        *deeper = joint->parent;
    }
}

/* The centre of mass of a subtree; the origin if it weighs nothing. `by_joint` holds each subtree's
 * first moment and mass. */
static void subtree_com(const sot_state *state, int index, sot_real *com)
{
    const sot_real *moment = state->by_joint + 4 * index;
    sot_fill(com, 3, 0);
    if (moment[3] > 0) sot_add_scaled(1 / moment[3], moment, 3, com);
}

SOT_HOT void sot_center_of_mass(const sot_state *state, sot_real *com, sot_real *jacobian)
{
    const sot_model *model = state->model;
    sot_real point[3];
    int index;
    sot_fill(state->by_joint, 4 * model->joint_count, 0);
    for (index = model->joint_count - 1; index > 0; index--) {
        const sot_joint *joint = model->joints + index;
        sot_real *moment = state->by_joint + 4 * index;
        sot_pose_apply(state->poses + index, joint->com, point);
        sot_add_scaled(joint->mass, point, 3, moment);
        moment[3] += joint->mass;
        sot_add_scaled(1, moment, 4, state->by_joint + 4 * joint->parent);
    }
    subtree_com(state, 0, com);
    if (!jacobian) return;
    sot_fill(jacobian, 3 * model->nv, 0);
    for (index = 1; index < model->joint_count; index++) {
        sot_real mass = state->by_joint[4 * index + 3];
        if (!(mass > 0)) continue;
        subtree_com(state, index, point);
        add_joint_columns(state, index, point, mass / state->by_joint[3], jacobian, 0);
    }
}
