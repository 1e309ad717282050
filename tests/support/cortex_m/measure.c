/* The most instructions and stack of a step, by a search over postures on the target itself.
 * Each step follows an init, so nothing is warm and nothing is culled from memory.
 * case.h gives SIZE, LOWER, UPPER, TRIES, INIT() and STEP(q), and declares `controller`. */
#include <stdio.h>

#include "case.h"

#define SYSTICK ((volatile unsigned *)0xE000E010)
#define PAINT 0xC5C5C5C5u
#define PAINTED 8192 /* words */
#define CALIBRATION 100000
#define CLIMB (TRIES < 2000 ? TRIES : 2000)

static unsigned seed = 1, deepest;

static double uniform(void)
{
    seed = seed * 1664525u + 1013904223u;
    return (seed >> 8) / 16777216.0;
}

static __attribute__((noinline)) int step(const real *q)
{
    return STEP(q);
}

/* With -icount the timer counts instructions. */
static __attribute__((noinline)) unsigned ticks_of(const real *q)
{
    volatile unsigned *top;
    unsigned before, after, i;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    if (INIT() != 0) return 0;
    for (i = 1; i <= deepest + 512 && i <= PAINTED; i++) top[-(int)i] = PAINT;
    SYSTICK[2] = 0;
    while (SYSTICK[2] == 0) continue;
    before = SYSTICK[2];
    if (step(q) < 0) return 0;
    after = SYSTICK[2];
    for (i--; i > deepest && top[-(int)i] == PAINT; i--) continue;
    deepest = i;
    return SYSTICK[0] & 1u << 16 ? 0xFFFFFF : before - after;
}

int main(void)
{
    real q[SIZE], worst_q[SIZE];
    unsigned worst = 0, peak = 0, before, loops = CALIBRATION, ticks;
    double per_tick, total = 0;
    int try, j;
    SYSTICK[1] = 0xFFFFFF;
    SYSTICK[0] = 5;
    while (SYSTICK[2] == 0) continue;
    before = SYSTICK[2];
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(loops));
    per_tick = 2.0 * CALIBRATION / (before - SYSTICK[2]);
    deepest = 0;
    for (try = 0; try < TRIES; try++) {
        /* Each climb is uniform at first, and then about its worst so far. */
        double reach = try % CLIMB < CLIMB / 2 ? 0 : try % 2 ? 0.3 : 0.03;
        if (try % CLIMB == 0) peak = 0;
        for (j = 0; j < SIZE; j++) {
            double range = UPPER[j] - LOWER[j];
            double value = reach
                               ? worst_q[j] + (uniform() < 0.4) * reach * range * (uniform() - 0.5)
                               : LOWER[j] + range * uniform();
            q[j] = (real)(value < LOWER[j] ? LOWER[j] : value > UPPER[j] ? UPPER[j] : value);
        }
        ticks = ticks_of(q);
        if (ticks == 0) return 1;
        if (!reach) total += ticks;
        if (ticks > worst) worst = ticks;
        if (ticks <= peak) continue;
        peak = ticks;
        for (j = 0; j < SIZE; j++) worst_q[j] = q[j];
    }
    printf("%u %u %u\n", (unsigned)(per_tick * worst), (unsigned)(per_tick * total / (TRIES / 2)),
           4 * deepest);
    return 0;
}
