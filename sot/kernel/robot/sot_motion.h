/* Velocities, and the accelerations that they cause by themselves: J v and J_dot v. */
#ifndef SOT_MOTION_H
#define SOT_MOTION_H

#include "sot_kinematics.h"

/* Of a point and the body that carries it, in the world's axes. */
typedef struct sot_motion {
    sot_real velocity[3], spin[3];  /* m/s, rad/s */
    sot_real bias[3], spin_bias[3]; /* their rates while the robot's velocity stays as it is */
} sot_motion;

/* Give a state a velocity. `coast` is another state of the same model, which must outlive it. */
void sot_state_init_motion(sot_state *state, sot_state *coast, const sot_allocator *allocator);
/* Returns 0 if a velocity is not finite, or beyond any robot. */
int sot_is_velocity(const sot_model *model, const sot_real *v);
/* Bring state->motions and state->coast up to date with its poses, v and dt. */
void sot_forward_motion(sot_state *state);

/* The motion of the point at `lever` (world axes, m) from another of the same body. */
void sot_carried_motion(const sot_motion *from, const sot_real *lever, sot_motion *motion);
/* Turn the velocity and bias of `offset` into those seen from axes that spin like `axes`. */
void sot_seen_from_turning_axes(const sot_motion *axes, const sot_real *offset, sot_motion *motion);
/* Of a point (world, m) that moves with `frame`. All zeros in a state with no velocity. */
void sot_point_motion(const sot_state *state, int frame, const sot_real *point, sot_motion *motion);
/* Likewise of the centre of mass, which has no spin. */
void sot_com_motion(const sot_state *state, sot_motion *motion);

/* An obstacle's motion is its pose in the world (4 x 4), then its velocity: linear at its origin,
 * then angular, in the world's axes. */
#define SOT_MOTION_SIZE 22
/* Where that has it after so many seconds. */
void sot_obstacle_pose(const sot_real *motion, sot_real seconds, sot_pose *pose);

#endif
