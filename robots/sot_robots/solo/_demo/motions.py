"""The three motions of Noel et al., section V-B. Positions are in the body's axes, in m."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

import sot
from sot.checks import Array
from sot_robots.solo._demo.stand import DT, Drive
from sot_tasks import PositionTask, PostureTask

LEAD_IN, PERIOD, LAPS = 0.8, 1.4, 2  # s, s
HAND_STIFFNESS, HAND_DAMPING, HAND_FORCE = 100.0, 2.0, 5.0  # N/m, N s/m, N
PUSH_TIME, CARRY_TIME = 1.5, 0.8  # s: a hand carries a foot to its place, then leans on it
# Where hands take the feet, one push after another.
PUSHES = (
    {"FL_FOOT": (0.19, -0.03, -0.2), "FR_FOOT": (0.19, 0.03, -0.2)},
    {"FL_FOOT": (-0.03, 0.15, -0.2), "HL_FOOT": (0.03, 0.15, -0.2)},
    {"HR_FOOT": (-0.05, 0.0, 0.02)},
)

Path = Callable[[float], Array]


class Motion(NamedTuple):
    """
    Attributes:
        feet: The reference of each foot that has one, a row for each tick.
    """

    title: str
    ticks: int
    drive: Drive
    feet: Mapping[str, Array]


def pushed(robot: sot.Robot) -> Motion:
    """The controller only bears the legs' weight, so that the hands alone cause any contact."""

    ticks_each, data = round(PUSH_TIME / DT), robot.model.createData()
    grasped: dict[str, Array] = {}

    def drive(tick: int, q: Array, v: Array) -> tuple[sot.Command, Array]:
        state, outside = sot.State(robot, q), np.zeros(robot.nv)
        push, since = divmod(tick, ticks_each)
        for foot, place in PUSHES[push].items():
            if since == 0:
                grasped[foot] = state.position(foot)
            hand = grasped[foot] + _ease(since * DT / CARRY_TIME) * (place - grasped[foot])
            jacobian = state.jacobian(foot)[:3]
            force = HAND_STIFFNESS * (hand - state.position(foot)) - HAND_DAMPING * jacobian @ v
            outside += force @ jacobian * HAND_FORCE / max(np.hypot.reduce(force), HAND_FORCE)
        return sot.Command(torque=pin.computeGeneralizedGravity(robot.model, data, q)), outside

    return Motion("legs pushed by hand", len(PUSHES) * ticks_each, drive, {})


def crossing(robot: sot.Robot) -> Motion:
    paths = {
        "FL_FOOT": _ellipse((0.19, 0.06, -0.22), 0.06, 0.09),
        "FR_FOOT": _ellipse((0.19, -0.06, -0.22), 0.06, -0.09),
    }
    return _tracking(robot, "front feet on crossing ellipses", paths)


def shoulder(robot: sot.Robot) -> Motion:
    """The other front leg is held out of the way."""
    paths = {
        "FL_FOOT": _ellipse((0.2, -0.05, -0.085), 0.05, 0.11),
        "FR_FOOT": _ellipse((0.2, -0.33, -0.02), 0.0, 0.0),
    }
    return _tracking(robot, "an ellipse near the body's plane", paths)


def _ease(share: ArrayLike) -> Array:
    return np.asarray((1 - np.cos(np.pi * np.minimum(share, 1.0))) / 2)


def _ellipse(centre: tuple[float, float, float], along: float, across: float) -> Path:
    def path(time: float) -> Array:
        angle = 2 * np.pi * max(time - LEAD_IN, 0.0) / PERIOD
        return np.add(centre, (along * np.sin(angle), across * np.cos(angle), 0.0))

    return path


def _tracking(robot: sot.Robot, title: str, paths: Mapping[str, Path]) -> Motion:
    """Joint references from a stack that knows nothing of collisions."""
    ticks, home = round((LEAD_IN + LAPS * PERIOD) / DT), sot.State(robot, robot.home)
    times = DT * np.arange(ticks)
    shares = _ease(times / LEAD_IN)[:, None]
    feet = {
        foot: (1 - shares) * home.position(foot) + shares * [path(time) for time in times]
        for foot, path in paths.items()
    }
    stack, tasks = sot.Stack(robot), [PositionTask(foot, gain=200.0) for foot in feet]
    stack.push(*tasks)
    stack.push(PostureTask())
    steps, q = [], robot.home
    for tick in range(ticks):
        for task, places in zip(tasks, feet.values(), strict=True):
            task.target = places[tick]
        steps.append(step := stack.step(q, DT))
        q = step.q

    def drive(tick: int, q: Array, v: Array) -> tuple[sot.Command, Array]:
        return sot.Command(steps[tick].q, steps[tick].velocity), np.zeros(robot.nv)

    return Motion(title, ticks, drive, feet)
