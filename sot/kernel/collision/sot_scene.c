#include "sot_scene.h"

/* m. Past this a body's travel is counted afresh, before its rounding could matter; and each update
 * adds what rounding could have lost. */
#define LONGEST_TRAVEL SOT_BY_PRECISION(1e3, 8)
#define TRAVEL_ROUNDING SOT_BY_PRECISION(0, 1e-6)

enum { NOW, AHEAD };

static void forget(sot_scene *scene)
{
    int i;
    for (i = 0; i < scene->body_count; i++) scene->placed[NOW][i].travel = 0;
    sot_fill(scene->gaps, scene->pair_count, -SOT_UNBOUNDED);
    if (scene->memories)
        memset(scene->memories, 0, (size_t)scene->pair_count * sizeof(sot_pair_memory));
}

static int has_closed_form(const sot_scene *scene, const sot_watched_pair *pair)
{
    const sot_shape_kind *kind = scene->bodies[pair->first].shape->kind;
    return kind == scene->bodies[pair->second].shape->kind && kind->core_contact;
}

void sot_scene_init(sot_scene *scene, int looks_ahead, const sot_allocator *allocator)
{
    int needs_memories = looks_ahead, i;
    for (i = NOW; i <= (looks_ahead ? AHEAD : NOW); i++) {
        scene->placed[i] = (sot_placed_body *)sot_take_real_structs(allocator, scene->body_count,
                                                                    sizeof(sot_placed_body));
        scene->readings[i] = (sot_field_reading *)sot_take_real_structs(
            allocator, scene->field_count, sizeof(sot_field_reading));
    }
    for (i = 0; i < scene->pair_count; i++) {
        needs_memories |=
            scene->pairs[i].first != SOT_FIELD_PAIR && !has_closed_form(scene, scene->pairs + i);
    }
    scene->gaps = sot_take_reals(allocator, 1, scene->pair_count);
    scene->memories = needs_memories ? (sot_pair_memory *)sot_take_structs(
                                           allocator, scene->pair_count, sizeof(sot_pair_memory))
                                     : 0;
    forget(scene);
}

/* Its travel is the furthest that any point of the body is from where it `was`. */
static void place(const sot_scene *scene, const sot_body *body, const sot_state *state,
                  const sot_placed_body *was, sot_placed_body *is)
{
    sot_pose holder = state->poses[body->joint];
    sot_real moved[3], turn2 = 0;
    int i;
    if (body->obstacle != SOT_ON_ROBOT)
        sot_obstacle_pose(scene->motions[body->obstacle], state->is_ahead ? state->dt : 0, &holder);
    sot_pose_compose(&holder, &body->placement, &is->pose);
    sot_pose_apply(&is->pose, body->shape->centre, is->centre);
    sot_rotate(is->pose.rotation, body->shape->half_axis, is->half_axis);
    sot_subtract3(is->centre, was->centre, moved);
    for (i = 0; i < 9; i++) {
        sot_real change = is->pose.rotation[i] - was->pose.rotation[i];
        turn2 += change * change;
    }
    /* The difference of two rotations has two equal singular values, and a zero. */
    is->travel =
        sqrt(sot_dot3(moved, moved)) + body->shape->radius * sqrt(turn2 / 2) + TRAVEL_ROUNDING;
}

static void read_field(const sot_watched_field *watched, const sot_state *state,
                       const sot_field_reading *was, sot_field_reading *is)
{
    const sot_field *field = watched->field;
    sot_real travel2 = 0;
    int j;
    for (j = 0; j < field->joint_count; j++) {
        const sot_joint *joint = state->model->joints + watched->joints[j];
        const sot_real *q = state->q + joint->q_index;
        sot_real position = joint->kind == SOT_CONTINUOUS ? atan2(q[1], q[0]) : q[0];
        sot_real moved = position - was->positions[j];
        if (joint->kind == SOT_CONTINUOUS) moved = sot_wrap(moved);
        if (field->scale[j] > 0) moved *= field->scale[j];
        travel2 += moved * moved;
        is->positions[j] = position;
    }
    is->distance = sot_field_distance(field, is->positions, is->gradient);
    is->travel = sqrt(travel2);
}

SOT_HOT void sot_scene_update(sot_scene *scene, const sot_state *state)
{
    int when = state->is_ahead ? AHEAD : NOW, is_stale = 0, i;
    for (i = 0; i < scene->field_count; i++)
        read_field(scene->fields + i, state, scene->readings[NOW] + i, scene->readings[when] + i);
    for (i = 0; i < scene->body_count; i++) {
        sot_placed_body placed;
        place(scene, scene->bodies + i, state, scene->placed[NOW] + i, &placed);
        if (when == NOW) {
            placed.travel += scene->placed[NOW][i].travel;
            is_stale |= !(placed.travel < LONGEST_TRAVEL);
        }
        scene->placed[when][i] = placed;
    }
    if (is_stale) forget(scene);
}

