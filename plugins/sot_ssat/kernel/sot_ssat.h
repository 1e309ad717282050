/* The smooth separating-axis test between two boxes (Takasugi et al., eq. 7-10), made conservative.
 * docs/ssat.md has the proof. Everything is in the first box's axes, in m. */
#ifndef SOT_SSAT_H
#define SOT_SSAT_H

#include "robot/sot_motion.h"

#define SOT_SSAT_AXES 15

typedef enum sot_ssat_maximum {
    SOT_LOG_SUM_EXP,
    SOT_BOLTZMANN,
    SOT_PLAIN_MAXIMUM,
    SOT_MAXIMA
} sot_ssat_maximum;
typedef enum sot_ssat_absolute {
    SOT_X_TANH,
    SOT_SQUARE_ROOT,
    SOT_PLAIN_ABSOLUTE,
    SOT_ABSOLUTES
} sot_ssat_absolute;

typedef struct sot_ssat_smoothing {
    sot_ssat_maximum maximum;
    sot_ssat_absolute absolute;
    sot_real alpha; /* 1/m */
} sot_ssat_smoothing;

/* A signed length along an axis, before the axis is scaled, and how the gap depends on it. */
typedef struct sot_ssat_term {
    sot_real length, slope, bend;
    int entry; /* for an extent: of the rotation, which `half` multiplies */
    sot_real half;
} sot_ssat_term;

typedef struct sot_ssat_axis {
    int first, second; /* the edges that it is normal to; or a face's normal, and -1 */
    sot_real normal[3];
    sot_real scale[3], penalty[3]; /* with their first two derivatives in the edges' cosine */
    int term_count;
    sot_ssat_term terms[5]; /* the centres' offset, then the extents */
    sot_real gap, weight,
        slope; /* its share of the exponentials, and the value's slope in its gap */
} sot_ssat_axis;

typedef struct sot_ssat {
    sot_real value; /* never above the distance, and not positive in contact */
    sot_ssat_smoothing smoothing;
    sot_pose relative;
    int axis_count; /* the others are too far behind to change a digit */
    sot_ssat_axis axes[SOT_SSAT_AXES];
} sot_ssat;

/* `relative` is the second box's pose. The functions below read the result. */
void sot_ssat_measure(const sot_ssat_smoothing *smoothing, const sot_real *first_half,
                      const sot_real *second_half, const sot_pose *relative, sot_ssat *result);

/* The plain gap along one axis is the least of a few smooth branches, one for each corner that may
 * come nearest. A barrier on each sees that corner coming, as the smooth value cannot. */
#define SOT_SSAT_BRANCHES 4
/* Of the well-defined axes that part the boxes, the one whose gap is best both now and at the pose
 * `coming`; or -1. Writes its gap now, and the lesser of the two. */
int sot_ssat_steadiest_axis(const sot_real *first_half, const sot_real *second_half,
                            const sot_pose *relative, const sot_pose *coming, sot_real *gap,
                            sot_real *least);
void sot_ssat_branch(const sot_real *first_half, const sot_real *second_half,
                     const sot_pose *relative, int axis, int branch, sot_ssat *result);

/* In the second box's position, and in its rotation about its own centre. */
void sot_ssat_gradient(const sot_ssat *result, sot_real *force, sot_real *couple);
/* In the second box's position alone: 3, and 3 x 3. */
void sot_ssat_position_derivatives(const sot_ssat *result, sot_real *gradient, sot_real *hessian);
/* The value's first two derivatives in time. The motions are of the boxes' centres, in the world,
 * in which `rotation` is the first box's. */
void sot_ssat_rates(const sot_ssat *result, const sot_real *rotation, const sot_motion *first,
                    const sot_motion *second, sot_real *rate, sot_real *drift);

/* In the world: the first box's position and rotation, then the second's. A rotation is by a small
 * vector about the box's centre. Writes 12, and 12 x 12 unless `hessian` is null. */
void sot_ssat_derivatives(const sot_ssat *result, const sot_real *rotation, sot_real *gradient,
                          sot_real *hessian);

#endif
