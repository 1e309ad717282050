#include "sot_model.h"

#define MAX_COORDINATE ((sot_real)1e9)  /* m or rad */
#define MAX_UNIT_DRIFT ((sot_real)0.05) /* of a quaternion's length */
#define UNIT_ROUNDING SOT_BY_PRECISION(1e-14, 3e-7)
#define SERIES_ANGLE SOT_BY_PRECISION(1e-2, 0.1) /* rad; below it the closed forms cancel */

/* By kind: nq, nv, and where the part of unit length starts; it runs to the joint's end. */
static const int SIZES[SOT_JOINT_KINDS][3] = {{0, 0, 0}, {1, 1, 1}, {2, 1, 0}, {1, 1, 1},
                                              {4, 3, 2}, {4, 3, 0}, {7, 6, 3}, {3, 3, 3}};

int sot_joint_nq(sot_joint_kind kind)
{
    return SIZES[kind][0];
}

int sot_joint_nv(sot_joint_kind kind)
{
    return SIZES[kind][1];
}

/* Returns the length that it had. */
static sot_real make_unit(sot_real *x, int n)
{
    sot_real length = sot_norm(x, n);
    int i;
    if (fabs(length - 1) > UNIT_ROUNDING && length > 0) {
        for (i = 0; i < n; i++) x[i] /= length;
    }
    return length;
}

int sot_normalise(const sot_model *model, sot_real *q)
{
    int index, i;
    for (index = 1; index < model->joint_count; index++) {
        const sot_joint *joint = model->joints + index;
        sot_real *own = q + joint->q_index;
        int nq = SIZES[joint->kind][0], unit = SIZES[joint->kind][2];
        for (i = 0; i < nq; i++) {
            if (!(fabs(own[i]) <= MAX_COORDINATE)) return index;
        }
        if (unit < nq && fabs(make_unit(own + unit, nq - unit) - 1) > MAX_UNIT_DRIFT) return index;
    }
    return 0;
}

static void turn_by(const sot_joint *joint, sot_real coordinate, sot_real *rotation)
{
    sot_real angle = joint->scale * coordinate + joint->offset;
    sot_rotation_about(joint->axis, cos(angle), sin(angle), rotation);
}

void sot_joint_motion(const sot_joint *joint, const sot_real *q, sot_pose *motion)
{
    static const sot_real Z_AXIS[3] = {0, 0, 1};
    q += joint->q_index;
    sot_pose_identity(motion);
    switch (joint->kind) {
    case SOT_REVOLUTE:
        turn_by(joint, q[0], motion->rotation);
        break;
    case SOT_CONTINUOUS:
        if (joint->is_mimic) turn_by(joint, atan2(q[1], q[0]), motion->rotation);
        else sot_rotation_about(joint->axis, q[0], q[1], motion->rotation);
        break;
    case SOT_PRISMATIC:
        sot_add_scaled(joint->scale * q[0] + joint->offset, joint->axis, 3, motion->position);
        break;
    case SOT_PLANAR:
        sot_copy(q, 2, motion->position);
        sot_rotation_about(Z_AXIS, q[2], q[3], motion->rotation);
        break;
    case SOT_SPHERICAL:
        sot_rotation_from_quaternion(q, motion->rotation);
        break;
    case SOT_FLOATING:
        sot_copy(q, 3, motion->position);
        sot_rotation_from_quaternion(q + 3, motion->rotation);
        break;
    case SOT_TRANSLATION:
        sot_copy(q, 3, motion->position);
        break;
    default:
        break;
    }
}

/* sin(x) / x */
static sot_real sinc(sot_real x)
{
    return x == 0 ? 1 : sin(x) / x;
}

static void turn_circle(const sot_real *from, sot_real angle, sot_real *to)
{
    sot_real cosine = cos(angle), sine = sin(angle);
    to[0] = cosine * from[0] - sine * from[1];
    to[1] = sine * from[0] + cosine * from[1];
    make_unit(to, 2);
}

static void turn_quaternion(const sot_real *from, const sot_real *turn, sot_real *to)
{
    sot_real half = sot_norm(turn, 3) / 2, w = cos(half), scale = sinc(half) / 2;
    int i;
    sot_cross(from, turn, to);
    for (i = 0; i < 3; i++) to[i] = scale * (to[i] + from[3] * turn[i]) + w * from[i];
    to[3] = w * from[3] - scale * sot_dot3(from, turn);
    make_unit(to, 4);
}

/* Where a constant twist (linear, angular) carries the origin, in the axes that it started in. */
static void screw_travel(const sot_real *twist, sot_real *travel)
{
    sot_real angle = sot_norm(twist + 3, 3), angle2 = angle * angle, once[3], twice[3];
    sot_real half_sinc = sinc(angle / 2);
    sot_real second = angle < SERIES_ANGLE ? (1 - angle2 / 20) / 6 : (1 - sinc(angle)) / angle2;
    int i;
    sot_cross(twist + 3, twist, once);
    sot_cross(twist + 3, once, twice);
    for (i = 0; i < 3; i++) {
        travel[i] = twist[i] + half_sinc * half_sinc / 2 * once[i] + second * twice[i];
    }
}

static void move_planar(const sot_real *q, const sot_real *move, sot_real *next)
{
    sot_real twist[6], travel[3];
    sot_fill(twist, 6, 0);
    sot_copy(move, 2, twist);
    twist[5] = move[2];
    screw_travel(twist, travel);
    next[0] = q[0] + q[2] * travel[0] - q[3] * travel[1];
    next[1] = q[1] + q[3] * travel[0] + q[2] * travel[1];
    turn_circle(q + 2, move[2], next + 2);
}

static void move_floating(const sot_real *q, const sot_real *move, sot_real *next)
{
    sot_pose pose;
    sot_real travel[3];
    int i;
    sot_copy(q, 3, pose.position);
    sot_rotation_from_quaternion(q + 3, pose.rotation);
    screw_travel(move, travel);
    sot_pose_apply(&pose, travel, next);
    turn_quaternion(q + 3, move + 3, next + 3);
    if (sot_dot(q + 3, next + 3, 4) < 0) {
        for (i = 3; i < 7; i++) next[i] = -next[i];
    }
}

void sot_integrate(const sot_model *model, const sot_real *q, const sot_real *v, sot_real dt,
                   sot_real *next)
{
    int index, i;
    sot_copy(q, model->nq, next);
    for (index = 1; index < model->joint_count; index++) {
        const sot_joint *joint = model->joints + index;
        const sot_real *from = q + joint->q_index;
        sot_real move[6] = {0}, *to = next + joint->q_index;
        int nv = sot_joint_nv(joint->kind), moves = 0;
        for (i = 0; i < nv; i++) {
            move[i] = v[joint->v_index + i] * dt;
            moves |= move[i] != 0;
        }
        if (joint->is_mimic || !moves) continue;
        if (joint->kind == SOT_CONTINUOUS) turn_circle(from, move[0], to);
        else if (joint->kind == SOT_PLANAR) move_planar(from, move, to);
        else if (joint->kind == SOT_SPHERICAL) turn_quaternion(from, move, to);
        else if (joint->kind == SOT_FLOATING) move_floating(from, move, to);
        else sot_add_scaled(1, move, nv, to);
    }
}
