/* Shapes on a robot and in the world, and the pairs of them to watch. */
#ifndef SOT_SCENE_H
#define SOT_SCENE_H

#include "../robot/sot_kinematics.h"
#include "sot_field.h"
#include "sot_shape.h"

#define SOT_MOTION_SIZE 22

typedef struct sot_body {
    const sot_shape *shape;
    int joint;          /* 0 for the world */
    sot_pose placement; /* in the joint, or in the obstacle */
    /* Null, or an obstacle's pose in the world (4 x 4) and its velocity (linear at its origin, then
     * angular, in the world's axes). It may change between ticks. */
    const sot_real *motion;

    sot_pose pose;      /* in the world, at the last sot_scene_update */
    sot_real centre[3]; /* of its bounding sphere, likewise */
    sot_real odometer;  /* no point of it has moved further, summed over the updates */
    sot_pose pose_ahead;
    sot_real travel_ahead;
} sot_body;

/* A field, on joints of one degree of freedom. */
typedef struct sot_watched_field {
    const sot_field *field;
    int joints[SOT_FIELD_JOINTS];

    sot_real distance, gradient[SOT_FIELD_JOINTS]; /* at the last sot_scene_update */
    sot_real positions[SOT_FIELD_JOINTS];          /* likewise */
    sot_real distance_ahead, travel_ahead;         /* rad */
    sot_real gradient_ahead[SOT_FIELD_JOINTS];
} sot_watched_field;

/* As a pair's `first`: its `second` is a field, and its distance is in rad. */
#define SOT_FIELD_PAIR (-1)

typedef struct sot_watched_pair {
    int first, second; /* bodies */
    sot_pair_memory memory;
    sot_real gap_and_odometers; /* the last gap along memory.direction, plus both odometers then */
} sot_watched_pair;

typedef struct sot_scene {
    int body_count, pair_count;
    sot_body *bodies;
    sot_watched_pair *pairs;
    int field_count;
    sot_watched_field *fields;
} sot_scene;

/* Where an obstacle's `motion` has it after that many seconds. */
void sot_obstacle_pose(const sot_real *motion, sot_real seconds, sot_pose *pose);

/* Forget every earlier query. */
void sot_scene_reset(sot_scene *scene);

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

/* Writes the distance's gradient (nv). Returns the rate at which an obstacle's motion changes it.
 */
sot_real sot_scene_gradient(const sot_scene *scene, const sot_state *state, int pair,
                            const sot_contact *contact, sot_real *gradient);

#endif
