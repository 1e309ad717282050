"""Joints, their couplings and their limits."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sot._copies import Copy, array_copy
from sot._errors import SotError, SotWarning
from sot.checks import Array

BASE_SPEED = 1.0  # m/s along each axis of a base that has no limit of its own
BASE_TURN_RATE = 2.0  # rad/s about each
_HUGE = 1e9  # "no limit" is written as the largest double, or 1e16, or the like
_INSET = 1e-10  # rad or m: a posture on a limit is moved this far, to be strictly inside


class Joint(NamedTuple):
    """A joint that has coordinates of its own.

    Attributes:
        kind: revolute, continuous, prismatic, planar, spherical, floating or translation.
        id: Its index in Pinocchio's model.
        q: Its entries of a configuration.
        v: Its entries of a velocity.
        is_base: Whether it is a floating or planar joint whose parent is the world.
    """

    name: str
    kind: str
    id: int
    q: slice
    v: slice
    is_base: bool

    @property
    def is_floating_base(self) -> bool:
        """No motor drives such a base, whereas a planar one follows its command."""
        return self.is_base and self.kind == "floating"

    @property
    def nq(self) -> int:
        return int(self.q.stop - self.q.start)

    @property
    def nv(self) -> int:
        return int(self.v.stop - self.v.start)


class Mimic(NamedTuple):
    """`joint = multiplier * leader + offset`, in rad or m."""

    joint: str
    leader: str
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass
class Limits:
    """Limits for each entry of a velocity, in rad or m and seconds; infinite where there is none.

    Only revolute, prismatic and translation joints have `lower` and `upper` positions.

    Attributes:
        step: The longest move in one tick.
    """

    lower: Array
    upper: Array
    velocity: Array
    acceleration: Array
    step: Array

    @classmethod
    def none(cls, nv: int) -> "Limits":
        return cls(*(np.full(nv, bound) for bound in (-np.inf, np.inf, np.inf, np.inf, np.inf)))

    def copy(self) -> "Limits":
        """One that may be edited."""
        return Limits(*map(np.array, vars(self).values()))


class _LimitsCopy(Copy, Limits):
    advice = "To change limits, edit robot.model, or use a constraint such as VelocityLimits."


def copy_for_user(limits: Limits) -> Limits:
    copy = _LimitsCopy.__new__(_LimitsCopy)
    vars(copy).update({key: array_copy(each, copy.advice) for key, each in vars(limits).items()})
    return copy


def read_limits(model: Any, joints: Iterable[Joint]) -> Limits:
    limits = Limits.none(model.nv)
    limits.velocity[:] = model.velocityLimit
    lower, upper = model.lowerPositionLimit, model.upperPositionLimit
    for joint in joints:
        if joint.nq == joint.nv:
            limits.lower[joint.v], limits.upper[joint.v] = lower[joint.q], upper[joint.q]
    for values in (limits.lower, limits.upper, limits.velocity):
        huge = np.abs(values) >= _HUGE
        values[huge] = np.copysign(np.inf, values[huge])
    return limits


def check_limits(limits: Limits, joints: Iterable[Joint], owner: str) -> None:
    has_range = (limits.lower <= limits.upper) & (limits.lower < _HUGE) & (limits.upper > -_HUGE)
    good = has_range & (limits.velocity >= 0) & (limits.acceleration > 0) & (limits.step >= 0)
    if good.all():
        return
    dof = int(np.argmin(good))
    name = next(joint.name for joint in joints if joint.v.start <= dof < joint.v.stop)
    raise SotError(
        f"{owner} leaves joint {name!r} with limits that nothing can meet: position "
        f"{limits.lower[dof]:g} to {limits.upper[dof]:g}, velocity {limits.velocity[dof]:g}, "
        f"acceleration {limits.acceleration[dof]:g}."
    )


def fill_missing_limits(model: Any, joints: Iterable[Joint]) -> list[str]:
    """Exporters write 0 for a limit that they do not know. Returns what was taken as not given."""
    no_range, no_speed, ignored = [], [], []
    for joint in joints:
        lower, upper = model.lowerPositionLimit[joint.q], model.upperPositionLimit[joint.q]
        speed = model.velocityLimit[joint.v]
        unset = (lower == 0) & (upper == 0)
        if joint.nq == joint.nv and unset.any():
            lower[unset], upper[unset] = -np.inf, np.inf
            no_range.append(joint.name)
        if (speed == 0).any():
            speed[speed == 0] = np.inf
            no_speed.append(joint.name)
        slides = {"floating": 3, "planar": 2}.get(joint.kind, 0)
        if np.any(np.abs([lower[:slides], upper[:slides]]) < _HUGE):
            ignored.append(joint.name)
        if slides and model.parents[joint.id] == 0:
            default = np.where(np.arange(joint.nv) < slides, BASE_SPEED, BASE_TURN_RATE)
            speed[:] = np.where(speed >= _HUGE, default, speed)
    notes = {
        "lower = upper = 0 is taken as not given": no_range,
        "a velocity limit of 0 is taken as not given": no_speed,
        "position limits are not enforced (use a FrameInBox)": ignored,
    }
    return [f"{note} for {', '.join(names)}" for note, names in notes.items() if names]


def warn_of_unused_limits(model: Any, last: Any) -> None:
    if (model.positionLimitMargin != last.positionLimitMargin).any():
        message = "positionLimitMargin is NOT enforced. Use PositionLimits(margin=...)."
        warnings.warn(message, SotWarning, stacklevel=3)
    lower = model.lowerVelocityLimit
    if ((lower != last.lowerVelocityLimit) & (lower > -model.velocityLimit)).any():
        message = "lowerVelocityLimit is NOT enforced: velocityLimit holds both ways. Set that."
        warnings.warn(message, SotWarning, stacklevel=3)


def ordered_mimics(mimics: Iterable[Mimic]) -> tuple[Mimic, ...]:
    """Leaders before their followers."""
    waiting = list(mimics)
    ordered: list[Mimic] = []
    while waiting:
        followers = {mimic.joint for mimic in waiting}
        ready = [mimic for mimic in waiting if mimic.leader not in followers]
        if not ready:
            raise SotError(
                f"These joints mimic each other in a loop: {', '.join(sorted(followers))}."
            )
        ordered += ready
        waiting = [mimic for mimic in waiting if mimic.leader in followers]
    return tuple(ordered)


def coupled_ranges(limits: Limits, joints: Mapping[str, Joint], mimics: Iterable[Mimic]) -> Limits:
    """The limits, with each leader's range cut to what its followers can do, if that is any."""
    lower, upper = limits.lower.copy(), limits.upper.copy()
    for mimic in reversed(list(mimics)):
        follower, leader = joints[mimic.joint].v.start, joints[mimic.leader].v.start
        if mimic.multiplier == 0 or joints[mimic.leader].kind == "continuous":
            continue
        ends = (np.array([lower[follower], upper[follower]]) - mimic.offset) / mimic.multiplier
        low, high = max(lower[leader], ends.min()), min(upper[leader], ends.max())
        if low <= high:
            lower[leader], upper[leader] = low, high
    return Limits(lower, upper, limits.velocity, limits.acceleration, limits.step)


