#include "sot_field.h"

/* The wall at each end of a slide is steep, so that it is not felt from within the joint's limits.
 */
#define WALL_SLOPE 16

sot_real sot_field_distance(const sot_field *field, const sot_real *positions, sot_real *gradient)
{
    sot_real angles[SOT_FIELD_JOINTS], circle[2 * SOT_FIELD_JOINTS] = {0}, distance;
    int n = field->joint_count, j;
    for (j = 0; j < n; j++) {
        angles[j] = field->scale[j] > 0 ? field->scale[j] * (positions[j] - field->centre[j])
                                        : positions[j];
        circle[j] = cos(angles[j]);
        circle[n + j] = sin(angles[j]);
    }
    distance = field->kind->evaluate(field, circle, gradient) - field->offset;
    for (j = 0; j < n; j++) {
        sot_real wall = WALL_SLOPE * (SOT_PI / 2 - fabs(angles[j]));
        if (!(field->scale[j] > 0)) continue;
        if (wall < distance) {
            distance = wall;
            sot_fill(gradient, n, 0);
            gradient[j] = angles[j] > 0 ? -WALL_SLOPE : WALL_SLOPE;
        }
        gradient[j] *= field->scale[j];
    }
    return distance;
}
