/* A point kept in a convex region of the world. For each plane (normal, offset), with the
 * clearance h = normal . p - offset in m: h' >= -gain h.
 *
 * Indices: a frame, whose origin is the point; or none, for the centre of mass.
 * Parameters: planes (count x 4; an offset of -SOT_UNBOUNDED switches one off), gain (1/s), and
 * the most speed that is asked of a point that is outside (m/s). */
#ifndef SOT_REGION_H
#define SOT_REGION_H

#include "sot_rows.h"

extern const sot_row_kernel sot_region_constraint;

#endif
