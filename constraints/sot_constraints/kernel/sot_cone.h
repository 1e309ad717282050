/* An axis of a frame kept within an angle of a direction of the world. For each face of the cone,
 * with the clearance h in rad: h' >= -gain h.
 *
 * Indices: the frame.
 * Parameters: the axis (3, in the frame), the direction (3, in the world), the largest angle (rad),
 * gain (1/s), and the most speed that is asked of an axis that is outside (rad/s). */
#ifndef SOT_CONE_H
#define SOT_CONE_H

#include "sot_rows.h"

extern const sot_row_kernel sot_cone_constraint;

#endif
