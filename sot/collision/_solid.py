"""A robot's collision geometry as plain points, and cutting it into pieces."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import coal
import numpy as np
from scipy.spatial import ConvexHull, QhullError

from sot import checks
from sot._errors import SotError
from sot._model.robot import Robot
from sot.checks import Array

Names: TypeAlias = str | Iterable[str]
_ROUND_SIDES = 32  # of the polygon around a cylinder or cone: it sticks out by 0.5% of the radius


def hull_of_primitive(geometry: Any, what: str) -> tuple[Array, float]:
    """Points and a margin whose hull holds a coal shape."""
    margin = geometry.getSweptSphereRadius() if isinstance(geometry, coal.ShapeBase) else 0.0
    if isinstance(geometry, coal.BVHModelBase):
        return np.array(geometry.vertices()).reshape(-1, 3), margin
    if isinstance(geometry, coal.ConvexBase):
        return np.array(geometry.points()).reshape(-1, 3), margin
    if isinstance(geometry, coal.Sphere):
        return np.zeros((1, 3)), margin + geometry.radius
    if isinstance(geometry, coal.Capsule):
        return np.outer([-1, 1], [0, 0, geometry.halfLength]), margin + geometry.radius
    if isinstance(geometry, coal.Box):
        return np.abs(geometry.halfSide) * np.array(
            list(itertools.product((-1, 1), repeat=3))
        ), margin
    turns = 2 * np.pi * np.arange(_ROUND_SIDES) / _ROUND_SIDES
    ring = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns]) / np.cos(np.pi / _ROUND_SIDES)
    if isinstance(geometry, coal.Cylinder | coal.Cone):
        rim, up = geometry.radius * ring, np.array([[0, 0, geometry.halfLength]])
        return np.vstack([rim - up, up if isinstance(geometry, coal.Cone) else rim + up]), margin
    if isinstance(geometry, coal.Ellipsoid):
        ball = np.vstack([x * ring + [0, 0, z] for x, z, _ in ring])
        return geometry.radii * ball, margin
    raise SotError(
        f"{what} must be a sot.collision.Shape, or a coal mesh, convex, sphere, capsule, box, "
        f"cylinder, cone or ellipsoid; not {type(geometry).__name__}."
    )


@dataclass(frozen=True, eq=False)
class Solid:
    """One collision shape of a robot. It lies within `margin` of the hull of `points`, in m.

    Attributes:
        placement: 4x4, in the joint.
        geometry: coal's own shape or mesh.
    """

    name: str
    link: str
    joint: int
    placement: Array
    geometry: Any
    points: Array
    margin: float

    def __deepcopy__(self, memo: Any) -> "Solid":
        return self  # it cannot be changed, and its mesh is large

    @cached_property
    def triangles(self) -> Array:
        """Its surface, n x 3 x 3: the mesh's, or else the hull's."""
        if not isinstance(self.geometry, coal.BVHModelBase) or not self.geometry.num_tris:
            return self.hull_triangles()
        corners = map(self.geometry.tri_indices, range(self.geometry.num_tris))
        return self.points[[(each[0], each[1], each[2]) for each in corners]]

    def hull_triangles(self) -> Array:
        try:
            return np.asarray(self.points[ConvexHull(self.points).simplices])
        except (QhullError, ValueError):  # flat: a fan over every point covers it once joggled
            if len(self.points) < 4:
                return self.points[np.arange(3) % len(self.points)][None]
            return np.asarray(self.points[ConvexHull(self.points, qhull_options="QJ").simplices])

    def pieces(self, cuts: int) -> list[Array]:
        """The points of up to `2 ** cuts` parts. Their hulls hold all of the surface."""
        if cuts == 0 or len(self.points) <= 2:
            return [self.points]
        parts = [self.triangles]
        for _ in range(cuts):
            parts = [half for part in parts for half in self.halves(part, 0)]
        return [part.reshape(-1, 3) for part in parts]

    @staticmethod
    def halves(triangles: Array, axis: int) -> list[Array]:
        """Cut a surface across one of its principal axes (0 is the longest), at the middle."""
        corners = triangles.reshape(-1, 3)
        normal = np.linalg.eigh(np.cov(corners.T))[1][:, 2 - axis]
        heights = triangles @ normal
        heights = heights - (heights.min() + heights.max()) / 2
        parts = [_below(triangles, sign * heights) for sign in (1, -1)]
        return parts if np.ptp(heights) > 0 else [triangles]


def _below(triangles: Array, heights: Array) -> Array:
    """The parts of the triangles with heights up to 0."""
    order = np.argsort(heights, axis=1)
    low, middle, high = np.take_along_axis(triangles, order[:, :, None], axis=1).transpose(1, 0, 2)
    h_low, h_middle, h_high = np.take_along_axis(heights, order, axis=1).T

    def crossing(start: Array, end: Array, h_start: Array, h_end: Array) -> Array:
        share = np.clip(-h_start / np.maximum(h_end - h_start, 1e-300), 0.0, 1.0)
        return np.asarray(start + np.where(h_end <= 0, 1.0, share)[:, None] * (end - start))

    with np.errstate(over="ignore"):
        across = crossing(low, high, h_low, h_high)
        first = np.stack([low, crossing(low, middle, h_low, h_middle), across], axis=1)
        second = np.stack([middle, crossing(middle, high, h_middle, h_high), across], axis=1)
    return np.concatenate([first[h_low <= 0], second[(h_middle <= 0) & (h_high > 0)]])


def read_solids(robot: Robot) -> tuple[Solid, ...]:
    """One for each object of `robot.geometry`."""
    solids = []
    for each in robot.geometry.geometryObjects:
        points, margin = hull_of_primitive(each.geometry, f"Collision shape {each.name!r}")
        if not len(points) or not np.isfinite(points).all() or not margin >= 0:
            raise SotError(f"Collision shape {each.name!r} is empty, or not finite.")
        has_link = each.parentFrame < robot.model.nframes
        link = robot.model.frames[each.parentFrame].name if has_link else each.name
        placement = np.ascontiguousarray(each.placement.homogeneous)
        solids.append(
            Solid(each.name, link, each.parentJoint, placement, each.geometry, points, margin)
        )
    return tuple(solids)


def find_solids(
    robot: Robot, solids: Sequence[Solid], names: Names, *, may_be_empty: bool = False
) -> list[int]:
    """The indices in `solids` of a link, a shape, a group, or a list of these."""
    found = []
    valid = [
        *robot.groups,
        *(robot.frames.keys() - robot.joints.keys()),
        *(solid.link for solid in solids),
        *(solid.name for solid in solids),
    ]
    for name in checks.items(names, "A side of a pair"):
        if not isinstance(name, str) or name not in valid:
            raise checks.unknown(f"Robot {robot.name!r}", "link, shape or group", name, valid)
        links = robot.groups.get(name, (name,))
        own = [i for i, solid in enumerate(solids) if solid.link in links or solid.name == name]
        if not own and not may_be_empty:
            raise SotError(f"{name!r} of robot {robot.name!r} has no collision geometry.")
        found += own
    return found
