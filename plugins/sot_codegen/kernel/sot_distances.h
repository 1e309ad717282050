/* Every distance of a collision model. */
#ifndef SOT_DISTANCES_H
#define SOT_DISTANCES_H

#include "collision/sot_scene.h"

/* A model's pair has a row of the scene for each two of its pieces, and counts with the nearest;
 * or it repeats an earlier pair, its leader. `jacobian` (pairs x nv) may be null. Returns 0, with
 * nothing written, if q cannot be used. */
int sot_measure_pairs(sot_scene *scene, sot_state *state, const sot_real *q, const int *pair_of_row,
                      const int *leaders, int pair_count, sot_real *distances, sot_real *jacobian);

#endif
