"""Support vector regression with a Gaussian kernel."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sot import checks
from sot.checks import Array
from sot_learned._fitting.approximator import (
    Approximator,
    Examples,
    Function,
    LinearFunction,
    on_circle,
)

_EXAMPLES = 6000
_PENALTY = 10.0  # scikit-learn's C
_TUBES = (0.002, 2.0)  # rad: the narrowest and widest
_SEARCH_STEPS = 9
_WIDTHS = (0.6, 1.0, 1.7)  # of the kernel, in spacings of the vectors


class SupportVectors(Approximator):
    """Gaussian support vector regression on (cos q, sin q), with at most `count` vectors.

    scikit-learn (the `svr` extra) finds the vectors, in the narrowest tube that needs no more.
    Their weights are then trained like any other parameters. Evaluation does not need it.
    """

    KIND = "support_vectors"

    def __init__(self, count: int = 313) -> None:
        self.count = checks.whole(count, "The number of support vectors", 8, 2000)
        checks.extra("sklearn.svm", "svr", "Support vector regression")

    def __repr__(self) -> str:
        return f"SupportVectors({self.count})"

    def starts(self, examples: Examples, rng: np.random.Generator) -> Iterator[Function]:
        angles, distances, _ = (each[:_EXAMPLES] for each in examples)
        spacing = 2 * np.pi / self.count ** (1 / angles.shape[1])
        for width in _WIDTHS:
            gamma = 1 / (2 * (2 * width * spacing) ** 2)
            regression = self._narrowest(on_circle(angles), distances, gamma)
            bumps = _Bumps(regression.support_vectors_, gamma)
            bumps.parameters = np.append(regression.intercept_, regression.dual_coef_)
            yield bumps

    def _narrowest(self, inputs: Array, distances: Array, gamma: float) -> Any:
        from sklearn.svm import SVR

        def fit(tube: float) -> Any:
            return SVR(gamma=gamma, C=_PENALTY, epsilon=tube).fit(inputs, distances)

        narrow, wide = _TUBES
        best = fit(wide)
        for _ in range(_SEARCH_STEPS):
            tried = fit(tube := float(np.sqrt(narrow * wide)))
            if len(tried.support_) <= self.count:
                best, wide = tried, tube
            else:
                narrow = tube
        return best


class _Bumps(LinearFunction):
    def __init__(self, vectors: Array, gamma: float) -> None:
        self._vectors, self._gamma = vectors, gamma

    def prepare(self, angles: Array) -> Array:
        squares = 2 * (angles.shape[1] - on_circle(angles) @ self._vectors.T)
        return np.column_stack([np.ones(len(angles)), np.exp(-self._gamma * squares)])

    def for_kernel(self) -> tuple[list[int], Array]:
        vectors = np.column_stack([self.parameters[1:], self._vectors])
        return [], np.concatenate([[self._gamma, self.parameters[0]], vectors.ravel()])
