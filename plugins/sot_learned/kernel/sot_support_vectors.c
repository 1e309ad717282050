#include "sot_approximators.h"

enum { GAMMA, CONSTANT, FIRST_VECTOR };

static int support_vectors_are_valid(const sot_field *field)
{
    return field->layout_count == 0 && field->weight_count >= FIRST_VECTOR &&
           (field->weight_count - FIRST_VECTOR) % (1 + 2 * field->joint_count) == 0 &&
           field->weights[GAMMA] > 0;
}

SOT_HOT static sot_real evaluate_support_vectors(const sot_field *field, const sot_real *circle,
                                                 sot_real *gradient)
{
    sot_real slopes[2 * SOT_FIELD_JOINTS], away[2 * SOT_FIELD_JOINTS];
    sot_real gamma = field->weights[GAMMA], sum = field->weights[CONSTANT];
    int width = 2 * field->joint_count, first, j;
    sot_fill(slopes, width, 0);
    for (first = FIRST_VECTOR; first < field->weight_count; first += 1 + width) {
        const sot_real *vector = field->weights + first + 1;
        sot_real square = 0, term;
        for (j = 0; j < width; j++) {
            away[j] = circle[j] - vector[j];
            square += away[j] * away[j];
        }
        term = field->weights[first] * exp(-gamma * square);
        sum += term;
        sot_add_scaled(-2 * gamma * term, away, width, slopes);
    }
    sot_gradient_from_circle(field->joint_count, circle, slopes, gradient);
    return sum;
}

const sot_field_kind sot_support_vectors = {support_vectors_are_valid, evaluate_support_vectors};
