"""The joint limits that a stack keeps."""

from collections.abc import Iterable

import numpy as np

from sot import checks
from sot._hooks import Hook, defines_any
from sot._model.joints import Limits, check_limits
from sot._model.robot import Robot
from sot._parts.part import Constraint, Part


def limiting(parts: Iterable[Part]) -> list[Constraint]:
    """Those that tighten limits, whether they are in a level or above them all."""
    return [p for p in parts if isinstance(p, Constraint) and defines_any(p, Hook.LIMITS)]


def limits_in_force(robot: Robot, has_own: bool, constraints: Iterable[Constraint]) -> Limits:
    """`has_own` is whether the robot's own count. Its locked joints always do."""
    limits = robot.limits().copy() if has_own else Limits.none(robot.nv)
    for joint in robot.select(robot.locked):
        limits.velocity[joint.v] = 0.0
    for constraint in constraints:
        asked = limits.copy()
        constraint.tighten(robot, asked)
        for name, held in vars(limits).items():
            what = f"The {name} limits of {constraint.name}"
            values = checks.array(getattr(asked, name), (robot.nv,), what, infinite=True)
            (np.maximum if name == "lower" else np.minimum)(held, values, out=held)
        check_limits(limits, robot.joints.values(), constraint.name)
    return limits
