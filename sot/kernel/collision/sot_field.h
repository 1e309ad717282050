/* A signed distance in the space of the few joints between two links, in rad. */
#ifndef SOT_FIELD_H
#define SOT_FIELD_H

#include "../sot_real.h"

/* Python passes a sot_field_kind in a capsule of this name. It changes with these structs. */
#define SOT_FIELD_KIND_CAPSULE "sot.field_kind.1"

#define SOT_FIELD_JOINTS 4

typedef struct sot_field sot_field;

typedef struct sot_field_kind {
    /* Whether `evaluate` is memory-safe with this field's arrays. */
    int (*is_valid)(const sot_field *field);
    /* `circle` holds the cosine of each joint's angle, then each sine. Writes the derivative in
     * each angle. */
    sot_real (*evaluate)(const sot_field *field, const sot_real *circle, sot_real *gradient);
} sot_field_kind;

struct sot_field {
    const sot_field_kind *kind;
    int joint_count;
    /* A joint that turns has scale 0. One that slides has the angle scale (position - centre), in
     * rad/m and m, and nothing is free beyond a quarter turn of that either way. */
    sot_real centre[SOT_FIELD_JOINTS], scale[SOT_FIELD_JOINTS];
    int layout_count, weight_count; /* of the kind's own arrays */
    const int *layout;
    const sot_real *weights;
    sot_real offset; /* rad; subtracted from the kind's value */
};

/* `positions` and `gradient` have an entry for each of the field's joints, in rad or m. */
sot_real sot_field_distance(const sot_field *field, const sot_real *positions, sot_real *gradient);

#endif
