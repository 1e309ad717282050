/* Three kinds of field (Noel et al., section III-C). With n joints, x is (cos q, sin q): 2 n
 * numbers. */
#ifndef SOT_APPROXIMATORS_H
#define SOT_APPROXIMATORS_H

#include "collision/sot_field.h"

#define SOT_NETWORK_UNITS 192 /* in all the hidden layers together */
#define SOT_FOURIER_HARMONICS 24

/* A tanh network on x with a linear output.
 * Layout: the width of each hidden layer. Weights: unit after unit, its inputs' and then its bias.
 */
extern const sot_field_kind sot_network;

/* c + sum of a cos(k . q) + b sin(k . q).
 * Layout: each term's k, n whole numbers. Weights: c, then each term's a and b. */
extern const sot_field_kind sot_fourier;

/* c + sum of a exp(-gamma |x - s|^2), for support vectors s like x.
 * No layout. Weights: gamma, c, then each vector's a and s. */
extern const sot_field_kind sot_support_vectors;

/* The derivative in each angle, from that in x. */
void sot_gradient_from_circle(int n, const sot_real *circle, const sot_real *slopes,
                              sot_real *gradient);

#endif
