// The kernels' constant structs as plain lists, in the order of their members, for an exporter.
#include "common.h"

extern "C" {
#include "sot_filter.h"
}

namespace {

template <typename Number> std::vector<Number> list_of(const Number *values, int count)
{
    return {values, values + count};
}

nb::tuple pose_of(const sot_pose &pose)
{
    return nb::make_tuple(list_of(pose.rotation, 9), list_of(pose.position, 3));
}

nb::dict model_tables(const Model &model)
{
    nb::list joints, frames;
    for (const sot_joint &j : model.joints) {
        joints.append(nb::make_tuple(int(j.kind), j.parent, j.q_index, j.v_index, j.is_mimic,
                                     j.scale, j.offset, list_of(j.axis, 3), pose_of(j.placement),
                                     j.mass, list_of(j.com, 3)));
    }
    for (const sot_frame &frame : model.frames)
        frames.append(nb::make_tuple(frame.joint, pose_of(frame.placement)));
    Arena arena;
    sot_state state;
    sot_state_init(&state, &model.tables, arena.allocator());
    nb::dict tables;
    tables["joints"] = joints;
    tables["frames"] = frames;
    tables["state_memory"] = arena.taken();
    return tables;
}

nb::dict field_tables(const Field &held)
{
    const sot_field &field = held.field;
    nb::dict tables;
    tables["kind"] = uintptr_t(field.kind);
    tables["joint_count"] = field.joint_count;
    tables["centre"] = list_of(field.centre, SOT_FIELD_JOINTS);
    tables["scale"] = list_of(field.scale, SOT_FIELD_JOINTS);
    tables["layout"] = held.layout;
    tables["weights"] = held.weights;
    tables["offset"] = field.offset;
    return tables;
}

nb::dict shape_tables(const Shape &held)
{
    nb::dict tables;
    tables["kind"] = uintptr_t(held.shape.kind);
    tables["points"] = held.points;
    tables["links"] = held.links;
    tables["numbers"] =
        nb::make_tuple(held.shape.parameter, held.shape.margin, list_of(held.shape.centre, 3),
                       held.shape.radius, list_of(held.shape.half_axis, 3), held.shape.girth);
    return tables;
}

nb::dict scene_tables(const Scene &scene, bool looks_ahead)
{
    nb::list bodies, pairs, fields, motions;
    for (size_t i = 0; i < scene.bodies.size(); i++) {
        const sot_body &body = scene.bodies[i];
        bodies.append(nb::make_tuple(shape_tables(*scene.shapes[i]), body.joint, body.obstacle,
                                     pose_of(body.placement)));
    }
    for (const sot_watched_pair &pair : scene.pairs)
        pairs.append(nb::make_tuple(pair.first, pair.second));
    for (size_t i = 0; i < scene.fields.size(); i++) {
        fields.append(nb::make_tuple(field_tables(*scene.fields[i]),
                                     list_of(scene.watched_fields[i].joints, SOT_FIELD_JOINTS)));
    }
    for (const double *motion : scene.motion_data) motions.append(uintptr_t(motion));
    Arena arena;
    sot_scene counted = scene.scene;
    sot_scene_init(&counted, looks_ahead, arena.allocator());
    nb::dict tables;
    tables["bodies"] = bodies;
    tables["pairs"] = pairs;
    tables["fields"] = fields;
    tables["motions"] = motions;
    tables["memory"] = arena.taken();
    return tables;
}

uintptr_t address(nb::capsule capsule)
{
    return uintptr_t(capsule.data());
}

} // namespace

void bind_tables(nb::module_ &m)
{
    nb::dict sizes;
    sizes["sot_arguments"] = sizeof(sot_arguments);
    sizes["sot_filter"] = sizeof(sot_filter);
    sizes["sot_hierarchy"] = sizeof(sot_hierarchy);
    sizes["sot_part"] = sizeof(sot_part);
    sizes["sot_plan"] = sizeof(sot_plan);
    sizes["sot_scene"] = sizeof(sot_scene);
    sizes["sot_state"] = sizeof(sot_state);
    m.attr("STRUCT_BYTES") = sizes;
    m.def("address", &address);
    m.def("model_tables", &model_tables);
    m.def("field_tables", &field_tables);
    m.def("scene_tables", &scene_tables);
}
