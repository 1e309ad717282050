// Ticks in shared memory, from the control loop to a process that records or shows them. The
// writer never waits: it overwrites what a slow reader has not taken.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#include <numpy/arrayobject.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <stdexcept>

extern "C" {
#include "sot_real.h"
}

namespace nb = nanobind;

namespace sot_monitor {

using Shared = nb::ndarray<double, nb::c_contig, nb::device::cpu>;

// Positions count doubles since the start, and never wrap.
struct Header {
    std::atomic<uint64_t> head, last, reserved, mail, taken;
};
constexpr size_t HEADER_SIZE = 8, MAX_TEXT = 2048, MAX_WIDTH = 200000;
// A record: its length, number and schema, the bytes of its status; its values; the status.
constexpr size_t PREFIX = 4, SCALARS = 3, FIELDS = 9;
enum { HAS_MAIL = 1, IS_BEHIND = 2, HAS_NEW_FIELD = 4 };

void require(bool condition, const char *message)
{
    if (!condition) throw std::invalid_argument(message);
}

nb::handle entry(nb::handle tuple, Py_ssize_t index)
{
    bool has = PyTuple_Check(tuple.ptr()) && index < PyTuple_GET_SIZE(tuple.ptr());
    return has ? PyTuple_GET_ITEM(tuple.ptr(), index) : Py_None;
}

double number(nb::handle given)
{
    double value = NAN;
    return nb::try_cast(given, value) ? value : NAN;
}

// Null unless it is a vector of doubles. This costs a tenth of what a general conversion does.
PyArrayObject *as_vector(nb::handle given)
{
    if (!PyArray_Check(given.ptr())) return nullptr;
    auto *array = reinterpret_cast<PyArrayObject *>(given.ptr());
    bool is_plain = PyArray_TYPE(array) == NPY_DOUBLE && PyArray_ISBEHAVED_RO(array);
    return is_plain && PyArray_NDIM(array) == 1 ? array : nullptr;
}

double at(PyArrayObject *vector, size_t index)
{
    return *static_cast<double *>(PyArray_GETPTR1(vector, npy_intp(index)));
}

nb::object new_vector(const double *values, size_t count)
{
    npy_intp size = npy_intp(count);
    nb::object result = nb::steal(PyArray_SimpleNew(1, &size, NPY_DOUBLE));
    if (!result.is_valid()) throw nb::python_error();
    auto *array = reinterpret_cast<PyArrayObject *>(result.ptr());
    std::copy_n(values, count, static_cast<double *>(PyArray_DATA(array)));
    return result;
}

// NaN for anything that is not `count` numbers.
double *copy_values(nb::handle given, size_t count, double *out)
{
    if (auto *vector = as_vector(given); vector && size_t(PyArray_DIM(vector, 0)) == count) {
        for (size_t i = 0; i < count; i++) out[i] = at(vector, i);
        return out + count;
    }
    std::fill_n(out, count, NAN);
    if (given.is_none()) return out + count;
    nb::object plain = nb::steal(PyArray_FROM_OTF(given.ptr(), NPY_DOUBLE, NPY_ARRAY_IN_ARRAY));
    auto *array = reinterpret_cast<PyArrayObject *>(plain.ptr());
    if (!array) PyErr_Clear();
    else if (size_t(PyArray_SIZE(array)) == count)
        std::copy_n(static_cast<double *>(PyArray_DATA(array)), count, out);
    return out + count;
}

// What goes in a record, after the time, the sensors' time and the work.
struct Taps {
    size_t schema; // the number of the last message that a reader needs: a schema, or blockers
    std::vector<size_t> widths; // q, v, torque, the command's three, the IMU's three; 0 if unused
    std::vector<nb::str> forces;
    std::vector<std::tuple<nb::object, size_t>> arrays;
    std::vector<nb::object> minima; // vectors, of which only the least entry is kept
    size_t size = SCALARS;

    Taps(size_t schema, std::vector<size_t> widths, std::vector<nb::str> forces,
         std::vector<std::tuple<nb::object, size_t>> arrays, std::vector<nb::object> minima)
        : schema(schema), widths(widths), forces(forces), arrays(arrays), minima(minima)
    {
        require(widths.size() == FIELDS, "one width for each field");
        for (const auto &array : arrays) widths.push_back(std::get<1>(array));
        for (size_t width : widths) {
            require(width <= MAX_WIDTH, "a signal is too long");
            size += width;
        }
        size += 6 * forces.size() + minima.size();
    }

    // False if the tick has a field with no place yet.
    bool read(nb::handle tick, double *out) const
    {
        nb::handle reading = entry(tick, 1), command = entry(tick, 2), imu = entry(reading, 4);
        nb::handle fields[FIELDS] = {entry(reading, 1), entry(reading, 2), entry(reading, 3),
                                     entry(command, 0), entry(command, 1), entry(command, 2),
                                     entry(imu, 0),     entry(imu, 1),     entry(imu, 2)};
        *out++ = number(entry(tick, 0));
        *out++ = number(entry(reading, 0));
        *out++ = number(entry(tick, 4));
        for (size_t i = 0; i < FIELDS; i++) {
            if (!widths[i] && !fields[i].is_none()) return false;
            out = copy_values(fields[i], widths[i], out);
        }
        nb::handle sensors = entry(reading, 5);
        Py_ssize_t left = PyObject_Size(sensors.ptr());
        if (left < 0) PyErr_Clear();
        for (const auto &name : forces) {
            nb::object found = nb::steal(PyObject_GetItem(sensors.ptr(), name.ptr()));
            if (found.is_valid()) left--;
            else PyErr_Clear();
            out = copy_values(found.is_valid() ? found.ptr() : Py_None, 6, out);
        }
        for (const auto &[array, width] : arrays) out = copy_values(array, width, out);
        for (const auto &array : minima) *out++ = least(array);
        return left <= 0;
    }

