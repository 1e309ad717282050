// A stack's plan, and its tick.
#include "plan.h"

extern "C" {
#include "sot_progress.h"
#include "sot_speed.h"
#include "sot_tick.h"
#include "sot_transition.h"
}

namespace {

constexpr int NOT_A_TASK = -1; // beside those of sot_progress

// Of a hierarchy in use: each part's level; its first share and its progress; what it has
// learnt; its two warm starts; whether it is the goal.
using HierarchyRow =
    std::tuple<std::vector<int>, double, double, nb::bytes, nb::bytes, nb::bytes, bool>;
// limit gain, None or damping, velocity gain, sot_transition, transition time, most iterations or
// -1
using SettingsRow = std::tuple<double, std::optional<double>, double, int, double, int>;

// sot.Step and its good status, which the module keeps alive.
nb::handle step_type, ok;

class StackPlan : public Plan {
  public:
    // With `past` hierarchies it goes on from them. Otherwise it has not run. The last row of
    // `limits` marks the driven joints.
    StackPlan(std::shared_ptr<Model> given_model, std::shared_ptr<Snapshot> snapshot,
              const VariablesRow &variables, const std::vector<PartRow> &parts,
              const std::vector<HierarchyRow> &past, size_t hierarchy_count, const Matrix &limits,
              const SettingsRow &settings, Shared command)
        : Plan(given_model, snapshot), command_(command)
    {
        size_t nv = size_t(model->tables.nv);
        require(command.size() == nv && limits.shape(0) == 6 && limits.shape(1) == nv,
                "an array has the wrong size");
        require(hierarchy_count >= std::max<size_t>(past.size(), 1) &&
                    hierarchy_count <= MAX_LEVELS,
                "a plan needs room for its hierarchies");
        limits_.assign(limits.data(), limits.data() + limits.size());
        limits_.push_back(0); // never a null pointer
        add_parts(parts, SOT_OFF, int(MAX_LEVELS));
        std::vector<int> wanted;
        for (const sot_part &part : parts_) wanted.push_back(part.level);
        make_room_for(wanted);
        for (const HierarchyRow &row : past) make_room_for(std::get<0>(row));

        auto [limit_gain, damping, velocity_gain, transition, time, max_iterations] = settings;
        plan.model = &model->tables;
        plan.variables = checked(variables);
        plan.part_count = int(parts_.size());
        plan.parts = parts_.data();
        plan.hierarchy_count = int(hierarchy_count);
        plan.limits = {&limits_[0],      &limits_[nv],     &limits_[2 * nv],
                       &limits_[3 * nv], &limits_[4 * nv], limit_gain};
        if (sot_norm(&limits_[5 * nv], int(nv)) > 0) plan.driven = &limits_[5 * nv];
        plan.has_damping = bool(damping), plan.damping = damping.value_or(0);
        plan.velocity_gain = velocity_gain;
        plan.transition = transition ? SOT_OFFSET : SOT_BLEND;
        plan.transition_time = time;
        plan.command = command.data();
        plan.solver_context = this;
        sot_plan_init(&plan, arena.allocator());
        if (max_iterations >= 0) plan.hqp.max_iterations = max_iterations;
        for (size_t i = 0; i < past.size(); i++) resume(int(i), past[i]);
        states[0] = &plan.now, states[1] = &plan.next;
        rows = &plan.rows, hqp = &plan.hqp, culprit = &plan.culprit;
    }

