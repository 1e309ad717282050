/* The pose of a frame in a reference frame: error = (p - p*, log(R R*')), in the reference's axes.
 * Indices: frame, reference, then the axes kept (0 to 5). */
#include "sot_tasks.h"

enum { FRAME, REFERENCE, FIRST_AXIS };
enum { TARGET, VELOCITY, ACCELERATION, GAIN, PARAMETERS };

static int count_frame_rows(const sot_model *model, const sot_arguments *a)
{
    static const int SIZES[PARAMETERS] = {16, 6, 6, 1};
    if (!sot_has_parameters(a, PARAMETERS, SIZES) || !sot_are_axes(a, FIRST_AXIS, 6)) return -1;
    if (!sot_is_frame(model, a->indices[FRAME]) || !sot_is_frame(model, a->indices[REFERENCE])) {
        return -1;
    }
    return a->index_count - FIRST_AXIS;
}

/* The pose, and its Jacobian in state->scratch. */
static void relative_motion(const sot_state *state, int frame, int reference, sot_pose *pose)
{
    int nv = state->model->nv;
    sot_real *linear = state->scratch, *angular = linear + 3 * nv, inverse[9];
    sot_pose in_world, base;
    sot_frame_pose(state, frame, &in_world);
    sot_fill(state->scratch, 6 * nv, 0);
    sot_add_jacobian(state, frame, in_world.position, 1, linear, angular);
    *pose = in_world;
    if (reference == SOT_WORLD) return;
    sot_frame_pose(state, reference, &base);
    sot_pose_between(&base, &in_world, pose);
    sot_add_jacobian(state, reference, in_world.position, -1, linear, angular);
    sot_transpose3(base.rotation, inverse);
    sot_transform_rows(inverse, linear, nv);
    sot_transform_rows(inverse, angular, nv);
}

SOT_HOT static int write_frame_rows(const sot_state *state, const sot_arguments *a,
                                    const sot_rows *rows)
{
    int nv = state->model->nv, row;
    sot_real error[6], velocity[6], feed_forward[6], inverse[9], turn[9], log_rate[9];
    sot_pose pose, target;
    relative_motion(state, a->indices[FRAME], a->indices[REFERENCE], &pose);
    sot_pose_from_matrix(a->parameters[TARGET], &target);

    sot_subtract3(pose.position, target.position, error);
    sot_transpose3(target.rotation, inverse);
    sot_multiply3(pose.rotation, inverse, turn);
    sot_rotation_log(turn, error + 3);
    sot_rotation_log_jacobian(error + 3, log_rate);
    sot_transform_rows(log_rate, state->scratch + 3 * nv, nv);
    sot_target_velocity(state, a->parameters[VELOCITY], a->parameters[ACCELERATION], 6, velocity);
    sot_copy(velocity, 3, feed_forward);
    sot_unrotate(log_rate, velocity + 3, feed_forward + 3);

    for (row = 0; row < rows->count; row++) {
        int axis = a->indices[FIRST_AXIS + row];
        sot_copy(state->scratch + axis * nv, nv, rows->matrix + row * nv);
        sot_regulate(state, rows, row, error[axis], *a->parameters[GAIN], feed_forward[axis]);
    }
    return 1;
}

void sot_frame_task_hold(const sot_state *state, const sot_arguments *a, sot_real *target)
{
    sot_pose pose;
    int i;
    relative_motion(state, a->indices[FRAME], a->indices[REFERENCE], &pose);
    for (i = 0; i < 3; i++) {
        sot_copy(pose.rotation + 3 * i, 3, target + 4 * i);
        target[4 * i + 3] = pose.position[i];
        target[12 + i] = 0;
    }
    target[15] = 1;
}

const sot_row_kernel sot_frame_task = {count_frame_rows, write_frame_rows};
