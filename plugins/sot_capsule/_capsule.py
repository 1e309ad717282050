"""One capsule, and the smallest one around points."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from sot import checks
from sot.checks import Array
from sot.collision import Shape
from sot_capsule import _kernels

_MAX_ROUNDS = 20
_ADDED_EACH_ROUND = 8
_CLOSE_ENOUGH = 1e-4  # of the points' size
_ROUNDING = 1e-12  # m


class Capsule(Shape):
    """Everything within `radius` of the segment from `start` to `end`, in m. Equal ends make a
    sphere. Its `points` are the ends, and its `margin` is the radius."""

    KERNEL = _kernels.capsule

    def __init__(self, start: ArrayLike, end: ArrayLike, radius: float) -> None:
        ends = np.array([checks.array(each, (3,), "A capsule's end") for each in (start, end)])
        self._assemble(ends, [], 0.0, radius, ends.mean(axis=0))

    @classmethod
    def around(cls, points: ArrayLike, margin: float = 0.0, *, sphere: bool = False) -> "Capsule":
        """The capsule, or sphere, of least volume that holds a ball of `margin` about each point.

        The volume is a local minimum, from a start along each of two principal axes. That the
        points are held does not depend on the optimiser: the radius is measured afterwards.
        """
        corners = cls._hull(cls._checked_points(points))[0]
        middle = corners.mean(axis=0)
        size = float(np.linalg.norm(corners - middle, axis=1).max()) or 1.0
        scaled = (corners - middle) / size
        axes = np.linalg.eigh(scaled.T @ scaled)[1].T[::-1]
        fits = [
            _shrink(scaled, margin / size, axis) for axis in ([np.zeros(3)] if sphere else axes[:2])
        ]
        capsules = []
        for ends in (middle + size * fit.reshape(2, 3) for fit in fits):
            radius = _offsets(corners, ends.ravel())[0].max() + margin + _ROUNDING
            capsules.append(cls(ends[0], ends[1], radius))
        return min(capsules, key=cls.volume)

    def volume(self) -> float:
        return _volume(np.append(self.points, self.margin))[0]


def _offsets(points: Array, x: Array) -> tuple[Array, Array, Array]:
    """Each point's distance from the segment x[:6], the way to it, and the place along it."""
    axis = x[3:6] - x[:3]
    along = np.clip((points - x[:3]) @ axis / max(float(axis @ axis), 1e-300), 0.0, 1.0)[:, None]
    away = points - x[:3] - along * axis
    lengths = np.linalg.norm(away, axis=1)
    return lengths, away / np.maximum(lengths, 1e-300)[:, None], along


def _volume(x: Array) -> tuple[float, Array]:
    """Of the capsule (start, end, radius), with its gradient."""
    axis, radius = x[3:6] - x[:3], x[6]
    length = float(np.linalg.norm(axis))
    stretch = np.pi * radius**2 * axis / max(length, 1e-12)
    gradient = np.concatenate([-stretch, stretch, [np.pi * radius * (2 * length + 4 * radius)]])
    return float(np.pi * radius**2 * (length + 4 * radius / 3)), gradient


def _shrink(points: Array, margin: float, axis: Array) -> Array:
    """Minimise over a few points, add those furthest outside, and repeat. No axis: a sphere."""
    heights = points @ axis
    ends = np.concatenate([heights.min() * axis, heights.max() * axis])
    best = np.append(0.7 * ends, _offsets(points, 0.7 * ends)[0].max() + margin)
    if np.linalg.matrix_rank(points, 1e-9) < 2:
        return ends
    # The unknowns of a sphere are one centre for both ends.
    spread = np.eye(7) if axis.any() else np.eye(4)[[0, 1, 2, 0, 1, 2, 3]]
    held = set(np.argmax(points @ np.vstack([np.eye(3), -np.eye(3)]).T, axis=0))
    x = best
    for _ in range(_MAX_ROUNDS):
        held |= set(np.argsort(-_offsets(points, x)[0])[:_ADDED_EACH_ROUND])
        x = _minimise(points[list(held)], margin, best, spread)
        needed = np.append(x[:6], _offsets(points, x)[0].max() + margin)
        best = min(best, needed, key=lambda capsule: _volume(capsule)[0])
        if needed[6] <= x[6] + _CLOSE_ENOUGH:
            break
    return best[:6]


def _minimise(points: Array, margin: float, start: Array, spread: Array) -> Array:
    def cost(unknowns: Array) -> tuple[float, Array]:
        volume, gradient = _volume(spread @ unknowns)
        return volume, gradient @ spread

    def room(unknowns: Array) -> Array:
        x = spread @ unknowns
        return np.asarray(x[6] - margin - _offsets(points, x)[0])

    def room_gradient(unknowns: Array) -> Array:
        _, way, along = _offsets(points, spread @ unknowns)
        return np.hstack([(1 - along) * way, along * way, np.ones_like(along)]) @ spread

    holds = {"type": "ineq", "fun": room, "jac": room_gradient}
    first = np.linalg.lstsq(spread, start)[0]
    found = minimize(
        cost, first, jac=True, method="SLSQP", constraints=holds, tol=1e-7, options={"maxiter": 40}
    )
    return np.asarray(spread @ found.x) if np.isfinite(found.x).all() else start
