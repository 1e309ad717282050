"""Limits on single joints, stricter than the robot's own. They are read when added to a stack."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array

PerJoint: TypeAlias = ArrayLike | Mapping[str, ArrayLike]


class PositionLimits(sot.Constraint):
    """Narrow the range of revolute and prismatic joints, in rad or m.

    Args:
        ranges: `(lower, upper)` by joint name.
        margin: Kept from both ends of every joint's range, or as much as that range allows.
    """

    def __init__(
        self, ranges: Mapping[str, tuple[float, float]] | None = None, *, margin: float = 0.0
    ) -> None:
        if not isinstance(ranges, Mapping | None):
            raise sot.SotError(f"{self.name} takes a mapping from joints to (lower, upper).")
        self._ranges = {
            joint: checks.array(ends, (2,), f"The range of {joint!r} in {self.name}", infinite=True)
            for joint, ends in (ranges or {}).items()
        }
        self._margin = checks.number(margin, f"The margin of {self.name}", minimum=0)

    def tighten(self, robot: sot.Robot, limits: sot.Limits) -> None:
        for name, (lower, upper) in self._ranges.items():
            joint = robot.joint(name)
            if joint.nq != joint.nv:
                raise sot.SotError(f"{self.name} cannot bound {name!r}, which is {joint.kind}.")
            limits.lower[joint.v] = np.maximum(limits.lower[joint.v], lower)
            limits.upper[joint.v] = np.minimum(limits.upper[joint.v], upper)
        margin = np.clip((limits.upper - limits.lower) / 2, 0.0, self._margin)
        has_range = limits.lower <= limits.upper
        limits.lower += margin
        limits.upper -= margin
        limits.upper[has_range] = np.maximum(limits.lower, limits.upper)[has_range]  # rounding


class VelocityLimits(sot.Constraint):
    """Slow joints down, in rad/s or m/s.

    Args:
        limits: One number for every joint, base included; a vector (nv); or values by joint name.
        scale: A share of the limits already in force.
        base: For a floating or planar base, `(m/s, rad/s)` along and about each of its axes.
    """

    def __init__(
        self,
        limits: PerJoint = np.inf,
        *,
        scale: float = 1.0,
        base: tuple[float, float] | None = None,
    ) -> None:
        self._limits, self._base = limits, base
        self._scale = checks.number(scale, f"The scale of {self.name}", positive=True)

    def tighten(self, robot: sot.Robot, limits: sot.Limits) -> None:
        asked = _per_dof(robot, self._limits, self._base, self.name)
        limits.velocity = np.minimum(asked, self._scale * limits.velocity)


class AccelerationLimits(sot.Constraint):
    """Bound the change of the command, in rad/s^2 or m/s^2. Joints then brake in time for their
    position limits. If they cannot, the position limit wins and the status says so.

    Args:
        limits: One number for every joint, base included; a vector (nv); or values by joint name.
        base: For a floating or planar base, `(m/s^2, rad/s^2)` along and about each of its axes.
    """

    def __init__(self, limits: PerJoint, *, base: tuple[float, float] | None = None) -> None:
        self._limits, self._base = limits, base

    def tighten(self, robot: sot.Robot, limits: sot.Limits) -> None:
        limits.acceleration = _per_dof(robot, self._limits, self._base, self.name)


class LockedJoints(sot.Constraint):
    """Keep joints exactly still, wherever they are."""

    def __init__(self, joints: str | Iterable[str]) -> None:
        self._joints = checks.items(joints, f"The joints of {self.name}")

    def tighten(self, robot: sot.Robot, limits: sot.Limits) -> None:
        for joint in robot.select(self._joints):
            limits.velocity[joint.v] = 0.0


def _per_dof(
    robot: sot.Robot, given: PerJoint, base: tuple[float, float] | None, owner: str
) -> Array:
    values = np.full(robot.nv, np.inf)
    if isinstance(given, Mapping):
        for name, value in given.items():
            joint = robot.joint(name)
            values[joint.v] = _spread(value, joint.nv, f"The limit of {name!r} in {owner}")
    else:
        values[:] = _spread(given, robot.nv, f"The limits of {owner}")
    if base is not None:
        bases = [joint for joint in robot.joints.values() if joint.is_base]
        if not bases:
            raise sot.SotError(f"{owner} limits the base, but robot {robot.name!r} is fixed.")
        both = _spread(base, 2, f"The base limits of {owner}")
        for joint in bases:
            values[joint.v] = np.repeat(both, (2, 1) if joint.kind == "planar" else 3)
    return values


def _spread(value: ArrayLike, count: int, what: str) -> Array:
    given = checks.array(value, None, what, infinite=True)
    return checks.reals(given, (count,), what) if given.ndim else np.full(count, given)
