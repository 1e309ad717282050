/* Boxes in a scene, and as a barrier. */
#ifndef SOT_BOX_H
#define SOT_BOX_H

#include "collision/sot_shape.h"
#include "sot_rows.h"

/* Eight corners, in which bits 2, 1 and 0 of a corner's index choose its side along x, y and z. The
 * shape's parameter is alpha. Two of them are measured by log-sum-exp and x tanh x. */
extern const sot_shape_kind sot_box;

/* A box on a frame against obstacles' boxes: for each obstacle the smooth row, then four branches.
 * Indices: the frame, a sot_ssat_maximum and a sot_ssat_absolute. Parameters: the tuning; alpha;
 * the box's half-extents, and its pose in the frame (4 x 4); each obstacle's box, as its centre and
 * half-extents; then each obstacle's motion. */
extern const sot_row_kernel sot_box_barrier;

#endif
