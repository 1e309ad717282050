"""What the Cartesian tasks share: how fast they go, which way, and with which joints."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot_tasks._tracking import TrackingTask


class CartesianTask(TrackingTask):
    _speeds, _keeps_direction = (math.inf, math.inf), False

    @property
    def max_speed(self) -> tuple[float, float]:
        """In m/s and rad/s; infinite where there is none. A task with only one of the two also
        takes one number. It may be set while running."""
        return self._speeds

    @max_speed.setter
    def max_speed(self, speed: ArrayLike | None) -> None:
        self._limit_speed(speed)

    @property
    def keep_direction(self) -> bool:
        """Whether it slows down to stay on its line, when it cannot go as fast as it asks. It then
        stops at whatever is in the way, and does not slide along it. It may be set at any time."""
        return self._keeps_direction

    @keep_direction.setter
    def keep_direction(self, keeps: bool) -> None:
        self._keep_direction(keeps)

    def row_options(self, robot: sot.Robot) -> sot.RowOptions:
        joints, speed = super().row_options(robot).joints, None
        if self._keeps_direction or min(self._speeds) < math.inf:
            speed = sot.SpeedLimit(*self._row_counts(), *self._speeds, self._keeps_direction)
        return sot.RowOptions(self._own_damping(robot, joints), joints, speed, follows_q=True)

    @abstractmethod
    def _row_counts(self) -> tuple[int, int]:
        """Of its rows in m, and of those in rad."""

    @abstractmethod
    def _own_damping(self, robot: sot.Robot, joints: Sequence[str] | None) -> float: ...

    def _set_motion(
        self, speed: ArrayLike | None, keeps: bool, joints: str | Iterable[str] | None
    ) -> None:
        """Not through the public names, which a subclass may have taken for its own."""
        self._limit_speed(speed)
        self._keep_direction(keeps)
        if joints is not None:
            sot.Task.confine(self, joints)

    def _limit_speed(self, speed: ArrayLike | None) -> None:
        given, what = np.full(2, math.inf), f"The max_speed of {self.name}"
        has_rows = np.array(self._row_counts()) > 0
        if speed is not None:
            given = checks.array(speed, None, what, infinite=True)
            if given.ndim or has_rows.all():
                given = checks.reals(given, (2,), f"{what} (in m/s and rad/s)")
        if not (given > 0).all():
            raise sot.SotError(f"{what} must be positive, not {given}.")
        linear, angular = np.where(has_rows, given, math.inf).tolist()
        self._speeds = linear, angular
        self.changed()

    def _keep_direction(self, keeps: bool) -> None:
        if not isinstance(keeps, int | np.bool_):
            raise sot.SotError(
                f"keep_direction of {self.name} must be True or False, not {keeps!r:.80}."
            )
        self._keeps_direction = bool(keeps)
        self.changed()
