#include "sot_shape.h"

#define FLAT SOT_BY_PRECISION(1e-12, 1e-6) /* m */

int sot_links_are_valid(const sot_shape *shape)
{
    int n = shape->point_count, i;
    if (shape->link_count == 0) return 1;
    if (shape->link_count <= n || shape->links[0] != n + 1) return 0;
    for (i = 0; i < n; i++) {
        if (shape->links[i + 1] < shape->links[i]) return 0;
    }
    if (shape->links[n] != shape->link_count) return 0;
    for (i = n + 1; i < shape->link_count; i++) {
        if (shape->links[i] < 0 || shape->links[i] >= n) return 0;
    }
    return 1;
}

int sot_furthest_point(const sot_shape *shape, const sot_real *direction)
{
    sot_real furthest = sot_dot3(shape->points, direction);
    int i, best = 0;
    for (i = 1; i < shape->point_count; i++) {
        sot_real along = sot_dot3(shape->points + 3 * i, direction);
        if (along > furthest) {
            furthest = along;
            best = i;
        }
    }
    return best;
}

/* On a convex hull's edges, a vertex with no better neighbour is the best of all. */
static int climb(const sot_shape *shape, const sot_real *direction, int best)
{
    sot_real furthest = sot_dot3(shape->points + 3 * best, direction);
    sot_real lowest = furthest;
    int steps, from = -1, link;
    for (steps = 0; steps < shape->point_count && from != best; steps++) {
        from = best;
        lowest = furthest;
        for (link = shape->links[from]; link < shape->links[from + 1]; link++) {
            sot_real along = sot_dot3(shape->points + 3 * shape->links[link], direction);
            lowest = sot_min(lowest, along);
            if (along > furthest) {
                furthest = along;
                best = shape->links[link];
            }
        }
    }
    /* Amid a flat face it could as well be the worst of all. */
    return lowest < furthest - FLAT ? best : sot_furthest_point(shape, direction);
}

static int polytope_support(const sot_shape *shape, const sot_real *direction, sot_hint *hint,
                            sot_real *point, sot_real *curvature)
{
    hint->vertex[0] = shape->link_count ? climb(shape, direction, hint->vertex[0])
                                        : sot_furthest_point(shape, direction);
    sot_copy(shape->points + 3 * hint->vertex[0], 3, point);
    sot_fill(curvature, 9, 0);
    return shape->point_count == 1;
}

const sot_shape_kind sot_polytope = {sot_links_are_valid, polytope_support, 0, 0};
