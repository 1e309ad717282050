// What the bindings share. They check every size and index, so that the kernels need not.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <cstring>
#include <memory>
#include <new>
#include <stdexcept>
#include <utility>
#include <vector>

#include "arrays.h"

extern "C" {
#include "collision/sot_scene.h"
#include "sot_barrier.h"
#include "sot_layer.h"
#include "solver/sot_hqp.h"
#include "sot_part.h"
}

using namespace nb::literals;

using Vector = nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Matrix = nb::ndarray<const double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;
// Memory that Python keeps writing to: it must never be a converted copy.
using Shared = nb::ndarray<double, nb::c_contig, nb::device::cpu>;
using Array = nb::ndarray<nb::numpy, double>;

// Together these keep every index of the kernels within an int.
constexpr size_t MAX_VARIABLES = 4096;
constexpr size_t MAX_ROWS = 200000;
constexpr size_t MAX_LEVELS = 10000;

inline void require(bool condition, const char *message)
{
    if (!condition) throw std::invalid_argument(message);
}

// A plan asks for hundreds of small arrays, which are cut from a few blocks. Under a sanitizer each
// has its own, so that it sees a kernel leave its buffer.
#ifdef __SANITIZE_ADDRESS__
constexpr size_t LEAST_BLOCK = 0;
#else
constexpr size_t LEAST_BLOCK = 16384;
#endif

class Arena {
  public:
    Arena() = default;
    Arena(const Arena &) = delete;
    const sot_allocator *allocator() const { return &allocator_; }
    // The reals and bytes taken, with each block padded to 8 bytes in either precision.
    std::tuple<size_t, size_t> taken() const { return {reals_, bytes_}; }

  private:
    static void *take(void *context, size_t reals, size_t bytes)
    {
        Arena &self = *static_cast<Arena *>(context);
        auto &blocks = self.blocks_;
        self.reals_ += (reals + 1) / 2 * 2;
        self.bytes_ += (bytes + 7) / 8 * 8;
        bytes += reals * sizeof(sot_real);
        size_t size = LEAST_BLOCK ? (bytes / size_t(CACHE_LINE) + 1) * size_t(CACHE_LINE) : bytes;
        if (size >= self.left_) {
            self.left_ = std::max(size, LEAST_BLOCK);
            blocks.emplace_back(nullptr, &release);
            blocks.back().reset(::operator new(self.left_, CACHE_LINE));
            self.next_ = static_cast<char *>(blocks.back().get());
        }
        self.left_ -= size;
        return std::memset(std::exchange(self.next_, self.next_ + size), 0, bytes);
    }
    static void release(void *block) { ::operator delete(block, CACHE_LINE); }
    static constexpr std::align_val_t CACHE_LINE{64};
    std::vector<std::unique_ptr<void, void (*)(void *)>> blocks_;
    char *next_ = nullptr;
    size_t left_ = 0, reals_ = 0, bytes_ = 0;
    sot_allocator allocator_{&take, this};
};

template <typename Homogeneous> sot_pose to_pose(const Homogeneous &matrix)
{
    sot_pose pose;
    for (int i = 0; i < 3; i++) {
        for (int j = 0; j < 3; j++) pose.rotation[3 * i + j] = matrix(i, j);
        pose.position[i] = matrix(i, 3);
    }
    return pose;
}

// Levels as lists of row indices, flattened the way sot_problem wants them.
struct Levels {
    std::vector<int> start{0}, rows;
    size_t widest = 0;

    Levels(const std::vector<std::vector<int>> &levels, size_t pool_size)
    {
        require(levels.size() <= MAX_LEVELS, "too many levels");
        for (const auto &level : levels) {
            for (int row : level) require(row >= 0 && size_t(row) < pool_size, "no such row");
            rows.insert(rows.end(), level.begin(), level.end());
            require(rows.size() <= MAX_ROWS, "too many rows");
            start.push_back(int(rows.size()));
            widest = std::max(widest, level.size());
        }
    }
    int count() const { return int(start.size()) - 1; }
};

struct Model {
    std::vector<sot_joint> joints;
    std::vector<sot_frame> frames;
    sot_model tables{};
};

// A robot's poses at one configuration: its own, or a window on a plan's.
struct Kinematics {
    std::shared_ptr<Model> model;
    std::shared_ptr<void> owner;
    sot_state *state;
};

// It holds copies, so that Python cannot spoil an index once it has been checked.
struct Shape {
    std::vector<double> points;
    std::vector<int> links;
    sot_shape shape{};
};

struct Field {
    std::vector<int> layout;
    std::vector<double> weights;
    sot_field field{};
};

struct Scene {
    std::shared_ptr<Model> model;
    std::vector<std::shared_ptr<Shape>> shapes;
    Arena arena;
    std::vector<Shared> motions;
    std::vector<const double *> motion_data;
    std::vector<sot_body> bodies;
    std::vector<sot_watched_pair> pairs;
    std::vector<std::shared_ptr<Field>> fields;
    std::vector<sot_watched_field> watched_fields;
    sot_scene scene{};
};

// A kernel of rows or of torques, with its checked arguments.
struct Kernel {
    const sot_row_kernel *writes_rows = nullptr;
    const sot_layer_kernel *writes_torque = nullptr;
    int row_count = 0;
    std::shared_ptr<Scene> scene;
    std::shared_ptr<Model> model;
    std::vector<int> indices, sizes;
    std::vector<Shared> arrays;
    std::vector<const double *> parameters;

    sot_arguments arguments() const
    {
        return {int(indices.size()), indices.data(),    int(sizes.size()),
                sizes.data(),        parameters.data(), scene ? &scene->scene : nullptr};
    }
};

void bind_model(nb::module_ &m);
void bind_kernel(nb::module_ &m);
void bind_solver(nb::module_ &m);
void bind_field(nb::module_ &m);
void bind_collision(nb::module_ &m);
void bind_plan(nb::module_ &m);
void bind_stack(nb::module_ &m);
void bind_layer(nb::module_ &m);
void bind_tables(nb::module_ &m);
void bind_filter(nb::module_ &m);
void bind_guards(nb::module_ &m);
