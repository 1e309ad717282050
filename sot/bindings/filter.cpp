// A safety filter's plan, and its run.
#include "plan.h"

extern "C" {
#include "sot_filter.h"
}

namespace {

// What a run leaves for the next: the rows with a status, and the warm start.
using Memory = std::tuple<std::vector<int>, nb::bytes>;

class FilterPlan : public Plan {
  public:
    // `inputs` holds the lower bounds, the upper bounds and the weights. `limit_bounds` holds the
    // lower and the upper bounds of the limit rows.
    FilterPlan(std::shared_ptr<Model> given_model, std::shared_ptr<Snapshot> snapshot,
               const VariablesRow &variables, const std::vector<PartRow> &parts, double dt,
               Shared inputs, const Matrix &limit_matrix, const Matrix &limit_bounds,
               const Memory &past)
        : Plan(given_model, snapshot), inputs_(inputs)
    {
        filter.variables = checked(variables);
        size_t n = size_t(filter.variables.count), limits = limit_matrix.shape(0);
        require(n > 0 && inputs.size() == 3 * n && limit_matrix.shape(1) == n &&
                    limit_bounds.shape(0) == 2 && limit_bounds.shape(1) == limits,
                "an array has the wrong size");
        size_t first_limit = add_parts(parts, 1, SOT_FILTER_LEVELS);
        require(first_limit + limits <= MAX_ROWS, "too many rows");
        filter.model = &model->tables;
        filter.dt = dt;
        filter.part_count = int(parts_.size());
        filter.parts = parts_.data();
        filter.row_count = int(first_limit + limits);
        filter.lower = inputs.data();
        filter.upper = inputs.data() + n;
        filter.input_weight = inputs.data() + 2 * n;
        sot_filter_init(&filter, arena.allocator());
        std::copy_n(limit_matrix.data(), limits * n, filter.rows.matrix + first_limit * n);
        std::copy_n(limit_bounds.data(), limits, filter.rows.lower + first_limit);
        std::copy_n(limit_bounds.data() + limits, limits, filter.rows.upper + first_limit);
        nominal_.resize(n);
        input_.resize(n);
        is_filter_ = true;
        states[0] = &filter.now;
        rows = &filter.rows, hqp = &filter.hqp, culprit = &filter.culprit;
        warm_start().resume(std::get<1>(past));
        for (int row : std::get<0>(past)) {
            if (row >= 0 && row < filter.row_count && filter.noted_count < filter.row_count)
                filter.noted[filter.noted_count++] = row;
        }
    }

    // The code, the input, and for each noted row: its index, status, shortfall, and clearance or
    // error.
    nb::tuple run(nb::handle nominal, nb::handle q, nb::handle v, nb::handle host)
    {
        require(!is_running, "the plan is in the middle of a tick");
        int n = filter.variables.count;
        if (!read_vector(nominal, n, nominal_.data()) ||
            !read_vector(q, filter.model->nq, filter.now.q) ||
            !(filter.now.v ? read_vector(v, n, filter.now.v) : v.is_none()))
            return refusal(SOT_BAD_INPUT);
        int code = run_with(host, [&] {
            return sot_filter_run(&filter, filter.now.q, filter.now.v, nominal_.data(),
                                  input_.data());
        });
        if (code < 0) return refusal(code);
        notes_.assign(1, 0.0);
        for (int i = 0; i < filter.noted_count; i++) {
            int row = filter.noted[i];
            notes_.insert(notes_.end(),
                          {double(row), double(filter.row_status[row]), filter.shortfall[row],
                           filter.row_status[row] & SOT_ROW_TOO_FAST ? filter.rows.error[row]
                                                                     : filter.rows.clearance[row]});
        }
        return nb::make_tuple(code, copy_of(input_.data(), {input_.size()}),
                              copy_of(notes_.data() + 1, {size_t(filter.noted_count), 4}));
    }

    static nb::tuple refusal(int code) { return nb::make_tuple(code, nb::none(), nb::none()); }

    Memory solver_memory()
    {
        return {{filter.noted, filter.noted + filter.noted_count}, warm_start().save()};
    }

    sot_filter filter{};

  private:
    WarmStart warm_start()
    {
        return {filter.variables.count, SOT_FILTER_LEVELS, filter.level_start, filter.warm};
    }

    Shared inputs_;
    std::vector<double> nominal_, input_, notes_;
};

} // namespace

void bind_filter(nb::module_ &m)
{
    m.attr("ROW_ACTIVE") = SOT_ROW_ACTIVE;
    m.attr("ROW_RELAXED") = SOT_ROW_RELAXED;
    m.attr("ROW_TOO_FAST") = SOT_ROW_TOO_FAST;
    m.attr("ROW_UNSAFE") = SOT_ROW_UNSAFE;
    nb::class_<FilterPlan, Plan>(m, "FilterPlan")
        .def(nb::init<std::shared_ptr<Model>, std::shared_ptr<Snapshot>, const VariablesRow &,
                      const std::vector<PartRow> &, double, Shared, const Matrix &, const Matrix &,
                      const Memory &>(),
             "model"_a, "snapshot"_a.none(), "variables"_a, "parts"_a.noconvert().none(), "dt"_a,
             "inputs"_a.noconvert(), "limit_matrix"_a, "limit_bounds"_a, "past"_a)
        .def("run", &FilterPlan::run, "nominal"_a.none(), "q"_a.none(), "v"_a.none(), "host"_a)
        .def(
            "run_if_current",
            [](FilterPlan &self, nb::handle nominal, nb::handle q, nb::handle v) {
                return self.is_current() ? self.run(nominal, q, v, nb::none())
                                         : FilterPlan::refusal(STALE);
            },
            "nominal"_a.none(), "q"_a.none(), "v"_a.none())
        .def("solver_memory", &FilterPlan::solver_memory);
}
