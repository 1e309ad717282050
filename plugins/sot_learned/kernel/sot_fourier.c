#include "sot_approximators.h"

typedef struct phasor {
    sot_real cosine, sine;
} phasor;

static int fourier_is_valid(const sot_field *field)
{
    int terms = field->layout_count / field->joint_count, i;
    for (i = 0; i < field->layout_count; i++) {
        if (field->layout[i] < -SOT_FOURIER_HARMONICS || field->layout[i] > SOT_FOURIER_HARMONICS)
            return 0;
    }
    return field->layout_count == terms * field->joint_count &&
           field->weight_count == 1 + 2 * terms;
}

static phasor turned(phasor a, sot_real cosine, sot_real sine)
{
    phasor product;
    product.cosine = a.cosine * cosine - a.sine * sine;
    product.sine = a.sine * cosine + a.cosine * sine;
    return product;
}

SOT_HOT static sot_real evaluate_fourier(const sot_field *field, const sot_real *circle,
                                         sot_real *gradient)
{
    static const phasor unturned = {1, 0};
    phasor harmonics[SOT_FIELD_JOINTS][SOT_FOURIER_HARMONICS + 1];
    const sot_real *weights = field->weights + 1;
    sot_real sum = field->weights[0];
    int n = field->joint_count, first, j, k;
    for (j = 0; j < n; j++) {
        harmonics[j][0] = unturned;
        for (k = 0; k < SOT_FOURIER_HARMONICS; k++) {
            harmonics[j][k + 1] = turned(harmonics[j][k], circle[j], circle[n + j]);
        }
    }
    sot_fill(gradient, n, 0);
    for (first = 0; first < field->layout_count; first += n, weights += 2) {
        const int *frequency = field->layout + first;
        phasor term = unturned;
        sot_real slope;
        for (j = 0; j < n; j++) {
            phasor factor = harmonics[j][frequency[j] < 0 ? -frequency[j] : frequency[j]];
            term = turned(term, factor.cosine, frequency[j] < 0 ? -factor.sine : factor.sine);
        }
        sum += weights[0] * term.cosine + weights[1] * term.sine;
        slope = weights[1] * term.cosine - weights[0] * term.sine;
        for (j = 0; j < n; j++) gradient[j] += (sot_real)frequency[j] * slope;
    }
    return sum;
}

const sot_field_kind sot_fourier = {fourier_is_valid, evaluate_fourier};
