/* A differential drive on a planar joint, whose z is up. The first row is the sideways speed of the
 * axle, and one for each wheel is the forward speed of its lowest point. All are zero, in m/s.
 *
 * Indices: the planar joint, then the joints of any wheels.
 * Parameters: a point of the axle (3, m) and the unit forward direction (3), both in the planar
 * joint's moving axes; and each wheel's radius (m). */
#ifndef SOT_DRIVE_H
#define SOT_DRIVE_H

#include "sot_rows.h"

extern const sot_row_kernel sot_drive_constraint;

#endif
