"""Feedback for a robot under position control, whose servos and soles give."""

import math

import numpy as np

import sot
from sot.checks import Array
from sot_robots._motion import base_yaw

_DAMPING, _LAG, _MOST = 0.22, 0.1, 0.05  # s, s, m


class Balance:
    """Damps the sway: it shifts the commanded centre of mass against the rate of its measured
    error. It reads the joints and the base's tilt, and neither the base's position nor a force.

    Attributes:
        shift: In m, along the world's x and y.
    """

    def __init__(self, robot: sot.Robot, soles: tuple[str, str], dt: float) -> None:
        self._robot, self._soles, self._dt = robot, soles, dt
        self._error: Array | None = None
        self.shift = np.zeros(2)

    def update(self, measured: Array, commanded: Array, left_share: float) -> None:
        """Both are configurations. `left_share` is that foot's, of the weight."""
        actual, wanted = (self._lean(q, left_share) for q in (measured, commanded))
        turn = base_yaw(commanded) - base_yaw(measured)
        cos, sin = math.cos(turn), math.sin(turn)
        error = np.array([[cos, -sin], [sin, cos]]) @ actual - wanted + self.shift
        rate = 0.0 if self._error is None else (error - self._error) / self._dt
        aim = np.clip(-_DAMPING * rate, -_MOST, _MOST)
        self._error, self.shift = error, self.shift + (aim - self.shift) * min(self._dt / _LAG, 1)

    def _lean(self, q: Array, left_share: float) -> Array:
        state = sot.State(self._robot, q)
        left, right = map(state.position, self._soles)
        return (state.com() - right - left_share * (left - right))[:2]
