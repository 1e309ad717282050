"""The centre of mass."""

from collections.abc import Iterable, Sequence
from typing import Any

import pinocchio as pin
from numpy.typing import ArrayLike

import sot
from sot.checks import Array
from sot_tasks import _kernels
from sot_tasks._cartesian.base import CartesianTask
from sot_tasks._tracking import REACH_SHARE, Mask, axes_of


class ComTask(CartesianTask):
    """Bring the centre of mass to a point of the world: `error = c - c*`, in m.

    Args:
        target_velocity: In m/s.
        mask: Three flags, or names such as "x y".
        max_speed, keep_direction, joints: As for a `FrameTask`.
    """

    def __init__(
        self,
        target: ArrayLike | None = None,
        *,
        target_velocity: ArrayLike | None = None,
        mask: Mask | None = None,
        gain: float = 5.0,
        weight: ArrayLike = 1.0,
        name: str | None = None,
        max_speed: ArrayLike | None = None,
        keep_direction: bool = False,
        joints: str | Iterable[str] | None = None,
    ) -> None:
        super().__init__((3,), (3,), gain=gain, weight=weight, name=name)
        self._axes = axes_of(mask, ("x", "y", "z"), self.name)
        self._expect_rows(len(self._axes))
        self.target, self.target_velocity = target, target_velocity
        self._set_motion(max_speed, keep_direction, joints)

    @property
    def world_target(self) -> Array:
        return self._target

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        if not pin.computeTotalMass(robot.model) > 0:
            raise sot.SotError(f"{self.name} needs masses, and robot {robot.name!r} moves none.")
        return sot.Kernel(_kernels.com, self._axes, self._parameters())

    def _row_counts(self) -> tuple[int, int]:
        return len(self._axes), 0

    def _own_damping(self, robot: sot.Robot, joints: Sequence[str] | None) -> float:
        return REACH_SHARE * robot.reach()

    def _measure(self, state: sot.State) -> Any:
        return state.com()
