"""A whole configuration."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot_tasks import _kernels
from sot_tasks._tracking import TrackingTask, frozen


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

    @property
    def target_velocity(self) -> Any:
        """The target's rate, fed forward so that a moving target is followed with no lag."""
        return frozen(self._velocity)

    @target_velocity.setter
    def target_velocity(self, velocity: ArrayLike | None) -> None:
        what = f"The target velocity of {self.name}"
        if velocity is None:
            self._velocity[...] = 0.0
        elif self._robot is None:
            self._velocity = checks.array(velocity, (None,), what)
        else:
            self._velocity[...] = checks.array(velocity, self._velocity.shape, what)

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        joints = [joint.id for joint in robot.select(self._joints)]
        if self._robot is None:
            target = self._target if self._has_target else robot.home
            target = robot.check_configuration(target, f"The target of {self.name}: q")
            velocity = self._velocity if self._velocity.size else np.zeros(robot.nv)
            velocity = checks.array(velocity, (robot.nv,), f"The target velocity of {self.name}")
            self._robot, self._target, self._velocity = robot, target, velocity
        return sot.Kernel(_kernels.posture, joints, self._parameters())

    def _measure(self, state: sot.State) -> Any:
        return state.q

    def _store(self, target: Any) -> None:
        if self._robot is None:
            self._target = checks.array(target, (None,), f"The target of {self.name}")
        else:
            self._target[...] = self._robot.check_configuration(
                target, f"The target of {self.name}: q"
            )
