/* Shapes on a robot and in the world, and the pairs of them to watch. */
#ifndef SOT_SCENE_H
#define SOT_SCENE_H

#include "../robot/sot_motion.h"
#include "sot_field.h"
#include "sot_shape.h"

#define SOT_ON_ROBOT (-1)

typedef struct sot_body {
    const sot_shape *shape;
    int joint;          /* 0 for the world */
    int obstacle;       /* an index into the scene's motions, or SOT_ON_ROBOT */
    sot_pose placement; /* in the joint, or in the obstacle */
} sot_body;

/* A field, on joints of one degree of freedom. */
typedef struct sot_watched_field {
    const sot_field *field;
    int joints[SOT_FIELD_JOINTS];
} sot_watched_field;

/* As a pair's `first`: its `second` is a field, and its distance is in rad. */
#define SOT_FIELD_PAIR (-1)

typedef struct sot_watched_pair {
    int first, second; /* bodies */
} sot_watched_pair;

typedef struct sot_placed_body {
    sot_pose pose;                    /* in the world */
    sot_real centre[3], half_axis[3]; /* of its bounding capsule */
    /* No point of it has moved further: summed over the updates, or looking ahead, in that step. */
    sot_real travel;
} sot_placed_body;

typedef struct sot_field_reading {
    sot_real distance, gradient[SOT_FIELD_JOINTS], positions[SOT_FIELD_JOINTS];
    sot_real travel; /* rad, from the present reading before it */
} sot_field_reading;

typedef struct sot_scene {
    /* Set by the caller before sot_scene_init. */
    int body_count, pair_count, field_count;
    const sot_body *bodies;
    const sot_watched_pair *pairs;
    const sot_watched_field *fields;
    const sot_real *const *motions; /* of the obstacles; they may change between ticks */

    /* At the last update of the present, and at the last that looked ahead. */
    sot_placed_body *placed[2];
    sot_field_reading *readings[2];
    sot_real *gaps;            /* by pair: the last one, plus both bodies' travel then */
    sot_pair_memory *memories; /* by pair; null if nothing needs them */
} sot_scene;

/* A scene that will never look ahead needs less memory. */
void sot_scene_init(sot_scene *scene, int looks_ahead, const sot_allocator *allocator);

/* Place the bodies. A state that looks ahead leaves the present one's results as they are. */
void sot_scene_update(sot_scene *scene, const sot_state *state);

/* Returns 1 with the contact in the world, if the pair is within `reach`. Otherwise 0, with only a
 * lower bound in contact->distance, which is above `reach`. A field has no witnesses, and is always
 * measured. */
int sot_scene_measure(sot_scene *scene, int pair, sot_real reach, sot_contact *contact);

/* Looking ahead: by how much the pair is further apart than `margin` after the step, or a positive
 * lower bound on that. Also negative if the step crosses the plane that parts the two now, so
 * that nothing can jump through a thin body. */
sot_real sot_scene_clearance_ahead(const sot_scene *scene, int pair, sot_real margin);

/* The contact in the state that last looked ahead, however far apart the pair is. */
void sot_scene_measure_ahead(const sot_scene *scene, int pair, sot_contact *contact);

/* The rate at which an obstacle's own motion changes the distance between two bodies. */
sot_real sot_scene_obstacle_rate(const sot_scene *scene, const sot_state *state, int pair,
                                 const sot_contact *contact);

/* Writes the distance's gradient (nv). Returns the obstacle's rate, as above. */
sot_real sot_scene_gradient(const sot_scene *scene, const sot_state *state, int pair,
                            const sot_contact *contact, sot_real *gradient);

#endif
