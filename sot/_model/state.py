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

    Attributes:
        robot: Whose state it is.
        dt: The length of the tick, in s.
        ahead: How far in the future it lies, in s: `dt` when the stack looks ahead, else 0.
        notes: A dictionary that the states of one tick share. A part may leave there, under a key
            of its own, what it will need when the stack looks ahead.
        tables, kinematics: The compiled robot and its poses, for kernels.
        spare_data: Where `data` is kept from tick to tick.
    """

    robot: Robot
    dt: float
    ahead: float = 0.0

    def __init__(
        self, robot: Robot, q: ArrayLike, dt: float = 0.001, v: ArrayLike | None = None
    ) -> None:
        if not isinstance(robot, Robot):
            raise SotError(f"State takes a sot.Robot, not {type(robot).__name__}.")
        self.robot = robot
        self.dt = checks.number(dt, "dt", positive=True)
        self.tables = robot.tables
        velocity = None if v is None else robot.check_velocity(v)
        self.kinematics = self.tables.at(robot.check_configuration(q), self.dt, velocity)
        self.spare_data: list[Any] = []
        self.notes: dict[object, Any] = {}

    def __getstate__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        made = ("tables", "kinematics", "data", "spare_data")
        rest = {name: value for name, value in vars(self).items() if name not in made}
        return (self.robot, self.q, self.dt, self.v), rest

    def __setstate__(self, state: tuple[tuple[Any, ...], dict[str, Any]]) -> None:
        State.__init__(self, *state[0])
        vars(self).update(state[1])

    @property
    def q(self) -> Array:
        return self.kinematics.q()

    @property
    def v(self) -> Array | None:
        """The velocity at the acceleration level; `None` where the velocity is the command."""
        return self.kinematics.v()

    def pose(self, frame: str) -> Any:
        """The frame's pose, as a `pin.SE3`."""
        return pin.XYZQUATToSE3(self.kinematics.pose(self.robot.frame_id(frame)))

    def position(self, frame: str) -> Array:
        """The frame's origin."""
        return self.kinematics.position(self.robot.frame_id(frame))

    def jacobian(self, frame: str) -> Array:
        """6 x nv: the velocity of the frame's origin, then its angular velocity."""
        return self.kinematics.jacobian(self.robot.frame_id(frame))

    def velocity(self, frame: str) -> Array:
        """`jacobian(frame) @ v`; zeros if there is no `v`."""
        return np.asarray(self.kinematics.motion(self.robot.frame_id(frame))[0])

    def bias(self, frame: str) -> Array:
        """`J_dot v`: the rate of `velocity(frame)` at zero acceleration."""
        return np.asarray(self.kinematics.motion(self.robot.frame_id(frame))[1])

    def com(self) -> Array:
        """The centre of mass of the bodies that can move."""
        return self.kinematics.com()

    def com_jacobian(self) -> Array:
        """3 x nv."""
        return self.kinematics.com_jacobian()

    @cached_property
    def data(self) -> Any:
        """Pinocchio's `Data` with placements and joint Jacobians, computed on first use."""
        if not self.spare_data:
            self.spare_data.append(self.robot.model.createData())
        data = self.spare_data[0]
        pin.computeJointJacobians(self.robot.model, data, self.q)
        pin.updateFramePlacements(self.robot.model, data)
        return data


def state_of_tick(
    robot: Robot,
    tables: Any,
    kinematics: _native.Kinematics,
    dt: float,
    spare_data: list[Any],
    notes: dict[object, Any],
) -> State:
    """A state on the poses that a tick has already computed."""
    state = object.__new__(State)
    state.robot, state.tables, state.kinematics = robot, tables, kinematics
    state.dt, state.spare_data, state.notes = dt, spare_data, notes
    return state
