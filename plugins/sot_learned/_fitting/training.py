"""Levenberg-Marquardt on a loss that knows what the offset will cost.

Least squares alone leaves its worst error at some corner of the surface, and the offset then takes
that much range everywhere. So the loss has three parts: the distance's squared error, weighted
towards the surface; the size of the value on the surface, which is the range lost; and a barrier
`exp(value / softness)` on colliding postures, which hardens as training goes on.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from sot.checks import Array
from sot_learned._fitting.approximator import Examples, Function, Rows

_NEAR = 0.15  # rad: an error at distance d counts by 1 / (|d| + this)
_FIELD_WEIGHT = 0.4
_CREVICE = 0.004  # rad: a loss of range deeper than this, or the softness, counts less and less
_STEEPEST = 3.0  # softnesses above zero, from which the barrier grows as a square
_SOBOLEV_STEP = 0.02  # rad
_BATCH = 1700  # postures of each kind, for each joint
_NEGLIGIBLE = 1e-2  # a posture's curvature, times the number of postures
_TRIES = 8


class Lessons(NamedTuple):
    """Postures as angles."""

    angles: Array
    distances: Array
    gradients: Array
    surface: Array
    forbidden: Array  # what must not read as free

    def draw(self, rng: np.random.Generator, count: int) -> NDArray[np.intp]:
        """Indices of postures, mostly near the surface."""
        odds = 1 / (np.abs(self.distances) + _NEAR)
        return rng.choice(len(odds), count, p=odds / odds.sum())

    def examples(self, rng: np.random.Generator, count: int) -> Examples:
        """A third of them on the surface, in a random order."""
        near = self.draw(rng, 2 * count // 3)
        on = rng.choice(len(self.surface), count - len(near))
        order = rng.permutation(count)
        distances = np.append(self.distances[near], np.zeros(len(on)))[order]
        angles = np.vstack([self.angles[near], self.surface[on]])[order]
        return Examples(angles, distances, 1 / (np.abs(distances) + _NEAR))


class Trainer:
    def __init__(self, function: Function, rng: np.random.Generator, sobolev: float) -> None:
        self.function, self._rng, self._sobolev = function, rng, sobolev
        self._damping = 1e-2

    def values(self, angles: Array) -> Array:
        function, parts = self.function, np.array_split(angles, 1 + len(angles) // 8000)
        return np.concatenate(
            [function.values(function.prepare(p), function.parameters) for p in parts]
        )

    def lost(self, lessons: Lessons) -> float:
        """The share of the samples that the offset would take."""
        offset = self.values(lessons.forbidden).max()
        return float(np.mean((lessons.distances > 0) & (self.values(lessons.angles) <= offset)))

    def train(self, lessons: Lessons, softness: float, steps: int) -> None:
        """On one batch. `softness` is in rad."""
        batch, function = (
            _Batch(
                self.function, lessons, self._worst(lessons), softness, self._sobolev, self._rng
            ),
            self.function,
        )
        for _ in range(steps):
            loss, slopes, curvatures = batch.loss(function.parameters)
            counts = np.flatnonzero(curvatures > _NEGLIGIBLE / len(curvatures))
            rows, slopes, curvatures = batch.jacobian(counts), slopes[counts], curvatures[counts]
            gradient = (slopes.astype(np.float32) @ rows).astype(float)
            rows *= np.sqrt(curvatures, dtype=np.float32)[:, None]
            hessian = (rows.T @ rows).astype(float)
            if not self._step(batch, loss, gradient, hessian):
                return

    def _step(self, batch: "_Batch", loss: float, gradient: Array, hessian: Array) -> bool:
        scale = np.eye(len(gradient)) * np.trace(hessian) / len(gradient)
        for _ in range(_TRIES):
            try:
                factor = cho_factor(hessian + self._damping * scale, check_finite=False)
            except LinAlgError:
                self._damping *= 4
                continue
            tried = self.function.parameters - cho_solve(factor, gradient, check_finite=False)
            if batch.loss(tried)[0] < loss:
                self.function.parameters, self._damping = tried, max(self._damping / 3, 1e-8)
                return True
            self._damping = min(4 * self._damping, 1e3)
        return False

    def _worst(self, lessons: Lessons) -> Array:
        """Every forbidden posture that the barrier may come to feel."""
        order = np.argsort(-self.values(lessons.forbidden), kind="stable")
        return lessons.forbidden[order[: 3 * _BATCH * lessons.angles.shape[1]]]


class _Batch:
    """Rows for postures with a distance, then on the surface, then forbidden; and last for slopes
    to match, each as the difference between two postures."""

    def __init__(
        self,
        function: Function,
        lessons: Lessons,
        forbidden: Array,
        softness: float,
        sobolev: float,
        rng: np.random.Generator,
    ) -> None:
        size = _BATCH * lessons.angles.shape[1]
        near, surface = lessons.draw(rng, size), rng.permutation(lessons.surface)[:size]
        self._function, self._softness = function, softness
        self._prepared = function.prepare(np.vstack([lessons.angles[near], surface, forbidden]))
        self._ends = size, size + len(surface)
        self._distances = lessons.distances[near]
        self._weights = _FIELD_WEIGHT / (np.abs(self._distances) + _NEAR) / size
        self._barrier_weight = 1 / len(lessons.surface)

        sloped = near[: size if sobolev else 0]
        turns = rng.normal(size=(len(sloped), lessons.angles.shape[1]))
        turns /= np.linalg.norm(turns, axis=1, keepdims=True)
        self._either_side = [
            function.prepare(lessons.angles[sloped] + step * turns)
            for step in (_SOBOLEV_STEP, -_SOBOLEV_STEP)
        ]
        self._slopes = np.sum(lessons.gradients[sloped] * turns, axis=1)
        self._slope_weights = np.full(len(sloped), sobolev * _FIELD_WEIGHT / size)

    def jacobian(self, rows: NDArray[np.intp]) -> Rows:
        count = len(self._prepared)
        plain = self._function.jacobian(self._prepared[rows[rows < count]])
        if rows[-1] < count:
            return plain
        ahead, behind = (
            self._function.jacobian(side[rows[rows >= count] - count]) for side in self._either_side
        )
        return np.vstack([plain, (ahead - behind) / np.float32(2 * _SOBOLEV_STEP)])

    def loss(self, parameters: Array) -> tuple[float, Array, Array]:
        """The loss, and its slope and a curvature in each row."""
        values, ahead, behind = (
            self._function.values(each, parameters) for each in (self._prepared, *self._either_side)
        )
        near, surface, forbidden = np.split(values, self._ends)
        terms = [
            _square(near - self._distances, self._weights),
            _lost_range(surface, self._softness),
            _barrier(forbidden, self._softness, self._barrier_weight),
            _square((ahead - behind) / (2 * _SOBOLEV_STEP) - self._slopes, self._slope_weights),
        ]
        losses, slopes, curvatures = np.hstack(terms)
        return float(losses.sum()), slopes, curvatures


def _square(errors: Array, weights: Array) -> Array:
    return np.array([weights * errors**2, 2 * weights * errors, 2 * weights])


def _lost_range(values: Array, softness: float) -> Array:
    size, crevice = np.hypot(values, softness), _CREVICE + softness
    curvature = 1 / (size * (1 + size / crevice))
    terms = [crevice * np.log1p(size / crevice), curvature * values, curvature]
    return np.array(terms) / len(values)


def _barrier(values: Array, softness: float, weight: float) -> Array:
    height = np.exp(np.clip(values / softness, -30, _STEEPEST))
    beyond = np.maximum(values / softness - _STEEPEST, 0)
    terms = [
        softness * (1 + beyond + beyond**2 / 2),
        1 + beyond,
        np.full(len(values), 1 / softness),
    ]
    return np.asarray(weight * height * np.array(terms))
