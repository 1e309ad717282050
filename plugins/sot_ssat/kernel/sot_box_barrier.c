#include "collision/sot_scene.h"
#include "sot_barrier.h"
#include "sot_box.h"
#include "sot_ssat.h"

enum { FRAME, MAXIMUM, ABSOLUTE, INDICES };
enum { TUNING, ALPHA, HALF, POSE, BOXES, FIRST_MOTION };

static int count_box_rows(const sot_model *model, const sot_arguments *a)
{
    static const int SIZES[BOXES] = {SOT_TUNING_SIZE, 1, 3, 16};
    int boxes = a->parameter_count - FIRST_MOTION, i;
    if (a->index_count != INDICES || boxes < 0 || !sot_is_frame(model, a->indices[FRAME]))
        return -1;
    if (a->indices[MAXIMUM] < 0 || a->indices[MAXIMUM] >= SOT_MAXIMA) return -1;
    if (a->indices[ABSOLUTE] < 0 || a->indices[ABSOLUTE] >= SOT_ABSOLUTES) return -1;
    for (i = 0; i < a->parameter_count; i++) {
        if (a->sizes[i] != (i < BOXES ? SIZES[i] : i == BOXES ? 6 * boxes : SOT_MOTION_SIZE))
            return -1;
    }
    return boxes;
}

static int write_box_rows(const sot_state *state, const sot_arguments *a, const sot_rows *rows)
{
    int nv = state->model->nv, frame = a->indices[FRAME], row, i;
    sot_real slopes[12];
    sot_pose holder, placement, pose, other, relative;
    sot_motion motion, other_motion;
    sot_ssat_smoothing smoothing;
    sot_safety safety;
    sot_ssat result;
    smoothing.maximum = (sot_ssat_maximum)a->indices[MAXIMUM];
    smoothing.absolute = (sot_ssat_absolute)a->indices[ABSOLUTE];
    smoothing.alpha = *a->parameters[ALPHA];
    sot_frame_pose(state, frame, &holder);
    sot_pose_from_matrix(a->parameters[POSE], &placement);
    sot_pose_compose(&holder, &placement, &pose);
    sot_point_motion(state, frame, pose.position, &motion);
    sot_fill(state->scratch, 6 * nv, 0);
    sot_add_jacobian(state, frame, pose.position, 1, state->scratch, state->scratch + 3 * nv);

    for (row = 0; row < rows->count; row++) {
        const sot_real *sizes = a->parameters[BOXES] + 6 * row;
        sot_real *gradient = rows->matrix + row * nv;
        sot_obstacle_point(state, a->parameters[FIRST_MOTION + row], sizes, &other, &other_motion);
        sot_pose_between(&pose, &other, &relative);
        sot_ssat_measure(&smoothing, a->parameters[HALF], sizes + 3, &relative, &result);
        sot_ssat_derivatives(&result, pose.rotation, slopes, 0);
        sot_mix_three_rows(slopes, state->scratch, nv, gradient);
        for (i = 3; i < 6; i++) sot_add_scaled(slopes[i], state->scratch + i * nv, nv, gradient);
        safety.value = result.value;
        sot_ssat_rates(&result, pose.rotation, &motion, &other_motion, &safety.rate, &safety.drift);
        sot_forgive_ridge(state, a->parameters[TUNING], &safety);
        sot_barrier_row(state, a->parameters[TUNING], &safety, rows, row);
    }
    return 1;
}

const sot_row_kernel sot_box_barrier = {count_box_rows, write_box_rows};
