"""A gear, belt or linkage between two joints."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot_tasks import _kernels
from sot_tasks._joints.joint import position_of, single_joints
from sot_tasks._tracking import ANGULAR_DAMPING, REACH_SHARE, TrackingTask


class JointCouplingTask(TrackingTask):
    """Make `joint = multiplier * leader + offset`, in rad or m. The offset is its `target`.

    Give it to `stack.constrain` if the coupling is mechanical. A continuous leader has lost count
    of its turns, so with a multiplier that is not whole only the velocities are coupled.
    """

    def __init__(
        self,
        joint: str,
        leader: str,
        multiplier: float = 1.0,
        offset: float | None = 0.0,
        *,
        gain: float = 20.0,
        weight: ArrayLike = 1.0,
        name: str | None = None,
    ) -> None:
        name = name or f"{type(self).__name__}({joint!r}, {leader!r})"
        super().__init__((), (), gain=gain, weight=weight, name=name)
        self._expect_rows(1)
        ratio = checks.number(multiplier, f"The multiplier of {self.name}")
        self._joints, self._coefficients = (joint, leader), np.array([1.0, -ratio])
        self.target = offset

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        indices = single_joints(robot, self._joints, self.name)
        parameters = {"coefficients": self._coefficients, **self._parameters()}
        return sot.Kernel(_kernels.coupling, indices, parameters)

    def row_options(self, robot: sot.Robot) -> sot.RowOptions:
        return (
            super()
            .row_options(robot)
            ._replace(damping=min(ANGULAR_DAMPING, REACH_SHARE * robot.reach()))
        )

    def _measure(self, state: sot.State) -> Any:
        return self._coefficients @ [position_of(state, joint) for joint in self._joints]
