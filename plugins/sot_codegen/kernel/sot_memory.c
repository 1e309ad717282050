#include "sot_memory.h"

#define ALIGNMENT 8

static void *take(void *context, size_t reals, size_t bytes)
{
    sot_memory *memory = (sot_memory *)context;
    unsigned char *block = memory->next;
    memory->next += (reals * sizeof(sot_real) + bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    return block;
}

void sot_memory_init(sot_memory *memory, unsigned char *block)
{
    memory->next = block;
    memory->allocator.take = take;
    memory->allocator.context = memory;
}

int sot_are_within(const sot_real *values, int n, sot_real most)
{
    int i, are_within = 1;
    for (i = 0; i < n; i++) are_within &= fabs(values[i]) <= most;
    return are_within;
}

int sot_are_numbers(const sot_real *values, int n)
{
    sot_real sum = sot_dot(values, values, n); /* of squares, so infinities do not cancel */
    return sum == sum;
}
