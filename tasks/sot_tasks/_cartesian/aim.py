"""What gaze and axis alignment share: one axis of a frame, and two rows that point it."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot_tasks import _kernels
from sot_tasks._tracking import ANGULAR_DAMPING, TrackingTask


class AimTask(TrackingTask):
    _AT_POINT: ClassVar[bool]

    def __init__(
        self,
        frame: str,
        target: ArrayLike | None = None,
        *,
        axis: ArrayLike = (0.0, 0.0, 1.0),
        target_velocity: ArrayLike | None = None,
        gain: float = 5.0,
        weight: ArrayLike = 1.0,
        name: str | None = None,
    ) -> None:
        self._frame = frame
        super().__init__((3,), (3,), gain=gain, weight=weight, name=name)
        self._expect_rows(2)
        self._axis = checks.direction(axis, f"The axis of {self.name}")
        across = np.eye(3)[np.argmin(np.abs(self._axis))]
        across -= (across @ self._axis) * self._axis
        across /= np.linalg.norm(across)
        self._view = np.column_stack([across, np.cross(self._axis, across), self._axis])
        self.target, self.target_velocity = target, target_velocity

    @property
    def frame(self) -> str:
        return self._frame

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        indices = [robot.frame_id(self.frame), int(self._AT_POINT)]
        return sot.Kernel(_kernels.aim, indices, {"view": self._view, **self._parameters()})

    def row_options(self, robot: sot.Robot) -> sot.RowOptions:
        return super().row_options(robot)._replace(damping=ANGULAR_DAMPING * (1 + self._AT_POINT))
