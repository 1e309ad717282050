/* Householder QR of a row-major table, one column at a time. */
#ifndef SOT_QR_H
#define SOT_QR_H

#include "sot_blocks.h"

typedef struct sot_qr {
    int rows, columns, stride;
    int rank;               /* columns eliminated so far */
    sot_real *table;        /* rows x stride; its upper triangle becomes R */
    sot_sparse *reflectors; /* `rank` of them; Q is their product */
    int *label;             /* the caller's name for each column; follows the pivoting */
    sot_real *floor;        /* a column with no more than this left depends on the earlier ones */
    sot_real *left;         /* squared length that each column has left */
    sot_real *measured;     /* `left` when it was last summed rather than updated */
} sot_qr;

void sot_qr_init(sot_qr *qr, int max_rows, int max_columns, const sot_allocator *allocator);

/* Start a table; every column must then be set. */
void sot_qr_start(sot_qr *qr, int rows, int columns);
void sot_qr_set(sot_qr *qr, int column, const sot_real *values, int label, sot_real floor);
/* One more column, which is never eliminated: it ends as Q' values. */
void sot_qr_set_passenger(sot_qr *qr, const sot_real *values);
sot_real sot_qr_passenger(const sot_qr *qr, int row);

/* Eliminate the next column. Returns 0, and changes nothing, unless it is longer than both
 * `floor` and its own. */
int sot_qr_eliminate_next(sot_qr *qr, sot_real floor);
/* Eliminate all remaining independent columns, long ones first. */
void sot_qr_eliminate_rest(sot_qr *qr);

/* vector = Q vector. It is zero after its first `used` entries. */
void sot_qr_from_factored(const sot_qr *qr, int used, sot_real *vector);
void sot_qr_to_factored(const sot_qr *qr, sot_real *vector);   /* vector = Q' vector */
/* matrix = Q' matrix, for qr->rows rows of a padded stride. The identity is cheaper. */
void sot_qr_rotate_rows(const sot_qr *qr, sot_real *matrix, int stride, int is_identity);

/* In place, with U upper triangular of size n: x = inverse(U) x, and x = inverse(U') x. */
void sot_solve_upper(const sot_real *u, int stride, int n, sot_real *x);
void sot_solve_upper_transposed(const sot_real *u, int stride, int n, sot_real *x);

#endif
