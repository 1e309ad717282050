/* How fast a task may go, and which way. These work on rows that bound the (next) velocity. */
#ifndef SOT_SPEED_H
#define SOT_SPEED_H

#include "sot_plan.h"

SOT_INLINE int sot_asks_for_rate(const sot_plan *plan, int row)
{
    return plan->rows.lower[row] == plan->rows.upper[row] && plan->weight[row] > 0;
}

/* The kernel of a SOT_RAIL part. Its one index is its number of rows, which the tick writes. */
extern const sot_row_kernel sot_rail;

/* In s: how long the joints would take to stop from the last command, at their acceleration limits.
 */
sot_real sot_stopping_time(const sot_plan *plan);
/* Lower a task's gain to one from which it can still stop at its target. */
void sot_brake_in_time(sot_plan *plan, const sot_part *task, sot_real stopping_time);

/* Slow a task that keeps its direction, so that its joints can follow the bends of their path. */
void sot_slow_for_bends(sot_plan *plan, const sot_part *task);

/* Cut what a task asks for down to its max_speed. */
void sot_limit_speed(sot_plan *plan, const sot_part *task);
/* A task that is not met can be faster than it asked. Returns 1 if plan->velocity is too fast for
 * some task, which then asks for less. */
int sot_slow_down(sot_plan *plan);

/* A rail stands in the level above its task, and forbids all of that task's motion but the one that
 * it asks for. So a task that cannot have all of it slows down, and does not turn aside. */
void sot_write_rails(sot_plan *plan);
/* `rates` is null, or what each of the task's rows is to have besides that motion. */
void sot_write_rail(sot_plan *plan, const sot_part *rail, const sot_real *rates);

#endif
