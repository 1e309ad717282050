// Kernels, with their checked arguments.
#include "common.h"

namespace {

std::shared_ptr<Kernel> make_kernel(std::shared_ptr<Model> model, nb::handle capsule,
                                    std::vector<int> indices, std::vector<Shared> arrays,
                                    std::shared_ptr<Scene> scene, bool is_layer)
{
    const char *name = is_layer ? SOT_LAYER_KERNEL_CAPSULE : SOT_ROW_KERNEL_CAPSULE;
    require(PyCapsule_IsValid(capsule.ptr(), name),
            is_layer ? "it is not a layer kernel built for this version"
                     : "it is not a row kernel built for this version");
    require(!scene || scene->model == model, "its scene is of another robot");
    require(indices.size() <= 16 * MAX_ROWS && arrays.size() <= MAX_ROWS, "too many arguments");
    auto kernel = std::make_shared<Kernel>();
    kernel->model = model, kernel->scene = scene;
    kernel->indices = std::move(indices), kernel->arrays = std::move(arrays);
    for (const Shared &array : kernel->arrays) {
        require(array.size() <= MAX_ROWS * MAX_VARIABLES, "a parameter is too large");
        kernel->sizes.push_back(int(array.size()));
        kernel->parameters.push_back(array.data());
    }
    sot_arguments arguments = kernel->arguments();
    const void *functions = PyCapsule_GetPointer(capsule.ptr(), name);
    if (is_layer) {
        kernel->writes_torque = static_cast<const sot_layer_kernel *>(functions);
        kernel->row_count = kernel->writes_torque->fits(&model->tables, &arguments) ? 0 : -1;
    } else {
        kernel->writes_rows = static_cast<const sot_row_kernel *>(functions);
        kernel->row_count = kernel->writes_rows->count_rows(&model->tables, &arguments);
    }
    require(kernel->row_count >= 0, "its indices or parameter sizes do not fit this robot");
    require(size_t(kernel->row_count) <= MAX_ROWS, "too many rows");
    return kernel;
}

// matrix, lower, upper, error, clearance, gain, kind
nb::tuple evaluate(const Kernel &kernel, const Kinematics &kinematics)
{
    require(kinematics.model == kernel.model, "the state is of another robot");
    require(kernel.writes_rows, "it writes no rows");
    Arena arena;
    sot_rows rows;
    sot_rows_init(&rows, kernel.row_count, kernel.model->tables.nv, arena.allocator());
    sot_rows_switch_off(&rows);
    sot_arguments arguments = kernel.arguments();
    require(kernel.writes_rows->write(kinematics.state, &arguments, &rows),
            "it could not write its rows");
    sot_rows_read_old_kinds(&rows);
    size_t count = size_t(rows.count);
    return nb::make_tuple(copy_of(rows.matrix, {count, size_t(kernel.model->tables.nv)}),
                          copy_of(rows.lower, {count}), copy_of(rows.upper, {count}),
                          copy_of(rows.error, {count}), copy_of(rows.clearance, {count}),
                          copy_of(rows.gain, {count}),
                          std::vector<int>(rows.kind, rows.kind + count));
}

} // namespace

void bind_kernel(nb::module_ &m)
{
    nb::class_<Kernel>(m, "Kernel")
        .def(nb::new_(&make_kernel), "model"_a, "capsule"_a, "indices"_a,
             "parameters"_a.noconvert(), "scene"_a = nb::none(), "is_layer"_a = false)
        .def_ro("row_count", &Kernel::row_count)
        .def("evaluate", &evaluate);
}
