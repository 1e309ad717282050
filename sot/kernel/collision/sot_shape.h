/* Convex shapes, known by their support points, and the signed distance between two. In metres. */
#ifndef SOT_SHAPE_H
#define SOT_SHAPE_H

#include "../robot/sot_spatial.h"

/* Python passes a sot_shape_kind in a capsule of this name. It changes with these structs. */
#define SOT_SHAPE_KIND_CAPSULE "sot.shape_kind.2"

/* Where a shape's last support search ended. All zeros is a valid start. */
typedef struct sot_hint {
    int count, vertex[3];
} sot_hint;

typedef struct sot_contact {
    sot_real distance;            /* never above the true one; negative is a depth of overlap */
    sot_real normal[3];           /* unit, from the first shape to the second */
    sot_real first[3], second[3]; /* witness points */
    /* The distance's rate is `scale` times the witnesses' speed apart, plus the second shape's
     * relative spin along `couple`. They are 1 and zero for a true distance. */
    sot_real scale, couple[3];
} sot_contact;

typedef struct sot_shape sot_shape;

typedef struct sot_shape_kind {
    /* Whether the other two are memory-safe with this shape's arrays. */
    int (*is_valid)(const sot_shape *shape);
    /* The core's furthest point along the unit `direction`. Returns 1 if that point moves
     * continuously with the direction, with its derivative in `curvature` (3 x 3); else 0. */
    int (*support)(const sot_shape *shape, const sot_real *direction, sot_hint *hint,
                   sot_real *point, sot_real *curvature);
    /* Optional: between the cores of two shapes of this kind, in closed form. It writes the
     * distance, normal and first witness, and may write the scale and couple. */
    void (*core_contact)(const sot_shape *first, const sot_shape *second, const sot_pose *relative,
                         sot_contact *contact);
    /* Optional, if the core is the segment between two points: core_contact for two segments that
     * are given by their centres and half-axes, in any one frame. */
    void (*segment_contact)(const sot_real *first_centre, const sot_real *first_half,
                            const sot_real *second_centre, const sot_real *second_half,
                            sot_contact *contact);
} sot_shape_kind;

/* A core, swept by a ball. */
struct sot_shape {
    const sot_shape_kind *kind;
    int point_count;
    const sot_real *points; /* point_count x 3 */
    /* Empty, or point_count + 1 offsets into this same array, then each point's neighbours. */
    int link_count;
    const int *links;
    sot_real parameter;         /* the kind's own */
    sot_real margin;            /* the ball's radius */
    sot_real centre[3], radius; /* a sphere that holds all of it */
    /* A capsule about that centre that holds it too; at worst the sphere. */
    sot_real half_axis[3], girth;
};

/* What one pair remembers from query to query. All zeros is a valid start. */
typedef struct sot_pair_memory {
    sot_real direction[3]; /* the last normal, in the first shape's axes */
    sot_hint hints[2];
} sot_pair_memory;

/* The convex hull of the points. */
extern const sot_shape_kind sot_polytope;

int sot_links_are_valid(const sot_shape *shape);
/* The index of the furthest of the points along `direction`, by trying them all. */
int sot_furthest_point(const sot_shape *shape, const sot_real *direction);

/* `relative` is the second shape's pose in the first's axes, in which results are too. */

/* The gap between the shapes along memory->direction: a cheap lower bound on their distance. */
sot_real sot_gap(const sot_shape *first, const sot_shape *second, const sot_pose *relative,
                 sot_pair_memory *memory);
/* Stops as soon as the distance is known to be above `enough`; `contact` then holds a bound. */
void sot_measure(const sot_shape *first, const sot_shape *second, const sot_pose *relative,
                 sot_real enough, sot_pair_memory *memory, sot_contact *contact);

/* Turns a contact between two cores into that between the shapes. */
void sot_add_margins(const sot_shape *first, const sot_shape *second, sot_contact *contact);

/* `pose` is the first shape's. */
void sot_contact_to_world(const sot_contact *local, const sot_pose *pose, sot_contact *contact);

#endif
