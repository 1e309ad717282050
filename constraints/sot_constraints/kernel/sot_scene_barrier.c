/* A row for each pair of the scene that is the kernel's context, with h its distance.
 * Parameters: for each pair its own margin (negative for the tuning's), and the most that its
 * margin may be (-SOT_UNBOUNDED if it is not watched); and how far beyond the margin a pair has a
 * row.
 *
 * h'' is the change of h' over a tick of coasting. That serves any kind of shape, and sees a kink,
 * such as that of two capsules passing through parallel, a tick before it comes. */
#include "collision/sot_scene.h"
#include "sot_barriers.h"

enum { TUNING, OWN_MARGIN, MOST_MARGIN, INFLUENCE, PARAMETERS };

static int count_scene_rows(const sot_model *model, const sot_arguments *a)
{
    const sot_scene *scene = (const sot_scene *)a->context;
    int sizes[PARAMETERS] = {SOT_TUNING_SIZE, 0, 0, 1};
    (void)model;
    if (!scene) return -1;
    sizes[OWN_MARGIN] = sizes[MOST_MARGIN] = scene->pair_count;
    return sot_has_parameters(a, PARAMETERS, sizes) ? scene->pair_count : -1;
}

static sot_real rate_after_coasting(const sot_scene *scene, const sot_state *state, int pair)
{
    sot_contact contact;
    sot_real rate;
    sot_scene_measure_ahead(scene, pair, &contact);
    rate = sot_scene_gradient(scene, state->coast, pair, &contact, state->scratch);
    return rate + sot_dot(state->scratch, state->v, state->model->nv);
}

SOT_HOT static int write_scene_rows(const sot_state *state, const sot_arguments *a,
                                    const sot_rows *rows)
{
    sot_scene *scene = (sot_scene *)a->context;
    sot_real tuning[SOT_TUNING_SIZE];
    sot_contact contact;
    sot_safety safety;
    int nv = state->model->nv, pair;
    sot_scene_update(scene, state);
    if (state->v) sot_scene_update(scene, state->coast);
    sot_copy(a->parameters[TUNING], SOT_TUNING_SIZE, tuning);
    for (pair = 0; pair < rows->count; pair++) {
        sot_real own = a->parameters[OWN_MARGIN][pair], most = a->parameters[MOST_MARGIN][pair];
        sot_real *gradient = rows->matrix + pair * nv;
        if (most <= -SOT_UNBOUNDED) continue;
        if (state->is_ahead) {
            rows->clearance[pair] = sot_scene_clearance_ahead(scene, pair, 0);
            continue;
        }
        if (!sot_scene_measure(scene, pair,
                               *a->parameters[INFLUENCE] + a->parameters[TUNING][SOT_MARGIN],
                               &contact)) {
            rows->clearance[pair] = contact.distance;
            continue;
        }
        safety.value = contact.distance;
        safety.rate = sot_scene_gradient(scene, state, pair, &contact, gradient);
        safety.drift = 0;
        if (state->v) {
            safety.rate += sot_dot(gradient, state->v, nv);
            safety.drift = (rate_after_coasting(scene, state, pair) - safety.rate) / state->dt;
        }
        tuning[SOT_MARGIN] = sot_min(own < 0 ? a->parameters[TUNING][SOT_MARGIN] : own, most);
        sot_forgive_ridge(state, tuning, &safety);
        sot_barrier_row(state, tuning, &safety, rows, pair);
    }
    return 1;
}

const sot_row_kernel sot_scene_barrier = {count_scene_rows, write_scene_rows};
