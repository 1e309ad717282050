#include "sot_scene.h"

/* m. Past this an odometer starts again, before its rounding could matter. */
#define LONGEST_ODOMETER ((sot_real)1e3)

void sot_scene_reset(sot_scene *scene)
{
    int i;
    for (i = 0; i < scene->body_count; i++) scene->bodies[i].odometer = 0;
    for (i = 0; i < scene->pair_count; i++) {
        memset(&scene->pairs[i].memory, 0, sizeof(sot_pair_memory));
        scene->pairs[i].gap_and_odometers = -SOT_UNBOUNDED;
    }
}

void sot_obstacle_pose(const sot_real *motion, sot_real seconds, sot_pose *pose)
{
    sot_real axis[3], turn[9], turned[9], rate = sot_norm(motion + 19, 3);
    sot_pose_from_matrix(motion, pose);
    sot_add_scaled(seconds, motion + 16, 3, pose->position);
    if (!(rate * seconds > 0)) return;
    sot_copy(motion + 19, 3, axis);
    sot_scale(1 / rate, axis, 3);
    sot_rotation_about(axis, cos(rate * seconds), sin(rate * seconds), turn);
    sot_multiply3(turn, pose->rotation, turned);
    sot_copy(turned, 9, pose->rotation);
}

static void place(const sot_body *body, const sot_state *state, sot_pose *pose)
{
    sot_pose holder = state->poses[body->joint];
    if (body->motion) sot_obstacle_pose(body->motion, state->is_ahead ? state->dt : 0, &holder);
    sot_pose_compose(&holder, &body->placement, pose);
}

/* The furthest that any point of the body is from where it was at the last update. */
static sot_real travel(const sot_body *body, const sot_pose *pose, sot_real *centre)
{
    sot_real moved[3], turn2 = 0;
    int i;
    sot_pose_apply(pose, body->shape->centre, centre);
    sot_subtract3(centre, body->centre, moved);
    for (i = 0; i < 9; i++) {
        sot_real change = pose->rotation[i] - body->pose.rotation[i];
        turn2 += change * change;
    }
    /* The difference of two rotations has two equal singular values, and a zero. */
    return sot_norm(moved, 3) + body->shape->radius * sqrt(turn2 / 2);
}

static void update_field(sot_watched_field *watched, const sot_state *state)
{
    const sot_field *field = watched->field;
    sot_real positions[SOT_FIELD_JOINTS], travel2 = 0;
    int j;
    for (j = 0; j < field->joint_count; j++) {
        const sot_joint *joint = state->model->joints + watched->joints[j];
        const sot_real *q = state->q + joint->q_index;
        sot_real moved;
        positions[j] = joint->kind == SOT_CONTINUOUS ? atan2(q[1], q[0]) : q[0];
        moved = positions[j] - watched->positions[j];
        if (joint->kind == SOT_CONTINUOUS) moved = sot_wrap(moved);
        if (field->scale[j] > 0) moved *= field->scale[j];
        travel2 += moved * moved;
    }
    watched->distance_ahead = sot_field_distance(field, positions, watched->gradient_ahead);
    watched->travel_ahead = sqrt(travel2);
    if (state->is_ahead) return;
    watched->distance = watched->distance_ahead;
    sot_copy(positions, field->joint_count, watched->positions);
    sot_copy(watched->gradient_ahead, field->joint_count, watched->gradient);
}

SOT_HOT void sot_scene_update(sot_scene *scene, const sot_state *state)
{
    int i, is_stale = 0;
    for (i = 0; i < scene->field_count; i++) update_field(scene->fields + i, state);
    for (i = 0; i < scene->body_count; i++) {
        sot_body *body = scene->bodies + i;
        sot_real centre[3];
        place(body, state, &body->pose_ahead);
        body->travel_ahead = travel(body, &body->pose_ahead, centre);
        if (state->is_ahead) continue;
        body->pose = body->pose_ahead;
        sot_copy(centre, 3, body->centre);
        body->odometer += body->travel_ahead;
        is_stale |= !(body->odometer < LONGEST_ODOMETER);
    }
    if (is_stale) sot_scene_reset(scene);
}

/* Take the remembered plane as fixed in the world: no body has gained on it by more than its
 * travel. */
static sot_real remembered_gap(const sot_scene *scene, const sot_watched_pair *pair)
{
    return pair->gap_and_odometers - scene->bodies[pair->first].odometer -
           scene->bodies[pair->second].odometer;
}

/* Returns the gap between the bounding spheres, and if that is above `reach`, remembers it. */
static sot_real part_spheres(const sot_body *first, const sot_body *second, sot_real reach,
                             sot_pair_memory *memory)
{
    sot_real between[3], length, gap;
    sot_subtract3(second->centre, first->centre, between);
    length = sot_norm(between, 3);
    gap = length - first->shape->radius - second->shape->radius;
    if (gap > reach && length > 0) {
        sot_unrotate(first->pose.rotation, between, memory->direction);
        sot_scale(1 / length, memory->direction, 3);
    }
    return gap;
}

static int measure_afresh(sot_scene *scene, sot_watched_pair *pair, sot_real reach,
                          sot_contact *contact)
{
    const sot_body *first = scene->bodies + pair->first, *second = scene->bodies + pair->second;
    sot_contact local;
    sot_pose relative;
    local.distance = part_spheres(first, second, reach, &pair->memory);
    if (!(local.distance > reach)) {
        sot_pose_between(&first->pose, &second->pose, &relative);
        sot_measure(first->shape, second->shape, &relative, reach, &pair->memory, &local);
    }
    pair->gap_and_odometers = local.distance + first->odometer + second->odometer;
    contact->distance = local.distance;
    if (local.distance > reach) return 0;
    sot_contact_to_world(&local, &first->pose, contact);
    return 1;
}

