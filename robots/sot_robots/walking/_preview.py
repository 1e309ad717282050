"""The centre of mass that makes the ZMP follow a plan: the cart on a table of Kajita et al."""

import numpy as np
from scipy.linalg import solve_discrete_are

from sot.checks import Array

GRAVITY = 9.81  # m/s^2
_JERK_COST = 1e-6  # s^6, beside the squared error of the ZMP
_HORIZON = 5.5  # time constants of the pendulum: what lies beyond counts for 0.4%


class Preview:
    """
    Attributes:
        state: Position, velocity and acceleration, each in x and y.
        horizon: In ticks.
    """

    def __init__(self, com: Array, height: float, dt: float) -> None:
        self.state = np.vstack([com, np.zeros((2, 2))])
        self.horizon = max(round(_HORIZON * np.sqrt(height / GRAVITY) / dt), 2)
        coast = np.array([[1, dt, dt**2 / 2], [0, 1, dt], [0, 0, 1]])
        push, zmp = np.array([[dt**3 / 6], [dt**2 / 2], [dt]]), np.array([1, 0, -height / GRAVITY])
        cost = solve_discrete_are(coast, push, np.outer(zmp, zmp), _JERK_COST)
        response = push.T / (_JERK_COST + push.T @ cost @ push)
        feedback = response @ cost @ coast
        self._closed, self._push = coast - push @ feedback, push
        self._weights, echo = np.zeros(self.horizon), zmp
        for tick in range(self.horizon):
            self._weights[tick], echo = (response @ echo)[0], self._closed.T @ echo
        self._weights[-1] += feedback[0, 0] - self._weights.sum()  # the plan stays at its end

    def advance(self, plan: Array) -> None:
        """`plan` has the ZMP of each of the next `horizon` ticks."""
        self.state = self._closed @ self.state + self._push * (self._weights @ plan)
