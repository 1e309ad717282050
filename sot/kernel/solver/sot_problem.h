/* The solver's data: a problem, what is remembered between two, and the workspace. */
#ifndef SOT_PROBLEM_H
#define SOT_PROBLEM_H

#include "sot_damped.h"
#include "sot_qr.h"

/* A trust radius of this much or more, in units of x, is no limit. */
#define SOT_FULL_RADIUS ((sot_real)5)

/* For a damped level that is solved at every tick: what keeps it calm where it cannot be met.
 * Arrays have n entries. */
typedef struct sot_guide {
    /* The null space of a level that is stretched against a singularity turns within one step, and
     * lower levels would rattle in it. They may change x by at most the trust `radius`. The solver
     * lowers `safe_radius` to what it finds; that can jump, so the caller follows it gradually. */
    sot_real *radius, *safe_radius;
    /* Null, or the x that lower levels would like. A level that cannot be met is damped towards it
     * and not towards zero, along its singular values below `weak`. */
    const sot_real *wish;
    sot_real weak;
    /* A level that cannot be met takes only this share of its move. */
    sot_real pace;

    /* Results. */
    sot_real *move;  /* what the level adds to x at full pace */
    sot_real unmet;  /* the share of its violation that is left, with no wish and at full pace */
    int is_strained; /* whether it could use a wish */
} sot_guide;

typedef struct sot_problem {
    int n;
    const sot_real *x_lower, *x_upper; /* n each, x_lower <= x_upper */
    /* A pool of rows. One with no bound or no weight is off, and its coefficients are not read. */
    const sot_real *matrix; /* row-major, n columns */
    const sot_real *lower, *upper, *weight;
    int level_count;
    const int *level_start;  /* level k is entries level_start[k] to level_start[k + 1] of `rows` */
    const int *rows;         /* indices into the pool, highest priority first */
    const sot_real *damping; /* one a level; 0 for plain least squares */
    sot_guide *guides;       /* null, or one a level */
} sot_problem;

/* The active sets of the last solve of one problem. They change the time, not the answer. */
typedef struct sot_warm_start {
    int *working; /* (levels + 1) x (n + 1): a count, then side * (item + 1) for each */
    int *side;    /* one an entry of `rows` */
} sot_warm_start;

/* The workspace. An "item" is a bound on x (0 to n - 1) or an entry of `rows` (from n on). */
typedef struct sot_hqp {
    int max_iterations; /* for one solve; the caller may change it */
    int iterations;     /* used by the last solve */

    const sot_problem *problem;
    sot_real *x, *move;
    int stride, freedom;
    sot_real *basis_store, *basis; /* freedom x stride: orthonormal directions still open */
    sot_real *transposed;          /* the same, n x padded freedom */
    sot_sparse sparse;
    sot_real *value, *rate, *low, *high, *norm, *scale; /* by item */
    int *side, *marks;     /* by item: -1 or 1 at that bound, else 0; see sot_level.h for marks */
    int hard_count, *hard; /* items that must stay within their bounds */
    int free_bounds;       /* the first of those are the bounds on x */
    int working_count, *working; /* hard items held at a bound */
    int loose_count;             /* the last of those are guesses, not yet at their bound */
    int own_count, *own;         /* rows of the level being solved */
    int own_first, own_inequalities;
    int needs_rank;       /* 0 for the last level, which closes nothing */
    sot_sparse *own_rows; /* in the order of `own` */
    sot_real *reduced;    /* weighted own rows in the basis, `stride` apart */
    sot_real *coordinates, *step, *multiplier, *branch;
    sot_real *nudge; /* see sot_guided.c */
    int has_nudge;
    sot_real longest_row; /* of the weighted own rows */
    sot_real x_size;      /* the largest x met or asked for: what rounding is measured against */
    sot_real pull_size;   /* what a multiplier is large or small against */
    sot_qr qr;
    sot_damped damped;
} sot_hqp;

#endif