int sot_scene_measure(sot_scene *scene, int pair, sot_real reach, sot_contact *contact)
{
    if (scene->pairs[pair].first == SOT_FIELD_PAIR) {
        memset(contact, 0, sizeof(sot_contact));
        contact->distance = scene->fields[scene->pairs[pair].second].distance;
        return 1;
    }
    contact->distance = remembered_gap(scene, scene->pairs + pair);
    return contact->distance > reach ? 0
                                     : measure_afresh(scene, scene->pairs + pair, reach, contact);
}

/* A step is clear if it stays within the free balls about its two ends. */
static sot_real field_clearance_ahead(const sot_watched_field *field, sot_real margin)
{
    sot_real ahead = field->distance_ahead,
             uncovered = field->travel_ahead - field->distance - ahead;
    return field->distance > 0 && uncovered > 0 ? sot_min(ahead - margin, -uncovered)
                                                : ahead - margin;
}

static sot_real body_clearance_ahead(const sot_scene *scene, const sot_watched_pair *pair,
                                     sot_real margin)
{
    const sot_body *first = scene->bodies + pair->first, *second = scene->bodies + pair->second;
    sot_real now = remembered_gap(scene, pair),
             gap = now - first->travel_ahead - second->travel_ahead;
    sot_pair_memory memory;
    sot_contact contact;
    sot_pose relative;
    if (gap > margin) return gap - margin;
    memory = pair->memory;
    sot_pose_between(&first->pose_ahead, &second->pose_ahead, &relative);
    gap = sot_gap(first->shape, second->shape, &relative, &memory);
    /* A closed form is as cheap, and may read less than the true gap. */
    if (gap > margin &&
        !(first->shape->kind == second->shape->kind && first->shape->kind->core_contact))
        return gap - margin;
    sot_measure(first->shape, second->shape, &relative, margin, &memory, &contact);
    return now > 0 ? sot_min(contact.distance - margin, gap) : contact.distance - margin;
}

sot_real sot_scene_clearance_ahead(const sot_scene *scene, int index, sot_real margin)
{
    const sot_watched_pair *pair = scene->pairs + index;
    return pair->first == SOT_FIELD_PAIR
               ? field_clearance_ahead(scene->fields + pair->second, margin)
               : body_clearance_ahead(scene, pair, margin);
}

/* The rate that an obstacle's own motion gives the distance, if it is the second body. */
static sot_real own_rate(const sot_body *body, const sot_state *state, const sot_contact *contact)
{
    sot_real lever[3], velocity[3];
    const sot_real *twist;
    int i;
    if (!body->motion) return 0;
    twist = body->motion + 16;
    for (i = 0; i < 3; i++) lever[i] = contact->first[i] - body->motion[4 * i + 3];
    if (state->is_ahead) sot_add_scaled(-state->dt, twist, 3, lever);
    sot_copy(twist, 3, velocity);
    sot_add_cross(1, twist + 3, lever, velocity);
    return contact->scale * sot_dot3(velocity, contact->normal) +
           sot_dot3(twist + 3, contact->couple);
}

static void field_gradient(const sot_watched_field *watched, const sot_state *state, sot_real *row)
{
    const sot_real *gradient = state->is_ahead ? watched->gradient_ahead : watched->gradient;
    int j;
    sot_fill(row, state->model->nv, 0);
    for (j = 0; j < watched->field->joint_count; j++) {
        row[state->model->joints[watched->joints[j]].v_index] += gradient[j];
    }
}

sot_real sot_scene_gradient(const sot_scene *scene, const sot_state *state, int pair,
                            const sot_contact *contact, sot_real *gradient)
{
    const sot_body *first, *second;
    sot_real push[3];
    if (scene->pairs[pair].first == SOT_FIELD_PAIR) {
        field_gradient(scene->fields + scene->pairs[pair].second, state, gradient);
        return 0;
    }
    first = scene->bodies + scene->pairs[pair].first;
    second = scene->bodies + scene->pairs[pair].second;
    sot_copy(contact->normal, 3, push);
    sot_scale(contact->scale, push, 3);
    /* Both witnesses are on one line along the normal, so either serves for both bodies. */
    sot_relative_speed_row(state, first->joint, second->joint, contact->first, push,
                           contact->couple, gradient);
    return own_rate(second, state, contact) - own_rate(first, state, contact);
}

void sot_scene_measure_ahead(const sot_scene *scene, int index, sot_contact *contact)
{
    const sot_watched_pair *pair = scene->pairs + index;
    const sot_body *first, *second;
    sot_pair_memory memory = pair->memory;
    sot_contact local;
    sot_pose relative;
    if (pair->first == SOT_FIELD_PAIR) {
        memset(contact, 0, sizeof(sot_contact));
        contact->distance = scene->fields[pair->second].distance_ahead;
        return;
    }
    first = scene->bodies + pair->first;
    second = scene->bodies + pair->second;
    sot_pose_between(&first->pose_ahead, &second->pose_ahead, &relative);
    sot_measure(first->shape, second->shape, &relative, SOT_UNBOUNDED, &memory, &local);
    sot_contact_to_world(&local, &first->pose_ahead, contact);
}
