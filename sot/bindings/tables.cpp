// The kernels' constant structs as plain tuples, in the order of their members, for an exporter.
#include "common.h"

extern "C" {
#include "sot_filter.h"
#include "sot_plan.h"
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

// joints, frames, and the memory of one state
nb::tuple model_table(const Model &model)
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
    return nb::make_tuple(joints, frames, arena.taken());
}

nb::tuple field_table(const Field &held)
{
    const sot_field &field = held.field;
    return nb::make_tuple(field.joint_count, list_of(field.centre, SOT_FIELD_JOINTS),
                          list_of(field.scale, SOT_FIELD_JOINTS), held.layout, held.weights,
                          field.offset);
}

nb::tuple shape_table(const Shape &held)
{
    const sot_shape &shape = held.shape;
    return nb::make_tuple(held.points, held.links,
                          nb::make_tuple(shape.parameter, shape.margin, list_of(shape.centre, 3),
                                         shape.radius, list_of(shape.half_axis, 3), shape.girth));
}

auto scene_memory(const Scene &scene, bool looks_ahead)
{
    Arena arena;
    sot_scene counted = scene.scene;
    sot_scene_init(&counted, looks_ahead, arena.allocator());
    return arena.taken();
}

} // namespace

void bind_tables(nb::module_ &m)
{
    nb::dict sizes;
    sizes["sot_arguments"] = sizeof(sot_arguments);
    sizes["sot_filter"] = sizeof(sot_filter);
    sizes["sot_guide"] = sizeof(sot_guide);
    sizes["sot_hierarchy"] = sizeof(sot_hierarchy);
    sizes["sot_part"] = sizeof(sot_part);
    sizes["sot_plan"] = sizeof(sot_plan);
    sizes["sot_scene"] = sizeof(sot_scene);
    sizes["sot_state"] = sizeof(sot_state);
    m.attr("STRUCT_BYTES") = sizes;
    m.def("model_table", &model_table);
    m.def("field_table", &field_table);
    m.def("shape_table", &shape_table);
    m.def("scene_memory", &scene_memory);
}
