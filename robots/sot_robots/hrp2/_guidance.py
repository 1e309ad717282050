"""Where the hand and the feet are led."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pinocchio as pin

import sot
from sot.checks import Array

AHEAD = np.array([1.0, 0.0, 0.0])
SPEED, SIDEWAYS_SPEED = 0.2, 0.05  # m/s
# In arm lengths from the shoulder: how far ahead the hand is carried; where the target ends up.
_CARRIED, _NEAREST, _ASIDE = 0.8, 0.48, 0.15
_CLOSING = np.array([0.375, 0.625])  # 1/s, ahead and sideways: it slows, and walks on as it grasps
_BERTH = 0.16  # m, from the shoulder's line to an obstacle
_USUAL_LAG, _MOST_DETOUR, _DETOUR_MEMORY = 0.01, 0.25, 0.8  # m, m, s
_ANCHOR_RATE = 8.0  # 1/s: slow enough to ignore the body's shaking
_TURNING = np.r_[0:3, 4:7, 8:11, 19:22]  # in an obstacle's motion: its rotation and its spin
_DETOUR_GAIN, _IN_AND_UP = 15.0, np.array([0.0, 1.0, 0.6])


class Smooth:
    """A value that follows its goal as three lags in a row, so that its acceleration is smooth."""

    def __init__(self, value: Any, rate: float, dt: float) -> None:
        self._lags, self._share, self._dt = [value] * 3, rate * dt, dt

    @property
    def value(self) -> Any:
        return self._lags[2]

    def lead(self, task: Any, goal: Any) -> None:
        """One tick on, as the task's target."""
        (first, second, third), share = self._lags, self._share
        first = first + share * (goal - first)
        second = second + share * (first - second)
        step = share * (second - third)
        task.target, task.target_velocity = third, step / self._dt
        self._lags = [first, second, third + step]


class Anchored:
    """Copies of obstacles that lie beside the commanded base as they do beside the measured one."""

    def __init__(self, obstacles: Sequence[sot.Obstacle], dt: float) -> None:
        self._real, self._dt = obstacles, dt
        self.copies = [
            sot.Obstacle(each.shape, each.pose, name=each.name, ignore=each.ignore)
            for each in obstacles
        ]
        self._velocities = np.zeros((len(obstacles), 3))

    def update(self, measured: Array, commanded: Array) -> None:
        drift = pin.XYZQUATToSE3(commanded[:7]) * pin.XYZQUATToSE3(measured[:7]).inverse()
        for real, copy, velocity in zip(self._real, self.copies, self._velocities, strict=True):
            place = copy.motion[3:12:4]
            pull = _ANCHOR_RATE * (drift.act(real.motion[3:12:4].copy()) - place) - 2 * velocity
            velocity += _ANCHOR_RATE * self._dt * pull
            place += self._dt * velocity
            copy.motion[16:19] = velocity
            copy.motion[_TURNING] = real.motion[_TURNING]


class Guidance:
    """It takes and gives points in the world, in m.

    Args:
        axes: Of the walk, as columns: ahead, left and up.
        shoulder: Its place from between the feet.
        arm: The arm's length.
    """

    def __init__(
        self, axes: Array, shoulder: Array, arm: float, obstacles: Sequence[sot.Obstacle]
    ) -> None:
        self._axes, self._shoulder = axes, shoulder @ axes
        self._arm, self._obstacles = arm, obstacles
        self._detour = self._progress = 0.0
        self.is_near_obstacle = False

    def update(self, body: Array, hand: Array, lag: Array, dt: float) -> None:
        """An obstacle that the hand meets head-on would hold it until the body walked into the arm.
        So the more the hand lags behind its target, the further its way moves aside."""
        ahead = self._axes[:, 0]
        self._progress = float(body @ ahead)
        self.is_near_obstacle = any(
            np.linalg.norm(hand - each.pose.translation) < self._arm / 2 for each in self._obstacles
        )
        excess = float(lag @ ahead) - _USUAL_LAG
        wanted = min(_DETOUR_GAIN * excess * self.is_near_obstacle, _MOST_DETOUR)
        self._detour = max(wanted, self._detour * (1 - dt / _DETOUR_MEMORY))

    def is_ahead(self, target: Array) -> bool:
        """Of the shoulder."""
        return bool(target @ self._axes[:, 0] > self._progress + self._shoulder[0])

    def hand_goal(self, wanted: Array) -> Array:
        """The point within reach on the way to `wanted`."""
        goal: Array = wanted @ self._axes + self._detour * _IN_AND_UP
        goal[0] = min(goal[0], self._progress + self._shoulder[0] + _CARRIED * self._arm)
        return self._axes @ goal

    def velocity(self, target: Array, destination: Array) -> Array:
        """For the walker: to where the target is within reach, along a line on which the shoulder
        passes the obstacles."""
        stand = (target @ self._axes - self._shoulder)[:2]
        stand += self._arm * np.array([-_NEAREST, _ASIDE])
        here = destination[:2] @ self._axes[:2, :2]
        # An obstacle that the left shoulder clears is no reason to step aside.
        leftmost = max(stand[1], here[1]) - self._shoulder[1] + _BERTH
        for each in self._obstacles:
            low, high = self._extent(each)
            x, y, _ = high - self._shoulder
            if x > self._progress and low[1] < leftmost:
                stand[1] = max(stand[1], y + _BERTH)
        most = np.array([SPEED, SIDEWAYS_SPEED])
        return np.append(np.clip(_CLOSING * (stand - here), -most, most), 0.0)

    def _extent(self, obstacle: sot.Obstacle) -> tuple[Array, Array]:
        """Its least and greatest coordinates, in the walk's axes."""
        pose, shape = obstacle.pose, obstacle.shape
        points = (shape.points @ pose.rotation.T + pose.translation) @ self._axes
        return points.min(axis=0) - shape.margin, points.max(axis=0) + shape.margin
