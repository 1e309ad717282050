"""Image centring."""

from typing import Any

import sot
from sot.checks import Array
from sot_tasks._cartesian.aim import AimTask


class GazeTask(AimTask):
    """Keep a point of the world in the centre of a camera's image.

    The error, in rad, points the way of the image point `(x / z, y / z)` and is as long as the
    angle to the optical axis. Near the centre the two agree; this one stays finite when the
    target is beside or behind the camera.

    Args:
        frame: The camera's frame.
        target: In m. With none, it keeps looking at the point 1 m ahead.
        axis: The optical axis, in the frame. Another ray puts the target elsewhere in the image.
        target_velocity: In m/s.
        max_speed, keep_direction, joints: As for a `FrameTask`.
    """

    _AT_POINT = True

    @property
    def world_target(self) -> Array:
        return self._target

    def _measure(self, state: sot.State) -> Any:
        return state.pose(self.frame).act(self._axis)
