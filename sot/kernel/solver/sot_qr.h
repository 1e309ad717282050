/* Householder QR of a row-major table, one column at a time. */
#ifndef SOT_QR_H
#define SOT_QR_H

#include "../sot_real.h"

/* Rows are padded with zeros to a multiple of this, so that reflections run on whole blocks. */
#define SOT_BLOCK 8

typedef struct sot_qr {
    int rows, columns, stride;
    int rank;             /* columns eliminated so far */
    sot_real *table;      /* rows x stride; its first `rank` rows become R */
    sot_real *reflectors; /* rank x rows; Q is their product */
    int *label;           /* the caller's name for each column; follows the pivoting */
    sot_real *floor;      /* a column with no more than this left depends on the earlier ones */
    sot_real *left;       /* squared length that each column has left */
    sot_real *measured;   /* `left` when it was last summed rather than updated */
} sot_qr;

int sot_padded(int count);
void sot_qr_init(sot_qr *qr, int max_rows, int max_columns, const sot_allocator *allocator);

/* Start a table; every column must then be set. */
void sot_qr_start(sot_qr *qr, int rows, int columns);
void sot_qr_set(sot_qr *qr, int column, const sot_real *values, int label, sot_real floor);

/* Eliminate the next column. Returns 0, and changes nothing, if it is dependent. */
int sot_qr_eliminate_next(sot_qr *qr);
/* Eliminate all remaining independent columns, longest first. */
void sot_qr_eliminate_rest(sot_qr *qr);

void sot_qr_to_factored(const sot_qr *qr, sot_real *vector);   /* vector = Q' vector */
void sot_qr_from_factored(const sot_qr *qr, sot_real *vector); /* vector = Q vector */
/* matrix = Q' matrix, for qr->rows rows of a padded stride */
void sot_qr_rotate_rows(const sot_qr *qr, sot_real *matrix, int stride);

/* In place, with U upper triangular of size n: x = inverse(U) x, and x = inverse(U') x. */
void sot_solve_upper(const sot_real *u, int stride, int n, sot_real *x);
void sot_solve_upper_transposed(const sot_real *u, int stride, int n, sot_real *x);

#endif
