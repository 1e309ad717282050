// Shapes, and scenes of them on a robot.
#include "common.h"

namespace {

constexpr size_t MAX_POINTS = 1000000;
using Points = nb::ndarray<const double, nb::shape<-1, 3>, nb::c_contig, nb::device::cpu>;
using Links = nb::ndarray<const int, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
// shape, joint, placement, and None or an obstacle's motion
using BodyRow = std::tuple<std::shared_ptr<Shape>, int, nb::object, std::optional<Shared>>;
// a field and its joints
using FieldRow = std::tuple<std::shared_ptr<Field>, std::vector<int>>;

sot_pose read_pose(nb::handle given)
{
    Doubles matrix(given, {4, 4});
    require(bool(matrix), "a pose is a 4x4 of floats");
    return to_pose(matrix);
}

std::shared_ptr<Shape> make_shape(nb::handle kind, const Points &points, const Links &links,
                                  double parameter, double margin, const Vector &centre)
{
    require(PyCapsule_IsValid(kind.ptr(), SOT_SHAPE_KIND_CAPSULE),
            "it is not a kind of shape built for this version");
    require(points.shape(0) > 0 && points.shape(0) <= MAX_POINTS &&
                links.size() <= 1000 * MAX_POINTS && centre.size() == 3,
            "an array has the wrong size");
    auto made = std::make_shared<Shape>();
    made->points.assign(points.data(), points.data() + points.size());
    made->links.assign(links.data(), links.data() + links.size());
    sot_shape &shape = made->shape;
    shape = {static_cast<const sot_shape_kind *>(
                 PyCapsule_GetPointer(kind.ptr(), SOT_SHAPE_KIND_CAPSULE)),
             int(points.shape(0)),
             made->points.data(),
             int(links.size()),
             made->links.data(),
             parameter,
             margin,
             {centre(0), centre(1), centre(2)},
             0,
             {},
             0};
    require(shape.kind->is_valid(&shape), "its points or links do not fit its kind");
    const bool is_segment = shape.point_count == 2 && shape.kind->segment_contact;
    for (int i = 0; i < 3 && is_segment; i++) {
        shape.centre[i] = (shape.points[i] + shape.points[3 + i]) / 2;
        shape.half_axis[i] = (shape.points[3 + i] - shape.points[i]) / 2;
    }
    for (int i = 0; i < shape.point_count; i++) {
        double offset[3];
        sot_subtract3(shape.points + 3 * i, shape.centre, offset);
        shape.radius = sot_max(shape.radius, sot_norm(offset, 3) + margin);
    }
    shape.girth = is_segment ? margin : shape.radius;
    return made;
}

nb::object support(const Shape &self, const Points &directions)
{
    std::vector<double> found(directions.size() + 1);
    sot_hint hint{};
    double curvature[9];
    for (size_t i = 0; i < directions.size(); i += 3) {
        self.shape.kind->support(&self.shape, directions.data() + i, &hint, &found[i], curvature);
        sot_add_scaled(self.shape.margin, directions.data() + i, 3, &found[i]);
    }
    return copy_of(found.data(), {directions.shape(0), 3});
}

// A row of a result: distance, first witness, second witness, normal.
constexpr size_t CONTACT_SIZE = 10;

void write_contact(const sot_contact &contact, double *row)
{
    row[0] = contact.distance;
    sot_copy(contact.first, 3, row + 1);
    sot_copy(contact.second, 3, row + 4);
    sot_copy(contact.normal, 3, row + 7);
}

nb::object contact_between(const Shape &first, nb::handle first_pose, const Shape &second,
                           nb::handle second_pose)
{
    sot_pose base = read_pose(first_pose), other = read_pose(second_pose), relative;
    sot_pair_memory memory{};
    sot_contact local, contact;
    double row[CONTACT_SIZE];
    sot_pose_between(&base, &other, &relative);
    sot_measure(&first.shape, &second.shape, &relative, SOT_UNBOUNDED, &memory, &local);
    sot_contact_to_world(&local, &base, &contact);
    write_contact(contact, row);
    return copy_of(row, {CONTACT_SIZE});
}

sot_watched_field watch_field(const Model &model, const FieldRow &row)
{
    const auto &[field, joints] = row;
    require(field && joints.size() == size_t(field->field.joint_count),
            "a field has the wrong number of joints");
    sot_watched_field watched{};
    watched.field = &field->field;
    for (size_t j = 0; j < joints.size(); j++) {
        require(sot_is_moving_joint(&model.tables, joints[j]), "no such joint");
        const sot_joint &joint = model.joints[size_t(joints[j])];
        require(sot_joint_nv(joint.kind) == 1 && !joint.is_mimic &&
                    (joint.kind == SOT_PRISMATIC) == (field->field.scale[j] > 0),
                "a field's joint is of another kind than the robot's");
        watched.joints[j] = joints[j];
    }
    return watched;
}

std::shared_ptr<Scene> make_scene(std::shared_ptr<Model> model, const std::vector<BodyRow> &bodies,
                                  const std::vector<std::tuple<int, int>> &pairs,
                                  const std::vector<FieldRow> &fields)
{
    require(bodies.size() <= MAX_ROWS && pairs.size() <= MAX_ROWS && fields.size() <= MAX_ROWS,
            "too many bodies or pairs");
    auto made = std::make_shared<Scene>();
    made->model = model;
    for (const auto &[shape, joint, placement, motion] : bodies) {
        require(shape && joint >= 0 && joint < model->tables.joint_count,
                "a body needs a shape and a joint");
        require(!motion || motion->size() == SOT_MOTION_SIZE,
                "an obstacle's motion has the wrong size");
        sot_body body{};
        body.shape = &shape->shape;
        body.joint = joint;
        body.placement = read_pose(placement);
        body.obstacle = motion ? int(made->motions.size()) : SOT_ON_ROBOT;
        made->bodies.push_back(body);
        made->shapes.push_back(shape);
        if (!motion) continue;
        made->motions.push_back(*motion);
        made->motion_data.push_back(motion->data());
    }
    for (const FieldRow &row : fields) {
        made->watched_fields.push_back(watch_field(*model, row));
        made->fields.push_back(std::get<0>(row));
    }
    for (const auto &[first, second] : pairs) {
        require(first == SOT_FIELD_PAIR
                    ? size_t(second) < fields.size()
                    : size_t(first) < bodies.size() && size_t(second) < bodies.size(),
                "no such body");
        made->pairs.push_back({first, second});
    }
    sot_scene &scene = made->scene;
    scene.body_count = int(bodies.size());
    scene.pair_count = int(pairs.size());
    scene.field_count = int(fields.size());
    scene.bodies = made->bodies.data();
    scene.pairs = made->pairs.data();
    scene.fields = made->watched_fields.data();
    scene.motions = made->motion_data.data();
    sot_scene_init(&scene, 1, made->arena.allocator());
    return made;
}

// A row for each pair: its contact, the rate that obstacles give its distance, and its gradient.
// A pair beyond `reach` has only a lower bound on its distance, and zeros.
nb::object measure(Scene &self, const Kinematics &kinematics, double reach, bool wants_gradients)
{
    require(kinematics.model == self.model, "the state is of another robot");
    size_t width = CONTACT_SIZE + (wants_gradients ? 1 + size_t(self.model->tables.nv) : 0);
    std::vector<double> table(self.pairs.size() * width + 1);
    sot_state state = *kinematics.state;
    state.is_ahead = 0;
    sot_scene_update(&self.scene, &state);
    for (int pair = 0; pair < self.scene.pair_count; pair++) {
        double *row = &table[size_t(pair) * width];
        sot_contact contact{};
        if (sot_scene_measure(&self.scene, pair, reach, &contact) && wants_gradients) {
            row[CONTACT_SIZE] =
                sot_scene_gradient(&self.scene, &state, pair, &contact, row + CONTACT_SIZE + 1);
        }
        write_contact(contact, row);
    }
    return copy_of(table.data(), {self.pairs.size(), width});
}

// What it remembers from query to query, as plain bytes: none of it is a pointer.
std::vector<std::pair<char *, size_t>> remembered(const Scene &self)
{
    const sot_scene &s = self.scene;
    auto span = [](auto *values, int count) {
        return std::pair(reinterpret_cast<char *>(values), size_t(count) * sizeof *values);
    };
    return {span(s.placed[0], s.body_count), span(s.readings[0], s.field_count),
            span(s.gaps, s.pair_count), span(s.memories, s.pair_count)};
}

nb::bytes save_memory(const Scene &self)
{
    std::vector<char> saved(1); // never a null pointer
    for (auto [bytes, size] : remembered(self)) saved.insert(saved.end(), bytes, bytes + size);
    return nb::bytes(saved.data() + 1, saved.size() - 1);
}

// From a scene of the very same shapes and pairs.
void resume_memory(Scene &self, const nb::bytes &saved)
{
    require(saved.size() == save_memory(self).size(), "the memory is of another scene");
    const char *next = saved.c_str();
    for (auto [bytes, size] : remembered(self)) {
        std::copy_n(next, size, bytes);
        next += size;
    }
}

} // namespace

void bind_collision(nb::module_ &m)
{
    m.attr("polytope") = nb::capsule(&sot_polytope, SOT_SHAPE_KIND_CAPSULE);
    m.attr("FIELD_PAIR") = SOT_FIELD_PAIR;
    m.attr("MAX_POINTS") = MAX_POINTS;
    nb::class_<Shape>(m, "Shape")
        .def(nb::new_(&make_shape))
        .def("support", &support)
        .def("contact", &contact_between);
    nb::class_<Scene>(m, "Scene")
        .def(nb::new_(&make_scene), "model"_a, "bodies"_a.noconvert(), "pairs"_a,
             "fields"_a = std::vector<FieldRow>())
        .def("measure", &measure)
        .def("save", &save_memory)
        .def("resume", &resume_memory);
}
