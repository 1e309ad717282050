/* Joint position, velocity and acceleration limits, as one interval on each velocity. */
#ifndef SOT_LIMITS_H
#define SOT_LIMITS_H

#include "sot_model.h"

/* Arrays have nv entries, in rad or m and seconds; SOT_UNBOUNDED where there is no limit. */
typedef struct sot_limits {
    const sot_real *lower, *upper; /* position; read for revolute, prismatic, translation joints */
    const sot_real *velocity, *acceleration;
    const sot_real *step; /* the longest move in one tick */
    sot_real gain;        /* 1/s: how fast a joint may close the gap to a position limit */
} sot_limits;

typedef struct sot_velocity_bounds {
    sot_real *lower, *upper; /* never empty */
    sot_real *outside;       /* how far q is past a position limit, signed */
    sot_real *overrun;       /* by how much the acceleration limit had to give way */
} sot_velocity_bounds;

/* In s: gap / v, for the speed v with v lag + v^2 / (2 acceleration) = gap. With lag >= dt, what is
 * on this curve can stay on it at the next tick without braking harder than `acceleration`. */
SOT_INLINE sot_real sot_approach_time(sot_real gap, sot_real lag, sot_real acceleration)
{
    return (lag + sqrt(lag * lag + 2 * gap / acceleration)) / 2;
}

/* `previous` is the last command. Returns 1 if any `outside` or `overrun` is not zero. */
int sot_bound_velocity(const sot_model *model, const sot_limits *limits, const sot_real *q,
                       const sot_real *previous, sot_real dt, const sot_velocity_bounds *bounds);

typedef enum sot_bound_kind {
    SOT_NO_BOUND,
    SOT_POSITION_BOUND,
    SOT_LOCKED_BOUND,
    SOT_VELOCITY_BOUND,
    SOT_ACCELERATION_BOUND
} sot_bound_kind;

/* Which limit holds entry `dof` of the velocity at `speed`, from above (side 1) or below (-1). */
sot_bound_kind sot_kind_of_bound(const sot_model *model, const sot_limits *limits,
                                 const sot_real *q, sot_real dt, int dof, int side, sot_real speed);

#endif
