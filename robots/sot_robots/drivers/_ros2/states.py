"""The robot's latest state, put together from messages that may each tell only a part."""

import math
from typing import Any

import numpy as np
import pinocchio as pin

import sot
from sot import checks
from sot.checks import Array


class States:
    """Each array has an entry for each joint; `stamp`, `earliest` and `latest` have one more if
    there is a floating base.

    A message may have waited in a queue, so its arrival is known only to lie between `earliest`
    and `latest`, in s on our clock. `stamp` is in s on its sender's.

    Attributes:
        period: In s: the shortest step yet between the first joint's stamps.
    """

    def __init__(self, robot: sot.Robot, joints: list[str], has_base: bool) -> None:
        self._model, self._index = robot.model, {name: i for i, name in enumerate(joints)}
        self._turns = [name in robot.joints and robot.joints[name].nq == 2 for name in joints]
        self._labels = joints + ["the base"] * has_base
        self._on_base = {
            f.name: f.placement.copy() for f in robot.model.frames if f.parentJoint == 1
        }
        self._fault: sot.SotError | None = None
        self.position, self.velocity, self.effort = np.full((3, len(joints)), np.nan)
        self.stamp, self.earliest, self.latest = np.full((3, len(self._labels)), -np.inf)
        self.base_q, self.base_v = np.zeros(7 * has_base), np.zeros(6 * has_base)
        self.period = math.inf

    def named(self, chosen: Any) -> str:
        return ", ".join(self._labels[i] for i in np.flatnonzero(chosen))

    def require_sound(self) -> None:
        """Raises once for a bad message. Hearing it does not, since a stop must go on listening."""
        fault, self._fault = self._fault, None
        if fault:
            raise fault

    def hear_joints(self, message: Any, earliest: float, latest: float) -> None:
        """A `JointState`. Only a position with a later stamp is news of a joint."""
        stamp, count = _stamp(message), len(message.name)
        if len(message.position) != count:
            return
        rest = (
            field if len(field) == count else [math.nan] * count
            for field in (message.velocity, message.effort)
        )
        rows = zip(message.name, message.position, *rest, strict=True)
        for name, position, velocity, effort in rows:
            if (i := self._index.get(name)) is None or stamp <= self.stamp[i]:
                continue
            if not math.isfinite(position) or math.isinf(velocity) or math.isinf(effort):
                self._spoil(i, "is not finite")
                continue
            if math.isnan(velocity):  # how a broadcaster says that there is no such sensor
                step = position - self.position[i]
                step = math.remainder(step, math.tau) if self._turns[i] else step
                velocity = step / (stamp - self.stamp[i])
            self.position[i], self.velocity[i], self.effort[i] = position, velocity, effort
            self._date(i, stamp, earliest, latest)

    def hear_base(self, message: Any, earliest: float, latest: float) -> None:
        """An `Odometry` of any frame that is fixed to the base. Its twist is in that frame."""
        frame, pose, twist = message.child_frame_id, message.pose.pose, message.twist.twist
        if (placement := self._on_base.get(frame)) is None:
            self._fault = checks.unknown("The base", "frame for odometry", frame, self._on_base)
            return
        if (stamp := _stamp(message)) <= self.stamp[-1]:
            return
        q = np.array([*_xyz(pose.position), *_xyz(pose.orientation), pose.orientation.w])
        v, length = np.array([*_xyz(twist.linear), *_xyz(twist.angular)]), math.hypot(*q[3:])
        if not (np.isfinite(q).all() and np.isfinite(v).all() and abs(length - 1) < 0.01):
            self._spoil(-1, "is not finite, or its quaternion not of unit length")
            return
        q[3:] /= length
        base = self._model.jointPlacements[1].actInv(pin.XYZQUATToSE3(q) * placement.inverse())
        self.base_q = pin.SE3ToXYZQUAT(base)
        self.base_v = np.array(placement.act(pin.Motion(v)).vector)
        self._date(-1, stamp, earliest, latest)

    def are_fresh(self, since: float) -> Any:
        """For each entry, whether it surely came at or after that time."""
        return self.earliest >= since

    def rates(self, since: float) -> Array:
        """The joints' velocities, with zero for those that are not fresh."""
        return np.where(self.are_fresh(since)[: len(self.velocity)], self.velocity, 0.0)

    def _date(self, i: int, stamp: float, earliest: float, latest: float) -> None:
        # A first stamp may be one that never changes, and a first position gives no velocity.
        if self.stamp[i] > -math.inf:
            self.earliest[i], self.latest[i] = earliest, latest
        if i == 0:
            self.period = min(self.period, stamp - self.stamp[0])
        self.stamp[i] = stamp

    def _spoil(self, i: int, how: str) -> None:
        if self.stamp[i] > -math.inf:  # hardware that is starting up reports NaN
            self._fault = sot.SotError(f"The state of {self._labels[i]} {how}.")


def _stamp(message: Any) -> float:
    return float(message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec)


def _xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z