    // With `as_step`, a sot.Step if all is well. Otherwise the code; and unless that is negative
    // the next q, the velocity, and None or the acceleration.
    nb::object tick(nb::handle q, nb::handle dt, nb::handle v, nb::handle host,
                    bool solves_in_python, bool as_step)
    {
        static const nb::handle ACCELERATION = PyUnicode_InternFromString("acceleration");
        require(!is_running, "the plan is in the middle of a tick");
        size_t nq = size_t(plan.model->nq), nv = size_t(plan.model->nv);
        if (!PyFloat_Check(dt.ptr())) return refusal(SOT_BAD_DT);
        if (!read_vector(q, int(nq), plan.now.q)) return refusal(SOT_BAD_CONFIGURATION);
        if (!v.is_none() && !(plan.now.v && read_vector(v, int(nv), plan.now.v)))
            return refusal(SOT_BAD_VELOCITY);
        plan.solver = solves_in_python ? &solve_in_python : nullptr;
        int code = run_with(host, [&] {
            const double *velocity = v.is_none() ? nullptr : plan.now.v;
            return sot_tick(&plan, plan.now.q, velocity, PyFloat_AS_DOUBLE(dt.ptr()));
        });
        if (code < 0) return refusal(code);
        // A part that has faded out is dropped by the next plan.
        for (const sot_part &part : parts_) is_stale |= part.is_idle;
        nb::object acceleration = nb::none();
        if (plan.now.v) {
            for (size_t j = 0; j < nv; j++)
                plan.candidate[j] = (plan.command[j] - plan.now.v[j]) / plan.now.dt;
            acceleration = copy_of(plan.candidate, {nv});
        }
        nb::object next_q = copy_of(plan.next.q, {nq}), velocity = copy_of(plan.command, {nv});
        if (code != 0 || !as_step || !step_type.is_valid())
            return nb::make_tuple(code, next_q, velocity, acceleration);
        auto *type = reinterpret_cast<PyTypeObject *>(step_type.ptr());
        nb::object step =
            nb::steal(type->tp_alloc(type, 4)); // Python would take three times as long
        if (!step.is_valid()) throw nb::python_error();
        Py_ssize_t place = 0;
        for (nb::handle item : {nb::handle(next_q), nb::handle(velocity), nb::handle(Py_True), ok})
            PyTuple_SET_ITEM(step.ptr(), place++, item.inc_ref().ptr());
        if (plan.now.v) nb::setattr(step, ACCELERATION, acceleration);
        return step;
    }

    static nb::object refusal(int code)
    {
        return nb::make_tuple(code, nb::none(), nb::none(), nb::none());
    }

    std::vector<HierarchyRow> hierarchies() const
    {
        std::vector<HierarchyRow> found;
        for (int i = 0; i < plan.hierarchy_count; i++) {
            sot_hierarchy &h = plan.hierarchies[i];
            if (!sot_is_in_use(&plan, i)) continue;
            std::vector<double> learnt;
            for (auto [values, count] : learnt_by(h))
                learnt.insert(learnt.end(), values, values + count);
            found.emplace_back(std::vector<int>(h.level_of, h.level_of + plan.part_count),
                               h.first_share, h.progress, packed(learnt.data(), learnt.size()),
                               warm_start(h, false).save(), warm_start(h, true).save(),
                               i == plan.goal);
        }
        return found;
    }

    // A sot_progress, and what is in the way: by variable, and by part.
    std::tuple<int, std::vector<int>, std::vector<int>> progress(size_t part, double tolerance)
    {
        require(!is_running, "the plan is in the middle of a tick");
        require(part < parts_.size(), "no such part");
        std::vector<int> by_variable(size_t(plan.variables.count)), by_part(parts_.size());
        int found =
            sot_find_progress(&plan, int(part), tolerance, by_variable.data(), by_part.data());
        return {found, by_variable, by_part};
    }

    // By part, its sot_progress as far as that can be told without the multipliers.
    std::vector<int> progress_codes(double tolerance) const
    {
        if (is_running) return {};
        std::vector<int> codes(parts_.size(), NOT_A_TASK);
        for (size_t i = 0; i < parts_.size(); i++) {
            if (parts_[i].role == SOT_TASK || parts_[i].role == SOT_REPORTED)
                codes[i] = sot_glance_at_progress(&plan, int(i), tolerance);
        }
        return codes;
    }

