"""An axis of the robot kept near a direction of the world."""

import math

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot_constraints import _kernels


class AxisInCone(sot.Constraint):
    """Keep an axis of a frame within an angle of a direction, such as a cup upright. The frame is
    free to spin about that axis.

    With h the clearance to the cone's wall in rad: `h' >= -gain * h`. A cone under a right angle
    has 32 flat faces just inside it, each with its own h, which give up at most 0.5% of the angle.

    Args:
        max_angle: From the direction to the wall, in rad: above 0 and below pi.
        axis: In the frame; its length does not matter.
        direction: The cone's centre line, in the world; its length does not matter.
        gain: In 1/s: the axis closes the gap to the wall no faster than this rate.
        return_speed: In rad/s: the most that is asked of an axis that is outside.
    """

    def __init__(
        self,
        frame: str,
        max_angle: float,
        axis: ArrayLike = (0.0, 0.0, 1.0),
        direction: ArrayLike = (0.0, 0.0, 1.0),
        *,
        gain: float = 10.0,
        return_speed: float = 0.5,
        name: str | None = None,
    ) -> None:
        self._frame = frame
        self.name = name
        self._axis = checks.direction(axis, f"The axis of {self.name}")
        self._direction = checks.direction(direction, f"The direction of {self.name}")
        self._max_angle = np.array(self._checked_angle(max_angle))
        self._gain = np.array(checks.number(gain, f"The gain of {self.name}", positive=True))
        speed = checks.number(return_speed, f"The return speed of {self.name}", positive=True)
        self._return_speed = np.array(speed)

    @property
    def frame(self) -> str:
        return self._frame

    def move(self, max_angle: float | None = None, direction: ArrayLike | None = None) -> None:
        """Change the cone, also while running. What is not given stays as it is."""
        angle = self._max_angle if max_angle is None else self._checked_angle(max_angle)
        if direction is not None:
            self._direction[...] = checks.direction(direction, f"The direction of {self.name}")
        self._max_angle[...] = angle

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        parameters = {
            "axis": self._axis,
            "direction": self._direction,
            "max_angle": self._max_angle,
            "gain": self._gain,
            "return_speed": self._return_speed,
        }
        return sot.Kernel(_kernels.cone, [robot.frame_id(self._frame)], parameters)

    def _checked_angle(self, given: float) -> float:
        angle = checks.number(given, what := f"The max_angle of {self.name}")
        if angle <= 0:
            raise sot.SotError(
                f"{what} must be positive, not {angle:g}. To allow no tilt at all, give an "
                "AxisAlignmentTask to constrain."
            )
        if angle >= math.pi:
            raise sot.SotError(f"{what} is in rad and must be below pi, not {angle:g}.")
        return angle
