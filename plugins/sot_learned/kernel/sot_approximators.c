#include "sot_approximators.h"

void sot_gradient_from_circle(int n, const sot_real *circle, const sot_real *slopes,
                              sot_real *gradient)
{
    int j;
    for (j = 0; j < n; j++) gradient[j] = slopes[n + j] * circle[j] - slopes[j] * circle[n + j];
}
