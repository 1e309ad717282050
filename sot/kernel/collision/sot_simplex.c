#include "sot_simplex.h"

typedef struct candidate {
    sot_real point[3], weight[4], distance2;
} candidate;

static void keep_nearer(candidate *best, candidate *tried)
{
    tried->distance2 = sot_dot3(tried->point, tried->point);
    if (tried->distance2 < best->distance2) *best = *tried;
}

static void try_edge(const sot_simplex *s, int a, int b, candidate *best)
{
    sot_real edge[3], length2, share;
    candidate tried;
    sot_subtract3(s->apart[b], s->apart[a], edge);
    length2 = sot_dot3(edge, edge);
    share = length2 > 0 ? sot_clamp(-sot_dot3(s->apart[a], edge) / length2, 0, 1) : 0;
    sot_fill(tried.weight, 4, 0);
    tried.weight[b] = share;
    tried.weight[a] = 1 - share;
    sot_copy(s->apart[a], 3, tried.point);
    sot_add_scaled(share, edge, 3, tried.point);
    keep_nearer(best, &tried);
}

/* Only if the nearest point of its plane is inside it. Returns the plane's height over 0. */
static sot_real try_face(const sot_simplex *s, int a, int b, int c, sot_real *normal,
                         candidate *best)
{
    sot_real ab[3], ac[3], across[3], area2, height;
    candidate tried;
    sot_subtract3(s->apart[b], s->apart[a], ab);
    sot_subtract3(s->apart[c], s->apart[a], ac);
    sot_cross(ab, ac, normal);
    area2 = sot_dot3(normal, normal);
    height = sot_dot3(normal, s->apart[a]);
    if (!(area2 > 0)) return 0;
    sot_fill(tried.weight, 4, 0);
    sot_cross(ac, s->apart[a], across);
    tried.weight[b] = sot_dot3(across, normal) / area2;
    sot_cross(s->apart[a], ab, across);
    tried.weight[c] = sot_dot3(across, normal) / area2;
    tried.weight[a] = 1 - tried.weight[b] - tried.weight[c];
    if (tried.weight[a] > 0 && tried.weight[b] > 0 && tried.weight[c] > 0) {
        /* Along the normal: the weighted sum would lose its direction when it is short. */
        sot_copy(normal, 3, tried.point);
        sot_scale(height / area2, tried.point, 3);
        keep_nearer(best, &tried);
    }
    return height;
}

int sot_simplex_reduce(sot_simplex *s, sot_real *nearest)
{
    int last = s->count - 1, i, j, kept = 0, faces_enclosing = 0;
    sot_real normal[3], to_other[3];
    candidate best;
    sot_copy(s->apart[last], 3, best.point);
    sot_fill(best.weight, 4, 0);
    best.weight[last] = 1;
    best.distance2 = sot_dot3(best.point, best.point);
    for (i = 0; i < last; i++) {
        try_edge(s, last, i, &best);
        for (j = 0; j < i; j++) {
            sot_real height = try_face(s, last, i, j, normal, &best);
            if (last < 3) continue;
            sot_subtract3(s->apart[3 - i - j], s->apart[last], to_other);
            faces_enclosing += height * sot_dot3(normal, to_other) < 0;
        }
    }
    if (faces_enclosing == 3) return 0;
    for (i = 0; i <= last; i++) {
        if (!(best.weight[i] > 0)) continue;
        sot_copy(s->apart[i], 3, s->apart[kept]);
        sot_copy(s->first[i], 3, s->first[kept]);
        s->weight[kept++] = best.weight[i];
    }
    s->count = kept;
    sot_copy(best.point, 3, nearest);
    return 1;
}
