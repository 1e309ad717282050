/* What a stack and a safety filter share: their variables, their parts, and the codes of a run. */
#ifndef SOT_PART_H
#define SOT_PART_H

#include "sot_rows.h"

/* What the command is. */
typedef enum sot_mode { SOT_VELOCITY, SOT_ACCELERATION } sot_mode;

/* The unknowns x. The first block is the joints' motion, with the model's nv entries. */
typedef struct sot_variables {
    sot_mode mode;
    int count; /* of all blocks */
} sot_variables;

typedef enum sot_role {
    SOT_TASK,
    SOT_ENFORCED, /* a constraint: its rows are checked, and reported if they give way */
    SOT_REPORTED, /* a constraint in a level: a negative clearance is reported */
    SOT_BRAKE,    /* stills what no task moves, at the acceleration level */
    SOT_RAIL      /* keeps a task's direction: see sot_speed.h */
} sot_role;

/* As a part's level: it is in none. */
#define SOT_OFF (-1)

/* A task, constraint or barrier, and its place in a pool of rows. */
typedef struct sot_part {
    const sot_row_kernel *kernel;
    sot_arguments arguments;
    int first_row, row_count;
    const sot_real *weight; /* row_count */
    sot_role role;
    int level;   /* where it is wanted, or SOT_OFF. In a stack it may change between ticks */
    int is_idle; /* it writes no rows. The tick sets this */

    /* Only a stack reads these. */
    sot_real damping;          /* m */
    const sot_real *columns;   /* null, or nv: 1 where it may use the velocity, else 0 */
    const sot_real *max_speed; /* null, or 2: of its first `linear_rows` rows, and of the others */
    int linear_rows, keeps_direction;
    int is_posture;    /* it loses its rows on the plan's driven joints */
    int follows_q;     /* its errors change with q as its rows say */
    int task;          /* of a rail: the index of its task */
    sot_real heaviest; /* of its weights. The tick sets this */
} sot_part;

/* Bad input: there is no command, and the next tick runs as if this one had not. */
#define SOT_BAD_DT (-1)
#define SOT_BAD_CONFIGURATION (-2)
#define SOT_BAD_ROWS (-3)
#define SOT_HOST_ABANDONED (-4)
#define SOT_BAD_VELOCITY (-5)
#define SOT_BAD_INPUT (-6)
/* Trouble, as bits: there is a finite command within the bounds. */
#define SOT_LIMIT_TROUBLE 1
#define SOT_CONSTRAINT_TROUBLE 2
#define SOT_SOLVER_TROUBLE 4

/* Put q (and v, if the state has one) into a state. Returns 0 or a negative code; for a bad
 * configuration, with the joint in `culprit`. */
int sot_set_state(sot_state *state, const sot_real *q, const sot_real *v, int *culprit);

/* Have a part write its rows into the pool. Returns 0 or a negative code. */
int sot_write_part(const sot_part *part, const sot_state *state, const sot_rows *pool);

#endif
