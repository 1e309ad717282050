"""What ends a run: sensors that cannot be trusted, and a robot that does not follow."""

import math
import warnings
from collections.abc import Mapping

import numpy as np
import pinocchio as pin

from sot import _native, checks
from sot._errors import SotError, SotWarning
from sot._loop.driver import Command, Driver, Reading
from sot._plan.variables import Mode
from sot.checks import Array

_MEMORY = 1.0  # s: how long a shortfall in velocity counts towards the tracking error
_WILD = 2.0
_DEFAULT_ERROR = 0.3  # rad
_DEFAULT_SLIDE_ERROR = 0.05  # m


class Fault(BaseException):
    """Not an `Exception`, so that a controller's own handlers let a signal through."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


class Guards:
    def __init__(
        self, driver: Driver, timeout: float, max_error: float | Mapping[str, float] | None
    ) -> None:
        robot = self._robot = driver.robot
        self._dt, self._follows_velocity = driver.dt, driver.mode == Mode.VELOCITY
        self._timeout = checks.number(timeout, "timeout", positive=True)
        self._lengths = robot.nq, robot.nv, robot.nv
        self._latest, self._latest_at = -math.inf, 0.0
        self._lag = np.zeros(robot.nv)
        self._names = [name for name, joint in robot.joints.items() for _ in range(joint.nv)]
        self._limits = np.full(robot.nv, np.inf)
        self._wild = np.full(robot.nv, np.inf)
        driven = [joint for joint in robot.joints.values() if not joint.is_floating_base]
        for joint in driven:
            self._wild[joint.v] = _WILD * np.minimum(robot.model.velocityLimit[joint.v], 1e9)
        if isinstance(max_error, Mapping):
            for name in (n for n in driver.passive if max_error.get(n, math.inf) != math.inf):
                message = f"max_error has no effect on {name!r}, which the driver cannot move."
                warnings.warn(message, SotWarning, stacklevel=3)
        else:
            max_error = {} if max_error is None else {j.name: max_error for j in driven}
        for joint in driven:
            slides = joint.kind in ("prismatic", "translation")
            self._limits[joint.v] = _DEFAULT_SLIDE_ERROR if slides else _DEFAULT_ERROR
        for name, limit in {**max_error, **dict.fromkeys(driver.passive, math.inf)}.items():
            is_off = isinstance(limit, float) and limit == math.inf
            self._limits[robot.joint(name).v] = (
                limit if is_off else checks.number(limit, "max_error", positive=True)
            )
        self._expects_reference = any(limit != math.inf for limit in max_error.values())

    def check_reading(self, reading: Reading, now: float) -> None:
        """`now` is in s, by the wall or by the simulation."""
        time, q, v, torque, imu, forces = reading
        total, others = time, (*(imu or ()), *forces.values()) if imu or forces else ()
        if q is None or v is None or not _native.are_plain((q, v, torque), self._lengths):
            if (np.shape(q), np.shape(v)) != ((self._robot.nq,), (self._robot.nv,)):
                raise SotError(f"A reading has q and v of shapes {np.shape(q)} and {np.shape(v)}.")
            others = (q, v, torque, *others)
        for values in others:
            total += 0.0 if values is None else float(np.vdot(values, values))
        if not math.isfinite(total):
            raise Fault("bad_sensors", f"the reading is not finite in {self._spoilt(reading)}")
        if time > self._latest:
            self._latest, self._latest_at = time, now
        elif now - self._latest_at > self._timeout:
            raise Fault("stale_sensors", f"no new reading for {now - self._latest_at:.3g} s")

    def check_tracking(self, reading: Reading, command: Command) -> None:
        """Before the command is sent, so that a jump never is."""
        if self._follows_velocity and command.velocity is not None:
            self._check_speed(command.velocity)
            kept = math.exp(-self._dt / _MEMORY)
            error = self._lag = kept * self._lag + self._dt * (command.velocity - reading.v)
        elif command.position is not None:
            error = pin.difference(self._robot.model, reading.q, command.position)
        else:
            if self._expects_reference:
                self._expects_reference = False
                message = "max_error has no effect on a command with no position to compare with."
                warnings.warn(message, SotWarning, stacklevel=2)
            return
        if not _native.is_within(error, self._limits):
            worst = int(np.argmax(np.abs(error) / self._limits))
            raise Fault(
                "tracking",
                f"joint {self._names[worst]!r} is {abs(error[worst]):.3g} from its command, "
                f"and max_error is {self._limits[worst]:g}",
            )

    def check_age(self, seconds: float) -> None:
        """Of the reading, once its command is ready."""
        if seconds > self._timeout:
            raise Fault("stale_sensors", f"the command came {seconds:.3g} s after its reading")

    def _check_speed(self, velocity: Array) -> None:
        """At a short period one wild command would be far from filling the tracking error."""
        if not _native.is_within(velocity, self._wild):
            worst = int(np.argmax(np.abs(velocity) - self._wild))
            raise Fault(
                "tracking",
                f"joint {self._names[worst]!r} is asked for a velocity of {velocity[worst]:.3g}, "
                f"over {_WILD:g} times its limit",
            )

    def _spoilt(self, reading: Reading) -> str:
        groups = {"time": reading.time, "torque": reading.torque, **reading.forces}
        groups |= (
            {f"the IMU's {key}": x for key, x in reading.imu._asdict().items()}
            if reading.imu
            else {}
        )
        for name, joint in self._robot.joints.items():
            groups[f"joint {name!r}"] = np.append(reading.q[joint.q], reading.v[joint.v])
        return ", ".join(
            name for name, x in groups.items() if x is not None and not math.isfinite(np.vdot(x, x))
        )
