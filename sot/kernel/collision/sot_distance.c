/* The signed distance is the largest gap between two shapes along any direction. Every direction
 * gives a lower bound, so however a search ends, what it reports is safe. Newton's method finds
 * the best direction between smooth shapes, GJK between any that are apart. */
#include "sot_shape.h"
#include "sot_simplex.h"

#define MAX_NEWTON_PROBES 16
#define MAX_GJK_PROBES 200
#define MAX_OVERLAP_ROUNDS 24
/* m, between the witnesses, across the normal. Rows that are dependent differ by this much, and any
 * more than the solver's leeway would hold lower levels back. */
#define ALIGNED SOT_BY_PRECISION(1e-12, 1e-5)
#define GJK_GAP SOT_BY_PRECISION(1e-15, 1e-7)  /* m, between the bounds on the distance */
#define ROUNDING SOT_BY_PRECISION(1e-13, 2e-6) /* m, in a gap */
#define TOUCHING ((sot_real)1e-5)              /* m: nearer, GJK's direction is unsure */
#define PULLED_APART ((sot_real)1e-3)          /* of the shapes' size */
#define LONGEST_TURN ((sot_real)0.5)           /* rad, in one Newton step */

typedef struct pair {
    const sot_shape *first, *second;
    const sot_pose *relative;
    sot_hint *hints;
    sot_real enough; /* between the cores */
} pair;

/* The cores along one direction. */
typedef struct probe {
    sot_real normal[3], first[3], apart[3], gap;
    int is_smooth;
    sot_real curvature[2][9]; /* each in its shape's own axes */
} probe;

static int make_unit(sot_real *vector)
{
    sot_real length = sqrt(sot_dot3(vector, vector));
    if (length > 0) sot_scale(1 / length, vector, 3);
    return length > 0;
}

static void take_probe(const pair *p, const sot_real *normal, probe *found)
{
    sot_real back[3], local[3], second[3];
    sot_copy(normal, 3, found->normal);
    sot_unrotate(p->relative->rotation, normal, back);
    sot_scale(-1, back, 3);
    found->is_smooth =
        p->first->kind->support(p->first, normal, p->hints, found->first, found->curvature[0]);
    found->is_smooth &=
        p->second->kind->support(p->second, back, p->hints + 1, local, found->curvature[1]);
    sot_pose_apply(p->relative, local, second);
    sot_subtract3(second, found->first, found->apart);
    found->gap = sot_dot3(found->apart, normal);
}

static void tangents_of(const sot_real *normal, sot_real tangents[2][3])
{
    sot_real axis[3] = {0, 0, 0};
    axis[fabs(normal[0]) < (sot_real)0.6 ? 0 : 1] = 1;
    sot_cross(normal, axis, tangents[0]);
    make_unit(tangents[0]);
    sot_cross(normal, tangents[0], tangents[1]);
}

/* The turn of the normal that would line the witnesses up. Returns 0 if the gap has no peak here.
 */
static int newton_turn(const pair *p, const probe *at, sot_real *turn)
{
    sot_real tangents[2][3], turned[2][3], bent[2][3], hessian[2][2], off[2], determinant;
    int i, j;
    tangents_of(at->normal, tangents);
    for (i = 0; i < 2; i++) sot_unrotate(p->relative->rotation, tangents[i], turned[i]);
    for (i = 0; i < 2; i++) {
        sot_rotate(at->curvature[0], tangents[i], bent[0]);
        sot_rotate(at->curvature[1], turned[i], bent[1]);
        for (j = 0; j < 2; j++)
            hessian[i][j] = sot_dot3(bent[0], tangents[j]) + sot_dot3(bent[1], turned[j]);
        hessian[i][i] += at->gap;
        off[i] = sot_dot3(at->apart, tangents[i]);
    }
    determinant = hessian[0][0] * hessian[1][1] - hessian[0][1] * hessian[1][0];
    if (!(determinant > 0 && hessian[0][0] > 0)) return 0;
    sot_fill(turn, 3, 0);
    sot_add_scaled((hessian[1][1] * off[0] - hessian[0][1] * off[1]) / determinant, tangents[0], 3,
                   turn);
    sot_add_scaled((hessian[0][0] * off[1] - hessian[1][0] * off[0]) / determinant, tangents[1], 3,
                   turn);
    return 1;
}