static sot_real travel_of(const sot_scene *scene, int when, const sot_watched_pair *pair)
{
    return scene->placed[when][pair->first].travel + scene->placed[when][pair->second].travel;
}

/* Take the remembered plane as fixed in the world: no body has gained on it by more than its
 * travel. */
static sot_real remembered_gap(const sot_scene *scene, int pair)
{
    return scene->gaps[pair] - travel_of(scene, NOW, scene->pairs + pair);
}

/* Returns the gap between the bounding capsules along the line of their centres, and if that is
 * above `reach`, remembers it. */
static sot_real part_bounds(const sot_scene *scene, int index, sot_real reach)
{
    const sot_watched_pair *pair = scene->pairs + index;
    const sot_placed_body *first = scene->placed[NOW] + pair->first,
                          *second = scene->placed[NOW] + pair->second;
    sot_real between[3], length, gap, extents;
    sot_subtract3(second->centre, first->centre, between);
    length = sqrt(sot_dot3(between, between));
    if (length == 0) return -SOT_UNBOUNDED;
    extents =
        fabs(sot_dot3(first->half_axis, between)) + fabs(sot_dot3(second->half_axis, between));
    gap = length - extents / length - scene->bodies[pair->first].shape->girth -
          scene->bodies[pair->second].shape->girth;
    if (gap > reach && scene->memories) {
        sot_unrotate(first->pose.rotation, between, scene->memories[index].direction);
        sot_scale(1 / length, scene->memories[index].direction, 3);
    }
    return gap;
}

/* As sot_scene_measure, at either time and with no culling. */
static int measure(const sot_scene *scene, int when, const sot_watched_pair *pair, sot_real reach,
                   sot_pair_memory *memory, sot_contact *contact)
{
    const sot_placed_body *a = scene->placed[when] + pair->first,
                          *b = scene->placed[when] + pair->second;
    const sot_shape *first = scene->bodies[pair->first].shape,
                    *second = scene->bodies[pair->second].shape;
    sot_contact local;
    sot_pose relative;
    if (first->kind == second->kind && first->kind->segment_contact) { /* they are placed already */
        contact->scale = 1;
        sot_fill(contact->couple, 3, 0);
        first->kind->segment_contact(a->centre, a->half_axis, b->centre, b->half_axis, contact);
        sot_add_margins(first, second, contact);
        if (scene->memories) sot_unrotate(a->pose.rotation, contact->normal, memory->direction);
        return !(contact->distance > reach);
    }
    sot_pose_between(&a->pose, &b->pose, &relative);
    sot_measure(first, second, &relative, reach, memory, &local);
    contact->distance = local.distance;
    if (local.distance > reach) return 0;
    sot_contact_to_world(&local, &a->pose, contact);
    return 1;
}

static int field_contact(const sot_scene *scene, int when, int pair, sot_contact *contact)
{
    memset(contact, 0, sizeof(sot_contact));
    contact->distance = scene->readings[when][scene->pairs[pair].second].distance;
    return 1;
}

static int measure_afresh(sot_scene *scene, int pair, sot_real reach, sot_contact *contact)
{
    sot_pair_memory unread; /* a closed form only writes to it */
    sot_real travel = travel_of(scene, NOW, scene->pairs + pair);
    int is_near = 0;
    contact->distance = part_bounds(scene, pair, reach);
    if (!(contact->distance > reach))
        is_near = measure(scene, NOW, scene->pairs + pair, reach,
                          scene->memories ? scene->memories + pair : &unread, contact);
    scene->gaps[pair] = contact->distance + travel;
    return is_near;
}

int sot_scene_measure(sot_scene *scene, int pair, sot_real reach, sot_contact *contact)
{
    if (scene->pairs[pair].first == SOT_FIELD_PAIR) return field_contact(scene, NOW, pair, contact);
    contact->distance = remembered_gap(scene, pair);
    return contact->distance > reach ? 0 : measure_afresh(scene, pair, reach, contact);
}

void sot_scene_measure_ahead(const sot_scene *scene, int pair, sot_contact *contact)
{
    sot_pair_memory memory = scene->memories[pair];
    if (scene->pairs[pair].first == SOT_FIELD_PAIR) field_contact(scene, AHEAD, pair, contact);
    else measure(scene, AHEAD, scene->pairs + pair, SOT_UNBOUNDED, &memory, contact);
}

