/* Joints towards a configuration, rotations the short way round. Indices: the joints.
 * The target has nq entries and its rates nv; only the named joints' are read. */
#include "sot_tasks.h"

enum { TARGET, VELOCITY, ACCELERATION, GAIN, PARAMETERS };

static int count_posture_rows(const sot_model *model, const sot_arguments *a)
{
    int sizes[PARAMETERS];
    sizes[TARGET] = model->nq;
    sizes[VELOCITY] = sizes[ACCELERATION] = model->nv;
    sizes[GAIN] = 1;
    return sot_has_parameters(a, PARAMETERS, sizes) ? sot_count_dofs(model, a) : -1;
}

/* The angle from one (cos, sin) pair to another. */
static sot_real turn_between(const sot_real *from, const sot_real *to)
{
    return atan2(from[0] * to[1] - from[1] * to[0], from[0] * to[0] + from[1] * to[1]);
}

/* Up to three rows of one joint. */
typedef struct block {
    int size, row, dof;
    sot_real error[3], feed_forward[3], jacobian[9];
} block;

static void write_block(const sot_state *state, const sot_arguments *a, const sot_rows *rows,
                        block *b)
{
    int nv = state->model->nv, i;
    for (i = 0; i < b->size; i++) {
        sot_copy(b->jacobian + 3 * i, b->size, rows->matrix + (b->row + i) * nv + b->dof);
        sot_regulate(state, rows, b->row + i, b->error[i], *a->parameters[GAIN],
                     b->feed_forward[i]);
    }
    b->row += b->size;
    b->dof += b->size;
}

/* Velocities are in the joint's moving axes, and the error in its parent's. */
static void compare_positions(const sot_pose *pose, const sot_pose *goal, const sot_real *velocity,
                              block *b)
{
    sot_subtract3(pose->position, goal->position, b->error);
    sot_copy(pose->rotation, 9, b->jacobian);
    sot_rotate(goal->rotation, velocity, b->feed_forward);
}

static void compare_rotations(const sot_pose *pose, const sot_pose *goal, const sot_real *velocity,
                              block *b)
{
    sot_real log_rate[9];
    sot_pose between;
    sot_pose_between(goal, pose, &between);
    sot_rotation_log(between.rotation, b->error);
    sot_rotation_log_jacobian(b->error, log_rate);
    sot_transpose3(log_rate, b->jacobian);
    sot_rotate(log_rate, velocity, b->feed_forward);
}

static void write_joint(const sot_state *state, const sot_arguments *a, const sot_rows *rows,
                        const sot_joint *joint, block *b)
{
    const sot_real *q = state->q + joint->q_index, *target = a->parameters[TARGET] + joint->q_index;
    const sot_real *velocity = state->scratch;
    sot_pose pose, goal;
    b->dof = joint->v_index;
    b->size = sot_joint_nv(joint->kind) == 1 ? 1 : 3;
    if (b->size == 1) {
        sot_real error = joint->kind == SOT_CONTINUOUS ? turn_between(target, q) : q[0] - target[0];
        rows->matrix[b->row * state->model->nv + b->dof] = 1;
        sot_regulate(state, rows, b->row++, error, *a->parameters[GAIN], velocity[b->dof]);
        return;
    }
    sot_joint_motion(joint, state->q, &pose);
    sot_joint_motion(joint, a->parameters[TARGET], &goal);
    if (joint->kind != SOT_SPHERICAL) {
        compare_positions(&pose, &goal, velocity + b->dof, b);
        if (joint->kind == SOT_PLANAR) b->error[2] = turn_between(target + 2, q + 2);
        write_block(state, a, rows, b);
    }
    if (joint->kind == SOT_SPHERICAL || joint->kind == SOT_FLOATING) {
        compare_rotations(&pose, &goal, velocity + b->dof, b);
        write_block(state, a, rows, b);
    }
}

SOT_HOT static int write_posture_rows(const sot_state *state, const sot_arguments *a,
                                      const sot_rows *rows)
{
    block b;
    int i;
    b.row = 0;
    sot_target_velocity(state, a->parameters[VELOCITY], a->parameters[ACCELERATION],
                        state->model->nv, state->scratch);
    sot_fill(rows->matrix, rows->count * state->model->nv, 0);
    for (i = 0; i < a->index_count; i++) {
        write_joint(state, a, rows, state->model->joints + a->indices[i], &b);
    }
    return 1;
}

void sot_posture_task_hold(const sot_state *state, const sot_arguments *a, sot_real *target)
{
    (void)a;
    sot_copy(state->q, state->model->nq, target);
}

const sot_row_kernel sot_posture_task = {count_posture_rows, write_posture_rows};
