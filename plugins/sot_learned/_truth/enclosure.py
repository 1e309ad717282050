"""Whether one shape is wholly inside a mesh, which coal, seeing only surfaces, reads as free."""

import coal
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sot.checks import Array
from sot.collision import Solid

_INSIDE = 0.75  # of a whole winding: a mesh may have holes


def is_mesh(solid: Solid) -> bool:
    return isinstance(solid.geometry, coal.BVHModelBase)


class Enclosure:
    """For shapes whose surfaces do not touch: each connected piece is then all in, or all out."""

    def __init__(self, outer: Solid, inner: Solid) -> None:
        self._triangles = outer.triangles
        self._low, self._high = outer.points.min(axis=0), outer.points.max(axis=0)
        pieces = _pieces(inner) if is_mesh(inner) else [inner.points.mean(axis=0, keepdims=True)]
        self._extremes = np.array(
            [p[np.append(p.argmin(axis=0), p.argmax(axis=0))] for p in pieces]
        )

    def holds(self, poses: Array) -> NDArray[np.bool_]:
        """For each pose (4x4) of the inner shape in the outer's axes."""
        found, turns, shifts = (
            np.zeros(len(poses), dtype=bool),
            poses[:, :3, :3],
            poses[:, None, :3, 3],
        )
        for extremes in self._extremes:
            points = extremes @ turns.transpose(0, 2, 1) + shifts
            fits = np.all((points >= self._low) & (points <= self._high), axis=(1, 2))
            for index in np.flatnonzero(fits & ~found):
                found[index] = abs(self._winding(points[index, 0])) > _INSIDE
        return found

    def _winding(self, point: Array) -> float:
        """The triangles' solid angles, in whole spheres (Van Oosterom and Strackee's formula)."""
        a, b, c = corners = (self._triangles - point).transpose(1, 2, 0)
        la, lb, lc = np.sqrt(np.sum(corners**2, axis=1))
        volume = np.sum(a * np.cross(b, c, axis=0), axis=0)
        spread = la * lb * lc + np.sum(a * b * lc + b * c * la + c * a * lb, axis=0)
        return float(np.arctan2(volume, spread).sum() / (2 * np.pi))


def _pieces(mesh: Solid) -> list[Array]:
    points, numbers = np.unique(mesh.triangles.reshape(-1, 3), axis=0, return_inverse=True)
    faces = numbers.reshape(-1, 3)
    ends = faces[:, :2].ravel(), faces[:, 1:].ravel()
    edges = coo_array((np.ones(len(ends[0])), ends), (len(points),) * 2)
    count, piece = connected_components(edges, directed=False)
    return [points[piece == index] for index in range(count)]