/* A step is clear if it stays within the free balls about its two ends. */
static sot_real field_clearance_ahead(const sot_scene *scene, int field, sot_real margin)
{
    sot_real now = scene->readings[NOW][field].distance,
             ahead = scene->readings[AHEAD][field].distance;
    sot_real uncovered = scene->readings[AHEAD][field].travel - now - ahead;
    return now > 0 && uncovered > 0 ? sot_min(ahead - margin, -uncovered) : ahead - margin;
}

/* The gap ahead across the remembered plane, if that is carried by the second body. A plane that a
 * turning link carries would sweep into the far end of a table. */
static sot_real gap_behind_second(const sot_scene *scene, int index, const sot_pose *relative)
{
    const sot_watched_pair *pair = scene->pairs + index;
    const sot_placed_body *now = scene->placed[NOW];
    sot_pair_memory memory = scene->memories[index];
    sot_real in_world[3], in_second[3];
    sot_rotate(now[pair->first].pose.rotation, memory.direction, in_world);
    sot_unrotate(now[pair->second].pose.rotation, in_world, in_second);
    sot_rotate(relative->rotation, in_second, memory.direction);
    return sot_gap(scene->bodies[pair->first].shape, scene->bodies[pair->second].shape, relative,
                   &memory);
}

static sot_real body_clearance_ahead(const sot_scene *scene, int index, sot_real margin)
{
    const sot_watched_pair *pair = scene->pairs + index;
    const sot_shape *first = scene->bodies[pair->first].shape,
                    *second = scene->bodies[pair->second].shape;
    sot_real now = remembered_gap(scene, index), gap = now - travel_of(scene, AHEAD, pair);
    sot_pair_memory memory;
    sot_contact contact;
    sot_pose relative;
    if (gap > margin) return gap - margin;
    memory = scene->memories[index];
    sot_pose_between(&scene->placed[AHEAD][pair->first].pose,
                     &scene->placed[AHEAD][pair->second].pose, &relative);
    gap = sot_gap(first, second, &relative, &memory);
    if (!(gap > margin)) gap = sot_max(gap, gap_behind_second(scene, index, &relative));
    /* A closed form is as cheap, and may read less than the true gap. */
    if (gap > margin && !has_closed_form(scene, pair)) return gap - margin;
    sot_measure(first, second, &relative, margin, &memory, &contact);
    return now > 0 ? sot_min(contact.distance - margin, gap) : contact.distance - margin;
}

sot_real sot_scene_clearance_ahead(const sot_scene *scene, int pair, sot_real margin)
{
    return scene->pairs[pair].first == SOT_FIELD_PAIR
               ? field_clearance_ahead(scene, scene->pairs[pair].second, margin)
               : body_clearance_ahead(scene, pair, margin);
}

/* The rate that an obstacle's own motion gives the distance, if it is the second body. */
static sot_real own_rate(const sot_scene *scene, const sot_body *body, const sot_state *state,
                         const sot_contact *contact)
{
    sot_real lever[3], velocity[3];
    const sot_real *motion, *twist;
    int i;
    if (body->obstacle == SOT_ON_ROBOT) return 0;
    motion = scene->motions[body->obstacle];
    twist = motion + 16;
    for (i = 0; i < 3; i++) lever[i] = contact->first[i] - motion[4 * i + 3];
    if (state->is_ahead) sot_add_scaled(-state->dt, twist, 3, lever);
    sot_copy(twist, 3, velocity);
    sot_add_cross(1, twist + 3, lever, velocity);
    return contact->scale * sot_dot3(velocity, contact->normal) +
           sot_dot3(twist + 3, contact->couple);
}

sot_real sot_scene_obstacle_rate(const sot_scene *scene, const sot_state *state, int pair,
                                 const sot_contact *contact)
{
    return own_rate(scene, scene->bodies + scene->pairs[pair].second, state, contact) -
           own_rate(scene, scene->bodies + scene->pairs[pair].first, state, contact);
}

static void field_gradient(const sot_scene *scene, int field, const sot_state *state, sot_real *row)
{
    const sot_watched_field *watched = scene->fields + field;
    const sot_real *gradient = scene->readings[state->is_ahead ? AHEAD : NOW][field].gradient;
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
        field_gradient(scene, scene->pairs[pair].second, state, gradient);
        return 0;
    }
    first = scene->bodies + scene->pairs[pair].first;
    second = scene->bodies + scene->pairs[pair].second;
    sot_copy(contact->normal, 3, push);
    sot_scale(contact->scale, push, 3);
    /* Both witnesses are on one line along the normal, so either serves for both bodies. */
    sot_relative_speed_row(state, first->joint, second->joint, contact->first, push,
                           contact->couple, gradient);
    return sot_scene_obstacle_rate(scene, state, pair, contact);
}
