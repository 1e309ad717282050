/* A safety filter (Takasugi et al., eq. 4): the input nearest to a nominal one that the barriers
 * allow. In order of precedence: the bounds, the limit rows, two ranks of firm barriers, and last
 * the nominal input together with the soft barriers. */
#ifndef SOT_FILTER_H
#define SOT_FILTER_H

#include "solver/sot_hqp.h"
#include "sot_part.h"

#define SOT_FILTER_LEVELS 4

/* What a row did, as bits. */
#define SOT_ROW_ACTIVE 1   /* the input is held by it */
#define SOT_ROW_RELAXED 2  /* the input does not meet it */
#define SOT_ROW_UNSAFE 4   /* its clearance is negative */
#define SOT_ROW_TOO_FAST 8 /* only its error is negative: its poles cannot hold this state */

typedef struct sot_filter {
    /* Set by the caller before sot_filter_init. */
    const sot_model *model; /* of a system that is no robot: no joints, and its x for q */
    sot_variables variables;
    sot_real dt; /* s between two inputs */
    int part_count;
    /* A part's level is 1 or 2 for a firm barrier, and 3 for a soft one. */
    const sot_part *parts;
    int row_count; /* the parts', and then the limit rows, which the caller writes after init */
    const sot_real *lower, *upper, *input_weight; /* one for each variable */

    /* Results of the last run. */
    sot_state now, coast;
    sot_rows rows;           /* the first row_count of the pool; the identity follows */
    int *row_status;         /* by row */
    sot_real *shortfall;     /* by row: negative with room to spare */
    int noted_count, *noted; /* the rows with a status */
    int culprit;             /* as in sot_plan */

    sot_real *row_weight, *weight, *damping;
    int level_start[SOT_FILTER_LEVELS + 1], *entries;
    sot_hqp hqp;
    sot_warm_start warm;
} sot_filter;

void sot_filter_init(sot_filter *filter, const sot_allocator *allocator);

/* Returns 0, trouble bits or a negative code, as sot_tick does. Unless that is negative it writes
 * `input`, which is within the bounds. v is read only if the input is an acceleration.
 */
int sot_filter_run(sot_filter *filter, const sot_real *q, const sot_real *v,
                   const sot_real *nominal, sot_real *input);

#endif
