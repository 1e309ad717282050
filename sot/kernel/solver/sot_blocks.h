/* The solver's inner loops, on row-major matrices whose rows are padded to whole blocks. */
#ifndef SOT_BLOCKS_H
#define SOT_BLOCKS_H

#include "../sot_real.h"

#define SOT_BLOCK 8

/* A vector by its entries that are not zero. Jacobians have few. */
typedef struct sot_sparse {
    int count;
    int *index;
    sot_real *value;
    sot_real norm2; /* the sum of their squares */
} sot_sparse;

int sot_padded(int count);
void sot_sparse_init(sot_sparse *v, int capacity, const sot_allocator *allocator);
/* From n entries, `stride` apart. */
void sot_sparsify(const sot_real *x, int stride, int n, sot_sparse *to);
/* The same for a row, faster where it starts or ends with zeros, and fastest if its only entry is
 * at `guess`, as in a posture. That may be -1. */
void sot_sparsify_row(const sot_real *x, int n, int guess, sot_sparse *to);
sot_real sot_sparse_dot(const sot_sparse *v, const sot_real *x);

void sot_transpose(const sot_real *from, int rows, int columns, int from_stride, sot_real *to,
                   int to_stride);
/* sum (stride entries) = v' matrix */
void sot_combine_rows(const sot_sparse *v, const sot_real *matrix, int stride, sot_real *sum);
/* matrix -= (2 / |v|^2) v v' matrix, in the blocks that hold the columns `first` to `end` - 1 */
void sot_reflect_rows(const sot_sparse *v, sot_real *matrix, int stride, int first, int end);

/* The same for `first`, and then for `second` on the rows after the top one, in half the passes.
 * Both must have no zero and end at the last row. */
void sot_reflect_rows_twice(const sot_sparse *first, const sot_sparse *second, sot_real *matrix,
                            int stride);

#endif
