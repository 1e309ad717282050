// NumPy arrays across the boundary, on the paths that every tick takes. NumPy's own interface
// costs a tenth of what a general conversion does.
#pragma once

#include <nanobind/nanobind.h>

#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#define PY_ARRAY_UNIQUE_SYMBOL sot_numpy_api
#ifndef SOT_IMPORTS_NUMPY
#define NO_IMPORT_ARRAY
#endif
#include <numpy/arrayobject.h>

#include <algorithm>
#include <initializer_list>

namespace nb = nanobind;

// A window on an object's memory. False unless it is an aligned array of doubles with this shape.
class Doubles {
  public:
    Doubles(nb::handle object, std::initializer_list<size_t> shape)
    {
        if (!PyArray_Check(object.ptr())) return;
        auto *array = reinterpret_cast<PyArrayObject *>(object.ptr());
        if (PyArray_TYPE(array) != NPY_DOUBLE || !PyArray_ISBEHAVED_RO(array)) return;
        const npy_intp *sizes = PyArray_DIMS(array);
        if (std::equal(shape.begin(), shape.end(), sizes, sizes + PyArray_NDIM(array)))
            array_ = array;
    }

    // The length of an array's first axis; 0 for anything else.
    static npy_intp length(nb::handle object)
    {
        auto *array = reinterpret_cast<PyArrayObject *>(object.ptr());
        return PyArray_Check(object.ptr()) && PyArray_NDIM(array) > 0 ? PyArray_DIM(array, 0) : 0;
    }

    explicit operator bool() const { return array_ != nullptr; }
    bool is_writable() const { return array_ && PyArray_ISWRITEABLE(array_); }
    double &operator()(npy_intp i) const
    {
        return *static_cast<double *>(PyArray_GETPTR1(array_, i));
    }
    double &operator()(npy_intp i, npy_intp j) const
    {
        return *static_cast<double *>(PyArray_GETPTR2(array_, i, j));
    }

  private:
    PyArrayObject *array_ = nullptr;
};

// A new vector or matrix.
inline nb::object copy_of(const double *values, std::initializer_list<size_t> shape)
{
    npy_intp sizes[2];
    std::copy(shape.begin(), shape.end(), sizes);
    nb::object result = nb::steal(PyArray_SimpleNew(int(shape.size()), sizes, NPY_DOUBLE));
    if (!result.is_valid()) throw nb::python_error();
    auto *array = reinterpret_cast<PyArrayObject *>(result.ptr());
    std::copy_n(values, PyArray_SIZE(array), static_cast<double *>(PyArray_DATA(array)));
    return result;
}
