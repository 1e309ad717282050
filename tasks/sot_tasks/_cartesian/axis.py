"""Axis alignment."""

from typing import Any

import sot
from sot import checks
from sot_tasks._cartesian.aim import AimTask


class AxisAlignmentTask(AimTask):
    """Point an axis of a frame along a direction of the world, free to turn about it.

    The error has two entries, and its length is the angle between them in rad.

    Args:
        target: The direction; its length does not matter.
        axis: In the frame.
        target_velocity: The rate of the unit direction, in 1/s.
        max_speed, keep_direction, joints: As for a `FrameTask`.
    """

    _AT_POINT = False

    def _measure(self, state: sot.State) -> Any:
        return state.pose(self.frame).rotation @ self._axis

    def _store(self, target: Any) -> None:
        self._target[...] = checks.direction(target, f"The target of {self.name}")
