/* A safety filter (Takasugi et al., eq. 4): the input nearest to a nominal one that the barriers
 * allow. In order of precedence: the bounds, the limit rows, two ranks of firm barriers, and last
 * the nominal input together with the soft barriers. */
#ifndef SOT_FILTER_H
#define SOT_FILTER_H

#include "sot_tick.h"

#define SOT_FILTER_LEVELS 4

/* What a row did, as bits. */
#define SOT_ROW_ACTIVE 1   /* the input is held by it */
#define SOT_ROW_RELAXED 2  /* the input does not meet it */
#define SOT_ROW_UNSAFE 4   /* its clearance is negative */
#define SOT_ROW_TOO_FAST 8 /* only its error is negative: its poles cannot hold this state */

typedef struct sot_filter {
    /* Set by the caller before sot_filter_init. */
    int n;
    const sot_model *model; /* null if there are no parts; else n is its nv */
    int has_velocity;       /* whether the input is an acceleration */
    sot_real dt;            /* s between two inputs */
    int part_count;
    const sot_part *parts; /* their rows come first; the caller writes the rest before each run */
    int row_count;
    const sot_real *lower, *upper, *input_weight; /* n each */
    const sot_real *row_weight;
    const int *row_level; /* 0 for a limit, 1 or 2 for a firm barrier, 3 for a soft one */

    /* Results of the last run. */
    sot_state now, coast;
    sot_rows rows;           /* the first row_count of the pool; the identity follows */
    int *row_status;         /* by row */
    sot_real *shortfall;     /* by row: negative with room to spare */
    int noted_count, *noted; /* the rows with a status */
    int culprit;             /* as in sot_plan */

    sot_real *weight, *damping;
    int level_start[SOT_FILTER_LEVELS + 1], *entries;
    sot_hqp hqp;
    sot_warm_start warm;
} sot_filter;

void sot_filter_init(sot_filter *filter, const sot_allocator *allocator);

/* Returns 0, trouble bits or a negative code, as sot_tick does. Unless that is negative it writes
 * `input`, which is within the bounds. q and v are read only if there is a model, and a velocity.
 */
int sot_filter_run(sot_filter *filter, const sot_real *q, const sot_real *v,
                   const sot_real *nominal, sot_real *input);

#endif
