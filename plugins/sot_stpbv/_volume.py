"""One sphere-torus-patch volume."""

import itertools

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import Delaunay, QhullError

import sot
from sot import checks
from sot.checks import Array
from sot.collision import Shape
from sot_stpbv import _kernels

_LARGEST_RADIUS = 1e5  # m: beyond, rounding at the big spheres' centres reaches 1e-10 m
_BIG_RADIUS = 10.0  # times the points' own radius
_ROUNDING = 1e-6  # m added all round, for what the triangulation's joggle may leave out
_SAME_POINT = 1e-10  # m
_FEW_POINTS = 16
_MOST_NEIGHBOURS = 200  # on average: round shapes have so many that a scan is as fast


class StpBv(Shape):
    """The intersection of all balls of radius `big_radius` that hold a ball of radius `margin`
    about each point. Its faces are big spheres, its edges tori, its corners small spheres.

    Args:
        points: n x 3, in m. They may be flat, in a line, repeated or on one sphere.
        big_radius: In m. Less `margin`, it must reach around the points. A face of circumradius `a`
            bulges by about `a^2 / (2 big_radius)`.
    """

    KERNEL = _kernels.stpbv

    def __init__(self, points: ArrayLike, big_radius: float, margin: float = 0.0) -> None:
        corners = self._hull(self._checked_points(points))[0]
        corners = corners[np.unique(np.round(corners / _SAME_POINT), axis=0, return_index=True)[1]]
        margin = checks.number(margin, "The margin of an StpBv", minimum=0)
        rho = checks.number(big_radius, "big_radius", positive=True) - margin
        centre, radius = enclosing_ball(corners)
        if not radius * (1 - 1e-12) <= rho <= _LARGEST_RADIUS or rho <= 0:
            raise sot.SotError(
                f"big_radius must be from {radius + margin:.6g} m, to reach around the points and "
                f"the margin, to {_LARGEST_RADIUS:g} m; not {big_radius:g}."
            )
        corners, simplices = _furthest_neighbours(corners, centre)
        links = self._links_of(simplices, len(corners))
        if len(links) > _MOST_NEIGHBOURS * len(corners):
            links = links[:0]
        self._assemble(corners, links, max(rho, radius * (1 + 1e-13)), margin, centre)

    @classmethod
    def around(
        cls,
        points: ArrayLike,
        margin: float = 0.0,
        *,
        bulge: float | None = None,
        flatness: float = 1.0,
    ) -> "StpBv":
        """A volume with a big radius that suits the points.

        Args:
            bulge: The most that a face may stand off their hull, in m. By default it is 5% of
                their radius.
            flatness: Multiplies the big radius.
        """
        corners = cls._checked_points(points)
        middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
        radius = max(float(np.linalg.norm(corners - middle, axis=1).max()), 1e-3)
        rho = _BIG_RADIUS * radius
        if bulge is not None:
            sagitta = min(checks.number(bulge, "bulge", minimum=1e-5), radius / 2)
            rho = (radius**2 + sagitta**2) / (2 * sagitta)
        rho = min(rho * checks.number(flatness, "flatness", minimum=1), _LARGEST_RADIUS / 10)
        margin = checks.number(margin, "The margin of an StpBv", minimum=0) + _ROUNDING
        return cls(corners, rho + margin, margin)

    @property
    def big_radius(self) -> float:
        return float(self.__getstate__()["numbers"][0]) + self.margin


def _furthest_neighbours(points: Array, centre: Array) -> tuple[Array, NDArray[np.intp] | None]:
    """The points that are furthest from somewhere, and their furthest-site Delaunay cells."""
    if len(points) <= _FEW_POINTS:
        return points, None
    try:
        cells = Delaunay(points - centre, furthest_site=True, qhull_options="Qbb QJ").simplices
    except QhullError:
        return points, None
    used, cells = np.unique(cells, return_inverse=True)
    return points[used], cells.reshape(-1, 4)


def enclosing_ball(points: Array) -> tuple[Array, float]:
    """The smallest one, by exchange: the furthest point joins those that hold the ball."""
    origin = points[0]
    shifted, holders, centre, radius = points - origin, [0], np.zeros(3), 0.0
    for _ in range(100):
        lengths = np.linalg.norm(shifted - centre, axis=1)
        newcomer = int(np.argmax(lengths))
        if lengths[newcomer] <= radius * (1 + 1e-13):
            break
        candidates = []
        for others in itertools.chain(*(itertools.combinations(holders, k) for k in (1, 2, 3))):
            edges = shifted[list(others)] - shifted[newcomer]
            middle = shifted[newcomer] + np.linalg.lstsq(edges, np.sum(edges**2, axis=1) / 2)[0]
            reach = np.linalg.norm(shifted[[newcomer, *holders]] - middle, axis=1).max()
            candidates.append((float(reach), [newcomer, *others], middle))
        radius, holders, centre = min(candidates, key=lambda candidate: candidate[0])
    return origin + centre, float(np.linalg.norm(shifted - centre, axis=1).max())
