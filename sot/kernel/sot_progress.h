/* Whether a task gets anywhere, and what is in its way. It is worked out on request, from the rows
 * and the command of the last tick, and so costs a tick nothing. */
#ifndef SOT_PROGRESS_H
#define SOT_PROGRESS_H

#include "sot_plan.h"

typedef enum sot_progress { SOT_MET, SOT_MOVING, SOT_BLOCKED } sot_progress;

/* Of the part at `index`, which is met within `tolerance` in the units of its error. If it is
 * blocked, `by_variable` gets the sot_bound_kind of each variable that is in the way, and `by_part`
 * 1 more than the hardest pressed row of each part that is. All else gets 0, and if that is all,
 * the task is at a singularity. Either may be null. */
sot_progress sot_find_progress(sot_plan *plan, int index, sot_real tolerance, int *by_variable,
                               int *by_part);

#endif
