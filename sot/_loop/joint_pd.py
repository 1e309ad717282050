"""Following a reference with a torque."""

import pinocchio as pin
from numpy.typing import ArrayLike

from sot import checks
from sot._errors import SotError
from sot._loop.driver import Command, Reading
from sot._model.robot import Robot
from sot.checks import Array


class JointPD:
    """A stage that adds the torque with which a position and a velocity are followed.

    Args:
        stiffness, damping: In N m/rad and N m s/rad; one number, or an array like a velocity.
        gravity: Whether to add the model's gravity torque, as if the base were held.

    Attributes:
        stiffness, damping, gravity: As given. A new value acts from the next call.
    """

    _nv: int | None = None  # a subclass may set the gains before it calls __init__

    def __init__(
        self, robot: Robot, stiffness: ArrayLike, damping: ArrayLike, *, gravity: bool = True
    ) -> None:
        self.robot, self._nv, self._data = robot, robot.nv, robot.model.createData()
        self.stiffness, self.damping, self.gravity = stiffness, damping, gravity

    @property
    def stiffness(self) -> Array:
        return self._stiffness

    @stiffness.setter
    def stiffness(self, given: ArrayLike) -> None:
        self._stiffness = self._gains(given, "stiffness")

    @property
    def damping(self) -> Array:
        return self._damping

    @damping.setter
    def damping(self, given: ArrayLike) -> None:
        self._damping = self._gains(given, "damping")

    def __call__(self, reading: Reading, command: Command) -> Command:
        model, (position, velocity, torque) = self.robot.model, command
        added = self._damping * (-reading.v if velocity is None else velocity - reading.v)
        if position is not None:
            added += self._stiffness * pin.difference(model, reading.q, position)
        if self.gravity:
            added += pin.computeGeneralizedGravity(model, self._data, reading.q)
        return Command(position, velocity, added if torque is None else added + torque)

    def _gains(self, given: ArrayLike, name: str) -> Array:
        gains = checks.array(given, None, name)
        if (gains < 0).any():
            raise SotError(f"The {name} must not be negative.")
        return checks.array(gains, (self._nv,), name) if gains.ndim else gains
