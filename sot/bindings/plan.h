// What the plans of a stack, a filter and a torque layer share. Parts and solvers written in Python
// are reached through a host, which is lent for one call: a plan that kept it would close a cycle
// that Python cannot collect.
#pragma once

#include <exception>
#include <optional>
#include <utility>

#include <nanobind/stl/optional.h>

#include "common.h"

// Codes of the host alone, beside those of sot_part.h.
constexpr int STALE = -100, WRONG_ROW_KIND = -101;

// Arrays that a user may edit in place, and what they held when last looked at.
class Snapshot {
  public:
    explicit Snapshot(std::vector<Shared> arrays) : arrays_(std::move(arrays)) { take(); }
    void take();
    bool is_current();

  private:
    std::vector<Shared> arrays_;
    std::vector<double> values_;
    int looks_ = 0;
};

// As PartOptions in sot/_plan/plan.py.
using OptionsRow =
    std::tuple<double, std::optional<Shared>, std::optional<Shared>, int, bool, bool, bool, int>;
// A kernel, or None for a part written in Python; a weight for each row; its sot_role; its level.
using PartRow = std::tuple<std::shared_ptr<Kernel>, Shared, int, int, OptionsRow>;
// A sot_mode, and the number of variables.
using VariablesRow = std::tuple<int, size_t>;

class Plan {
  public:
    Plan(std::shared_ptr<Model> model, std::shared_ptr<Snapshot> snapshot)
        : model(std::move(model)), snapshot_(std::move(snapshot))
    {
    }
    virtual ~Plan() = default;
    // Whether nothing that it was laid out from has changed.
    bool is_current()
    {
        return !is_stale && !is_running && (!snapshot_ || snapshot_->is_current());
    }

    std::shared_ptr<Model> model;
    Arena arena;
    bool is_stale = false, is_running = false;
    // Windows on the kernel's struct.
    sot_state *states[2] = {};
    sot_rows *rows = nullptr;
    sot_hqp *hqp = nullptr;
    int *culprit = nullptr;

  protected:
    sot_variables checked(const VariablesRow &variables) const;
    // Returns the number of their rows.
    size_t add_parts(const std::vector<PartRow> &given, int least_level, int level_count);

    // Calls a kernel that may call back. Returns its code.
    template <typename Run> int run_with(nb::handle host, Run run)
    {
        require(!is_running, "the plan is in the middle of a tick");
        host_ = host, is_running = true, has_wrong_kind_ = false;
        int code = run();
        is_running = false;
        if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
        return has_wrong_kind_ ? WRONG_ROW_KIND : code;
    }

    // An exception must not unwind through the kernel's C frames.
    template <typename Call> bool survives(Call call)
    {
        try {
            call();
        } catch (...) {
            failure_ = std::current_exception();
        }
        return !failure_;
    }

    std::vector<sot_part> parts_;
    nb::handle host_;
    bool is_filter_ = false; // then each part fills its rows, and they all bound the input

  private:
    static int write_in_python(const sot_state *, const sot_arguments *, const sot_rows *);
    bool read_rows(const nb::tuple &fields, const sot_rows &to, double *weight) const;
    bool kinds_fit(const sot_state &state, const sot_rows &written) const;

    std::shared_ptr<Snapshot> snapshot_;
    std::vector<std::shared_ptr<Kernel>> kernels_;
    std::vector<Shared> weights_, options_;
    std::exception_ptr failure_;
    bool has_wrong_kind_ = false;
};

// False unless it is a vector of so many doubles.
inline bool read_vector(nb::handle given, int count, double *values)
{
    Doubles vector(given, {size_t(count)});
    for (int i = 0; vector && i < count; i++) values[i] = vector(i);
    return bool(vector);
}

// Numbers that Python only carries from one plan to the next.
template <typename Number> nb::bytes packed(const Number *values, size_t count)
{
    return nb::bytes(values, count * sizeof(Number));
}

template <typename Number> std::vector<Number> unpacked(const nb::bytes &bytes)
{
    std::vector<Number> values(bytes.size() / sizeof(Number));
    std::copy_n(bytes.c_str(), values.size() * sizeof(Number),
                reinterpret_cast<char *>(values.data()));
    return values;
}

// What a solver remembers of one hierarchy. A new plan with levels of the same sizes may take it
// over, so that its answers are the same to the last bit.
class WarmStart {
  public:
    WarmStart(int n, int level_count, const int *level_start, sot_warm_start &warm);
    nb::bytes save() const;
    void resume(const nb::bytes &bytes) const;

  private:
    std::pair<int *, size_t> spans_[2];
    std::vector<int> shape_;
};

// A property that is a window on a plan's memory, and keeps it alive.
template <typename Kind, typename Place> auto window(Place place)
{
    return [place](nb::pointer_and_handle<Kind> self) {
        auto [values, count] = place(*self.p);
        return Array(values, {size_t(count)}, self.h);
    };
}
