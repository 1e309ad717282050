// A torque layer's plan: one kernel, or none for a layer that is written in Python.
#include "plan.h"

namespace {

class LayerPlan : public Plan {
  public:
    LayerPlan(std::shared_ptr<Model> given_model, std::shared_ptr<Snapshot> snapshot,
              std::shared_ptr<Kernel> kernel)
        : Plan(given_model, snapshot), kernel_(kernel), velocity_(size_t(model->tables.nv) + 1),
          torque_(velocity_)
    {
        require(!kernel || (kernel->model == model && kernel->writes_torque),
                "it is no layer of this robot");
        sot_state_init(&state_, &model->tables, arena.allocator());
    }

    // None unless the plan is current and compiled, and q and v are good arrays of floats.
    nb::object torque(nb::handle q, nb::handle v)
    {
        bool is_good = kernel_ && is_current() && read_vector(q, model->tables.nq, state_.q) &&
                       read_vector(v, model->tables.nv, velocity_.data()) &&
                       run(state_.q, velocity_.data(), torque_.data());
        return is_good ? copy_of(torque_.data(), {size_t(model->tables.nv)}) : nb::none();
    }

    // A row for each state, up to the first that is bad.
    nb::object torques(const Matrix &qs, const Matrix &vs)
    {
        size_t nq = size_t(model->tables.nq), nv = size_t(model->tables.nv), done = 0;
        require(kernel_ && qs.shape(1) == nq && vs.shape(1) == nv && qs.shape(0) == vs.shape(0),
                "q or v has the wrong size");
        std::vector<double> table(vs.size() + 1);
        while (done < qs.shape(0) &&
               run(qs.data() + done * nq, vs.data() + done * nv, &table[done * nv]))
            done++;
        return copy_of(table.data(), {done, nv});
    }

  private:
    bool run(const double *q, const double *velocity, double *result)
    {
        sot_arguments arguments = kernel_->arguments();
        return sot_layer_torque(kernel_->writes_torque, &arguments, &state_, q, velocity, result);
    }

    std::shared_ptr<Kernel> kernel_;
    std::vector<double> velocity_, torque_;
    sot_state state_;
};

} // namespace

void bind_layer(nb::module_ &m)
{
    nb::class_<LayerPlan, Plan>(m, "LayerPlan")
        .def(nb::init<std::shared_ptr<Model>, std::shared_ptr<Snapshot>, std::shared_ptr<Kernel>>(),
             "model"_a, "snapshot"_a.none(), "kernel"_a.none())
        .def("run_if_current", &LayerPlan::torque, "q"_a.none(), "v"_a.none())
        .def("torques", &LayerPlan::torques);
}
