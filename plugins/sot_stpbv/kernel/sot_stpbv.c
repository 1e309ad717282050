/* The support point along u lies on the ball that holds every point and whose centre is furthest
 * back along u. One, two or three points touch that ball: a vertex, a torus or a big sphere. */
#include "sot_stpbv.h"

#define MAX_EXCHANGES 200
#define OUTSIDE SOT_BY_PRECISION(1e-13, 1e-7)    /* m, beyond a ball */
#define NEGLIGIBLE SOT_BY_PRECISION(1e-11, 1e-4) /* a multiplier this negative is still zero */

typedef struct patch {
    sot_hint touching;
    sot_real centre[3]; /* of the ball, from the first touching point: that keeps its digits */
    sot_real around[3]; /* torus: the unit direction about its axis */
    sot_real narrowing; /* torus: how much less than rho its radius of curvature is that way */
} patch;

static const sot_real *point_of(const sot_shape *shape, const patch *p, int corner)
{
    return shape->points + 3 * p->touching.vertex[corner];
}

/* Each returns 0 unless u points into that patch. */

static int fit_torus(const sot_shape *shape, const sot_real *u, patch *p)
{
    sot_real rho = shape->parameter, edge[3], aside[3], length2, along, sine, depth;
    int i;
    sot_subtract3(point_of(shape, p, 1), point_of(shape, p, 0), edge);
    length2 = sot_dot3(edge, edge);
    along = sot_dot3(u, edge);
    if (!(length2 > 0) || fabs(along) > length2 / (2 * rho) + OUTSIDE) return 0;
    for (i = 0; i < 3; i++) aside[i] = u[i] - along / length2 * edge[i];
    sine = sqrt(sot_dot3(aside, aside));
    if (!(sine > 0)) return 0;
    depth = sqrt(sot_max(rho * rho - length2 / 4, 0));
    p->narrowing = depth / sine;
    for (i = 0; i < 3; i++) p->centre[i] = edge[i] / 2 - p->narrowing * aside[i];
    sot_cross(edge, aside, p->around);
    sot_scale(1 / (sine * sqrt(length2)), p->around, 3);
    return 1;
}

static int fit_sphere(const sot_shape *shape, const sot_real *u, patch *p)
{
    sot_real rho = shape->parameter, a[3], b[3], normal[3], dual_a[3], dual_b[3], middle[3];
    sot_real area2, depth2, scale, rise, hit[3], share_a, share_b;
    int i;
    sot_subtract3(point_of(shape, p, 1), point_of(shape, p, 0), a);
    sot_subtract3(point_of(shape, p, 2), point_of(shape, p, 0), b);
    sot_cross(a, b, normal);
    area2 = sot_dot3(normal, normal);
    if (!(area2 > 0)) return 0;
    sot_cross(b, normal, dual_a);
    sot_cross(normal, a, dual_b);
    scale = 1 / area2;
    for (i = 0; i < 3; i++)
        middle[i] = (sot_dot3(a, a) * dual_a[i] + sot_dot3(b, b) * dual_b[i]) * scale / 2;
    depth2 = rho * rho - sot_dot3(middle, middle);
    rise = sot_dot3(normal, u);
    if (!(depth2 >= 0) || rise == 0) return 0;
    sot_copy(middle, 3, p->centre);
    sot_add_scaled((rise > 0 ? -1 : 1) * sqrt(depth2 * scale), normal, 3, p->centre);

    /* The ray from the centre along u must pass through the triangle. */
    sot_copy(p->centre, 3, hit);
    sot_add_scaled(-sot_dot3(p->centre, normal) / rise, u, 3, hit);
    share_a = sot_dot3(hit, dual_a) * scale;
    share_b = sot_dot3(hit, dual_b) * scale;
    return share_a >= -NEGLIGIBLE && share_b >= -NEGLIGIBLE && share_a + share_b <= 1 + NEGLIGIBLE;
}

static int fit(const sot_shape *shape, const sot_real *u, patch *p)
{
    if (p->touching.count == 3) return fit_sphere(shape, u, p);
    if (p->touching.count == 2) return fit_torus(shape, u, p);
    sot_copy(u, 3, p->centre);
    sot_scale(-shape->parameter, p->centre, 3);
    return 1;
}