    int hierarchies_in_use() const
    {
        int count = 0;
        for (int i = 0; i < plan.hierarchy_count; i++) count += sot_is_in_use(&plan, i);
        return count;
    }

    sot_plan plan{};

  private:
    void make_room_for(const std::vector<int> &level_of)
    {
        require(level_of.size() == parts_.size(), "one level for each part");
        std::vector<int> widths(SOT_CONSTRAINT_LEVELS);
        for (size_t i = 0; i < parts_.size(); i++) {
            require(level_of[i] >= SOT_OFF && level_of[i] < int(MAX_LEVELS), "too many levels");
            if (level_of[i] == SOT_OFF) continue;
            widths.resize(std::max(widths.size(), size_t(level_of[i]) + 1));
            widths[size_t(level_of[i])] += parts_[i].row_count;
        }
        plan.level_count = std::max(plan.level_count, int(widths.size()));
        plan.widest_level =
            std::max(plan.widest_level, *std::max_element(widths.begin(), widths.end()));
    }

    // Level by level, so that a plan with fewer levels can take the first.
    std::vector<std::pair<double *, size_t>> learnt_by(sot_hierarchy &h) const
    {
        size_t n = size_t(plan.variables.count);
        std::vector<std::pair<double *, size_t>> spans;
        for (size_t k = 0; k < size_t(h.level_count); k++) {
            spans.insert(spans.end(),
                         {{&h.memories[k].pace, sizeof(sot_level_memory) / sizeof(double)},
                          {h.radii + k * n, n},
                          {h.last_moves + k * n, n}});
        }
        return spans;
    }

    WarmStart warm_start(sot_hierarchy &h, bool is_cautious) const
    {
        return {plan.variables.count, is_cautious ? SOT_CONSTRAINT_LEVELS : h.level_count,
                h.level_start, is_cautious ? h.cautious_warm : h.warm};
    }

    void resume(int index, const HierarchyRow &row)
    {
        const auto &[level_of, first_share, progress, saved, warm, cautious_warm, is_goal] = row;
        sot_hierarchy &h = plan.hierarchies[index];
        std::copy(level_of.begin(), level_of.end(), h.level_of);
        sot_list_rows(&plan, &h);
        h.first_share = first_share, h.progress = progress;
        std::vector<double> learnt = unpacked<double>(saved);
        size_t next = 0;
        for (auto [values, count] : learnt_by(h)) {
            if (next + count <= learnt.size())
                std::memcpy(values, &learnt[next], count * sizeof(double));
            next += count;
        }
        warm_start(h, false).resume(warm);
        warm_start(h, true).resume(cautious_warm);
        if (is_goal) plan.goal = index;
        plan.has_run = 1;
    }

    static sot_solve_result solve_in_python(void *context, const sot_problem *problem, sot_real *x)
    {
        StackPlan &self = *static_cast<StackPlan *>(context);
        bool finished = false;
        bool survived = self.survives([&] {
            size_t n = size_t(problem->n), count = size_t(problem->level_count);
            nb::list levels;
            for (size_t k = 0; k < count; k++) {
                std::vector<int> listed(problem->rows + problem->level_start[k],
                                        problem->rows + problem->level_start[k + 1]);
                const sot_guide &guide = problem->guides[k];
                levels.append(nb::make_tuple(
                    listed, problem->damping[k], copy_of(guide.radius, {n}),
                    guide.wish ? copy_of(guide.wish, {n}) : nb::none(), guide.weak, guide.pace));
            }
            // By level: its safe radius, its move, how far it is unmet, and whether it is strained.
            auto [answer, converged, results] =
                nb::cast<std::tuple<Vector, bool, Matrix>>(self.host_.attr("solve")(levels));
            require(answer.size() == n && results.shape(0) == count &&
                        results.shape(1) == 2 * n + 2,
                    "the solver's answer has the wrong length");
            for (size_t k = 0; k < count; k++) {
                sot_guide &guide = problem->guides[k];
                const double *row = results.data() + k * (2 * n + 2);
                sot_copy(row, problem->n, guide.safe_radius);
                sot_copy(row + n, problem->n, guide.move);
                guide.unmet = row[2 * n], guide.is_strained = row[2 * n + 1] != 0;
            }
            sot_copy(answer.data(), problem->n, x);
            finished = converged;
        });
        return !survived ? SOT_ABANDONED : finished ? SOT_SOLVED : SOT_UNFINISHED;
    }

