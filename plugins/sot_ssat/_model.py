"""A robot in boxes."""

import itertools
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, QhullError

import sot
from sot.checks import Array
from sot.collision import FittedModel, Shape, Solid
from sot_ssat import _kernels
from sot_ssat._separation import ALPHA, checked_alpha
from sot_stpbv import StpBv

_THINNEST = 1e-5  # m: the kernel reads a box's axes from its corners
_FACES = 24
_SIDES = np.array(list(itertools.product((0, 1), repeat=3)))


class Box(Shape):
    """The box with these `axes` (rows) around a ball of `margin` about each point."""

    KERNEL = _kernels.box

    def __init__(self, points: Array, margin: float, axes: Array, alpha: float) -> None:
        along = points @ axes.T
        ends = np.array([along.min(axis=0), along.max(axis=0)]) + np.array([[-1], [1]]) * (
            margin + _THINNEST
        )
        corners = np.take_along_axis(ends, _SIDES, axis=0) @ axes
        self._assemble(corners, [], alpha, 0.0, corners.mean(axis=0))


class SsatModel(FittedModel):
    """A box around each collision shape and each obstacle, measured by the smooth separating-axis
    test. Its distances are up to 8 mm, and at corners up to 42%, short of the boxes' own.

    A pair that boxes cannot part at home is measured between STP-BVs instead.

    Args:
        alpha: As for `separation`.
        options: `pairs`, `cache` and `progress`, as for any fitted model.
    """

    SHAPES = (Box, StpBv)

    def __init__(self, robot: sot.Robot, *, alpha: float = ALPHA, **options: Any) -> None:
        self._alpha = checked_alpha(alpha)
        super().__init__(robot, **options)

    def settings(self) -> str:
        return f"1 {self._alpha}"

    def fit(self, solid: Solid, tightness: int) -> list[Shape]:
        return [self._around(part, solid.margin) for part in solid.pieces(tightness)]

    def wrap(self, points: Array, margin: float) -> Shape:
        return StpBv.around(points, margin)

    def enclose(self, shape: Shape) -> Shape:
        if type(shape) is Shape:
            return self._around(shape.points, shape.margin)
        return Box(shape.bounds, 0.0, np.eye(3), self._alpha)  # it may bulge beyond its points

    def _around(self, points: Array, margin: float) -> Box:
        """The smallest along the shape's own axes, or flush with a large face of its hull."""
        choices = [np.eye(3)]
        try:
            hull = ConvexHull(points)
        except (QhullError, ValueError):
            normals = np.linalg.svd(points - points.mean(axis=0), full_matrices=len(points) < 3)[2][
                2:
            ]
        else:
            a, b, c = points[hull.simplices].transpose(1, 0, 2)
            largest = np.argsort(-np.linalg.norm(np.cross(b - a, c - a), axis=1), kind="stable")
            normals, points = hull.equations[largest[:_FACES], :3], points[hull.vertices]
        choices += [_frame_about(normal, points) for normal in normals]
        volumes = [np.prod(np.ptp(points @ axes.T, axis=0) + 2 * margin + 1e-4) for axes in choices]
        best = np.argmin(np.multiply(volumes, [0.999] + [1] * (len(choices) - 1)))
        return Box(points, margin, choices[best], self._alpha)


def _frame_about(normal: Array, points: Array) -> Array:
    """Right-handed, with `normal` last. The best rectangle has a side on the outline."""
    plane = np.linalg.svd(normal[None])[2][1:]
    flat = points @ plane.T
    try:
        ways = ConvexHull(flat).equations[:, :2]
    except (QhullError, ValueError):
        ways = np.linalg.svd(flat - flat.mean(axis=0), full_matrices=False)[2][:1]
    areas = np.ptp(flat @ ways.T, axis=0) * np.ptp(flat @ (ways[:, ::-1] * (-1, 1)).T, axis=0)
    first = ways[np.argmin(areas)] @ plane
    return np.array([first, np.cross(normal, first), normal])
