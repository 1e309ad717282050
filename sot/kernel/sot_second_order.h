/* The acceleration level. The unknown stays the next velocity, v + a dt, so limits, solvers and the
 * look-ahead serve both levels; rows that speak of the acceleration are rewritten for it. */
#ifndef SOT_SECOND_ORDER_H
#define SOT_SECOND_ORDER_H

#include "sot_plan.h"

/* For a part that has just written its rows. Returns 0 or a negative code. */
int sot_raise_rows(sot_plan *plan, int index);

#endif
