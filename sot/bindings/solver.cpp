// The hierarchical solver on its own, for problems of one shape.
#include "common.h"

namespace {

class Hqp {
  public:
    Hqp(size_t n, size_t row_count, const std::vector<std::vector<int>> &levels)
        : n_(n), row_count_(row_count), levels_(levels, row_count)
    {
        require(n <= MAX_VARIABLES && row_count <= MAX_ROWS, "the problem is too large");
        int entries = int(levels_.rows.size());
        sot_hqp_init(&hqp, int(n), entries, int(levels_.widest), arena_.allocator());
        sot_warm_start_init(&warm_, int(n), levels_.count(), entries, arena_.allocator());
        x_ = sot_take_reals(arena_.allocator(), 1, int(n));
    }

    std::tuple<nb::object, bool> solve(const Vector &x_lower, const Vector &x_upper,
                                       const Matrix &matrix, const Vector &lower,
                                       const Vector &upper, const Vector &weight,
                                       const Vector &damping)
    {
        require(x_lower.size() == n_ && x_upper.size() == n_ && matrix.shape(0) == row_count_ &&
                    matrix.shape(1) == n_ && lower.size() == row_count_ &&
                    upper.size() == row_count_ && weight.size() == row_count_ &&
                    damping.size() == size_t(levels_.count()),
                "an array has the wrong size");
        sot_problem problem{int(n_),
                            x_lower.data(),
                            x_upper.data(),
                            matrix.data(),
                            lower.data(),
                            upper.data(),
                            weight.data(),
                            levels_.count(),
                            levels_.start.data(),
                            levels_.rows.data(),
                            damping.data(),
                            nullptr};
        bool finished = sot_hqp_solve(&hqp, &problem, &warm_, x_);
        return {copy_of(x_, {n_}), finished};
    }

    sot_hqp hqp{};

  private:
    size_t n_, row_count_;
    Levels levels_;
    Arena arena_;
    sot_warm_start warm_{};
    double *x_ = nullptr;
};

} // namespace

void bind_solver(nb::module_ &m)
{
    nb::class_<Hqp>(m, "Hqp")
        .def(nb::init<size_t, size_t, const std::vector<std::vector<int>> &>())
        .def("solve", &Hqp::solve)
        .def("cap_iterations", [](Hqp &self, int cap) { self.hqp.max_iterations = cap; })
        .def_prop_ro("iterations", [](const Hqp &self) { return self.hqp.iterations; });
}
