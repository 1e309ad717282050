/* One control tick over a plan: kinematics, rows, limits, solver, integration, checks. */
#ifndef SOT_TICK_H
#define SOT_TICK_H

#include "sot_plan.h"

#define SOT_MIN_DT ((sot_real)1e-9)
#define SOT_MAX_DT ((sot_real)1e6)

/* Returns 0, trouble bits or a negative code. Leaves plan->command and plan->next.q.
 * v is read only at the acceleration level, where null stands for the last command. */
int sot_tick(sot_plan *plan, const sot_real *q, const sot_real *v, sot_real dt);

#endif
