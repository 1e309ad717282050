"""Convex shapes and the distance between two."""

import itertools
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import ConvexHull, QhullError

from sot import _native, checks
from sot._copies import array_copy
from sot._errors import SotError
from sot.checks import Array
from sot.collision._solid import hull_of_primitive

_FEW_POINTS = 16  # are faster to scan than to walk
_VOLUME_DIRECTIONS = 1500


class ShapeTable(NamedTuple):
    """The members of a `sot_shape`."""

    kind: object
    points: list[float]
    links: list[int]
    numbers: tuple[Any, ...]


class Shape:
    """The convex hull of `points` (n x 3), grown by `margin`, in m. It cannot be changed.

    A subclass is another kind of convex shape over points, with a kernel of its own: see
    `sot/kernel/collision/sot_shape.h`.

    Attributes:
        native: The compiled side.
    """

    KERNEL: ClassVar[object] = _native.polytope

    def __init__(self, points: ArrayLike, margin: float = 0.0) -> None:
        corners, simplices = self._hull(self._checked_points(points))
        links = self._links_of(simplices, len(corners))
        self._assemble(corners, links, 0.0, margin, (corners.min(axis=0) + corners.max(axis=0)) / 2)

    @staticmethod
    def sphere(radius: float) -> "Shape":
        return Shape(np.zeros((1, 3)), checks.number(radius, "A sphere's radius", minimum=0))

    @staticmethod
    def capsule(radius: float, length: float) -> "Shape":
        """Along z. `length` is between the centres of its caps."""
        half = checks.number(length, "A capsule's length", minimum=0) / 2
        return Shape(
            [(0, 0, -half), (0, 0, half)], checks.number(radius, "A capsule's radius", minimum=0)
        )

    @staticmethod
    def box(size: ArrayLike) -> "Shape":
        """`size` is the full length along x, y and z."""
        sides = checks.array(size, (3,), "A box's size")
        checks.number(sides.min(), "A box's size", minimum=0)
        return Shape(sides * np.array(list(itertools.product((-0.5, 0.5), repeat=3))))

    @staticmethod
    def of(shape: Any) -> "Shape":
        """A `Shape` itself, or one that holds a coal primitive or a coal mesh's hull."""
        return shape if isinstance(shape, Shape) else Shape(*hull_of_primitive(shape, "A shape"))

    @property
    def points(self) -> Array:
        return array_copy(self._arrays["points"], "A shape cannot be changed: make a new one.")

    @property
    def margin(self) -> float:
        return float(self._arrays["numbers"][1])

    @cached_property
    def bounds(self) -> Array:
        """The lowest and highest corners of the box around it, in its own axes: 2 x 3."""
        bounds = np.array([np.diag(self.support(sign * np.eye(3))) for sign in (-1, 1)])
        bounds.flags.writeable = False
        return bounds

    def support(self, direction: ArrayLike) -> Array:
        """Its furthest point along a direction (3), or along each of several (n x 3)."""
        given = checks.array(direction, None, "A direction")
        directions = checks.reals(np.atleast_2d(given), (None, 3), "A direction")
        lengths = np.linalg.norm(directions, axis=1, keepdims=True)
        if not lengths.all():
            raise SotError("A direction must not have length zero.")
        return self.native.support(directions / lengths).reshape(given.shape)

    def volume(self) -> float:
        """In m^3, to about 0.3%: the hull of many support points, with a cap on each face."""
        index = np.arange(_VOLUME_DIRECTIONS) + 0.5
        height, turn = 1 - 2 * index / _VOLUME_DIRECTIONS, np.pi * (1 + 5**0.5) * index
        directions = np.column_stack([np.cos(turn), np.sin(turn), height / np.sqrt(1 - height**2)])
        points = np.vstack([self.support(directions), self._arrays["points"]])
        try:
            # Nearly flat patches face so few directions that they must be looked for.
            points = np.vstack([points, self.support(ConvexHull(points).equations[:, :3])])
            hull = ConvexHull(np.unique(points.round(9), axis=0), qhull_options="QJ")
        except (QhullError, ValueError):
            return 0.0
        a, b, c = hull.points[hull.simplices].transpose(1, 0, 2)
        normals, offsets = hull.equations[:, :3], hull.equations[:, 3]
        heights = np.sum(self.support(normals) * normals, axis=1) + offsets
        areas = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2
        return float(hull.volume + 0.6 * areas @ heights)

    def table(self) -> ShapeTable:
        """For an exporter."""
        return ShapeTable(self.KERNEL, *_native.shape_table(self.native))

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # it cannot be changed

    def __getstate__(self) -> dict[str, Any]:
        """Plain arrays, which are also what a cache holds."""
        return dict(self._arrays)

    def __setstate__(self, state: dict[str, Any]) -> None:
        parameter, margin, *centre = checks.array(state["numbers"], (5,), "A shape's numbers")
        points = self._checked_points(state["points"])
        self._assemble(points, state["links"], parameter, margin, np.array(centre))

    def _assemble(
        self, points: Array, links: ArrayLike, parameter: float, margin: float, centre: Array
    ) -> None:
        """For subclasses. The smallest ball about `centre` that holds the points holds the core."""
        margin = checks.number(margin, "A shape's margin", minimum=0)
        points, table = np.ascontiguousarray(points), np.ascontiguousarray(links, dtype=np.intc)
        try:
            self.native = _native.Shape(self.KERNEL, points, table, parameter, margin, centre)
        except (ValueError, TypeError) as error:
            raise SotError(f"This {type(self).__name__} cannot be made: {error}.") from None
        numbers = np.array([parameter, margin, *centre])
        self._arrays: dict[str, NDArray[Any]] = {
            "points": points,
            "links": table,
            "numbers": numbers,
        }

    @staticmethod
    def _checked_points(points: ArrayLike) -> Array:
        checked = checks.array(points, (None, 3), "A shape's points")
        if not 0 < len(checked) <= _native.MAX_POINTS:
            raise SotError(f"A shape needs 1 to {_native.MAX_POINTS} points, not {len(checked)}.")
        return checked

    @staticmethod
    def _hull(points: Array) -> tuple[Array, NDArray[Any] | None]:
        """The hull's corners and triangles; for a flat set, the distinct points and `None`."""
        distinct = np.unique(points, axis=0)
        try:
            hull = ConvexHull(distinct)
        except (QhullError, ValueError):
            return distinct, None
        return distinct[hull.vertices], np.searchsorted(hull.vertices, hull.simplices)

    @staticmethod
    def _links_of(simplices: NDArray[Any] | None, count: int) -> NDArray[Any]:
        """Which points share a simplex, in the kernel's layout; or none, to have all scanned."""
        if simplices is None or count <= _FEW_POINTS:
            return np.zeros(0)
        ends = np.array(list(itertools.permutations(range(simplices.shape[1]), 2)))
        edges = np.unique(simplices[:, ends].astype(np.int64) @ [count, 1])
        offsets = np.searchsorted(edges // count, np.arange(count + 1))
        return np.concatenate([offsets + count + 1, edges % count])


class Contact(NamedTuple):
    """Two shapes' closest points, in the world and in m.

    Attributes:
        distance: Negative in overlap. It is never above the true distance.
        normal: Unit, from a to b: moving b along it parts them.
    """

    distance: float
    point_a: Array
    point_b: Array
    normal: Array


def distance(shape_a: Any, pose_a: Any, shape_b: Any, pose_b: Any) -> Contact:
    """The signed distance between two shapes, ours or coal's, at poses (`pin.SE3` or 4x4)."""
    poses = checks.pose(pose_a, "pose_a"), checks.pose(pose_b, "pose_b")
    row = Shape.of(shape_a).native.contact(poses[0], Shape.of(shape_b).native, poses[1])
    return Contact(float(row[0]), row[1:4], row[4:7], row[7:])
