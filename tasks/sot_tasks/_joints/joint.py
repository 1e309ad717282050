"""One joint."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot_tasks import _kernels
from sot_tasks._tracking import ANGULAR_DAMPING, REACH_SHARE, TrackingTask


class JointTask(TrackingTask):
    """Bring one joint to a position, in rad or m. A continuous joint takes the short way round.

    Args:
        target_velocity: In rad/s or m/s. With `gain=0` the task sets the velocity alone.
    """

    def __init__(
        self,
        joint: str,
        target: float | None = None,
        *,
        target_velocity: float | None = None,
        gain: float = 5.0,
        weight: ArrayLike = 1.0,
        name: str | None = None,
    ) -> None:
        super().__init__(
            (), (), gain=gain, weight=weight, name=name or f"{type(self).__name__}({joint!r})"
        )
        self._expect_rows(1)
        self._joint = joint
        self.target, self.target_velocity = target, target_velocity

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        parameters = {"coefficients": np.ones(1), **self._parameters()}
        return sot.Kernel(
            _kernels.coupling, single_joints(robot, [self._joint], self.name), parameters
        )

    def row_options(self, robot: sot.Robot) -> sot.RowOptions:
        return (
            super()
            .row_options(robot)
            ._replace(damping=min(ANGULAR_DAMPING, REACH_SHARE * robot.reach()))
        )

    def _measure(self, state: sot.State) -> Any:
        return position_of(state, self._joint)


def single_joints(robot: sot.Robot, names: Iterable[str], owner: str) -> list[int]:
    joints = [robot.joint(name) for name in names]
    for joint in joints:
        if joint.nv != 1:
            raise sot.SotError(
                f"{owner} needs a joint of one degree of freedom, and {joint.name!r} is "
                f"{joint.kind}. A PostureTask takes any."
            )
    return [joint.id for joint in joints]


def position_of(state: sot.State, name: str) -> float:
    joint = state.robot.joint(name)
    q = state.q[joint.q]
    return math.atan2(q[1], q[0]) if joint.kind == "continuous" else float(q[0])
