/* Capsules: the core is the segment between the shape's two points, and the margin is the radius.
 * A sphere has both at one place. */
#ifndef SOT_CAPSULE_H
#define SOT_CAPSULE_H

#include "collision/sot_shape.h"

extern const sot_shape_kind sot_capsule;

#endif
