#include "sot_approximators.h"

/* Here tanh is 1 to the last bit, and nothing overflows. */
#define SATURATED SOT_BY_PRECISION(20, 9)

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

#ifdef SOT_SINGLE
/* Lambert's continued fraction for half the angle, doubled: it is exact to a float's rounding. */
static sot_real quick_tanh(sot_real x)
{
    sot_real y = sot_clamp(x, -SATURATED, SATURATED) / 2, s = y * y;
    sot_real above = y * (135135 + s * (17325 + s * (378 + s)));
    sot_real below = 135135 + s * (62370 + s * (3150 + s * 28));
    return 2 * above * below / (above * above + below * below);
}
#else
/* Twice as fast as libm's, which also keeps its relative accuracy near zero. */
static sot_real quick_tanh(sot_real x)
{
    return 1 - 2 / (exp(2 * sot_min(x, SATURATED)) + 1);
}
#endif

/* The slope of the output in one input of a layer, from that in each of the layer's sums. */
SOT_INLINE sot_real pass_back(const sot_real *weights, int stride, const sot_real *of_sums,
                              int width)
{
    sot_real slope = 0;
    int unit;
    for (unit = 0; unit < width; unit++) slope += weights[unit * stride] * of_sums[unit];
    return slope;
}

SOT_HOT static sot_real evaluate_network(const sot_field *field, const sot_real *circle,
                                         sot_real *gradient)
{
    /* x, then each layer's outputs. On the way back these become slopes. */
    sot_real values[2 * SOT_FIELD_JOINTS + SOT_NETWORK_UNITS + 1];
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

    layer_values[width] = 1;
    for (layer = field->layout_count; layer >= 0; layer--) {
        int sums = layer < field->layout_count ? field->layout[layer] : 1;
        for (unit = 0; unit < width; unit++) {
            sot_real slope = pass_back(weights + unit, width + 1, layer_values + width, sums);
            layer_values[unit] =
                layer ? slope * (1 - layer_values[unit] * layer_values[unit]) : slope;
        }
        if (layer == 0) break;
        sums = width;
        width = layer > 1 ? field->layout[layer - 2] : 2 * n;
        weights -= sums * (width + 1);
        layer_values -= width;
    }
    sot_gradient_from_circle(n, circle, values, gradient);
    return output;
}

const sot_field_kind sot_network = {network_is_valid, evaluate_network};
