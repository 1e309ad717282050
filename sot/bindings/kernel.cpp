// A row kernel with its checked arguments.
#include "common.h"

void Arguments::hold(std::shared_ptr<Model> given_model, std::vector<int> given_indices,
                     std::vector<Shared> given_arrays, std::shared_ptr<Scene> given_scene)
{
    model = std::move(given_model);
    indices = std::move(given_indices);
    arrays = std::move(given_arrays);
    scene = std::move(given_scene);
    require(!scene || scene->model == model, "its scene is of another robot");
    require(indices.size() <= 16 * MAX_ROWS && arrays.size() <= MAX_ROWS, "too many arguments");
    for (const Shared &array : arrays) {
        require(array.size() <= MAX_ROWS * MAX_VARIABLES, "a parameter is too large");
        sizes.push_back(int(array.size()));
        parameters.push_back(array.data());
    }
}

namespace {

std::shared_ptr<Kernel> make_kernel(std::shared_ptr<Model> model, nb::handle capsule,
                                    std::vector<int> indices, std::vector<Shared> arrays,
                                    std::shared_ptr<Scene> scene)
{
    require(PyCapsule_IsValid(capsule.ptr(), SOT_ROW_KERNEL_CAPSULE),
            "it is not a row kernel built for this version");
    auto kernel = std::make_shared<Kernel>();
    kernel->hold(model, std::move(indices), std::move(arrays), scene);
    kernel->functions = static_cast<const sot_row_kernel *>(
        PyCapsule_GetPointer(capsule.ptr(), SOT_ROW_KERNEL_CAPSULE));
    sot_arguments arguments = kernel->arguments();
    kernel->row_count = kernel->functions->count_rows(&model->tables, &arguments);
    require(kernel->row_count >= 0, "its indices or parameter sizes do not fit this robot");
    require(size_t(kernel->row_count) <= MAX_ROWS, "too many rows");
    return kernel;
}

// matrix, lower, upper, error, clearance, gain
nb::tuple evaluate(const Kernel &kernel, const Kinematics &kinematics)
{
    require(kinematics.model == kernel.model, "the state is of another robot");
    Arena arena;
    sot_rows rows;
    sot_rows_init(&rows, kernel.row_count, kernel.model->tables.nv, arena.allocator());
    sot_rows_switch_off(&rows);
    sot_arguments arguments = kernel.arguments();
    require(kernel.functions->write(kinematics.state, &arguments, &rows),
            "it could not write its rows");
    size_t count = size_t(rows.count);
    return nb::make_tuple(copy_of(rows.matrix, {count, size_t(kernel.model->tables.nv)}),
                          copy_of(rows.lower, {count}), copy_of(rows.upper, {count}),
                          copy_of(rows.error, {count}), copy_of(rows.clearance, {count}),
                          copy_of(rows.gain, {count}));
}

} // namespace

void bind_kernel(nb::module_ &m)
{
    nb::class_<Kernel>(m, "Kernel")
        .def(nb::new_(&make_kernel), "model"_a, "capsule"_a, "indices"_a,
             "parameters"_a.noconvert(), "scene"_a = nb::none())
        .def_ro("row_count", &Kernel::row_count)
        .def("evaluate", &evaluate);
}
