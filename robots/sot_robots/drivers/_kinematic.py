"""A robot that does exactly what it is told."""

from typing import Any, Literal

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

import sot


class Kinematic(sot.Driver):
    """No physics: even a floating base goes where it is sent. It starts at `q`, or at home."""

    modes, is_hardware, pace = ("position", "velocity"), False, "simulated"

    def __init__(
        self,
        robot: sot.Robot,
        dt: float = 0.005,
        mode: Literal["position", "velocity"] = "position",
        *,
        q: ArrayLike | None = None,
    ) -> None:
        super().__init__(robot, dt, mode)
        self._q: Any = robot.home if q is None else robot.check_configuration(q)
        self._ticks = 0
        self._aim: Any = None

    def sense(self) -> sot.Reading:
        model, aim = self.robot.model, self._aim
        if aim is None:
            v = np.zeros(self.robot.nv)
        elif self.mode == "position":
            v, self._q = pin.difference(model, self._q, aim), aim
            v /= self.dt
        else:
            v, self._q = aim.copy(), pin.integrate(model, self._q, self.dt * aim)
        self._ticks += 1
        return sot.Reading((self._ticks - 1) * self.dt, self._q.copy(), v)

    def send(self, command: sot.Command) -> None:
        self._aim = getattr(command, self.mode).copy()

    def halt(self) -> None:
        self._aim = None
