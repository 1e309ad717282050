/* Exponential control barriers as rows (Takasugi et al., eq. 4). With g = h - margin:
 *
 *     a state with no velocity:   g' + p1 g >= 0                        bounds the velocity
 *     a state with one:           g'' + (p1 + p2) g' + p1 p2 g >= 0     bounds the acceleration
 */
#ifndef SOT_BARRIER_H
#define SOT_BARRIER_H

#include "robot/sot_motion.h"
#include "sot_rows.h"

/* A barrier's first parameter. Poles are in 1/s, and the margin in the units of h. */
enum { SOT_FIRST_POLE, SOT_SECOND_POLE, SOT_MARGIN, SOT_TUNING_SIZE };

typedef struct sot_safety {
    sot_real value; /* h: positive where it is safe */
    sot_real rate;  /* h' as things now move; in a state with no velocity, while the robot rests */
    sot_real drift; /* h'' at zero acceleration; not read in a state with no velocity */
} sot_safety;

/* Bound a row whose coefficients are the gradient of h. */
void sot_barrier_row(const sot_state *state, const sot_real *tuning, const sot_safety *safety,
                     const sot_rows *rows, int row);

/* The same by the poles alone, for a row that others stand behind. */
void sot_plain_barrier_row(const sot_state *state, const sot_real *tuning, const sot_safety *safety,
                           const sot_rows *rows, int row);

/* For an h with ridges, such as that of two boxes whose faces pass through parallel. There h' drops
 * within a tick or two, and holding it up would take an impulse even far from contact. So that
 * drift may use up part of g' + p g, which still stays positive, and so does g. Call it first. */
void sot_forgive_ridge(const sot_state *state, const sot_real *tuning, sot_safety *safety);

/* Where a point fixed in an obstacle is, and how it moves: see sot_motion.h for `motion`. In a
 * state that looks ahead the obstacle has moved on. `pose` is of the obstacle's axes, at that
 * point. */
void sot_obstacle_point(const sot_state *state, const sot_real *motion, const sot_real *point,
                        sot_pose *pose, sot_motion *point_motion);

#endif
