/* One row on the angle is not enough for a narrow cone. It has no gradient at the centre, and it
 * swings round as the axis slides along the wall, which makes a robot rattle. So the tilt, as a
 * point of the plane, is kept in a polygon whose faces stand still and whose corners are on the
 * cone. A cone of a right angle or more curves away from the axis, and one row is exact. */
#include "sot_cone.h"

enum { AXIS, DIRECTION, MAX_ANGLE, GAIN, RETURN_SPEED, PARAMETERS };

#define FACES 32
#define FACE_COSINE ((sot_real)0.98078528040323044913) /* of the angle between two faces */
#define FACE_SINE ((sot_real)0.19509032201612826785)
#define INRADIUS ((sot_real)0.99518472667219688624) /* cos(pi / FACES) */
#define FAR_ANGLE ((sot_real)2) /* rad: towards the opposite pole the faces lose their meaning */
#define SMALLEST_SINE SOT_BY_PRECISION(1e-14, 1e-6)

typedef struct tilt {
    sot_real angle;    /* rad, from the direction to the axis */
    sot_real way[2];   /* unit: which way the axis leans, across the cone */
    sot_real *outward; /* nv: the gradient of the angle */
    sot_real *around;  /* nv: that of the bearing, times the angle */
} tilt;

static int count_cone_rows(const sot_model *model, const sot_arguments *a)
{
    static const int SIZES[PARAMETERS] = {3, 3, 1, 1, 1};
    if (a->index_count != 1 || !sot_has_parameters(a, PARAMETERS, SIZES)) return -1;
    return sot_is_frame(model, a->indices[0]) ? FACES : -1;
}

/* As rows: two directions across the cone, and its own. */
static void cone_axes(const sot_real *direction, sot_real *axes)
{
    sot_real *along = axes + 6, other[3] = {0, 0, 0};
    sot_copy(direction, 3, along);
    sot_scale(1 / sot_norm(along, 3), along, 3);
    other[fabs(along[1]) < (sot_real)0.9 ? 1 : 2] = 1;
    sot_cross(other, along, axes);
    sot_scale(1 / sot_norm(axes, 3), axes, 3);
    sot_cross(along, axes, axes + 3);
}

/* Its gradients are in state->scratch. */
static void measure_tilt(const sot_state *state, const sot_arguments *a, tilt *t)
{
    int nv = state->model->nv;
    sot_real axes[9], axis[3], seen[3], across[3], hinge[3], swing[3], sine;
    sot_pose pose;
    sot_frame_pose(state, a->indices[0], &pose);
    sot_rotate(pose.rotation, a->parameters[AXIS], axis);
    sot_scale(1 / sot_norm(axis, 3), axis, 3);
    cone_axes(a->parameters[DIRECTION], axes);
    sot_rotate(axes, axis, seen);
    sine = sot_norm(seen, 2);
    t->angle = atan2(sine, seen[2]);
    /* At a pole any way will do. A slanted one is open to a joint about either x or y. */
    t->way[0] = sine > SMALLEST_SINE ? seen[0] / sine : (sot_real)0.6;
    t->way[1] = sine > SMALLEST_SINE ? seen[1] / sine : (sot_real)0.8;

    sot_set3(-t->way[1], t->way[0], 0, across);
    sot_unrotate(axes, across, hinge);
    sot_cross(axis, hinge, swing);
    if (sine > SMALLEST_SINE) sot_scale(t->angle / sine, swing, 3);
    sot_fill(state->scratch, 3 * nv, 0);
    sot_add_jacobian(state, a->indices[0], pose.position, 1, 0, state->scratch);
    t->outward = state->scratch + 3 * nv;
    t->around = t->outward + nv;
    sot_mix_three_rows(hinge, state->scratch, nv, t->outward);
    sot_mix_three_rows(swing, state->scratch, nv, t->around);
}

/* The face at `radius` (rad) whose normal is at this cosine and sine from the way of the tilt. */
static void write_face(const tilt *t, sot_real radius, sot_real cosine, sot_real sine, int nv,
                       const sot_rows *rows, int row)
{
    sot_real *coefficients = rows->matrix + row * nv;
    int j;
    for (j = 0; j < nv; j++) coefficients[j] = -cosine * t->outward[j] - sine * t->around[j];
    rows->clearance[row] = radius - cosine * t->angle;
}

static void write_polygon(const tilt *t, sot_real radius, int nv, const sot_rows *rows)
{
    sot_real cosine = t->way[0], sine = -t->way[1];
    int row;
    for (row = 0; row < FACES; row++) {
        sot_real next = FACE_COSINE * cosine - FACE_SINE * sine;
        write_face(t, radius, cosine, sine, nv, rows, row);
        sine = FACE_SINE * cosine + FACE_COSINE * sine;
        cosine = next;
    }
}

/* The crossed faces share one gain, so that the straight way back meets them all. */
static void bound_rates(const sot_rows *rows, int count, sot_real gain, sot_real return_speed)
{
    sot_real depth = 0, return_gain;
    int row;
    for (row = 0; row < count; row++) depth = sot_max(depth, -rows->clearance[row]);
    return_gain = gain * depth > return_speed ? return_speed / depth : gain;
    for (row = 0; row < count; row++) {
        sot_real clearance = rows->clearance[row];
        rows->lower[row] = -(clearance < 0 ? return_gain : gain) * clearance;
        rows->error[row] = sot_min(clearance, 0);
    }
}

static int write_cone_rows(const sot_state *state, const sot_arguments *a, const sot_rows *rows)
{
    int nv = state->model->nv, count = 1;
    sot_real max_angle = *a->parameters[MAX_ANGLE];
    tilt t;
    measure_tilt(state, a, &t);
    if (max_angle >= SOT_PI / 2) {
        write_face(&t, max_angle, 1, 0, nv, rows, 0);
    } else if (t.angle > FAR_ANGLE) {
        write_face(&t, INRADIUS * max_angle, 1, 0, nv, rows, 0);
        /* The look-ahead would take a face that first appears after the step for a crossed one. */
        sot_fill(rows->clearance, FACES, rows->clearance[0]);
    } else {
        write_polygon(&t, INRADIUS * max_angle, nv, rows);
        count = FACES;
    }
    bound_rates(rows, count, sot_stable_gain(state, *a->parameters[GAIN]),
                *a->parameters[RETURN_SPEED]);
    return 1;
}

const sot_row_kernel sot_cone_constraint = {count_cone_rows, write_cone_rows};
