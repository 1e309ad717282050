#include "sot_spring.h"

#include "collision/sot_scene.h"
#include "robot/sot_wrench.h"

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

sot_real sot_spring_force(const sot_real *const *parameters, int pair, sot_real distance,
                          sot_real rate)
{
    return sot_max(0, parameters[STIFFNESS][pair] * (parameters[THRESHOLD][pair] - distance) -
                          parameters[DAMPING][pair] * rate);
}

static void push_bodies(const sot_state *state, const sot_arguments *a, int pair,
                        const sot_contact *contact, const sot_real *twists, sot_real *wrenches)
{
    const sot_scene *scene = (const sot_scene *)a->context;
    int first = 6 * scene->bodies[scene->pairs[pair].first].joint;
    int second = 6 * scene->bodies[scene->pairs[pair].second].joint;
    sot_real rate = sot_scene_obstacle_rate(scene, state, pair, contact), push[3], unit[6], force;
    sot_copy(contact->normal, 3, push);
    sot_scale(contact->scale, push, 3);
    sot_wrench_of(state, contact->first, push, contact->couple, unit);
    rate += sot_dot3(unit, twists + second) + sot_dot3(unit + 3, twists + second + 3);
    rate -= sot_dot3(unit, twists + first) + sot_dot3(unit + 3, twists + first + 3);
    force = sot_spring_force(a->parameters, pair, contact->distance, rate);
    sot_add_wrench(force, unit, wrenches + second);
    sot_add_wrench(-force, unit, wrenches + first);
}

SOT_HOT static void write_spring_torque(const sot_state *state, const sot_real *velocity,
                                        const sot_arguments *a, sot_real *torque)
{
    sot_scene *scene = (sot_scene *)a->context;
    int nv = state->model->nv, size = 6 * state->model->joint_count, pushes = 0, pair, j;
    sot_real *gradient = state->scratch, *twists = state->by_joint, *wrenches = twists + size;
    sot_contact contact;
    sot_scene_update(scene, state);
    for (pair = 0; pair < scene->pair_count; pair++) {
        sot_real threshold = a->parameters[THRESHOLD][pair];
        if (threshold <= -SOT_UNBOUNDED || !sot_scene_measure(scene, pair, threshold, &contact))
            continue;
        if (contact.distance >= threshold) continue;
        if (scene->pairs[pair].first == SOT_FIELD_PAIR) {
            sot_scene_gradient(scene, state, pair, &contact, gradient);
            sot_add_scaled(sot_spring_force(a->parameters, pair, contact.distance,
                                            sot_dot(gradient, velocity, nv)),
                           gradient, nv, torque);
            continue;
        }
        if (!pushes++) {
            sot_joint_twists(state, velocity, twists);
            sot_fill(wrenches, size, 0);
        }
        push_bodies(state, a, pair, &contact, twists, wrenches);
    }
    if (pushes) sot_add_wrench_torque(state, wrenches, torque);
    for (j = 0; j < nv; j++) {
        sot_real most = a->parameters[MAX_TORQUE][j];
        torque[j] = sot_min(most, sot_max(-most, torque[j])); /* in this order NaN is not hidden */
    }
}

const sot_layer_kernel sot_spring_layer = {springs_fit, write_spring_torque};