static int is_aligned(const probe *at)
{
    sot_real off[3];
    sot_cross(at->apart, at->normal, off);
    return sot_dot3(off, off) <= ALIGNED * ALIGNED;
}

/* Improves `best`. Returns 1 once it is a peak of the gap, or enough. */
static int climb_by_newton(const pair *p, probe *best)
{
    sot_real turn[3] = {0, 0, 0}, normal[3], share = 0;
    probe tried;
    int probes;
    for (probes = 0; probes < MAX_NEWTON_PROBES && best->is_smooth; probes++) {
        if (best->gap > p->enough || is_aligned(best)) return 1;
        if (share == 0) {
            if (!newton_turn(p, best, turn)) return 0;
            share = sot_min(1, LONGEST_TURN / sqrt(sot_dot3(turn, turn)));
        }
        sot_copy(best->normal, 3, normal);
        sot_add_scaled(share, turn, 3, normal);
        make_unit(normal);
        take_probe(p, normal, &tried);
        if (tried.gap >= best->gap - ROUNDING) {
            *best = tried;
            share = 0;
        } else { /* It crossed to a flatter patch: go to where the tangents at both ends meet. */
            sot_real rise = share * sot_dot3(best->apart, turn);
            sot_real fall =
                share * (sot_dot3(tried.apart, turn) - tried.gap * sot_dot3(normal, turn));
            share *= sot_clamp((tried.gap - best->gap - fall) / (rise - fall), (sot_real)1e-3,
                               (sot_real)0.9);
        }
    }
    return 0;
}

/* GJK on the cores, with the second moved by `shift`. `best` is the last probe that raised the gap
 * between the cores as they really lie; its witness becomes GJK's. Returns the distance left
 * between the moved cores, or 0. */
static sot_real run_gjk(const pair *p, const sot_real *shift, probe *best)
{
    sot_real nearest[3], distance = SOT_UNBOUNDED, witness[3];
    sot_simplex simplex;
    probe tried = *best;
    int probes, i;
    simplex.count = 0;
    sot_copy(best->first, 3, witness);
    for (probes = 0; probes < MAX_GJK_PROBES && !(best->gap > p->enough); probes++) {
        sot_real before = distance;
        sot_copy(tried.first, 3, simplex.first[simplex.count]);
        sot_copy(tried.apart, 3, simplex.apart[simplex.count]);
        sot_add_scaled(1, shift, 3, simplex.apart[simplex.count++]);
        if (!sot_simplex_reduce(&simplex, nearest)) return 0;
        distance = sqrt(sot_dot3(nearest, nearest));
        if (!(distance < before)) break;
        if (distance < TOUCHING) return 0;
        sot_fill(witness, 3, 0);
        for (i = 0; i < simplex.count; i++)
            sot_add_scaled(simplex.weight[i], simplex.first[i], 3, witness);
        sot_scale(1 / distance, nearest, 3);
        take_probe(p, nearest, &tried);
        if (tried.gap >= best->gap) *best = tried;
        if (distance - tried.gap - sot_dot3(shift, nearest) <= GJK_GAP) break;
    }
    sot_copy(witness, 3, best->first);
    return distance;
}

/* In overlap the gap has several peaks. Start from the best of the shapes' own axes. */
static void try_axes(const pair *p, probe *best)
{
    sot_real normal[3];
    probe tried;
    int way, i;
    for (way = 0; way < 12; way++) {
        for (i = 0; i < 3; i++) {
            normal[i] = way < 6 ? (sot_real)(i == way % 3) : p->relative->rotation[3 * i + way % 3];
        }
        sot_scale(way % 6 < 3 ? 1 : -1, normal, 3);
        take_probe(p, normal, &tried);
        if (tried.gap > best->gap + ROUNDING) *best = tried;
    }
}

