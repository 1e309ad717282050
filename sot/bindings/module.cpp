#define SOT_IMPORTS_NUMPY
#include "common.h"

NB_MODULE(_native, m)
{
    if (_import_array() < 0) throw nb::python_error();
    nb::set_leak_warnings(false); // a user's global that outlives the interpreter is no fault
    m.attr("MAX_VARIABLES") = MAX_VARIABLES;
    m.attr("MAX_ROWS") = MAX_ROWS;
    m.attr("MAX_LEVELS") = MAX_LEVELS;
    m.attr("UNBOUNDED") = SOT_UNBOUNDED;
    m.attr("ON_ACCELERATION") = double(SOT_ON_ACCELERATION);
    bind_model(m);
    bind_field(m);
    bind_collision(m);
    bind_kernel(m);
    bind_solver(m);
    bind_plan(m);
    bind_stack(m);
    bind_layer(m);
    bind_filter(m);
    bind_tables(m);
    bind_guards(m);
}
