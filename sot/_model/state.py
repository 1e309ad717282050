"""What a task or constraint can ask about the robot."""

from functools import cached_property
from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from sot import _native, checks
from sot._errors import SotError
from sot._model.robot import Robot
from sot.checks import Array


class State:
    """The robot at one configuration. Everything is in the world's axes, in m and rad.

    A state that a stack passes to a task or constraint is valid during that call only.
    """

    robot: Robot
    dt: float
    """The length of the tick, in s."""
    ahead: float = 0.0
    """How far in the future it lies, in s: `dt` when the stack looks ahead, else 0."""

    def __init__(
        self, robot: Robot, q: ArrayLike, dt: float = 0.001, v: ArrayLike | None = None
    ) -> None:
        if not isinstance(robot, Robot):
            raise SotError(f"State takes a sot.Robot, not {type(robot).__name__}.")
        self.robot = robot
        self.dt = checks.number(dt, "dt", positive=True)
        self._tables = robot._tables
        velocity = None if v is None else robot.check_velocity(v)
        self._kinematics = self._tables.at(robot.check_configuration(q), self.dt, velocity)
        self._spare_data: list[Any] = []

    @property
    def q(self) -> Array:
        return self._kinematics.q()

    @property
    def v(self) -> Array | None:
        """The velocity at the acceleration level; `None` where the velocity is the command."""
        return self._kinematics.v()

    def pose(self, frame: str) -> Any:
        """The frame's pose, as a `pin.SE3`."""
        return pin.XYZQUATToSE3(self._kinematics.pose(self.robot.frame_id(frame)))

    def position(self, frame: str) -> Array:
        """The frame's origin."""
        return self._kinematics.position(self.robot.frame_id(frame))

    def jacobian(self, frame: str) -> Array:
        """6 x nv: the velocity of the frame's origin, then its angular velocity."""
        return self._kinematics.jacobian(self.robot.frame_id(frame))

    def velocity(self, frame: str) -> Array:
        """`jacobian(frame) @ v`; zeros if there is no `v`."""
        return np.asarray(self._kinematics.motion(self.robot.frame_id(frame))[0])

    def bias(self, frame: str) -> Array:
        """`J_dot v`: the rate of `velocity(frame)` at zero acceleration."""
        return np.asarray(self._kinematics.motion(self.robot.frame_id(frame))[1])

    def com(self) -> Array:
        """The centre of mass of the bodies that can move."""
        return self._kinematics.com()

    def com_jacobian(self) -> Array:
        """3 x nv."""
        return self._kinematics.com_jacobian()

    @cached_property
    def data(self) -> Any:
        """Pinocchio's `Data` with placements and joint Jacobians, computed on first use."""
        if not self._spare_data:
            self._spare_data.append(self.robot.model.createData())
        data = self._spare_data[0]
        pin.computeJointJacobians(self.robot.model, data, self.q)
        pin.updateFramePlacements(self.robot.model, data)
        return data


def state_of_tick(
    robot: Robot,
    tables: _native.Model,
    kinematics: _native.Kinematics,
    dt: float,
    spare_data: list[Any],
) -> State:
    """A state on the poses that a tick has already computed."""
    state = object.__new__(State)
    state.robot, state._tables, state._kinematics = robot, tables, kinematics
    state.dt, state._spare_data = dt, spare_data
    return state
