/* Targets that were exported without a value. */
#ifndef SOT_HOLD_H
#define SOT_HOLD_H

#include "sot_plan.h"

/* Entries of a target that are SOT_UNBOUNDED take the values that hold the robot at q. `spare` is
 * as long as the target. Nothing happens if q is bad. */
void sot_hold_unset(sot_plan *plan, int part, sot_hold *hold, const sot_real *q, sot_real *target,
                    int size, sot_real *spare);

#endif
