// A torque layer's kernel with its checked arguments.
#include "common.h"

extern "C" {
#include "sot_layer.h"
}

namespace {

struct Layer : Arguments {
    const sot_layer_kernel *functions;
    Arena arena;
    sot_state state;
    double *q, *velocity, *torque;

    bool run(const double *at, const double *moving, double *result)
    {
        sot_arguments held = arguments();
        return sot_layer_torque(functions, &held, &state, at, moving, result);
    }
};

std::shared_ptr<Layer> make_layer(std::shared_ptr<Model> model, nb::handle capsule,
                                  std::vector<int> indices, std::vector<Shared> arrays,
                                  std::shared_ptr<Scene> scene)
{
    require(PyCapsule_IsValid(capsule.ptr(), SOT_LAYER_KERNEL_CAPSULE),
            "it is not a layer kernel built for this version");
    auto layer = std::make_shared<Layer>();
    layer->hold(model, std::move(indices), std::move(arrays), scene);
    layer->functions = static_cast<const sot_layer_kernel *>(
        PyCapsule_GetPointer(capsule.ptr(), SOT_LAYER_KERNEL_CAPSULE));
    sot_arguments arguments = layer->arguments();
    require(layer->functions->fits(&model->tables, &arguments),
            "its indices or parameter sizes do not fit this robot");
    const sot_allocator *allocator = layer->arena.allocator();
    sot_state_init(&layer->state, &model->tables, allocator);
    layer->q = sot_take_reals(allocator, 1, model->tables.nq);
    layer->velocity = sot_take_reals(allocator, 1, model->tables.nv);
    layer->torque = sot_take_reals(allocator, 1, model->tables.nv);
    return layer;
}

// None unless q and v are good arrays of floats.
nb::object torque(Layer &self, nb::handle given_q, nb::handle given_v)
{
    int nq = self.model->tables.nq, nv = self.model->tables.nv;
    Doubles q(given_q, {size_t(nq)}), v(given_v, {size_t(nv)});
    if (!q || !v) return nb::none();
    for (int i = 0; i < nq; i++) self.q[i] = q(i);
    for (int i = 0; i < nv; i++) self.velocity[i] = v(i);
    if (!self.run(self.q, self.velocity, self.torque)) return nb::none();
    return copy_of(self.torque, {size_t(nv)});
}

// A row for each state, up to the first that is bad.
nb::object torques(Layer &self, const Matrix &qs, const Matrix &vs)
{
    size_t nq = size_t(self.model->tables.nq), nv = size_t(self.model->tables.nv), done = 0;
    require(qs.shape(1) == nq && vs.shape(1) == nv && qs.shape(0) == vs.shape(0),
            "q or v has the wrong size");
    std::vector<double> table(vs.size() + 1);
    while (done < qs.shape(0) &&
           self.run(qs.data() + done * nq, vs.data() + done * nv, &table[done * nv]))
        done++;
    return copy_of(table.data(), {done, nv});
}

} // namespace

void bind_layer(nb::module_ &m)
{
    nb::class_<Layer>(m, "Layer")
        .def(nb::new_(&make_layer), "model"_a, "capsule"_a, "indices"_a, "parameters"_a.noconvert(),
             "scene"_a = nb::none())
        .def("torque", &torque, "q"_a.none(), "v"_a.none())
        .def("torques", &torques);
}