    Shared command_;
    std::vector<double> limits_;
};

auto by_row(sot_real *sot_plan::*column)
{
    return window<StackPlan>(
        [column](StackPlan &self) { return std::pair(self.plan.*column, self.plan.rows.count); });
}

auto by_variable(sot_real *sot_velocity_bounds::*column)
{
    return window<StackPlan>([column](StackPlan &self) {
        return std::pair(self.plan.bounds.*column, self.plan.variables.count);
    });
}

} // namespace

void bind_stack(nb::module_ &m)
{
    nb::class_<StackPlan, Plan>(m, "StackPlan")
        .def(nb::init<std::shared_ptr<Model>, std::shared_ptr<Snapshot>, const VariablesRow &,
                      const std::vector<PartRow> &, const std::vector<HierarchyRow> &, size_t,
                      const Matrix &, const SettingsRow &, Shared>(),
             "model"_a, "snapshot"_a.none(), "variables"_a, "parts"_a.noconvert().none(), "past"_a,
             "hierarchy_count"_a, "limits"_a, "settings"_a.none(), "command"_a.noconvert())
        .def("run", &StackPlan::tick, "q"_a.none(), "dt"_a.none(), "v"_a.none(), "host"_a,
             "solves_in_python"_a, "as_step"_a)
        .def(
            "run_if_current",
            [](StackPlan &self, nb::handle q, nb::handle dt, nb::handle v) {
                return self.is_current() ? self.tick(q, dt, v, nb::none(), false, true)
                                         : StackPlan::refusal(STALE);
            },
            "q"_a.none(), "dt"_a.none(), "v"_a.none())
        .def("progress", &StackPlan::progress)
        .def("progress_codes", &StackPlan::progress_codes)
        .def("hierarchies", &StackPlan::hierarchies)
        .def_prop_ro("hierarchies_in_use", &StackPlan::hierarchies_in_use)
        .def_prop_ro("error", by_row(&sot_plan::error))
        .def_prop_ro("offset", by_row(&sot_plan::offset))
        .def_prop_ro("weight", by_row(&sot_plan::weight))
        .def_prop_ro("shortfall", by_row(&sot_plan::shortfall))
        .def_prop_ro("depth", by_row(&sot_plan::depth))
        .def_prop_ro("x_lower", by_variable(&sot_velocity_bounds::lower))
        .def_prop_ro("x_upper", by_variable(&sot_velocity_bounds::upper))
        .def_prop_ro("outside", by_variable(&sot_velocity_bounds::outside))
        .def_prop_ro("overrun", by_variable(&sot_velocity_bounds::overrun));
    m.def("set_step_type", [m = nb::handle(m)](nb::type_object type, nb::handle status) {
        require(PyType_IsSubtype(reinterpret_cast<PyTypeObject *>(type.ptr()), &PyTuple_Type),
                "a step is a tuple");
        m.attr("_step") = nb::make_tuple(type, status);
        step_type = type, ok = status;
    });
    m.attr("rail") = nb::capsule(&sot_rail, SOT_ROW_KERNEL_CAPSULE);
    m.attr("FULL_RADIUS") = SOT_FULL_RADIUS;
    m.attr("MIN_DT") = SOT_MIN_DT;
    m.attr("MAX_DT") = SOT_MAX_DT;
}
