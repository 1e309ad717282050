/* Rows hold to first order, so a step curves off what its tasks asked for. Most leave that drift to
 * their gain. A rail cannot, nor a speed limit, nor a task that asks for its whole error in one
 * long tick. */
#ifndef SOT_DRIFT_H
#define SOT_DRIFT_H

#include "sot_plan.h"

/* Have those make up for the drift of the step to plan->next, after `round` earlier tries. Returns
 * 1 if the tick must solve again; else 0, or a negative code. */
int sot_offset_drift(sot_plan *plan, int round);

#endif
