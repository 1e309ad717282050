// The robot's tables and its kinematics.
#include "common.h"

namespace {

using Pose = nb::ndarray<const double, nb::shape<4, 4>, nb::device::cpu>;
using Point = nb::ndarray<const double, nb::shape<3>, nb::c_contig, nb::device::cpu>;
// kind, parent, q index, v index, is mimic, scale, offset, axis, placement, mass, com
using JointRow = std::tuple<int, int, int, int, bool, double, double, Point, Pose, double, Point>;
using FrameRow = std::tuple<int, Pose>;

constexpr double ROTATION_TOLERANCE = 1e-3; // admits a matrix typed with four digits
constexpr double MAX_POSITION = 1e9;        // m

sot_joint to_joint(const JointRow &row, int index, const sot_model &tables)
{
    const auto &[kind, parent, q_index, v_index, is_mimic, scale, offset, axis, placement, mass,
                 com] = row;
    require(kind > SOT_FIXED && kind < SOT_JOINT_KINDS, "no such kind of joint");
    require(parent >= 0 && parent < index, "a joint must follow its parent");
    sot_joint joint{sot_joint_kind(kind), parent, q_index, v_index, is_mimic, scale, offset, {},
                    to_pose(placement),   mass,   {}};
    require(q_index >= 0 && q_index <= tables.nq - sot_joint_nq(joint.kind), "joint outside q");
    require(v_index >= 0 && v_index <= tables.nv - sot_joint_nv(joint.kind), "joint outside v");
    sot_copy(axis.data(), 3, joint.axis);
    sot_copy(com.data(), 3, joint.com);
    return joint;
}

std::shared_ptr<Model> make_model(int nq, int nv, const std::vector<JointRow> &joints,
                                  const std::vector<FrameRow> &frames)
{
    require(nv >= 0 && size_t(nv) <= MAX_VARIABLES && nq >= 0 && size_t(nq) <= MAX_ROWS,
            "bad nq or nv");
    require(joints.size() <= MAX_VARIABLES, "too many joints");
    auto model = std::make_shared<Model>();
    model->tables.nq = nq;
    model->tables.nv = nv;
    model->joints.emplace_back(); // the world
    for (const auto &row : joints) {
        model->joints.push_back(to_joint(row, int(model->joints.size()), model->tables));
    }
    for (const auto &[joint, placement] : frames) {
        require(joint >= 0 && size_t(joint) < model->joints.size(), "a frame on no joint");
        model->frames.push_back({joint, to_pose(placement)});
    }
    model->tables.joint_count = int(model->joints.size());
    model->tables.frame_count = int(model->frames.size());
    model->tables.joints = model->joints.data();
    model->tables.frames = model->frames.data();
    return model;
}

// The configuration with its rotations rescaled, and the first bad joint or 0.
std::tuple<nb::object, int> normalised(const Model &model, const Vector &q)
{
    require(q.size() == size_t(model.tables.nq), "q has the wrong length");
    std::vector<double> copy(q.data(), q.data() + q.size());
    copy.push_back(0); // never a null pointer
    int culprit = sot_normalise(&model.tables, copy.data());
    return {copy_of(copy.data(), {q.size()}), culprit};
}

nb::object integrate(const Model &model, const Vector &q, const Vector &v, double dt)
{
    require(q.size() == size_t(model.tables.nq) && v.size() == size_t(model.tables.nv),
            "q or v has the wrong length");
    std::vector<double> next(q.size() + 1);
    sot_integrate(&model.tables, q.data(), v.data(), dt, next.data());
    return copy_of(next.data(), {q.size()});
}

struct OwnState {
    Arena arena;
    sot_state state, coast;
};

Kinematics kinematics_at(std::shared_ptr<Model> model, const Vector &q, double dt,
                         const std::optional<Vector> &v)
{
    require(q.size() == size_t(model->tables.nq), "q has the wrong length");
    auto own = std::make_shared<OwnState>();
    sot_state_init(&own->state, &model->tables, own->arena.allocator());
    sot_copy(q.data(), model->tables.nq, own->state.q);
    own->state.dt = dt;
    sot_forward_kinematics(&own->state);
    if (v) {
        require(v->size() == size_t(model->tables.nv), "v has the wrong length");
        sot_state_init(&own->coast, &model->tables, own->arena.allocator());
        sot_state_init_motion(&own->state, &own->coast, own->arena.allocator());
        sot_copy(v->data(), model->tables.nv, own->state.v);
        sot_forward_motion(&own->state);
    }
    return {model, own, &own->state};
}

sot_pose frame_pose(const Kinematics &k, int frame)
{
    require(sot_is_frame(k.state->model, frame), "no such frame");
    sot_pose pose;
    sot_frame_pose(k.state, frame, &pose);
    return pose;
}

// Position and quaternion: Pinocchio makes an SE3 from these ten times faster than from a matrix.
nb::object pose_coordinates(const Kinematics &k, int frame)
{
    sot_pose pose = frame_pose(k, frame);
    double coordinates[7], *quaternion = coordinates + 3;
    sot_copy(pose.position, 3, coordinates);
    sot_scaled_quaternion(pose.rotation, quaternion);
    sot_scale(1 / sot_norm(quaternion, 4), quaternion, 4);
    return copy_of(coordinates, {7});
}

nb::object frame_jacobian(const Kinematics &k, int frame)
{
    sot_pose pose = frame_pose(k, frame);
    int nv = k.state->model->nv;
    double *rows = k.state->scratch;
    sot_fill(rows, 6 * nv, 0);
    sot_add_jacobian(k.state, frame, pose.position, 1, rows, rows + 3 * nv);
    return copy_of(rows, {6, size_t(nv)});
}

// The velocity, then the bias: linear and angular.
nb::object frame_motion(const Kinematics &k, int frame)
{
    sot_motion motion;
    double table[12];
    sot_point_motion(k.state, frame, frame_pose(k, frame).position, &motion);
    std::memcpy(table, &motion, sizeof table);
    return copy_of(table, {2, 6});
}

// A row for each (value, rate, drift): its lower bound.
nb::object barrier_bounds(const Kinematics &k, const Vector &tuning, const Matrix &safeties)
{
    require(tuning.size() == SOT_TUNING_SIZE && safeties.shape(1) == 3,
            "an array has the wrong size");
    std::vector<double> bounds(safeties.shape(0) + 1);
    double unused[3];
    unsigned char kind;
    for (size_t i = 0; i < safeties.shape(0); i++) {
        sot_safety safety{safeties(i, 0), safeties(i, 1), safeties(i, 2)};
        sot_rows row{1, nullptr, &bounds[i], nullptr, unused, unused + 1, unused + 2, &kind};
        sot_barrier_row(k.state, tuning.data(), &safety, &row, 0);
    }
    return copy_of(bounds.data(), {safeties.shape(0)});
}

nb::object center_of_mass(const Kinematics &k, bool wants_jacobian)
{
    double com[3];
    sot_center_of_mass(k.state, com, wants_jacobian ? k.state->scratch : nullptr);
    return wants_jacobian ? copy_of(k.state->scratch, {3, size_t(k.state->model->nv)})
                          : copy_of(com, {3});
}

// Targets are set at every tick, and NumPy would take longer to check one than the tick to run.
bool copy_rigid_pose(nb::handle source, nb::handle destination)
{
    Doubles from(source, {4, 4}), to(destination, {4, 4});
    require(to.is_writable(), "the destination is not a 4x4 of floats");
    if (!from) return false;
    sot_pose pose = to_pose(from);
    double normal[3];
    for (int i = 0; i < 3; i++) {
        if (!(fabs(pose.position[i]) <= MAX_POSITION && fabs(from(3, i)) <= ROTATION_TOLERANCE))
            return false;
        for (int j = i; j < 3; j++) {
            double product = sot_dot3(pose.rotation + 3 * i, pose.rotation + 3 * j);
            if (!(fabs(product - (i == j)) <= ROTATION_TOLERANCE)) return false;
        }
    }
    sot_cross(pose.rotation, pose.rotation + 3, normal);
    if (!(sot_dot3(normal, pose.rotation + 6) > 0 && fabs(from(3, 3) - 1) <= ROTATION_TOLERANCE))
        return false;
    for (int i = 0; i < 16; i++) to(i / 4, i % 4) = i < 12 ? from(i / 4, i % 4) : i == 15;
    return true;
}

} // namespace