def follow_leaders(q: Array, joints: Mapping[str, Joint], mimics: Iterable[Mimic]) -> None:
    for mimic in mimics:
        follower, lead = joints[mimic.joint], q[joints[mimic.leader].q]
        position = math.atan2(lead[1], lead[0]) if len(lead) == 2 else lead[0]
        value = mimic.multiplier * position + mimic.offset
        q[follower.q] = (math.cos(value), math.sin(value)) if follower.nq == 2 else value


def move_inside(q: Array, joints: Iterable[Joint], limits: Limits, *, centre: bool = False) -> None:
    """Put each joint within its limits: at the nearest point, or if `centre`, in the middle."""
    for joint in joints:
        for offset in range(joint.nv if joint.nq == joint.nv else 0):
            index = joint.q.start + offset
            low, high = limits.lower[joint.v.start + offset], limits.upper[joint.v.start + offset]
            if centre and not low <= q[index] <= high and math.isfinite(high - low):
                q[index] = (low + high) / 2
            inset = min(_INSET, (high - low) / 2)
            q[index] = min(max(q[index], low + inset), high - inset)


def made_legal(
    q: Array,
    limits: Limits,
    joints: Mapping[str, Joint],
    mimics: Sequence[Mimic],
    *,
    centre: bool = False,
) -> Array:
    """`q`, moved within the limits and with its mimic joints following."""
    move_inside(q, joints.values(), coupled_ranges(limits, joints, mimics), centre=centre)
    follow_leaders(q, joints, mimics)
    move_inside(q, joints.values(), limits)
    return q
