import numpy as np
import pytest

import sot
from sot.collision import JointField
from sot_learned import _kernels


def network(rng, size):
    widths = [2 * size, *rng.integers(1, 40, rng.integers(1, 4)), 1]
    layers = [rng.normal(0, 0.5, (b, a + 1)) for a, b in zip(widths, widths[1:], strict=False)]  # noqa: RUF007

    def value(q):
        x = np.append(np.cos(q), np.sin(q))
        for layer in layers[:-1]:
            x = np.tanh(layer @ np.append(x, 1))
        return (layers[-1] @ np.append(x, 1))[0]

    return widths[1:-1], np.concatenate([layer.ravel() for layer in layers]), value


def fourier(rng, size):
    k, weights = rng.integers(-24, 25, (9, size)), rng.normal(0, 0.1, 19)

    def value(q):
        return weights[0] + weights[1::2] @ np.cos(k @ q) + weights[2::2] @ np.sin(k @ q)

    return k.ravel(), weights, value


def support_vectors(rng, size):
    vectors = rng.normal(size=(12, 1 + 2 * size))

    def value(q):
        squares = np.sum((np.append(np.cos(q), np.sin(q)) - vectors[:, 1:]) ** 2, axis=1)
        return 0.3 + vectors[:, 0] @ np.exp(-0.4 * squares)

    return [], np.append([0.4, 0.3], vectors), value


def field_of(kind, layout, weights, scales, offset=0.0):
    names, layout = list("abcde"[: len(scales)]), [int(each) for each in layout]
    kernel, centres = getattr(_kernels, kind), np.zeros(len(scales))
    return JointField(
        kernel, names, centres=centres, scales=scales, layout=layout, weights=weights, offset=offset
    )


@pytest.mark.parametrize("size", [1, 2, 3, 4])
@pytest.mark.parametrize("make", [network, fourier, support_vectors])
def test_a_kernel_gives_its_formula_and_that_formulas_slope(make, size, seeds):
    for seed in seeds(10):
        rng = np.random.default_rng(seed)
        layout, weights, value = make(rng, size)
        field, q = (
            field_of(make.__name__, layout, weights, np.zeros(size), 0.25),
            rng.uniform(-9, 9, size),
        )
        distance, gradient = field.evaluate(q)
        slopes = [(value(q + step) - value(q - step)) / 2e-6 for step in 1e-6 * np.eye(size)]
        assert distance == pytest.approx(value(q) - 0.25, abs=1e-12)
        assert gradient == pytest.approx(slopes, abs=1e-6)


def test_a_saturated_network_stays_finite():
    distance, gradient = field_of("network", [1], [1e9, 0, 0, 2.0, 0.5], [0.0]).evaluate([[0], [3]])
    assert distance.tolist() == [2.5, -1.5]
    assert not gradient.any()


def test_nothing_is_free_beyond_the_travel_that_a_slide_was_learned_over():
    always_free = field_of("fourier", [], [1.0], [2.0])
    distances, gradients = always_free.evaluate([[0.7], [0.79], [np.pi], [-50]])
    assert distances[0] == 1
    assert (distances[1:] < 0).all()
    assert np.sign(gradients[:, 0]).tolist() == [0, -1, -1, 1]


@pytest.mark.parametrize(
    ("kind", "layout", "count", "size"),
    [
        ("network", [3], 12, 1),
        ("network", [193], 773, 1),
        ("fourier", [25], 3, 1),
        ("fourier", [], 1, 5),
    ],
)
def test_arrays_that_do_not_fit_are_refused(kind, layout, count, size):
    with pytest.raises(sot.SotError, match="cannot be made"):
        field_of(kind, layout, np.ones(count), np.zeros(size))
