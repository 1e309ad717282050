#include "sot_distances.h"

int sot_measure_pairs(sot_scene *scene, sot_state *state, const sot_real *q, const int *pair_of_row,
                      const int *leaders, int pair_count, sot_real *distances, sot_real *jacobian)
{
    int nv = state->model->nv, row, pair;
    sot_contact contact;
    sot_copy(q, state->model->nq, state->q);
    if (sot_normalise(state->model, state->q)) return 0;
    sot_forward_kinematics(state);
    sot_scene_update(scene, state);
    for (row = 0; row < scene->pair_count; row++) {
        pair = pair_of_row[row];
        sot_scene_measure(scene, row, SOT_UNBOUNDED, &contact);
        if (row > 0 && pair_of_row[row - 1] == pair && contact.distance >= distances[pair])
            continue;
        distances[pair] = contact.distance;
        if (jacobian) sot_scene_gradient(scene, state, row, &contact, jacobian + pair * nv);
    }
    for (pair = 0; pair < pair_count; pair++) {
        distances[pair] = distances[leaders[pair]];
        if (jacobian) sot_copy(jacobian + leaders[pair] * nv, nv, jacobian + pair * nv);
    }
    return 1;
}
