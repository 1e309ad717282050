/* Many forces on a robot at once, for less than a Jacobian of each would cost. Twists and wrenches
 * are 6 reals by joint, linear part first, in the world's axes and about the first joint's origin.
 */
#ifndef SOT_WRENCH_H
#define SOT_WRENCH_H

#include "sot_kinematics.h"

/* Of `force` at `point` (world, m), and `couple`. */
SOT_INLINE void sot_wrench_of(const sot_state *state, const sot_real *point, const sot_real *force,
                              const sot_real *couple, sot_real *wrench)
{
    sot_real lever[3];
    sot_subtract3(point, state->poses[state->model->joint_count > 1].position, lever);
    sot_copy(force, 3, wrench);
    sot_cross(lever, force, wrench + 3);
    sot_add_scaled(1, couple, 3, wrench + 3);
}

SOT_INLINE void sot_add_wrench(sot_real scale, const sot_real *wrench, sot_real *sum)
{
    sot_add_scaled(scale, wrench, 3, sum);
    sot_add_scaled(scale, wrench + 3, 3, sum + 3);
}

void sot_joint_twists(const sot_state *state, const sot_real *velocity, sot_real *twists);
/* Adds to `torque` (nv). Each joint's wrench becomes that on all that it carries. */
void sot_add_wrench_torque(const sot_state *state, sot_real *wrenches, sot_real *torque);

#endif
