#include "sot_barrier.h"
#include "sot_box.h"
#include "sot_ssat.h"

#define ROWS_EACH (1 + SOT_SSAT_BRANCHES)
#define BRANCH_REACH                                                                               \
    ((sot_real)0.1) /* m: a gap that will stay above this needs no branches yet                    \
                     */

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
    return ROWS_EACH * boxes;
}

/* The carried box, whose Jacobian is in state->scratch, and one obstacle's. */
typedef struct encounter {
    const sot_real *half, *other_half;
    sot_pose pose, other, relative;
    sot_motion motion, other_motion;
} encounter;

/* Writes the row's coefficients. */
static void differentiate(const sot_state *state, const encounter *e, const sot_ssat *result,
                          sot_real *gradient, sot_safety *safety)
{
    int nv = state->model->nv, i;
    sot_real slopes[12];
    sot_ssat_derivatives(result, e->pose.rotation, slopes, 0);
    sot_mix_three_rows(slopes, state->scratch, nv, gradient);
    for (i = 3; i < 6; i++) sot_add_scaled(slopes[i], state->scratch + i * nv, nv, gradient);
    safety->value = result->value;
    sot_ssat_rates(result, e->pose.rotation, &e->motion, &e->other_motion, &safety->rate,
                   &safety->drift);
}

/* The relative pose so many seconds on, to first order. */
static void extrapolate(const encounter *e, sot_real seconds, sot_pose *coming)
{
    sot_real apart[3], in_world[3], velocity[3], spin[3], turned[3], edges[9];
    int k, i;
    sot_subtract3(e->other.position, e->pose.position, apart);
    sot_subtract3(e->other_motion.velocity, e->motion.velocity, in_world);
    sot_add_cross(-1, e->motion.spin, apart, in_world);
    sot_unrotate(e->pose.rotation, in_world, velocity);
    sot_subtract3(e->other_motion.spin, e->motion.spin, in_world);
    sot_unrotate(e->pose.rotation, in_world, spin);
    *coming = e->relative;
    sot_add_scaled(seconds, velocity, 3, coming->position);
    sot_transpose3(e->relative.rotation, edges);
    for (k = 0; k < 3; k++) {
        sot_cross(spin, edges + 3 * k, turned);
        for (i = 0; i < 3; i++) coming->rotation[3 * i + k] += seconds * turned[i];
    }
}

/* The smooth value has a ridge where faces pass through parallel: it sees the next corner only once
 * that is nearest, too late to stop it. So while some axis parts the boxes, its branches have rows
 * too. They keep the boxes apart, and the smooth row need not hold itself up on a ridge. */
static void write_obstacle(const sot_state *state, const sot_real *tuning,
                           const sot_ssat_smoothing *smoothing, const encounter *e,
                           const sot_rows *rows, int first)
{
    int nv = state->model->nv, axis, branch;
    sot_real gap = 0, least = 0, steady_drift = 0;
    sot_safety safety;
    sot_ssat result;
    sot_pose coming;
    extrapolate(e, 1 / sot_max(tuning[SOT_FIRST_POLE], tuning[SOT_SECOND_POLE]), &coming);
    axis = sot_ssat_steadiest_axis(e->half, e->other_half, &e->relative, &coming, &gap, &least);
    for (branch = 0; branch < SOT_SSAT_BRANCHES && axis >= 0 &&
                     least < BRANCH_REACH + tuning[SOT_MARGIN] && !state->is_ahead;
         branch++) {
        int row = first + 1 + branch;
        sot_ssat_branch(e->half, e->other_half, &e->relative, axis, branch, &result);
        differentiate(state, e, &result, rows->matrix + row * nv, &safety);
        sot_barrier_row(state, tuning, &safety, rows, row);
        steady_drift = sot_min(steady_drift, safety.drift);
    }
    sot_ssat_measure(smoothing, e->half, e->other_half, &e->relative, &result);
    differentiate(state, e, &result, rows->matrix + first * nv, &safety);
    if (axis < 0) {
        sot_forgive_ridge(state, tuning, &safety);
        sot_barrier_row(state, tuning, &safety, rows, first);
        return;
    }
    safety.drift = sot_max(safety.drift, steady_drift);
    sot_plain_barrier_row(state, tuning, &safety, rows, first);
    rows->clearance[first] = sot_max(gap, safety.value);
    rows->error[first] = 0;
}

static int write_box_rows(const sot_state *state, const sot_arguments *a, const sot_rows *rows)
{
    int nv = state->model->nv, frame = a->indices[FRAME], box;
    sot_pose holder, placement;
    sot_ssat_smoothing smoothing;
    encounter e;
    smoothing.maximum = (sot_ssat_maximum)a->indices[MAXIMUM];
    smoothing.absolute = (sot_ssat_absolute)a->indices[ABSOLUTE];
    smoothing.alpha = *a->parameters[ALPHA];
    e.half = a->parameters[HALF];
    sot_frame_pose(state, frame, &holder);
    sot_pose_from_matrix(a->parameters[POSE], &placement);
    sot_pose_compose(&holder, &placement, &e.pose);
    sot_point_motion(state, frame, e.pose.position, &e.motion);
    sot_fill(state->scratch, 6 * nv, 0);
    sot_add_jacobian(state, frame, e.pose.position, 1, state->scratch, state->scratch + 3 * nv);
    for (box = 0; box < rows->count / ROWS_EACH; box++) {
        const sot_real *sizes = a->parameters[BOXES] + 6 * box;
        e.other_half = sizes + 3;
        sot_obstacle_point(state, a->parameters[FIRST_MOTION + box], sizes, &e.other,
                           &e.other_motion);
        sot_pose_between(&e.pose, &e.other, &e.relative);
        write_obstacle(state, a->parameters[TUNING], &smoothing, &e, rows, ROWS_EACH * box);
    }
    return 1;
}

const sot_row_kernel sot_box_barrier = {count_box_rows, write_box_rows};
