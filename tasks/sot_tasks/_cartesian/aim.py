"""What gaze and axis alignment share: one axis of a frame, and two rows that point it."""

from collections.abc import Iterable, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot_tasks import _kernels
from sot_tasks._cartesian.base import CartesianTask
from sot_tasks._tracking import ANGULAR_DAMPING


class AimTask(CartesianTask):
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
        max_speed: ArrayLike | None = None,
        keep_direction: bool = False,
        joints: str | Iterable[str] | None = None,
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
        self._set_motion(max_speed, keep_direction, joints)

    @property
    def frame(self) -> str:
        return self._frame

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        indices = [robot.frame_id(self.frame), int(self._AT_POINT)]
        return sot.Kernel(_kernels.aim, indices, {"view": self._view, **self._parameters()})

    def _row_counts(self) -> tuple[int, int]:
        return 0, 2

    def _own_damping(self, robot: sot.Robot, joints: Sequence[str] | None) -> float:
        return ANGULAR_DAMPING * (1 + self._AT_POINT)
