#include "sot_approximators.h"

#define SATURATED 20 /* tanh is 1 to the last bit, and exp does not overflow */

static int network_is_valid(const sot_field *field)
{
    int inputs = 2 * field->joint_count, units = 0, weights = 0, layer;
    for (layer = 0; layer < field->layout_count; layer++) {
        int width = field->layout[layer];
        if (width < 1 || width > SOT_NETWORK_UNITS - units) return 0;
        units += width;
        weights += width * (inputs + 1);
        inputs = width;
    }
    return field->weight_count == weights + inputs + 1;
}

/* Twice as fast as libm's, which also keeps its relative accuracy near zero. */
static sot_real quick_tanh(sot_real x)
{
    return 1 - 2 / (exp(2 * sot_min(x, SATURATED)) + 1);
}

/* The slope of the output in each of a layer's inputs, from that in each of its sums. */
static void pass_back(const sot_real *weights, int inputs, int width, const sot_real *of_sums,
                      sot_real *of_inputs)
{
    int unit;
    sot_fill(of_inputs, inputs, 0);
    for (unit = 0; unit < width; unit++) {
        sot_add_scaled(of_sums[unit], weights + unit * (inputs + 1), inputs, of_inputs);
    }
}

SOT_HOT static sot_real evaluate_network(const sot_field *field, const sot_real *circle,
                                         sot_real *gradient)
{
    /* x, then each layer's outputs. On the way back these become slopes. */
    sot_real values[2 * SOT_FIELD_JOINTS + SOT_NETWORK_UNITS], slopes[SOT_NETWORK_UNITS];
    sot_real *layer_values = values, output;
    const sot_real *weights = field->weights;
    int n = field->joint_count, width = 2 * n, layer, unit;
    sot_copy(circle, width, values);
    for (layer = 0; layer < field->layout_count; layer++) {
        for (unit = 0; unit < field->layout[layer]; unit++, weights += width + 1) {
            layer_values[width + unit] =
                quick_tanh(sot_dot(weights, layer_values, width) + weights[width]);
        }
        layer_values += width;
        width = field->layout[layer];
    }
    output = sot_dot(weights, layer_values, width) + weights[width];

    sot_copy(weights, width, slopes);
    for (layer = field->layout_count - 1; layer >= 0; layer--) {
        int inputs = layer > 0 ? field->layout[layer - 1] : 2 * n;
        for (unit = 0; unit < width; unit++) {
            layer_values[unit] = slopes[unit] * (1 - layer_values[unit] * layer_values[unit]);
        }
        weights -= width * (inputs + 1);
        pass_back(weights, inputs, width, layer_values, slopes);
        layer_values -= inputs;
        width = inputs;
    }
    sot_gradient_from_circle(n, circle, slopes, gradient);
    return output;
}

const sot_field_kind sot_network = {network_is_valid, evaluate_network};