void bind_model(nb::module_ &m)
{
    nb::class_<Model>(m, "Model")
        .def(nb::new_(&make_model), "nq"_a, "nv"_a, "joints"_a, "frames"_a)
        .def("normalised", &normalised)
        .def("integrate", &integrate)
        .def("at", &kinematics_at, "q"_a, "dt"_a, "v"_a = nb::none());
    nb::class_<Kinematics>(m, "Kinematics")
        .def("q",
             [](const Kinematics &k) { return copy_of(k.state->q, {size_t(k.state->model->nq)}); })
        .def("v",
             [](const Kinematics &k) {
                 return k.state->v ? copy_of(k.state->v, {size_t(k.state->model->nv)}) : nb::none();
             })
        .def("motion", &frame_motion)
        .def("barrier_bounds", &barrier_bounds)
        .def("pose", &pose_coordinates)
        .def("position", [](const Kinematics &k,
                            int frame) { return copy_of(frame_pose(k, frame).position, {3}); })
        .def("jacobian", &frame_jacobian)
        .def("com", [](const Kinematics &k) { return center_of_mass(k, false); })
        .def("com_jacobian", [](const Kinematics &k) { return center_of_mass(k, true); });
    m.def("copy_rigid_pose", &copy_rigid_pose, "source"_a.none(), "destination"_a);
}
