/* Sphere-torus-patch volumes (Escande, Miossec and Kheddar, "Continuous Gradient Proximity Distance
 * for Humanoids Free-Collision Optimized-Postures").
 *
 * The core is the intersection of all balls of radius rho = shape->parameter that hold the points.
 * Links, if any, are the points' furthest-site Delaunay neighbours: a point with no neighbour
 * further from a centre than itself is the furthest of all. */
#ifndef SOT_STPBV_H
#define SOT_STPBV_H

#include "collision/sot_shape.h"

extern const sot_shape_kind sot_stpbv;

#endif
