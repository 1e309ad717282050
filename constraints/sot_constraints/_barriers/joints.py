"""Joint limits as barriers."""

from collections.abc import Sequence

import numpy as np

import sot
from sot_constraints import _kernels
from sot_constraints._joint_limits import PositionLimits, VelocityLimits

_SPEED = -1  # in place of an entry of q


class JointLimitBarrier(sot.Barrier):
    """Eq. 5-6: `h = q - lower` and `h = upper - q`, in rad or m; and the limits on speed.

    It is for a filter, where it comes before other barriers. A stack keeps joint limits by itself.

    Args:
        limits: `PositionLimits` and `VelocityLimits` that are stricter than the robot's.
        speeds: False leaves out the limits on speed.
        poles, margin, slack: As for any `sot.Barrier`. A speed closes at `p1 + p2`, to
            the margin in rad/s or m/s under its limit.
    """

    comes_first = True

    def __init__(
        self,
        *limits: PositionLimits | VelocityLimits,
        speeds: bool = True,
        poles: float | Sequence[float] = 10.0,
        margin: float = 0.002,
        slack: float | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(poles, margin, slack=slack, name=name)
        for each in limits:
            if not isinstance(each, PositionLimits | VelocityLimits):
                raise sot.SotError(
                    f"{self.name} takes PositionLimits and VelocityLimits, not {each!r}."
                )
        self._stricter, self._has_speeds = limits, speeds
        self._labels: list[str] = []

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        stack = sot.Stack(robot)  # it knows how limits combine, and refuses those that conflict
        stack.constrain(*self._stricter)
        limits, rows = stack.limits, []
        for joint in robot.joints.values():
            for offset, dof in enumerate(range(joint.v.start, joint.v.stop)):
                label = joint.name + (f"[{offset}]" if joint.nv > 1 else "")
                speed = limits.velocity[dof] if self._has_speeds else np.inf
                rows += [
                    (f"{label} lower", joint.q.start + offset, dof, 1, limits.lower[dof]),
                    (f"{label} upper", joint.q.start + offset, dof, -1, limits.upper[dof]),
                    (f"{label} speed down", _SPEED, dof, 1, -speed),
                    (f"{label} speed up", _SPEED, dof, -1, speed),
                ] * (joint.name not in robot.locked)
                if (
                    joint.name not in robot.locked
                    and limits.upper[dof] - limits.lower[dof] < 2 * self.margin
                ):
                    raise sot.SotError(
                        f"The margin of {self.name} is over half the range of {label!r}."
                    )
        rows = [row for row in rows if np.isfinite(row[-1])]
        self._labels = [row[0] for row in rows]
        indices = [int(index) for row in rows for index in row[1:4]]
        parameters = {
            "tuning": self.tuning,
            "limits": np.array([row[4] for row in rows], dtype=float),
        }
        return sot.Kernel(_kernels.joint_barrier, indices, parameters)

    def row_name(self, row: int) -> str:
        return self._labels[row]
