#include "sot_damper.h"

#include "collision/sot_scene.h"

/* By pair. It rests a cushion beyond the margin, and has a row for a ramp beyond that. */
enum { MARGIN, CUSHION, RAMP, SPEED, RETURN_SPEED, PARAMETERS };

static int count_damper_rows(const sot_model *model, const sot_arguments *a)
{
    const sot_scene *scene = (const sot_scene *)a->context;
    int sizes[PARAMETERS], i;
    (void)model;
    if (!scene) return -1;
    for (i = 0; i < PARAMETERS; i++) sizes[i] = scene->pair_count;
    return sot_has_parameters(a, PARAMETERS, sizes) ? scene->pair_count : -1;
}

static sot_real influence_of(const sot_real *const *parameters, int pair)
{
    return parameters[MARGIN][pair] + parameters[CUSHION][pair] + parameters[RAMP][pair];
}

sot_real sot_damper_bound(const sot_real *const *parameters, int pair, sot_real distance,
                          sot_real dt)
{
    sot_real rest = parameters[MARGIN][pair] + parameters[CUSHION][pair], gain;
    if (!(distance <= influence_of(parameters, pair))) return -SOT_UNBOUNDED;
    gain = sot_min(parameters[SPEED][pair] / parameters[RAMP][pair], 1 / dt);
    return sot_min(parameters[RETURN_SPEED][pair], gain * (rest - distance));
}

SOT_HOT static int write_damper_rows(const sot_state *state, const sot_arguments *a,
                                     const sot_rows *rows)
{
    sot_scene *scene = (sot_scene *)a->context;
    sot_contact contact;
    int pair;
    sot_scene_update(scene, state);
    for (pair = 0; pair < rows->count; pair++) {
        sot_real margin = a->parameters[MARGIN][pair],
                 influence = influence_of(a->parameters, pair);
        if (margin <= -SOT_UNBOUNDED) continue;
        if (state->is_ahead) {
            rows->clearance[pair] = sot_scene_clearance_ahead(scene, pair, margin);
            continue;
        }
        if (sot_scene_measure(scene, pair, influence, &contact) && contact.distance <= influence) {
            sot_real drift = sot_scene_gradient(scene, state, pair, &contact,
                                                rows->matrix + pair * state->model->nv);
            rows->lower[pair] =
                sot_damper_bound(a->parameters, pair, contact.distance, state->dt) - drift;
            rows->error[pair] = sot_min(contact.distance - margin, 0);
        }
        rows->clearance[pair] = contact.distance - margin;
    }
    return 1;
}

const sot_row_kernel sot_damper_constraint = {count_damper_rows, write_damper_rows};
