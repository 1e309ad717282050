/* GJK's simplex: points of the difference of two shapes, and the nearest of their hull to 0. */
#ifndef SOT_SIMPLEX_H
#define SOT_SIMPLEX_H

#include "../robot/sot_spatial.h"

typedef struct sot_simplex {
    int count;
    sot_real apart[4][3]; /* a point of the second shape less one of the first */
    sot_real first[4][3]; /* that point of the first */
    sot_real weight[4];
} sot_simplex;

/* Keep only the corners that span the nearest point, with its weights. The last corner is the
 * newest. Returns 0 if the origin is inside. */
int sot_simplex_reduce(sot_simplex *simplex, sot_real *nearest);

#endif
