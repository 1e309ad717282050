/* A spring and a damper across each pair of the scene that is the kernel's context (Noel et al.,
 * eq. 9-10). With d a pair's distance, and only while d < threshold:
 *
 *     force = max(0, stiffness (threshold - d) - damping d'),   torque = sum of force gradient(d)
 *
 * Parameters: threshold, stiffness and damping, one a pair, in the pair's own units (a pair with a
 * threshold of -SOT_UNBOUNDED is not watched); and each joint's largest torque (nv). */
#ifndef SOT_SPRING_H
#define SOT_SPRING_H

#include "sot_layer.h"

extern const sot_layer_kernel sot_spring_layer;

#define SOT_SPRING_PARAMETERS 3 /* those that a pair has */

/* Of a pair within its threshold. It pushes, and never pulls. */
sot_real sot_spring_force(const sot_real *const *parameters, int pair, sot_real distance,
                          sot_real rate);

#endif
