/* A stack laid out for the tick: parts that write into one pool of rows, and hierarchies over it.
 */
#ifndef SOT_PLAN_H
#define SOT_PLAN_H

#include "robot/sot_limits.h"
#include "solver/sot_hqp.h"
#include "sot_part.h"

/* Level 0 holds the mimic joints, and is undamped. Level 1 holds the constraints. */
#define SOT_CONSTRAINT_LEVELS 2

/* What a run has learnt of one level: see sot_guide.c. */
typedef struct sot_level_memory {
    sot_real pace;
    sot_real kick;     /* the sum of the moves of its rattles, at full pace */
    sot_real reversal; /* from 0 to 1: how far its last moves turned back */
    sot_real fatigue;  /* from 0 to 1: how far its wish has faded */
    sot_real was_strained;
} sot_level_memory;

/* One order of priority. During a transition several are solved, and their commands blended. */
typedef struct sot_hierarchy {
    int *level_of; /* by part, or SOT_OFF */
    int level_count, *level_start, *rows;
    sot_real first_share, progress; /* of one that fades; its progress runs from 0 to 1 */
    sot_real share;                 /* in this tick. The shares add up to 1 */
    sot_level_memory *memories;     /* by level */
    sot_real *radii, *last_moves;   /* level_count x variables */
    sot_guide *guides;
    sot_real *damping;
    sot_warm_start warm, cautious_warm;
} sot_hierarchy;

typedef enum sot_transition { SOT_BLEND, SOT_OFFSET } sot_transition;

typedef enum sot_solve_result { SOT_ABANDONED = -1, SOT_UNFINISHED, SOT_SOLVED } sot_solve_result;

typedef struct sot_plan {
    /* Set by the caller before sot_plan_init. */
    const sot_model *model;
    sot_variables variables;
    int part_count;
    sot_part *parts;
    int hierarchy_count;           /* the most at once; each costs a solve while it is in use */
    int level_count, widest_level; /* the most levels, and rows in one, that any will have */
    sot_limits limits;
    const sot_real
        *driven;      /* null, or nv: 1 for a joint that only follows others, such as a wheel */
    int has_damping;  /* if not, each level's is that of its parts */
    sot_real damping; /* m */
    sot_real velocity_gain; /* 1/s; see sot_second_order.h */
    sot_transition transition;
    sot_real transition_time; /* s */
    sot_real *command;        /* nv: the last velocity, replaced by each tick that ends */
    /* Null for the built-in solver. */
    sot_solve_result (*solver)(void *context, const sot_problem *problem, sot_real *x);
    void *solver_context;

    /* What a run changes, and the next tick reads. */
    sot_hierarchy *hierarchies;
    int goal; /* the hierarchy that the others fade into */
    int has_run;
    sot_real *offset; /* by row; SOT_UNBOUNDED until a tick takes it from the last command */

    /* Results of the last tick. */
    sot_state now, next;
    sot_velocity_bounds bounds;
    sot_rows rows;
    sot_real *error;     /* by row */
    sot_real *shortfall; /* by row: how far the command misses an enforced row */
    sot_real *depth;     /* by row: how far its clearance is negative, or its equality unmet */
    int culprit;         /* the joint of SOT_BAD_CONFIGURATION, or the part of SOT_BAD_ROWS */

    sot_rows probe;
    sot_real *weight, *asked_lower, *velocity, *candidate, *wishes;
    sot_hqp hqp;
} sot_plan;

/* Its first hierarchy has each part where it is wanted. */
void sot_plan_init(sot_plan *plan, const sot_allocator *allocator);

/* List a hierarchy's rows from its `level_of`, and have it start cold. */
void sot_list_rows(const sot_plan *plan, sot_hierarchy *h);

/* sot_write_part for the part at `index`, which becomes the culprit. */
int sot_plan_write(sot_plan *plan, int index, const sot_state *state, const sot_rows *pool);
sot_real sot_row_rate(const sot_plan *plan, int row, const sot_real *velocity);
/* The measured velocity at the acceleration level; else the last command. */
const sot_real *sot_last_velocity(const sot_plan *plan);

#endif
