/* Whether a task gets anywhere, and what is in its way. It is worked out on request, from the rows
 * and the command of the last tick, and so costs a tick nothing. */
#ifndef SOT_PROGRESS_H
#define SOT_PROGRESS_H

#include "sot_plan.h"

typedef enum sot_progress { SOT_MET, SOT_MOVING, SOT_BLOCKED, SOT_STALLED } sot_progress;

/* As below, but cheap, since it does not look for what is in the way. So it gives SOT_STALLED where
 * it cannot tell a blocked task from one that a speed or acceleration limit only holds back. */
sot_progress sot_glance_at_progress(const sot_plan *plan, int index, sot_real tolerance);

/* Of the part at `index`, which is met within `tolerance` in the units of its error. If it is
 * blocked, `by_variable` gets the sot_bound_kind of each variable that is in the way, and `by_part`
 * 1 more than the hardest pressed row of each part that is. All else gets 0, and if that is all,
 * the task is at a singularity. Either may be null. */
sot_progress sot_find_progress(sot_plan *plan, int index, sot_real tolerance, int *by_variable,
                               int *by_part);

#endif