    static double least(nb::handle given)
    {
        double found = SOT_UNBOUNDED;
        if (auto *vector = as_vector(given))
            for (size_t i = 0; i < size_t(PyArray_DIM(vector, 0)); i++)
                found = std::min(found, at(vector, i));
        return found < SOT_UNBOUNDED ? found : NAN;
    }
};

class Ring {
  public:
    explicit Ring(Shared memory) : memory_(memory)
    {
        require(memory.size() >= HEADER_SIZE + 4 * MAX_TEXT, "the ring is too small");
        header_ = reinterpret_cast<Header *>(memory.data());
        data_ = memory.data() + HEADER_SIZE;
        capacity_ = memory.size() - HEADER_SIZE;
    }

    int push(const Taps &taps, nb::handle tick)
    {
        require(taps.size <= capacity_ / 4, "a tick has too many values");
        scratch_.resize(PREFIX + taps.size + MAX_TEXT / 8 + 1);
        double *record = scratch_.data(), *tail = record + PREFIX + taps.size;
        if (!taps.read(tick, record + PREFIX)) return HAS_NEW_FIELD;
        Py_ssize_t given = 0;
        const char *status = PyUnicode_AsUTF8AndSize(entry(tick, 3).ptr(), &given);
        if (!status) PyErr_Clear(), status = "?", given = 1;
        size_t bytes = std::min(size_t(given), MAX_TEXT);
        size_t length = PREFIX + taps.size + (bytes + 7) / 8;
        std::memcpy(tail, status, bytes);
        record[0] = double(length), record[1] = double(count_++);
        record[2] = double(taps.schema), record[3] = double(bytes);

        uint64_t start = header_->head.load(std::memory_order_relaxed);
        header_->reserved.store(start + length, std::memory_order_relaxed);
        std::atomic_thread_fence(std::memory_order_release);
        size_t place = start % capacity_, first = std::min(length, capacity_ - place);
        std::memcpy(data_ + place, record, first * sizeof(double));
        std::memcpy(data_, record + first, (length - first) * sizeof(double));
        header_->head.store(start + length, std::memory_order_release);
        header_->last.store(start, std::memory_order_release);
        return (header_->mail.load(std::memory_order_relaxed) ? HAS_MAIL : 0) |
               (is_behind() ? IS_BEHIND : 0);
    }

    // The records since the last call; or from the latest on, if asked or if they are overwritten.
    nb::object take(bool only_latest)
    {
        for (uint64_t start = header_->taken.load();; only_latest = true) {
            if (only_latest) start = std::max(start, header_->last.load(std::memory_order_acquire));
            uint64_t end = header_->head.load(std::memory_order_acquire);
            require(start <= end, "the ring is spoilt");
            if (end - start <= capacity_) {
                scratch_.resize(end - start + 1);
                size_t place = start % capacity_, length = end - start;
                size_t first = std::min(length, capacity_ - place);
                std::memcpy(scratch_.data(), data_ + place, first * sizeof(double));
                std::memcpy(scratch_.data() + first, data_, (length - first) * sizeof(double));
                std::atomic_thread_fence(std::memory_order_acquire);
                if (header_->reserved.load(std::memory_order_relaxed) - start <= capacity_) {
                    header_->taken.store(end);
                    return new_vector(scratch_.data(), length);
                }
            }
            if (only_latest) return new_vector(scratch_.data(), 0);
        }
    }

    bool is_behind() const { return header_->head.load() - header_->taken.load() > capacity_ / 2; }
    void set_mail(bool has_mail) { header_->mail.store(has_mail); }

  private:
    Shared memory_;
    Header *header_;
    double *data_;
    size_t capacity_;
    uint64_t count_ = 0;
    std::vector<double> scratch_;
};

} // namespace sot_monitor

NB_MODULE(_ring, m)
{
    using namespace sot_monitor;
    if (_import_array() < 0) throw nb::python_error();
    m.attr("HAS_MAIL") = int(HAS_MAIL);
    m.attr("IS_BEHIND") = int(IS_BEHIND);
    m.attr("HAS_NEW_FIELD") = int(HAS_NEW_FIELD);
    nb::class_<Taps>(m, "Taps")
        .def(nb::init<size_t, std::vector<size_t>, std::vector<nb::str>,
                      std::vector<std::tuple<nb::object, size_t>>, std::vector<nb::object>>())
        .def_rw("schema", &Taps::schema);
    nb::class_<Ring>(m, "Ring")
        .def(nb::init<Shared>(), nb::arg("memory").noconvert())
        .def("push", &Ring::push)
        .def("take", &Ring::take)
        .def("is_behind", &Ring::is_behind)
        .def("set_mail", &Ring::set_mail);
}
