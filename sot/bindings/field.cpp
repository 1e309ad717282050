// Distances in joint space.
#include "common.h"

namespace {

constexpr size_t MAX_WEIGHTS = 1000000;

std::shared_ptr<Field> make_field(nb::handle kind, const Vector &centres, const Vector &scales,
                                  std::vector<int> layout, const Vector &weights, double offset)
{
    require(PyCapsule_IsValid(kind.ptr(), SOT_FIELD_KIND_CAPSULE),
            "it is not a kind of field built for this version");
    require(centres.size() > 0 && centres.size() <= SOT_FIELD_JOINTS &&
                scales.size() == centres.size() && layout.size() <= MAX_WEIGHTS &&
                weights.size() <= MAX_WEIGHTS,
            "an array has the wrong size");
    auto made = std::make_shared<Field>();
    made->layout = std::move(layout);
    made->weights.assign(weights.data(), weights.data() + weights.size());
    sot_field &field = made->field;
    field.kind = static_cast<const sot_field_kind *>(
        PyCapsule_GetPointer(kind.ptr(), SOT_FIELD_KIND_CAPSULE));
    field.joint_count = int(centres.size());
    sot_copy(centres.data(), field.joint_count, field.centre);
    sot_copy(scales.data(), field.joint_count, field.scale);
    field.layout_count = int(made->layout.size());
    field.weight_count = int(made->weights.size());
    field.layout = made->layout.data();
    field.weights = made->weights.data();
    field.offset = offset;
    require(field.kind->is_valid(&field), "its layout and weights do not fit its kind");
    return made;
}

// A row for each posture: the distance, then its gradient.
nb::object evaluate(const Field &self, const Matrix &positions)
{
    size_t n = size_t(self.field.joint_count), count = positions.shape(0);
    require(positions.shape(1) == n, "a posture has the wrong length");
    std::vector<double> table(count * (n + 1) + 1);
    for (size_t i = 0; i < count; i++) {
        double *row = &table[i * (n + 1)];
        row[0] = sot_field_distance(&self.field, positions.data() + i * n, row + 1);
    }
    return copy_of(table.data(), {count, n + 1});
}

} // namespace

void bind_field(nb::module_ &m)
{
    m.attr("FIELD_JOINTS") = SOT_FIELD_JOINTS;
    nb::class_<Field>(m, "Field").def(nb::new_(&make_field)).def("evaluate", &evaluate);
}
