/* Poses, Jacobians and the centre of mass. Jacobians are row-major with nv columns, in the
 * world's axes, linear rows first: Pinocchio's LOCAL_WORLD_ALIGNED. */
#ifndef SOT_KINEMATICS_H
#define SOT_KINEMATICS_H

#include "sot_model.h"

/* Where a frame index is expected, this is the world. */
#define SOT_WORLD (-1)

typedef struct sot_state {
    const sot_model *model;
    sot_real *q;
    sot_real dt;        /* s, of this tick */
    int is_ahead;       /* whether q is where this tick's step would end */
    sot_pose *poses;    /* of each joint, in the world */
    sot_real *by_joint; /* 12 x joint_count, for the centre of mass or for wrenches */
    sot_real *scratch;  /* 6 x nv, for whoever is writing rows */

    /* Null, except at the acceleration level: see sot_motion.h. */
    sot_real *v;
    struct sot_motion *motions; /* of each joint's origin */
    struct sot_state *coast;    /* where v leads within dt; it looks ahead, and has no velocity */
} sot_state;

void sot_state_init(sot_state *state, const sot_model *model, const sot_allocator *allocator);
/* Bring the poses up to date with state->q, which must be normalised. */
void sot_forward_kinematics(sot_state *state);

/* The world direction of one degree of freedom. Returns 1 if it turns, 0 if it slides. */
int sot_motion_axis(const sot_joint *joint, const sot_pose *pose, int dof, sot_real *axis);

void sot_frame_pose(const sot_state *state, int frame, sot_pose *pose);

/* Add sign times the Jacobian of a point (world, m) that moves with `frame`.
 * `linear` and `angular` are 3 x nv each; either may be null. */
void sot_add_jacobian(const sot_state *state, int frame, const sot_real *point, sot_real sign,
                      sot_real *linear, sot_real *angular);

/* The row (nv) that gives the speed along `direction` of a point (world, m) that moves with the
 * joint `second`, against one at the same place that moves with `first`; plus their relative
 * spin along `couple`, unless that is null. */
void sot_relative_speed_row(const sot_state *state, int first, int second, const sot_real *point,
                            const sot_real *direction, const sot_real *couple, sot_real *row);

/* `jacobian` (3 x nv) may be null. Bodies fixed to the world do not count. */
void sot_center_of_mass(const sot_state *state, sot_real *com, sot_real *jacobian);

#endif
