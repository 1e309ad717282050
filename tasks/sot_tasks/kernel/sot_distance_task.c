/* The distance from a frame's origin to a point of another frame: error = distance - target.
 * Indices: frame, other. POINT is in the other's axes. */
#include "sot_tasks.h"

enum { FRAME, OTHER, INDICES };
enum { POINT, TARGET, VELOCITY, ACCELERATION, GAIN, PARAMETERS };

static int count_distance_rows(const sot_model *model, const sot_arguments *a)
{
    static const int SIZES[PARAMETERS] = {3, 1, 1, 1, 1};
    if (a->index_count != INDICES || !sot_has_parameters(a, PARAMETERS, SIZES)) return -1;
    return sot_is_frame(model, a->indices[FRAME]) && sot_is_frame(model, a->indices[OTHER]) ? 1
                                                                                            : -1;
}

static sot_real measure(const sot_state *state, const sot_arguments *a, sot_pose *pose,
                        sot_real *point, sot_real *apart)
{
    sot_pose other;
    sot_frame_pose(state, a->indices[FRAME], pose);
    sot_frame_pose(state, a->indices[OTHER], &other);
    sot_pose_apply(&other, a->parameters[POINT], point);
    sot_subtract3(pose->position, point, apart);
    return sot_norm(apart, 3);
}

static int write_distance_rows(const sot_state *state, const sot_arguments *a, const sot_rows *rows)
{
    int nv = state->model->nv, i;
    sot_real point[3], apart[3], distance, velocity;
    sot_pose pose;
    distance = measure(state, a, &pose, point, apart);

    sot_fill(state->scratch, 3 * nv, 0);
    sot_add_jacobian(state, a->indices[FRAME], pose.position, 1, state->scratch, 0);
    sot_add_jacobian(state, a->indices[OTHER], point, -1, state->scratch, 0);
    sot_fill(rows->matrix, nv, 0);
    for (i = 0; i < 3; i++) {
        /* Coincident points have no direction between them: any will part them. */
        sot_real direction = distance > 0 ? apart[i] / distance : 1 / sqrt(3);
        sot_add_scaled(direction, state->scratch + i * nv, nv, rows->matrix);
    }
    sot_target_velocity(state, a->parameters[VELOCITY], a->parameters[ACCELERATION], 1, &velocity);
    sot_regulate(state, rows, 0, distance - *a->parameters[TARGET], *a->parameters[GAIN], velocity);
    return 1;
}

void sot_distance_task_hold(const sot_state *state, const sot_arguments *a, sot_real *target)
{
    sot_real point[3], apart[3];
    sot_pose pose;
    *target = measure(state, a, &pose, point, apart);
}

const sot_row_kernel sot_distance_task = {count_distance_rows, write_distance_rows};
