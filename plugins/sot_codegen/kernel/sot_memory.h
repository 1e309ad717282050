/* An export's memory: one block that its caller owns, handed out from the front. */
#ifndef SOT_MEMORY_H
#define SOT_MEMORY_H

#include "sot_real.h"

typedef struct sot_memory {
    unsigned char *next;
    sot_allocator allocator;
} sot_memory;

/* The block is aligned for a double, zeroed, and as large as the export has counted. */
void sot_memory_init(sot_memory *memory, unsigned char *block);

/* Whether each of n numbers is no NaN, and no larger than `most`. */
int sot_are_within(const sot_real *values, int n, sot_real most);
int sot_are_numbers(const sot_real *values, int n);

#endif
