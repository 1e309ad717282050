#include "plan.h"

namespace {

// Not all that a user may edit can be watched at every tick. Python compares the rest this often.
constexpr int LOOKS_BETWEEN_COMPARISONS = 1000;

// One number, or one for each row; None leaves the default.
template <typename Number> bool read_column(nb::handle given, npy_intp count, Number *column)
{
    if (PyFloat_Check(given.ptr())) {
        std::fill_n(column, count, PyFloat_AS_DOUBLE(given.ptr()));
    } else if (!given.is_none()) {
        Doubles values(given, {size_t(count)});
        if (!values) return false;
        for (npy_intp i = 0; i < count; i++) column[i] = values(i);
    }
    return true;
}

} // namespace

void Snapshot::take()
{
    looks_ = 0;
    values_.assign(1, 0.0); // never a null pointer
    for (const Shared &array : arrays_)
        values_.insert(values_.end(), array.data(), array.data() + array.size());
}

bool Snapshot::is_current()
{
    const double *held = values_.data() + 1;
    for (const Shared &array : arrays_) {
        size_t size = array.size();
        if (size && std::memcmp(array.data(), held, size * sizeof(double))) return false;
        held += size;
    }
    return looks_ < LOOKS_BETWEEN_COMPARISONS && ++looks_;
}

sot_variables Plan::checked(const VariablesRow &variables) const
{
    auto [mode, count] = variables;
    require(mode == SOT_VELOCITY || mode == SOT_ACCELERATION, "no such mode");
    require(count == size_t(model->tables.nv), "the variables are not the robot's");
    return {sot_mode(mode), int(count)};
}

size_t Plan::add_parts(const std::vector<PartRow> &given, int least_level, int level_count)
{
    static constexpr sot_row_kernel PYTHON_KERNEL{nullptr, &write_in_python};
    size_t row_count = 0;
    for (const auto &[kernel, weight, role, level, options] : given) {
        require(weight.size() <= MAX_ROWS - row_count, "too many rows");
        require(role >= SOT_TASK && role <= SOT_RAIL, "no such role");
        require(level >= least_level && level < level_count, "no such level");
        const auto &[damping, columns, max_speed, linear_rows, keeps_direction, is_posture,
                     follows_q, task] = options;
        auto held = [this](const std::optional<Shared> &array, size_t size) -> const double * {
            require(!array || array->size() == size, "an option has the wrong size");
            return array ? options_.emplace_back(*array).data() : nullptr;
        };
        require(size_t(task) < given.size(), "a rail has no task");
        sot_part part{};
        part.kernel = &PYTHON_KERNEL, part.role = sot_role(role), part.level = level;
        part.first_row = int(row_count), part.row_count = int(weight.size());
        part.weight = weight.data(), part.damping = damping;
        part.columns = held(columns, size_t(model->tables.nv)), part.max_speed = held(max_speed, 2);
        part.linear_rows = linear_rows, part.keeps_direction = keeps_direction, part.task = task;
        part.is_posture = is_posture, part.follows_q = follows_q;
        part.arguments.context = this;
        if (kernel) {
            require(kernel->model == model, "a kernel is for another robot");
            require(kernel->writes_rows && kernel->row_count == part.row_count,
                    "one weight for each row");
            part.kernel = kernel->writes_rows;
            part.arguments = kernel->arguments();
        }
        kernels_.push_back(kernel);
        weights_.push_back(weight);
        parts_.push_back(part);
        row_count += weight.size();
    }
    return row_count;
}

// The fields are matrix, lower, upper, error, clearance, gain, weight, and whether each row is on
// the acceleration.
bool Plan::read_rows(const nb::tuple &fields, const sot_rows &to, double *weight) const
{
    require(fields.size() == 8, "rows have eight fields");
    npy_intp count = Doubles::length(fields[0]), nv = model->tables.nv;
    Doubles matrix(fields[0], {size_t(count), size_t(nv)});
    if (!matrix || count > to.count || (is_filter_ && count < to.count)) return false;
    for (npy_intp i = 0; i < count; i++) {
        for (npy_intp j = 0; j < nv; j++) to.matrix[i * nv + j] = matrix(i, j);
    }
    double *columns[] = {to.lower, to.upper, to.error, to.clearance, to.gain, weight};
    for (size_t k = 0; k < 6; k++) {
        if (!read_column(fields[k + 1], count, columns[k])) return false;
    }
    if (fields[3].is_none()) {
        for (npy_intp i = 0; i < count; i++) to.error[i] = sot_min(to.clearance[i], 0);
    }
    static_assert(SOT_ACCELERATION_ROW == true && sizeof(bool) == 1);
    if (!read_column(fields[7], count, reinterpret_cast<bool *>(to.kind))) return false;
    sot_rows_read_old_kinds(&to);
    return true;
}

