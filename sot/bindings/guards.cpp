// Checks that every tick makes. What is not plainly good is left to Python.
#include "common.h"

#include <cmath>

namespace {

// Whether each is None, or a vector of finite doubles with its length.
bool are_plain(nb::tuple vectors, nb::tuple lengths)
{
    if (vectors.size() != lengths.size()) return false;
    for (size_t k = 0; k < vectors.size(); k++) {
        nb::handle given = PyTuple_GET_ITEM(vectors.ptr(), k);
        if (given.is_none()) continue;
        size_t length = nb::cast<size_t>(lengths[k]);
        Doubles vector(given, {length});
        double squares = 0;
        for (size_t i = 0; vector && i < length; i++) squares += vector(i) * vector(i);
        if (!vector || !std::isfinite(squares)) return false;
    }
    return true;
}

// Whether no entry is larger than its limit.
bool is_within(nb::handle given, nb::handle given_limits)
{
    size_t length = size_t(Doubles::length(given));
    Doubles values(given, {length}), limits(given_limits, {length});
    bool is_good = values && limits;
    for (size_t i = 0; is_good && i < length; i++) is_good = std::fabs(values(i)) <= limits(i);
    return is_good;
}

// Vetted.__setattr__ of sot/_edits.py. In Python it would double the cost of setting a target.
void set_vetted(nb::handle self, nb::handle name, nb::handle value)
{
    static const nb::handle PROPERTIES = PyUnicode_InternFromString("_properties");
    int is_property = PySet_Contains(nb::getattr(self.type(), PROPERTIES).ptr(), name.ptr());
    if (is_property <= 0) {
        if (is_property < 0) throw nb::python_error();
        self.attr("_set_attribute")(name, value);
    } else if (PyObject_GenericSetAttr(self.ptr(), name.ptr(), value.ptr()) < 0) {
        throw nb::python_error();
    }
}

} // namespace

void bind_guards(nb::module_ &m)
{
    m.def("are_plain", &are_plain);
    m.def("is_within", &is_within);
    m.attr("set_vetted") =
        nb::cpp_function(&set_vetted, nb::is_method(), "name"_a, "value"_a.none());
}
