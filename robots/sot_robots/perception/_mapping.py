"""Points in, terrain out."""

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot_robots.perception._cloud import Cloud
from sot_robots.perception._extraction import extract
from sot_robots.perception._terrain import Foothold, Terrain


class TerrainMap:
    """Accumulates points, in a world whose z is up, and finds the terrain in them.

    Args:
        margin: How far footholds stay inside drop-offs and unseen ground, in m.
        clearance: How far they stay from anything higher, in m.
        reach: The radius of the terrain, in m.
        memory: For how many calls of `add` a point is kept.
        capacity: The most points kept, at 40 bytes each. The oldest scans go first.
    """

    def __init__(
        self,
        *,
        margin: float = 0.04,
        clearance: float = 0.09,
        reach: float = 3.0,
        memory: int = 30,
        capacity: int = 1_000_000,
    ) -> None:
        self._margin = _length(margin, "A terrain's margin", 0, 1)
        self._clearance = _length(clearance, "A terrain's clearance", 0, 1)
        self._reach = _length(reach, "A terrain's reach", 0.1, 10)
        self._cloud = Cloud(
            checks.whole(capacity, "A terrain's capacity", 1, 10**8),
            checks.whole(memory, "A terrain's memory", 1, 10**9),
        )

    def add(self, points: ArrayLike) -> None:
        """Take one scan (n x 3), in the world and in m. Points that are not finite are skipped."""
        self._cloud.add(checked_points(points))

    def terrain(self, near: ArrayLike) -> Terrain:
        """The terrain around a position (x, y and perhaps z), in the world and in m."""
        what = "The position to find terrain near"
        centre = checks.array(near, (None,), what)
        if len(centre) not in (2, 3):
            raise sot.SotError(f"{what} must be 2 or 3 numbers, not {len(centre)}.")
        centre = centre[:2]
        rows = self._cloud.around(centre, self._reach)
        found = extract(rows, self._reach, self._margin, self._clearance)
        footholds = (Foothold(height, corners + centre) for height, corners in found.footholds)
        return Terrain(tuple(footholds), found.boxes + np.pad(centre, (0, 5)))


def checked_points(points: ArrayLike) -> Array:
    if isinstance(points, np.ndarray) and points.dtype == float and points.shape[1:] == (3,):
        return np.ascontiguousarray(points)  # no copy, since a tick may be paying
    given = checks.reals(points, None, "A scan's points")
    return (
        np.zeros((0, 3))
        if given.shape == (0,)
        else checks.reals(given, (None, 3), "A scan's points")
    )


def _length(value: float, what: str, least: float, most: float) -> float:
    length = checks.number(value, what, minimum=least)
    if length > most:
        raise sot.SotError(f"{what} must be at most {most:g} m, not {length:g}.")
    return length
