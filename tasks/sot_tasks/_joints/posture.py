"""A whole configuration."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot_tasks import _kernels
from sot_tasks._tracking import ANGULAR_DAMPING, TrackingTask


class PostureTask(TrackingTask):
    """Bring joints to a configuration: `error = q - q*`, in rad or m, the short way round.

    Args:
        target: A whole configuration (nq), whichever joints are chosen; the name of one of the
            robot's `postures`; or a mapping from joints to positions. The joints that a mapping
            leaves out keep their target, or at first are held where they are.
        joints: The joints to act on; by default all but a base, and but the wheels that a
            constraint drives.
        target_velocity: A whole velocity (nv).
        weight: One number, or one for each degree of freedom of those joints.
    """

    _waiting: tuple[Any, ...] = ()  # names and mappings, until the robot and the rest are known

    def __init__(
        self,
        target: ArrayLike | str | Mapping[str, ArrayLike] | None = None,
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
    def target(self) -> Any:
        """A copy of the whole configuration, or `None` before that is known. Assign to it to change
        it."""
        return super().target

    @target.setter
    def target(self, target: Any) -> None:
        named = target if isinstance(target, Mapping) else ()
        if self._joints is not None and (others := [j for j in named if j not in self._joints]):
            raise sot.SotError(
                f"The target of {self.name} has {others[0]!r}, which is not among its joints."
            )
        if not isinstance(target, str | Mapping):
            self._waiting = () if target is not None else self._waiting
            TrackingTask.target.fset(self, target)  # type: ignore[attr-defined]
        elif self._robot and (self._has_target or isinstance(target, str)):
            self.target = self._robot.configuration(target, self.target)
        else:
            given = target if isinstance(target, str) else dict(target)
            if self._robot:
                self._robot.configuration(given)
            self._waiting += (given,)

    def exported(self, robot: sot.Robot) -> sot.Kernel | None:
        kernel = super().exported(robot)
        if self._waiting:
            raise sot.SotError("its target leaves joints out. Step the stack once first.")
        return kernel

    def _holds_any(self, robot: sot.Robot) -> bool:
        """Whether some joint's target is still to be taken from the robot."""
        if self._has_target or any(isinstance(given, str) for given in self._waiting):
            return False
        named = {name for given in self._waiting for name in given}
        return any(joint.name not in named for joint in robot.select(self._joints))

    def _resolved(self, robot: sot.Robot, q: Array) -> Array:
        for given in self._waiting:
            q = robot.configuration(given, q)
        return q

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
            resolved = self._resolved(robot, target)
            self._robot, self._target = robot, target
            if self._waiting and not self._holds_any(robot):
                self.target = resolved
        return sot.Kernel(_kernels.posture, joints, self._parameters())

    def row_options(self, robot: sot.Robot) -> sot.RowOptions:
        return (
            super()
            .row_options(robot)
            ._replace(damping=ANGULAR_DAMPING, is_posture=self._joints is None)
        )

    def _with_rate(self, held: Array, rate: ArrayLike | None, name: str) -> Array:
        if self._robot is None and rate is not None:
            return checks.array(rate, (None,), f"The target {name} of {self.name}")
        return super()._with_rate(held, rate, name)

    def _measure(self, state: sot.State) -> Any:
        return self._resolved(state.robot, state.q)

    def _store(self, target: Any) -> None:
        if self._robot is None:
            self._target = checks.array(target, (None,), f"The target of {self.name}")
        else:
            self._target[...] = self._robot.check_configuration(
                target, f"The target of {self.name}: q"
            )
