/* Inside the solver: one level's active-set search, and the subproblem that it repeats. */
#ifndef SOT_LEVEL_H
#define SOT_LEVEL_H

#include "sot_problem.h"

/* Relative sizes. A row with less than SOT_DEPENDENT of its length left adds no direction. */
#define SOT_ROUNDING SOT_BY_PRECISION(1e-14, 5e-7)
#define SOT_DEPENDENT SOT_BY_PRECISION(1e-11, 2e-5)

/* Bits of sot_hqp.marks */
#define SOT_IS_HARD 1
#define SOT_IS_NEEDED 2 /* it blocked as soon as it was released: its multiplier is rounding */

SOT_INLINE int sot_is_equality(const sot_hqp *hqp, int item)
{
    return hqp->low[item] == hqp->high[item];
}

const sot_real *sot_item_row(const sot_hqp *hqp, int item);
/* From x's space to the open directions and back. Results are padded to whole blocks. */
void sot_reduce(sot_hqp *hqp, const sot_sparse *full, sot_real *reduced);
void sot_expand(sot_hqp *hqp, const sot_real *reduced, sot_real *full);
void sot_item_reduce(sot_hqp *hqp, int item, sot_real scale, sot_real *reduced);
sot_real *sot_own_reduced(const sot_hqp *hqp, int item);
/* Bring `coordinates` up to date with x. */
void sot_find_coordinates(sot_hqp *hqp);
void sot_release(sot_hqp *hqp, int slot);

/* The best move that holds the working set at its bounds and aims the active own rows at theirs.
 * Leaves `move`, `multiplier` (positive where a bound is in the way), `qr` and `damped`. */
void sot_solve_face(sot_hqp *hqp, sot_real damping);

/* Of the guide's wish, what chooses the level's branch, in the open directions. It overwrites the
 * factors of the last face. */
void sot_find_branch(sot_hqp *hqp, const sot_guide *guide, sot_real damping, sot_real *branch);

/* Move x to the level's optimum. Returns 0 if the iterations ran out. */
int sot_solve_level(sot_hqp *hqp, sot_real damping);
/* The same, from the last solve's working set. */
int sot_solve_from_memory(sot_hqp *hqp, int level, sot_real damping, sot_warm_start *warm);
/* The same, with the wish and the pace of the level's guide, whose results it writes. */
int sot_solve_guided(sot_hqp *hqp, int level, sot_warm_start *warm);
/* As a guided level closes: find its safe radius, and narrow the bounds on x to its present one. */
void sot_limit_lower_levels(sot_hqp *hqp, sot_real damping, const sot_guide *guide);
/* Then, if the level is exactly at a singularity: find a small step that would leave it. */
void sot_find_nudge(sot_hqp *hqp, sot_real damping, const sot_guide *guide);
/* After the last level: take as much of that step as the bounds allow. */
void sot_take_nudge(sot_hqp *hqp);

#endif
