"""A robot in capsules."""

from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, QhullError

import sot
from sot import checks
from sot.checks import Array
from sot.collision import FittedModel, Shape, Solid
from sot_capsule._capsule import Capsule
from sot_stpbv import StpBv

_BAD_FIT = 2.0  # a capsule this many times its points' hull in volume is worth cutting
_WORTH_IT = 0.9  # of its radius: what the capsules of the halves must get below


class CapsuleModel(FittedModel):
    """The smallest capsule around each collision shape, or several where one fits badly.

    A pair that capsules cannot part at home is measured between STP-BVs instead.

    Args:
        cuts: How many times a shape may be halved: it gets up to `2 ** cuts` capsules.
        spheres: Use spheres only.
        options: `pairs`, `cache` and `progress`, as for any fitted model.
    """

    SHAPES = (Capsule, StpBv)

    def __init__(
        self, robot: sot.Robot, *, cuts: int = 1, spheres: bool = False, **options: Any
    ) -> None:
        self._cuts, self._spheres = int(checks.number(cuts, "cuts", minimum=0)), bool(spheres)
        if self._cuts > 5:
            raise sot.SotError(f"cuts must be at most 5, not {cuts}.")
        super().__init__(robot, **options)

    def settings(self) -> str:
        return f"2 {self._cuts} {self._spheres}"

    def fit(self, solid: Solid, tightness: int) -> list[Shape]:
        whole = Capsule.around(solid.points, solid.margin, sphere=self._spheres)
        if len(solid.points) <= 2 and not self._spheres:
            return [whole]
        return self._refine(solid, solid.hull_triangles(), whole, self._cuts + tightness)

    def wrap(self, points: Array, margin: float) -> Shape:
        return StpBv.around(points, margin)  # flat faces would rattle on each other

    def _refine(self, solid: Solid, surface: Array, whole: Capsule, cuts: int) -> list[Shape]:
        if cuts == 0 or whole.volume() < _BAD_FIT * _hull_volume(surface):
            return [whole]
        options = [
            [
                (half, Capsule.around(half.reshape(-1, 3), solid.margin, sphere=self._spheres))
                for half in solid.halves(surface, axis)
            ]
            for axis in (0, 1)
        ]
        best = min(options, key=_mean_radius)
        if _mean_radius(best) > _WORTH_IT * whole.margin:
            return [whole]
        return [
            piece
            for half, capsule in best
            for piece in self._refine(solid, half, capsule, cuts - 1)
        ]


def _mean_radius(halves: list[tuple[Array, Capsule]]) -> float:
    return float(np.mean([capsule.margin for _, capsule in halves]))


def _hull_volume(surface: Array) -> float:
    try:
        return float(ConvexHull(surface.reshape(-1, 3)).volume)
    except (QhullError, ValueError):
        return 0.0
