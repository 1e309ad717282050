"""From a velocity command to footsteps, and to where the ZMP should be."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from sot import checks
from sot.checks import Array

LEFT, RIGHT = 0, 1
_REST = 0.1  # s: how long standing is planned at a time
_STILL = 1e-4  # m or rad: a shorter step is none


@dataclass(frozen=True)
class Gait:
    """The timing and the limits of a `Walker`'s steps.

    Only the leading foot steps sideways or turns, so the legs never cross.

    Attributes:
        swing_time: With a foot in the air, in s.
        shift_time: With both feet down between two swings, in s. It is doubled to start and to
            stop.
        height: Of a swing, in m.
        max_forward: What a step may advance, forwards or backwards, in m.
        max_sideways: What it may move sideways, in m.
        max_turn: What it may turn, in rad.
    """

    swing_time: float = 0.6
    shift_time: float = 0.2
    height: float = 0.04
    max_forward: float = 0.2
    max_sideways: float = 0.08
    max_turn: float = 0.25

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            vars(self)[name] = checks.number(vars(self)[name], f"A gait's {name}", positive=True)

    @property
    def step_time(self) -> float:
        """From one landing to the next, in s."""
        return self.swing_time + self.shift_time


class Phase(NamedTuple):
    """
    Attributes:
        zmp: A row for each tick.
        feet: At its start: x, y and yaw of the left, and of the right.
    """

    zmp: Array
    feet: Array
    swinging: int | None = None
    goal: Array | None = None
    is_rest: bool = False


class Footsteps:
    """Each step moves a pose between the feet, and puts a foot beside it.

    Attributes:
        pose: Where the last step that is planned takes the robot.
    """

    def __init__(self, gait: Gait, dt: float, feet: Array, zmp: Array) -> None:
        self._gait, self._dt, self._feet, self._zmp = gait, dt, feet, zmp
        across = feet[LEFT, :2] - feet[RIGHT, :2]
        self.pose = np.append(feet[:, :2].mean(axis=0), math.atan2(-across[0], across[1]))
        self._half_width = float(np.linalg.norm(across)) / 2
        self._next: int | None = None  # None while standing
        self._is_square = True

    def rest(self, seconds: float) -> Phase:
        return Phase(np.tile(self._zmp, (self._ticks(seconds), 1)), self._feet, is_rest=True)

    def plan(self, velocity: Array, in_place: bool) -> Iterator[Phase]:
        """One more step, or a short rest."""
        gait, shift_time = self._gait, self._gait.shift_time
        most = np.array([gait.max_forward, gait.max_sideways, gait.max_turn])
        stride = np.clip(velocity * gait.step_time * (1, 2, 2), -most, most)
        if np.abs(stride).max() < _STILL and self._is_square and not in_place:
            if self._next is not None:
                self._next = None
                yield self._shift(self._feet[:, :2].mean(axis=0), 2 * shift_time)
            yield self.rest(_REST)
            return
        if self._next is None:
            self._next, shift_time = (LEFT if stride[1] + stride[2] > 0 else RIGHT), 2 * shift_time
        side, outward = self._next, 1.0 if self._next == LEFT else -1.0
        stride[1:] *= outward * stride[1:] > 0
        self.pose = _moved(self.pose, stride)
        goal = _moved(self.pose, np.array([0.0, outward * self._half_width, 0.0]))
        yield self._shift(self._feet[1 - side, :2], shift_time)
        yield Phase(np.tile(self._zmp, (self._ticks(gait.swing_time), 1)), self._feet, side, goal)
        self._feet = self._feet.copy()
        self._feet[side], self._next = goal, 1 - side
        self._is_square = bool(np.abs(stride).max() < _STILL)

    def _shift(self, goal: Array, seconds: float) -> Phase:
        path = np.linspace(self._zmp, goal, self._ticks(seconds), endpoint=False)
        self._zmp = goal
        return Phase(path, self._feet)

    def _ticks(self, seconds: float) -> int:
        return max(round(seconds / self._dt), 1)


def _moved(pose: Array, step: Array) -> Array:
    """`step` is along the heading halfway through its turn."""
    cos, sin = math.cos(heading := pose[2] + step[2] / 2), math.sin(heading)
    return np.asarray(pose + np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) @ step)
