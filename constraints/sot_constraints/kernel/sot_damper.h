/* The velocity damper (Faverjon and Tournassoud), a row for each pair of the scene that is the
 * kernel's context. Within `influence` of each other, with d their distance:
 *
 *     d' >= -speed (d - rest) / (influence - rest),   rest = margin + a little
 *
 * The little keeps a step's curvature from reaching the margin itself, which is the clearance.
 * Parameters, each one a pair, in the pair's m or rad and seconds: the margin (-SOT_UNBOUNDED for a
 * pair that is not watched), that little, the ramp from rest to influence, the speed, and the most
 * that is asked of a pair that is too near. */
#ifndef SOT_DAMPER_H
#define SOT_DAMPER_H

#include "sot_rows.h"

extern const sot_row_kernel sot_damper_constraint;

#define SOT_DAMPER_PARAMETERS 5

/* The least d' of a pair at `distance`, or -SOT_UNBOUNDED if it has no row. */
sot_real sot_damper_bound(const sot_real *const *parameters, int pair, sot_real distance,
                          sot_real dt);

#endif
