/* Lexicographic least squares with inequalities, by a warm-started primal active set.
 *
 * Level by level, within the bounds on x and what the levels above achieved:
 *
 *     minimise |weighted violation of lower <= A x <= upper| + (damping / 2) |x|^2
 *
 * and at the end the shortest such x. Every iterate respects the bounds and the finished levels,
 * so an answer cut short is still a legal one. docs/solvers.md gives the reasoning. */
#ifndef SOT_HQP_H
#define SOT_HQP_H

#include "sot_problem.h"

/* max_rows and max_level_rows: the most entries of `rows` in a problem, and in one level. */
void sot_hqp_init(sot_hqp *hqp, int n, int max_rows, int max_level_rows,
                  const sot_allocator *allocator);
void sot_warm_start_init(sot_warm_start *warm, int n, int level_count, int rows,
                         const sot_allocator *allocator);
void sot_warm_start_clear(sot_warm_start *warm, int n, int level_count, int rows);

/* Writes x (n). Returns 1 at the optimum, 0 if it ran out of iterations. */
int sot_hqp_solve(sot_hqp *hqp, const sot_problem *problem, sot_warm_start *warm, sot_real *x);

int sot_row_is_on(sot_real lower, sot_real upper, sot_real weight);

#endif
