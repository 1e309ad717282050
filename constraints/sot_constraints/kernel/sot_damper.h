/* The velocity damper (Faverjon and Tournassoud), a row for each pair of the scene that is the
 * kernel's context. Within `influence` of each other, with d their distance:
 *
 *     d' >= -speed (d - rest) / (influence - rest),   rest = margin + a little
 *
 * The little keeps a step's curvature from reaching the margin itself, which is the clearance.
 * Parameters, each one a pair, in the pair's m or rad and seconds: margin (-SOT_UNBOUNDED for a
 * pair that is not watched), rest, influence, speed, and the most that is asked of a pair too near.
 */
#ifndef SOT_DAMPER_H
#define SOT_DAMPER_H

#include "sot_rows.h"

extern const sot_row_kernel sot_damper_constraint;

#endif
