/* The interface of a compiled task or constraint: it writes rows lower <= matrix v <= upper. */
#ifndef SOT_ROWS_H
#define SOT_ROWS_H

#include "robot/sot_kinematics.h"

/* Python passes a sot_row_kernel in a capsule of this name. It changes when these structs do,
 * other than by a new last member of sot_rows. */
#define SOT_ROW_KERNEL_CAPSULE "sot.row_kernel.2"

/* What a row bounds: matrix v; or, only in a state that has a velocity, matrix a. */
typedef enum sot_row_kind { SOT_VELOCITY_ROW, SOT_ACCELERATION_ROW } sot_row_kind;

/* Rows arrive switched off, and as velocity rows: no bounds, no error, no clearance, no gain. A
 * kernel that gives a row a bound must write all of its coefficients. */
typedef struct sot_rows {
    int count;
    sot_real *matrix; /* count x nv, row-major */
    sot_real *lower, *upper;
    sot_real *error; /* what the part wants at zero; for reports */
    /* Optional: a quantity that must stay positive and whose gradient is the row. The tick checks
     * it again at the next configuration, since a bound on the rate holds to first order only. */
    sot_real *clearance;
    /* Optional, in 1/s: the row asks for a feed-forward less this times its error. The acceleration
     * level makes a second-order reference of that. */
    sot_real *gain;
    unsigned char *kind; /* a sot_row_kind */
} sot_rows;

/* As a gain: how kernels written for version 0.1 say SOT_ACCELERATION_ROW. */
#define SOT_ON_ACCELERATION (-1)

typedef struct sot_arguments {
    int index_count;
    const int *indices; /* frames, joints, flags: fixed once checked */
    int parameter_count;
    const int *sizes;
    const sot_real *const *parameters; /* targets, gains: may hold anything at any tick */
    void *context;                     /* null, or a sot_scene */
} sot_arguments;

typedef struct sot_row_kernel {
    /* The number of rows, or -1 unless `write` is memory-safe with these indices and sizes. */
    int (*count_rows)(const sot_model *model, const sot_arguments *arguments);
    /* Returns 1, or 0 to abandon the tick. */
    int (*write)(const sot_state *state, const sot_arguments *arguments, const sot_rows *rows);
} sot_row_kernel;

/* A task that may be exported with no target has one of these, named as its kernel with "_hold". */
typedef void sot_hold(const sot_state *state, const sot_arguments *arguments, sot_real *target);

void sot_rows_init(sot_rows *rows, int count, int nv, const sot_allocator *allocator);
/* `count` rows of a pool, from `first` on. */
void sot_rows_window(const sot_rows *pool, int first, int count, int nv, sot_rows *rows);
void sot_rows_switch_off(const sot_rows *rows);
/* Turn each gain of SOT_ON_ACCELERATION into the kind that it stands for. */
void sot_rows_read_old_kinds(const sot_rows *rows);
/* Returns 0 if a row that is on is not finite, or has bounds that nothing can meet. */
int sot_rows_are_valid(const sot_rows *rows, int nv);

SOT_INLINE int sot_row_has_bound(const sot_rows *rows, int row)
{
    return rows->lower[row] > -SOT_UNBOUNDED || rows->upper[row] < SOT_UNBOUNDED;
}

/* For count_rows. */
int sot_has_parameters(const sot_arguments *arguments, int count, const int *sizes);
int sot_is_frame(const sot_model *model, int frame);
int sot_is_moving_joint(const sot_model *model, int joint);

/* A gain above 1 / dt would overshoot within the tick. */
sot_real sot_stable_gain(const sot_state *state, sot_real gain);
/* Make `row` the equality: rate of error = feed_forward - gain error. */
void sot_regulate(const sot_state *state, const sot_rows *rows, int row, sot_real error,
                  sot_real gain, sot_real feed_forward);

#endif
