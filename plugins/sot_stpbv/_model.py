"""A robot in sphere-torus-patch volumes."""

from typing import Any

import sot
from sot import checks
from sot.checks import Array
from sot.collision import FittedModel, Shape, Solid
from sot_stpbv._volume import StpBv

_FLATTER = 2.0  # for a tighter fit; much flatter faces would rattle on each other


class StpBvModel(FittedModel):
    """One volume for each collision shape.

    Args:
        bulge: The most that any face may stand off the convex hull, in m. By default it is 5% of
            the shape's radius. Flatter faces fit closer, but their witness points move faster.
        options: `pairs`, `cache` and `progress`, as for any fitted model.
    """

    SHAPES = (StpBv,)

    def __init__(self, robot: sot.Robot, *, bulge: float | None = None, **options: Any) -> None:
        self._bulge = None if bulge is None else checks.number(bulge, "bulge", minimum=1e-5)
        super().__init__(robot, **options)

    def settings(self) -> str:
        return f"2 {self._bulge}"

    def fit(self, solid: Solid, tightness: int) -> list[Shape]:
        return [
            StpBv.around(
                solid.points, solid.margin, bulge=self._bulge, flatness=_FLATTER**tightness
            )
        ]

    def wrap(self, points: Array, margin: float) -> Shape:
        return StpBv.around(points, margin, bulge=self._bulge)
