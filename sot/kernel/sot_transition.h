/* Smooth changes of a plan's order of priority. The caller only changes its parts' `level`.
 *
 * SOT_BLEND: the old hierarchies fade out beside the new one. Each fades on its own clock, so
 * changes that overlap neither restart nor delay the earlier ones. With every hierarchy in use, a
 * change waits for the oldest to end. SOT_OFFSET: eq. 6-7 of Stasse et al. From the first level
 * that changed down, each equality starts from the rate that it has, and its offset decays. */
#ifndef SOT_TRANSITION_H
#define SOT_TRANSITION_H

#include "sot_plan.h"

/* Whether a hierarchy is the goal, or is still fading. */
int sot_is_in_use(const sot_plan *plan, int hierarchy);

/* Before the rows of a tick: follow the parts' levels, and set the shares and the idle parts. */
void sot_begin_transition(sot_plan *plan);
/* For a part that has just written its rows. Before the solver, an offset cannot break a limit. */
void sot_add_offsets(sot_plan *plan, const sot_part *part);
/* After a tick that gave a command. */
void sot_advance_transition(sot_plan *plan);

/* Want the part at `index` in a level, or SOT_OFF. Its rail goes with it. */
void sot_switch_task(sot_plan *plan, int index, int level);

#endif
