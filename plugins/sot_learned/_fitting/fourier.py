"""A truncated Fourier series."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sot import checks
from sot.checks import Array
from sot_learned import _kernels
from sot_learned._fitting.approximator import Approximator, Examples, Function, LinearFunction

_CANDIDATES = 1200  # the lowest frequencies, among which the terms are chosen
_EXAMPLES = 10_000
_ROUNDS = 30


class Fourier(Approximator):
    """Eq. 8, with at most this many real coefficients: a constant, and two for each frequency.

    The frequencies are those that explain most of what is left, a few at a time. The paper keeps
    the largest of a grid's transform, which spends them far from the surface.
    """

    KIND = "fourier"

    def __init__(self, coefficients: int = 112) -> None:
        self.coefficients = checks.whole(coefficients, "The number of coefficients", 3, 2001)

    def __repr__(self) -> str:
        return f"Fourier({self.coefficients})"

    def starts(self, examples: Examples, rng: np.random.Generator) -> Iterator[Function]:
        angles, distances, weights = (each[:_EXAMPLES] for each in examples)
        candidates = _lowest_frequencies(angles.shape[1])
        terms, scale = min((self.coefficients - 1) // 2, len(candidates)), np.sqrt(weights)
        basis = (_Series(candidates).prepare(angles) * scale[:, None]).astype(np.float32)
        gram, pull = (basis.T @ basis).astype(float), basis.T @ (scale * distances)
        gram += 1e-5 * gram[0, 0] * np.eye(len(gram))
        chosen: list[int] = []
        while True:
            columns = [0, *(2 * term + part for term in chosen for part in (1, 2))]
            solved = np.linalg.solve(gram[np.ix_(columns, columns)], np.c_[pull, gram][columns])
            if len(chosen) == terms:
                break
            left = pull - gram[:, columns] @ solved[:, 0]
            novelty = np.diag(gram) - np.sum(gram[columns] * solved[:, 1:], axis=0)
            gains = (
                (left**2 / np.maximum(novelty, 1e-9 * gram[0, 0]))[1:].reshape(-1, 2).sum(axis=1)
            )
            gains[chosen] = -1
            more = min(1 + terms // _ROUNDS // 2, terms - len(chosen))
            chosen += np.argsort(-gains, kind="stable")[:more].tolist()
        series = _Series(candidates[chosen])
        series.parameters = solved[:, 0].copy()
        yield series


class _Series(LinearFunction):
    def __init__(self, frequencies: NDArray[np.int_]) -> None:
        self._frequencies = frequencies

    def prepare(self, angles: Array) -> Array:
        phases = angles @ self._frequencies.T
        basis = np.ones((len(angles), 1 + 2 * len(self._frequencies)))
        basis[:, 1::2], basis[:, 2::2] = np.cos(phases), np.sin(phases)
        return basis

    def for_kernel(self) -> tuple[list[int], Array]:
        return self._frequencies.ravel().tolist(), self.parameters


def _lowest_frequencies(size: int) -> NDArray[np.int_]:
    """One of each pair k and -k."""
    top = min(_kernels.MAX_HARMONIC, round((4 * _CANDIDATES) ** (1 / size) / 2) + 1)
    every = itertools.product(range(-top, top + 1), repeat=size)
    half = np.array([k for k in every if k > (0,) * size])
    return np.asarray(half[np.argsort(np.sum(half**2, axis=1), kind="stable")[:_CANDIDATES]])
