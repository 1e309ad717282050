/* A robot as tables, in Pinocchio's conventions, and operations on its configuration. */
#ifndef SOT_MODEL_H
#define SOT_MODEL_H

#include "sot_spatial.h"

/* Velocities are in the joint's own moving axes. */
typedef enum sot_joint_kind {
    SOT_FIXED,       /* only joint 0, the world */
    SOT_REVOLUTE,    /* q: angle */
    SOT_CONTINUOUS,  /* q: cos, sin */
    SOT_PRISMATIC,   /* q: travel */
    SOT_PLANAR,      /* q: x, y, cos, sin. v: x, y, turn */
    SOT_SPHERICAL,   /* q: quaternion. v: angular */
    SOT_FLOATING,    /* q: position, quaternion. v: linear, angular */
    SOT_TRANSLATION, /* q: position */
    SOT_JOINT_KINDS
} sot_joint_kind;

typedef struct sot_joint {
    sot_joint_kind kind;
    int parent; /* lower than its own index */
    int q_index, v_index;
    int is_mimic;           /* it reads another joint's q, as scale q + offset */
    sot_real scale, offset; /* 1 and 0 otherwise */
    sot_real axis[3];       /* unit, for joints of one degree of freedom */
    sot_pose placement;     /* in the parent */
    sot_real mass, com[3];  /* kg; m, in the joint */
} sot_joint;

typedef struct sot_frame {
    int joint;
    sot_pose placement;
} sot_frame;

typedef struct sot_model {
    int nq, nv, joint_count, frame_count;
    const sot_joint *joints;
    const sot_frame *frames;
} sot_model;

int sot_joint_nq(sot_joint_kind kind);
int sot_joint_nv(sot_joint_kind kind);

/* Rescale quaternions and (cos, sin) pairs that have drifted. Returns 0, or the first joint whose
 * coordinates are not finite or are too far from unit length to be a rotation. */
int sot_normalise(const sot_model *model, sot_real *q);

/* The joint's own motion: the pose of its child side in its parent side. */
void sot_joint_motion(const sot_joint *joint, const sot_real *q, sot_pose *motion);

/* next = q moved at constant v for dt seconds. A joint at rest keeps its exact bits. */
void sot_integrate(const sot_model *model, const sot_real *q, const sot_real *v, sot_real dt,
                   sot_real *next);

#endif