/* |point - centre|^2 - rho^2, in a form that does not cancel. */
static sot_real excess(const sot_shape *shape, const patch *p, int vertex)
{
    sot_real from[3];
    sot_subtract3(shape->points + 3 * vertex, point_of(shape, p, 0), from);
    return sot_dot3(from, from) - 2 * sot_dot3(from, p->centre);
}

/* The point furthest outside the ball, or -1. */
static int find_outsider(const sot_shape *shape, const patch *p)
{
    int from = p->touching.vertex[0], i, found = -1;
    int first = shape->link_count ? shape->links[from] : 0;
    int end = shape->link_count ? shape->links[from + 1] : shape->point_count;
    sot_real worst = 2 * shape->parameter * OUTSIDE;
    for (i = first; i < end; i++) {
        int vertex = shape->link_count ? shape->links[i] : i;
        sot_real beyond = excess(shape, p, vertex);
        if (beyond > worst) {
            worst = beyond;
            found = vertex;
        }
    }
    return found;
}

/* The ball for a few points. If `newcomer` is not -1, it joins them and must touch. */
static int refit(const sot_shape *shape, const sot_real *u, int newcomer, patch *best)
{
    static const int SUBSETS[8] = {0, 1, 2, 4, 3, 5, 6, 7};
    const sot_hint old = best->touching;
    sot_real least = SOT_UNBOUNDED;
    patch tried;
    int k, i;
    for (k = newcomer < 0; k < 7; k++) {
        sot_real worst = 0;
        if (SUBSETS[k] >> old.count) continue;
        tried.touching.count = 0;
        if (newcomer >= 0) tried.touching.vertex[tried.touching.count++] = newcomer;
        for (i = 0; i < old.count; i++) {
            if (SUBSETS[k] >> i & 1) tried.touching.vertex[tried.touching.count++] = old.vertex[i];
        }
        if (!fit(shape, u, &tried)) continue;
        for (i = 0; i < old.count; i++) {
            if (!(SUBSETS[k] >> i & 1))
                worst = sot_max(worst, excess(shape, &tried, old.vertex[i]));
        }
        if (worst < least) {
            least = worst;
            *best = tried;
        }
        if (least <= 2 * shape->parameter * OUTSIDE) break;
    }
    return least < SOT_UNBOUNDED;
}

static void write_curvature(const sot_shape *shape, const sot_real *u, const patch *p,
                            sot_real *curvature)
{
    int i, j;
    for (i = 0; i < 3; i++) {
        for (j = 0; j < 3; j++) {
            sot_real entry =
                p->touching.count > 1 ? shape->parameter * ((i == j) - u[i] * u[j]) : 0;
            if (p->touching.count == 2) entry -= p->narrowing * p->around[i] * p->around[j];
            curvature[3 * i + j] = entry;
        }
    }
}

/* Should rounding keep the search from settling, answer with a plane that is surely outside:
 * a ball of radius rho about the point that the last one gave, pushed out until it holds all. */
static void safe_support(const sot_shape *shape, const sot_real *u, const patch *p, sot_real *point)
{
    sot_real worst = 0;
    int i;
    for (i = 0; i < shape->point_count; i++) worst = sot_max(worst, excess(shape, p, i));
    sot_add_scaled(worst / shape->parameter, u, 3, point);
}

SOT_HOT static int stpbv_support(const sot_shape *shape, const sot_real *u, sot_hint *hint,
                                 sot_real *point, sot_real *curvature)
{
    patch p;
    int exchanges, outsider;
    p.touching = *hint;
    if (p.touching.count == 0) p.touching.count = 1;
    if (!fit(shape, u, &p) && !refit(shape, u, -1, &p)) { /* only if u is NaN */
        p.touching.count = 1;
        fit(shape, u, &p);
    }
    outsider = find_outsider(shape, &p);
    for (exchanges = 0; outsider >= 0 && exchanges < MAX_EXCHANGES; exchanges++) {
        if (!refit(shape, u, outsider, &p)) break;
        outsider = find_outsider(shape, &p);
    }
    *hint = p.touching;
    sot_copy(point_of(shape, &p, 0), 3, point);
    if (p.touching.count > 1) {
        sot_add_scaled(1, p.centre, 3, point);
        sot_add_scaled(shape->parameter, u, 3, point);
    }
    write_curvature(shape, u, &p, curvature);
    if (outsider >= 0) safe_support(shape, u, &p, point);
    return 1;
}

const sot_shape_kind sot_stpbv = {sot_links_are_valid, stpbv_support, 0, 0};