bool Plan::kinds_fit(const sot_state &state, const sot_rows &written) const
{
    if (state.is_ahead || (state.v && !is_filter_)) return true;
    for (int row = 0; row < written.count; row++) {
        bool is_on_acceleration = written.kind[row] == SOT_ACCELERATION_ROW;
        if (sot_row_has_bound(&written, row) && is_on_acceleration != bool(state.v)) return false;
    }
    return true;
}

int Plan::write_in_python(const sot_state *state, const sot_arguments *arguments,
                          const sot_rows *to)
{
    static const nb::handle WRITE = PyUnicode_InternFromString("write");
    Plan &self = *static_cast<Plan *>(arguments->context);
    int part = *self.culprit;
    double *weight = self.weights_[size_t(part)].data();
    bool survived = self.survives([&] {
        auto fields = nb::cast<nb::tuple>(self.host_.attr(WRITE)(part, bool(state->is_ahead)));
        if (self.read_rows(fields, *to, weight)) return;
        fields = nb::cast<nb::tuple>(self.host_.attr("convert")(part, fields));
        require(self.read_rows(fields, *to, weight), "the rows cannot be read");
    });
    self.has_wrong_kind_ = survived && !self.kinds_fit(*state, *to);
    return survived && !self.has_wrong_kind_;
}

WarmStart::WarmStart(int n, int level_count, const int *level_start, sot_warm_start &warm)
    : spans_{{warm.working, (level_count + 1) * (n + 1)}, {warm.side, level_start[level_count]}},
      shape_(level_start, level_start + level_count + 1)
{
    shape_.insert(shape_.begin(), {n, level_count});
}

nb::bytes WarmStart::save() const
{
    std::vector<int> saved = shape_;
    for (auto [values, count] : spans_) saved.insert(saved.end(), values, values + count);
    return packed(saved.data(), saved.size());
}

void WarmStart::resume(const nb::bytes &bytes) const
{
    std::vector<int> saved = unpacked<int>(bytes);
    if (saved.size() != shape_.size() + spans_[0].second + spans_[1].second ||
        !std::equal(shape_.begin(), shape_.end(), saved.begin()))
        return;
    const int *next = saved.data() + shape_.size();
    for (auto [values, count] : spans_)
        std::copy_n(std::exchange(next, next + count), count, values);
}

void bind_plan(nb::module_ &m)
{
    m.attr("STALE") = STALE;
    m.attr("WRONG_ROW_KIND") = WRONG_ROW_KIND;
    m.attr("SOLVER_TROUBLE") = SOT_SOLVER_TROUBLE;
    nb::class_<Snapshot>(m, "Snapshot")
        .def(nb::init<std::vector<Shared>>(), "arrays"_a.noconvert())
        .def("take", &Snapshot::take)
        .def("is_current", &Snapshot::is_current);
    auto by_row = [](sot_real *sot_rows::*column) {
        return window<Plan>([column](Plan &self) {
            require(self.rows, "it has no rows");
            return std::pair(self.rows->*column, self.rows->count);
        });
    };
    nb::class_<Plan>(m, "Plan")
        .def("is_current", &Plan::is_current)
        .def_rw("is_stale", &Plan::is_stale)
        .def_ro("is_running", &Plan::is_running)
        .def("memory", [](const Plan &self) { return self.arena.taken(); })
        .def("kinematics",
             [](std::shared_ptr<Plan> self, bool is_ahead) {
                 require(self->states[is_ahead], "it has no such state");
                 return Kinematics{self->model, self, self->states[is_ahead]};
             })
        .def_prop_ro("culprit", [](const Plan &self) { return self.culprit ? *self.culprit : 0; })
        .def_prop_ro("iterations",
                     [](const Plan &self) { return self.hqp ? self.hqp->iterations : 0; })
        .def_prop_ro("matrix",
                     [](nb::pointer_and_handle<Plan> self) {
                         require(self.p->rows, "it has no rows");
                         const sot_rows &rows = *self.p->rows;
                         size_t nv = size_t(self.p->model->tables.nv);
                         return Array(rows.matrix, {size_t(rows.count), nv}, self.h);
                     })
        .def_prop_ro("lower", by_row(&sot_rows::lower))
        .def_prop_ro("upper", by_row(&sot_rows::upper))
        .def_prop_ro("clearance", by_row(&sot_rows::clearance));
}
