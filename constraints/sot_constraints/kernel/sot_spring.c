#include "sot_spring.h"

#include "collision/sot_scene.h"

enum { THRESHOLD, STIFFNESS, DAMPING, MAX_TORQUE, PARAMETERS };

static int springs_fit(const sot_model *model, const sot_arguments *a)
{
    const sot_scene *scene = (const sot_scene *)a->context;
    int sizes[PARAMETERS];
    if (!scene) return 0;
    sizes[THRESHOLD] = sizes[STIFFNESS] = sizes[DAMPING] = scene->pair_count;
    sizes[MAX_TORQUE] = model->nv;
    return sot_has_parameters(a, PARAMETERS, sizes);
}

SOT_HOT static void write_spring_torque(const sot_state *state, const sot_real *velocity,
                                        const sot_arguments *a, sot_real *torque)
{
    sot_scene *scene = (sot_scene *)a->context;
    sot_real *gradient = state->scratch;
    sot_contact contact;
    int nv = state->model->nv, pair, j;
    sot_scene_update(scene, state);
    for (pair = 0; pair < scene->pair_count; pair++) {
        sot_real threshold = a->parameters[THRESHOLD][pair], rate, force;
        if (threshold <= -SOT_UNBOUNDED || !sot_scene_measure(scene, pair, threshold, &contact))
            continue;
        if (contact.distance >= threshold) continue;
        rate = sot_scene_gradient(scene, state, pair, &contact, gradient);
        rate += sot_dot(gradient, velocity, nv);
        force = a->parameters[STIFFNESS][pair] * (threshold - contact.distance) -
                a->parameters[DAMPING][pair] * rate;
        if (force > 0) sot_add_scaled(force, gradient, nv, torque);
    }
    for (j = 0; j < nv; j++) {
        torque[j] =
            sot_clamp(torque[j], -a->parameters[MAX_TORQUE][j], a->parameters[MAX_TORQUE][j]);
    }
}

const sot_layer_kernel sot_spring_layer = {springs_fit, write_spring_torque};
