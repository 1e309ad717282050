#include <nanobind/nanobind.h>

extern "C" {
#include "kernel/sot_approximators.h"
}

NB_MODULE(_kernels, m)
{
    m.attr("network") = nanobind::capsule(&sot_network, SOT_FIELD_KIND_CAPSULE);
    m.attr("fourier") = nanobind::capsule(&sot_fourier, SOT_FIELD_KIND_CAPSULE);
    m.attr("support_vectors") = nanobind::capsule(&sot_support_vectors, SOT_FIELD_KIND_CAPSULE);
    m.attr("MAX_UNITS") = SOT_NETWORK_UNITS;
    m.attr("MAX_HARMONIC") = SOT_FOURIER_HARMONICS;
}
