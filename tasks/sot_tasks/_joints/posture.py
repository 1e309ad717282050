"""A whole configuration."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot_tasks import _kernels
from sot_tasks._tracking import TrackingTask


class PostureTask(TrackingTask):
    """Bring joints to a configuration: `error = q - q*`, in rad or m, the short way round.

    Args:
        target: A whole configuration (nq), whichever joints are chosen.
        joints: The joints to act on; by default all but a floating base.
        target_velocity: A whole velocity (nv).
        weight: One number, or one for each degree of freedom of those joints.
    """

    def __init__(
        self,
        target: ArrayLike | None = None,
        *,
        joints: Iterable[str] | None = None,
        target_velocity: ArrayLike | None = None,
        gain: float = 5.0,
        weight: ArrayLike = 1.0,
        name: str | None = None,
    ) -> None:
        super().__init__((0,), (0,), gain=gain, weight=weight, name=name)
        self._joints = (
            None if joints is None else checks.items(joints, f"The joints of {self.name}")
        )
        self._robot: sot.Robot | None = None  # the arrays take its sizes, and then keep them
        self.target, self.target_velocity = target, target_velocity

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        joints = [joint.id for joint in robot.select(self._joints)]
        if self._robot is None:
            target = self._target if self._has_target else robot.home
            target = robot.check_configuration(target, f"The target of {self.name}: q")
            self._velocity, self._acceleration = (
                checks.array(rate, (robot.nv,), f"The target {name} of {self.name}")
                if rate.size
                else np.zeros(robot.nv)
                for name, rate in (
                    ("velocity", self._velocity),
                    ("acceleration", self._acceleration),
                )
            )
            self._robot, self._target = robot, target
        return sot.Kernel(_kernels.posture, joints, self._parameters())

    def _with_rate(self, held: Array, rate: ArrayLike | None, name: str) -> Array:
        if self._robot is None and rate is not None:
            return checks.array(rate, (None,), f"The target {name} of {self.name}")
        return super()._with_rate(held, rate, name)

    def _measure(self, state: sot.State) -> Any:
        return state.q

    def _store(self, target: Any) -> None:
        if self._robot is None:
            self._target = checks.array(target, (None,), f"The target of {self.name}")
        else:
            self._target[...] = self._robot.check_configuration(
                target, f"The target of {self.name}: q"
            )
