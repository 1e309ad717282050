/* The velocity damper (Faverjon and Tournassoud), a row for each pair of the scene that is the
 * kernel's context. Within `influence` of each other, with d their distance in m:
 *
 *     d' >= -speed (d - rest) / (influence - rest),   rest = margin + a little
 *
 * The little keeps a step's curvature from reaching the margin itself, which is the clearance.
 * Parameters: margin and rest (one a pair, m; a pair with a margin of -SOT_UNBOUNDED is not
 * watched), influence (m), speed (m/s), and the most that is asked of a pair too near (m/s). */
#ifndef SOT_DAMPER_H
#define SOT_DAMPER_H

#include "sot_rows.h"

extern const sot_row_kernel sot_damper_constraint;

#endif