/* Pull the cores just apart along the best normal. GJK's normal there is a better one. */
static void search_overlap(const pair *p, probe *best)
{
    sot_real shift[3], clear = PULLED_APART * (p->first->radius + p->second->radius) + 2 * TOUCHING;
    int round;
    try_axes(p, best);
    for (round = 0; round < MAX_OVERLAP_ROUNDS; round++) {
        sot_real before = best->gap, normal[3];
        sot_copy(best->normal, 3, normal);
        take_probe(p, normal, best);
        if (climb_by_newton(p, best)) return;
        sot_copy(best->normal, 3, shift);
        sot_scale(clear - best->gap, shift, 3);
        run_gjk(p, shift, best);
        if (best->gap <= before + ROUNDING) return;
    }
}

static void search(const pair *p, probe *best)
{
    static const sot_real NO_SHIFT[3] = {0, 0, 0};
    probe polished;
    if (best->gap > p->enough || (climb_by_newton(p, best) && best->gap > 0)) return;
    if (!(run_gjk(p, NO_SHIFT, best) > 0)) {
        search_overlap(p, best);
    } else if (best->is_smooth) {
        take_probe(p, best->normal, &polished);
        if (climb_by_newton(p, &polished)) *best = polished;
    }
}

static void first_probe(pair *p, const sot_shape *first, const sot_shape *second,
                        const sot_pose *relative, sot_pair_memory *memory, probe *found)
{
    p->first = first;
    p->second = second;
    p->relative = relative;
    p->hints = memory->hints;
    if (!(sot_dot3(memory->direction, memory->direction) > 0)) {
        sot_pose_apply(relative, second->centre, memory->direction);
        sot_add_scaled(-1, first->centre, 3, memory->direction);
        if (!make_unit(memory->direction)) memory->direction[0] = 1;
    }
    take_probe(p, memory->direction, found);
}

sot_real sot_gap(const sot_shape *first, const sot_shape *second, const sot_pose *relative,
                 sot_pair_memory *memory)
{
    pair p;
    probe found;
    first_probe(&p, first, second, relative, memory, &found);
    return found.gap - first->margin - second->margin;
}

SOT_HOT void sot_measure(const sot_shape *first, const sot_shape *second, const sot_pose *relative,
                         sot_real enough, sot_pair_memory *memory, sot_contact *contact)
{
    contact->scale = 1;
    sot_fill(contact->couple, 3, 0);
    if (first->kind == second->kind && first->kind->core_contact) {
        first->kind->core_contact(first, second, relative, contact);
    } else {
        pair p;
        probe best;
        first_probe(&p, first, second, relative, memory, &best);
        p.enough = enough + first->margin + second->margin;
        search(&p, &best);
        contact->distance = best.gap;
        sot_copy(best.normal, 3, contact->normal);
        sot_copy(best.first, 3, contact->first);
    }
    sot_copy(contact->normal, 3, memory->direction);
    sot_add_margins(first, second, contact);
}

void sot_add_margins(const sot_shape *first, const sot_shape *second, sot_contact *contact)
{
    contact->distance -= first->margin + second->margin;
    sot_add_scaled(first->margin, contact->normal, 3, contact->first);
    sot_copy(contact->first, 3, contact->second);
    sot_add_scaled(contact->distance, contact->normal, 3, contact->second);
}

void sot_contact_to_world(const sot_contact *local, const sot_pose *pose, sot_contact *contact)
{
    contact->distance = local->distance;
    contact->scale = local->scale;
    sot_rotate(pose->rotation, local->couple, contact->couple);
    sot_rotate(pose->rotation, local->normal, contact->normal);
    sot_pose_apply(pose, local->first, contact->first);
    sot_pose_apply(pose, local->second, contact->second);
}
