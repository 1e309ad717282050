/* An axis of a frame towards a point or along a direction, both given in the world.
 * With (x, y, z) the line of sight in the view's axes, error = angle (x, y) / |(x, y)|: the pinhole
 * image point near the centre, yet finite beside and behind the camera.
 * Indices: frame, 1 for a point or 0 for a direction. VIEW rotates view axes into frame axes. */
#include "sot_tasks.h"

enum { FRAME, IS_POINT, INDICES };
enum { VIEW, TARGET, VELOCITY, ACCELERATION, GAIN, PARAMETERS };

#define SHORTEST_SIGHT ((sot_real)1e-9) /* m */
#define SMALLEST_SINE ((sot_real)1e-3)  /* straight behind, every way round is as short */

static int count_aim_rows(const sot_model *model, const sot_arguments *a)
{
    static const int SIZES[PARAMETERS] = {9, 3, 3, 3, 1};
    if (a->index_count != INDICES || !sot_has_parameters(a, PARAMETERS, SIZES)) return -1;
    return sot_is_frame(model, a->indices[FRAME]) ? 2 : -1;
}

/* The error (2) and its derivative (2 x 3) with respect to the line of sight. */
static void project(const sot_real *sight, sot_real *error, sot_real *derivative)
{
    sot_real length = sot_max(sot_norm(sight, 3), SHORTEST_SIGHT), aside = sot_norm(sight, 2);
    sot_real angle = atan2(aside, sight[2]), sine = aside / length, cosine = sight[2] / length;
    sot_real way[2], stretch = 1;
    int i, j;
    way[0] = aside > 0 ? sight[0] / aside : 1;
    way[1] = aside > 0 ? sight[1] / aside : 0;
    if (cosine < 0) stretch = angle / sot_max(sine, SMALLEST_SINE);
    else if (sine > 0) stretch = angle / sine;
    for (i = 0; i < 2; i++) {
        error[i] = angle * way[i];
        for (j = 0; j < 2; j++) {
            sot_real radial = way[i] * way[j];
            derivative[3 * i + j] = (cosine * radial + stretch * ((i == j) - radial)) / length;
        }
        derivative[3 * i + 2] = -sine * way[i] / length;
    }
}

static int write_aim_rows(const sot_state *state, const sot_arguments *a, const sot_rows *rows)
{
    int nv = state->model->nv, frame = a->indices[FRAME], row, i;
    sot_real *linear = state->scratch, *angular = linear + 3 * nv;
    sot_real view[9], sight[3], seen[3], error[2], derivative[6], slope[3], moment[3];
    sot_real velocity[3];
    sot_pose pose;
    sot_target_velocity(state, a->parameters[VELOCITY], a->parameters[ACCELERATION], 3, velocity);
    sot_frame_pose(state, frame, &pose);
    sot_multiply3(pose.rotation, a->parameters[VIEW], view);
    sot_copy(a->parameters[TARGET], 3, sight);
    if (a->indices[IS_POINT]) sot_add_scaled(-1, pose.position, 3, sight);
    sot_unrotate(view, sight, seen);
    project(seen, error, derivative);

    sot_fill(state->scratch, 6 * nv, 0);
    sot_add_jacobian(state, frame, pose.position, 1, a->indices[IS_POINT] ? linear : 0, angular);
    sot_fill(rows->matrix, 2 * nv, 0);
    for (row = 0; row < 2; row++) {
        sot_rotate(view, derivative + 3 * row, slope);
        sot_cross(slope, sight, moment);
        for (i = 0; i < 3; i++) {
            sot_add_scaled(-slope[i], linear + i * nv, nv, rows->matrix + row * nv);
            sot_add_scaled(moment[i], angular + i * nv, nv, rows->matrix + row * nv);
        }
        sot_regulate(state, rows, row, error[row], *a->parameters[GAIN],
                     -sot_dot3(slope, velocity));
    }
    return 1;
}

void sot_aim_task_hold(const sot_state *state, const sot_arguments *a, sot_real *target)
{
    sot_real axis[3];
    sot_pose pose;
    int i;
    sot_frame_pose(state, a->indices[FRAME], &pose);
    for (i = 0; i < 3; i++) axis[i] = a->parameters[VIEW][3 * i + 2];
    sot_rotate(pose.rotation, axis, target);
    if (a->indices[IS_POINT]) sot_add_scaled(1, pose.position, 3, target);
}

const sot_row_kernel sot_aim_task = {count_aim_rows, write_aim_rows};
