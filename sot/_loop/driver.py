"""What the control loop knows of a robot, real or simulated."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Literal, NamedTuple, Self

from sot import _native, checks
from sot._errors import SotError
from sot._model.robot import Robot
from sot._plan.variables import Mode, checked_mode
from sot.checks import Array
from sot.collision import Obstacle


class Imu(NamedTuple):
    """What an inertial sensor reads.

    Attributes:
        rotation: 3x3, of the sensor in the world.
        angular_velocity: In rad/s, in the sensor's axes.
        acceleration: In m/s^2, in the sensor's axes. At rest it points up.
    """

    rotation: Array
    angular_velocity: Array
    acceleration: Array


class Reading(NamedTuple):
    """The sensors, in the `Robot`'s order.

    Attributes:
        time: In s, from any origin. A reading that is no later than the last is not a new one.
        q, v: The configuration and the velocity.
        torque: The motors', in N m or N.
        imu: The inertial sensor's reading, if there is one.
        forces: By sensor: the force (N) and moment (N m) that it feels from outside, in its axes.
    """

    time: float
    q: Array
    v: Array
    torque: Array | None = None
    imu: Imu | None = None
    forces: Mapping[str, Array] = MappingProxyType({})


class Command(NamedTuple):
    """A driver obeys its mode's entry, and may feed the others forward. A base has no motor.

    Attributes:
        position: A configuration.
        velocity: In rad/s or m/s.
        torque: In N m or N.
    """

    position: Array | None = None
    velocity: Array | None = None
    torque: Array | None = None


class Driver(ABC):
    """The link to a robot. A subclass defines `sense`, `send` and `halt`, and perhaps `connect` and
    `disconnect`; they raise a `SotError` if the link is lost. Users call the other methods, which
    keep bad and untimely commands from them. `sot.testing.check_driver` tests a subclass.

    Args:
        dt: The period, in s.
        mode: The entry of a command that it obeys.

    Attributes:
        robot, dt, mode: As given.
        modes: Those that the class can obey.
        is_hardware: If so it sends nothing until `enable`.
        pace: What sets the rate: the loop's "clock"; the "robot", for whose next message `sense`
            waits; or nothing if "simulated", since each `sense` but the first is then a step.
        passive: The joints that it measures and cannot move.
        terrain: What a simulator has around the robot, for the view.
    """

    modes: tuple[str, ...] = (Mode.POSITION, Mode.VELOCITY, Mode.TORQUE)
    is_hardware = True
    pace: Literal["clock", "robot", "simulated"] = "clock"
    passive: Sequence[str] = ()
    terrain: Sequence[Obstacle] = ()

    def __init__(self, robot: Robot, dt: float, mode: Mode | str = Mode.POSITION) -> None:
        name = type(self).__name__
        if not isinstance(robot, Robot):
            raise SotError(f"{name} takes a sot.Robot, not {type(robot).__name__}.")
        self.mode = checked_mode(mode, self.modes, name, "mode")
        self.robot, self.dt = robot, checks.number(dt, "dt", positive=True)
        self._lengths = robot.nq, robot.nv, robot.nv
        self._is_open = self._is_enabled = self._is_moving = False

    def connect(self) -> None:  # noqa: B027 (optional)
        """Reach the robot, without moving it."""

    @abstractmethod
    def sense(self) -> Reading:
        """Arrays that later calls leave alone. It must not wait without a limit."""

    @abstractmethod
    def send(self, command: Command) -> None:
        """The command is finite, and has the entry of the mode."""

    @abstractmethod
    def halt(self) -> None:
        """The safe stop, hold or damping, until the next `send`."""

    def disconnect(self) -> None:  # noqa: B027 (optional)
        """Release what `connect` took."""

    @property
    def takes_rates(self) -> bool:
        """Whether any joint obeys a velocity or a torque, for which a late command is unsafe."""
        return self.mode != Mode.POSITION

    @property
    def is_open(self) -> bool:
        return self._is_open

    @property
    def is_enabled(self) -> bool:
        return self._is_enabled or not self.is_hardware

    def open(self) -> None:
        if not self._is_open:
            self.check_enabled()
            self.connect()
            self._is_open = True

    def enable(self) -> None:
        """Allow it to open and to command hardware, until the next `stop`."""
        self._is_enabled = True

    def check_enabled(self) -> None:
        """Raise a `SotError` if it moves hardware and is not enabled."""
        if not self.is_enabled:
            raise SotError(f"{type(self).__name__} moves hardware: call its enable() first.")

    def read(self) -> Reading:
        if not self._is_open:
            raise SotError(f"{type(self).__name__} is not open.")
        return self.sense()

    def write(self, command: Command) -> None:
        """A bad command raises a `SotError`, and nothing is sent."""
        if not self._is_open:
            raise SotError(f"{type(self).__name__} is not open.")
        self.check_enabled()
        command = self.checked(command)
        if getattr(command, self.mode) is None:
            raise SotError(f"{type(self).__name__} takes a {self.mode}, and the command has none.")
        self._is_moving = True
        self.send(command)

    def checked(self, command: Command) -> Command:
        """The command with arrays of floats, or an error that says what is wrong with it."""
        if not isinstance(command, Command):
            raise SotError(f"A command must be a sot.Command, not {type(command).__name__}.")
        if _native.are_plain(command, self._lengths):
            return command
        entries = zip(command, self._lengths, Command._fields, strict=True)
        return Command(
            *(
                None if x is None else checks.array(x, (length,), f"The commanded {name}")
                for x, length, name in entries
            )
        )

    def stop(self) -> None:
        """The safe stop, if anything was sent. Hardware must then be enabled again."""
        self._is_enabled = False
        if self._is_moving:
            self.halt()
            self._is_moving = False

    def close(self) -> None:
        """Stops first."""
        try:
            self.stop()
        finally:
            was_open, self._is_open, self._is_moving = self._is_open, False, False
            if was_open:
                self.disconnect()

    def close_without_halt(self) -> None:
        """As `close`, after a `stop`: if that failed, it is not tried again."""
        self._is_moving = False
        self.close()

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
