/* Switching a plan's tasks on and off smoothly. Each set of tasks that is on is a hierarchy; the
 * last ones fade out beside the newest, by the law of a Stack's transitions. */
#ifndef SOT_SWITCHES_H
#define SOT_SWITCHES_H

#include "sot_tick.h"

/* Each costs a solve in every tick. With all in use, a change waits for the oldest to end. */
#define SOT_HIERARCHIES 4

typedef struct sot_switches {
    /* Set by the caller before sot_switches_init. */
    sot_plan *plan;
    sot_part *parts;   /* the plan's, in the order of their levels */
    const int *levels; /* by part */
    int level_count;
    sot_real transition_time; /* s */

    int *wanted; /* by part: whether it is on. The caller may change it between ticks */
    int has_run, goal;
    int *is_on[SOT_HIERARCHIES], *level_start[SOT_HIERARCHIES], *rows[SOT_HIERARCHIES];
    sot_real first_share[SOT_HIERARCHIES], progress[SOT_HIERARCHIES]; /* of those that fade */
    sot_hierarchy hierarchies[SOT_HIERARCHIES];
} sot_switches;

/* Gives the plan its hierarchies, with every part on, and calls sot_plan_init. */
void sot_switches_init(sot_switches *switches, const sot_allocator *allocator);

/* As sot_tick. */
int sot_switched_tick(sot_switches *switches, const sot_real *q, const sot_real *v, sot_real dt);

/* Entries of a target that are SOT_UNBOUNDED take the values that hold the robot at q. `spare` is
 * as long as the target. Nothing happens if q is bad. */
void sot_hold_unset(sot_plan *plan, int part, sot_hold *hold, const sot_real *q, sot_real *target,
                    int size, sot_real *spare);

#endif
