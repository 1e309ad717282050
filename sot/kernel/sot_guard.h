/* Inside the tick: holding the command to the constraints, whatever the solver returned. */
#ifndef SOT_GUARD_H
#define SOT_GUARD_H

#include "sot_plan.h"

/* Measure the enforced clearances at plan->next, into plan->probe. Returns how many the step would
 * make negative, or more so; or a negative code. */
int sot_look_ahead(sot_plan *plan);
/* Ask the crossing rows for what they lack. Returns 0 if none of them is on. */
int sot_correct_rows(sot_plan *plan);
/* Fill plan->shortfall and plan->depth. Returns SOT_CONSTRAINT_TROUBLE or 0. */
int sot_check_constraints(sot_plan *plan);

#endif
