/* The interface of a compiled layer: joint torques to add to those of any controller. */
#ifndef SOT_LAYER_H
#define SOT_LAYER_H

#include "sot_rows.h"

/* Python passes a sot_layer_kernel in a capsule of this name. It changes with these structs. */
#define SOT_LAYER_KERNEL_CAPSULE "sot.layer_kernel.1"

typedef struct sot_layer_kernel {
    /* Whether `write` is memory-safe with these indices and sizes. */
    int (*fits)(const sot_model *model, const sot_arguments *arguments);
    /* Adds to `torque`, which arrives as zeros. It and `velocity` have nv entries. */
    void (*write)(const sot_state *state, const sot_real *velocity, const sot_arguments *arguments,
                  sot_real *torque);
} sot_layer_kernel;

/* Returns 1; or 0, with no torque, if q or the velocity cannot be used. */
int sot_layer_torque(const sot_layer_kernel *kernel, const sot_arguments *arguments,
                     sot_state *state, const sot_real *q, const sot_real *velocity,
                     sot_real *torque);

#endif
