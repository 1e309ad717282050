"""The distance between two points."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot_tasks import _kernels
from sot_tasks._cartesian.base import CartesianTask
from sot_tasks._tracking import WORLD


class DistanceTask(CartesianTask):
    """Keep a frame's origin at a distance from another's: `error = distance - target`, in m.

    Args:
        other: A frame's name, or a fixed point of the world.
        target_velocity: In m/s.
        max_speed, keep_direction, joints: As for a `FrameTask`.
    """

    def __init__(
        self,
        frame: str,
        other: str | ArrayLike,
        target: float | None = None,
        *,
        target_velocity: float | None = None,
        gain: float = 5.0,
        weight: ArrayLike = 1.0,
        name: str | None = None,
        max_speed: ArrayLike | None = None,
        keep_direction: bool = False,
        joints: str | Iterable[str] | None = None,
    ) -> None:
        self._frame = frame
        super().__init__((), (), gain=gain, weight=weight, name=name)
        self._expect_rows(1)
        self._other = other if isinstance(other, str) else None
        point = np.zeros(3) if isinstance(other, str) else other
        self._point = checks.array(point, (3,), f"The other point of {self.name}")
        self.target, self.target_velocity = target, target_velocity
        self._set_motion(max_speed, keep_direction, joints)

    @property
    def frame(self) -> str:
        return self._frame

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        other = WORLD if self._other is None else robot.frame_id(self._other)
        parameters = {"point": self._point, **self._parameters()}
        return sot.Kernel(_kernels.distance, [robot.frame_id(self.frame), other], parameters)

    def _row_counts(self) -> tuple[int, int]:
        return 1, 0

    def _own_damping(self, robot: sot.Robot, joints: Sequence[str] | None) -> float:
        return robot.reach(self.frame, self._other, joints)

    def _measure(self, state: sot.State) -> Any:
        other = self._point if self._other is None else state.position(self._other)
        return np.linalg.norm(state.position(self.frame) - other)

    def _store(self, target: Any) -> None:
        self._target[...] = checks.number(target, f"The target of {self.name}", minimum=0)
