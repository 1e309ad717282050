"""Solo-12, through odri_control_interface in a process of its own."""

import math
import os
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot_robots.drivers._joint_order import JointOrder
from sot_robots.drivers._odri import rehearsal
from sot_robots.drivers._odri.bridge import GEAR, MOTORS, PERIOD, SDK, Kind, Status
from sot_robots.drivers._odri.link import Link

_JOINTS = [f"{leg}_{axis}" for leg in ("FL", "FR", "HL", "HR") for axis in ("HAA", "HFE", "KFE")]
_GRACE = 0.5  # s beyond `timeout`, before a silent bridge counts as lost

# The wire has 15 bits for a gain: in 2^-11 A a turn of the motor, and 2^-10 A for 1000 rpm.
_AT_THE_JOINT = 0.025 * GEAR**2  # from A/rad at the motor, which gives 0.025 N m/A
_MOST_STIFFNESS = 32767 / 2**11 / math.tau * _AT_THE_JOINT  # N m/rad
_MOST_DAMPING = 32767 / 2**10 / (1000 * math.tau / 60) * _AT_THE_JOINT  # N m s/rad

_TROUBLES = {
    Status.LAPSED: "No fresh command came within `timeout`, so the ODRI bridge damps. It takes "
    "none until the driver is stopped and enabled again.",
    Status.ENDING: "The ODRI bridge was told to end, and damps until the robot is at rest.",
    Status.SDK_ERROR: "The SDK reports an error: a joint's limit or speed, or a motor board. It "
    "applies its own safety_damping to the motors that still work, until the driver is reopened.",
    Status.NO_BOARD: "The master board does not answer. It cuts the motors when no commands "
    "come, so the robot is limp, not damped.",
}


class Odri(sot.Driver):
    """Its safe stop is damping, under which a standing robot sinks. **Opening it calibrates, which
    moves the legs.** Closing it waits for rest, and then the motors go limp.

    A gain is one number, or twelve in the order of `joints`. A floating base has the IMU's attitude
    and spin; its position is not estimated, and reads as at home and still.

    Args:
        dt: A whole number of ms. The bridge keeps 1 kHz whatever it is.
        mode: A position is followed by the motor boards, with any velocity and torque fed forward.
        python: The interpreter that has odri_control_interface.
        config: The SDK's YAML file for this robot.
        stand_in: In place of those two, rehearse on MuJoCo.
        lockstep: The stand-in goes on with each reading, not by the clock.
        joints: In the order of the file's motors. By default FL, FR, HL, HR, each HAA, HFE, KFE.
        start: The configuration in which calibration ends; by default home.
        stiffness, damping: In position mode, in N m/rad and N m s/rad.
        stop_damping: Of the safe stop, in N m s/rad.
        timeout: In s: how long a command stands, counted from the reading before it.
        patience: In s, for calibration.
    """

    modes, pace = ("position", "torque"), "robot"
    _link: Link
    _stamp: float | None

    def __init__(
        self,
        robot: sot.Robot,
        dt: float = PERIOD,
        mode: Literal["position", "torque"] = "position",
        *,
        python: str | os.PathLike[str] | None = None,
        config: str | os.PathLike[str] | None = None,
        stand_in: bool = False,
        lockstep: bool = False,
        joints: Iterable[str] | None = None,
        start: ArrayLike | None = None,
        stiffness: ArrayLike = 3.0,
        damping: ArrayLike = 0.1,
        stop_damping: ArrayLike = 0.2,
        timeout: float = 0.02,
        patience: float = 60.0,
    ) -> None:
        super().__init__(robot, dt, mode)
        if stand_in and (python is not None or config is not None):
            raise sot.SotError("Give stand_in=True, or python and config, but not both.")
        if lockstep and not stand_in:
            raise sot.SotError("lockstep is only for the stand-in: a real robot does not wait.")
        self._python = sys.executable if stand_in else _path(python, "python")
        self._config = None if stand_in else _path(config, "config")
        self._order, self._lockstep = _order(robot, joints), bool(lockstep)
        self._has_base = robot.nv > MOTORS
        cycles = round(self.dt / PERIOD)
        if not math.isclose(cycles * PERIOD, self.dt):
            raise sot.SotError(f"dt must be a whole number of ms, not {self.dt:g} s.")
        self._timeout = checks.number(timeout, "timeout, at twice dt,", minimum=2 * self.dt)
        self._patience = checks.number(patience, "patience", positive=True)
        q = robot.home if start is None else robot.check_configuration(start, "start")
        is_servo = mode == "position"
        stop_gains = self._gains(stop_damping, "stop_damping", _MOST_DAMPING)
        if not stop_gains.all():
            raise sot.SotError("stop_damping must be positive, or a stop would drop the robot.")
        self._settings = {
            "start": self._order.positions(q, np.zeros(MOTORS)).tolist(),
            "stiffness": (is_servo * self._gains(stiffness, "stiffness", _MOST_STIFFNESS)).tolist(),
            "damping": (is_servo * self._gains(damping, "damping", _MOST_DAMPING)).tolist(),
            "stop_damping": stop_gains.tolist(),
            "cycles_per_reading": cycles,
            "timeout": self._timeout,
            "lockstep": self._lockstep,
        }

    def connect(self) -> None:
        if self._config is None:
            with tempfile.TemporaryDirectory() as folder:
                config = rehearsal.write_config(
                    self.robot, self._order.names, Path(folder), real_time=not self._lockstep
                )
                self._calibrate("stand_in", str(config))
        elif Path(self._config).is_file():
            self._calibrate(SDK, self._config)
        else:
            raise sot.SotError(f"The config {self._config} is not a file.")

    def disconnect(self) -> None:
        self._link.close()

    def sense(self) -> sot.Reading:
        state = self._link.ask(Kind.READ, self._timeout + _GRACE)
        if state["status"] in _TROUBLES:
            raise self._trouble(state)
        self._stamp = state["stamp"]
        return self._reading(state)

    def send(self, command: sot.Command) -> None:
        if self._stamp is None:
            raise sot.SotError("Read before the first command: its age counts from the reading.")
        order, (position, velocity, torque) = self._order, command
        fields = {} if torque is None else {"torque": order.listed(torque)}
        if self.mode == "position" and position is not None:
            fields["position"] = order.positions(position, np.zeros(MOTORS))
            if velocity is not None:
                fields["velocity"] = order.listed(velocity)
        self._link.tell(Kind.COMMAND, stamp=self._stamp, **fields)

    def halt(self) -> None:
        """Returns only once the bridge has confirmed it."""
        self._stamp = None
        state = self._link.ask(Kind.HALT, self._timeout + _GRACE)
        if state["status"] == Status.NO_BOARD:
            raise self._trouble(state)

    def _calibrate(self, sdk: str, config: str) -> None:
        self._link, self._stamp = Link(self._python, sdk=sdk, config=config, **self._settings), None
        try:
            self._link.answer(self._patience)
        except BaseException:
            self._link.close()
            raise

    def _trouble(self, state: Any) -> sot.SotError:
        status = Status(int(state["status"]))
        output = self._link.output() if status >= Status.SDK_ERROR else ""
        return sot.SotError(_TROUBLES[status] + output)

    def _reading(self, state: Any) -> sot.Reading:
        order, attitude = self._order, state["attitude"]
        with np.errstate(invalid="ignore"):  # the loop names what is not finite
            q, v = order.configuration(state["position"]), order.velocity(state["velocity"])
            attitude = attitude / np.linalg.norm(attitude)
        if self._has_base:
            q[3:7], v[3:6] = attitude, state["gyroscope"]
        imu = sot.Imu(
            np.array(pin.Quaternion(attitude).matrix()),
            state["gyroscope"].copy(),
            state["accelerometer"].copy(),
        )
        return sot.Reading(float(state["time"]), q, v, order.efforts(state["torque"]), imu)

    def _gains(self, given: ArrayLike, what: str, most: float) -> Array:
        gains = checks.array(given, None, what)
        gains = checks.array(gains, (MOTORS,), what) if gains.ndim else np.full(MOTORS, gains)
        for name, gain in zip(self._order.names, gains, strict=True):
            if gain < 0:
                raise sot.SotError(f"The {what} of {name} must not be negative, but is {gain:g}.")
            if gain > most:
                raise sot.SotError(
                    f"The {what} of {name} is {gain:g}, and would be clipped without warning: "
                    f"the motor boards take at most {math.floor(1000 * most) / 1000:g}."
                )
        return gains


def _path(given: object, what: str) -> str:
    if not isinstance(given, str | os.PathLike):
        raise sot.SotError(
            f"{what} must be a path, not {given!r:.80}. Odri needs python (the interpreter with "
            "odri_control_interface) and config (its YAML file), or else stand_in=True."
        )
    return str(Path(given).expanduser())


def _order(robot: sot.Robot, joints: Iterable[str] | None) -> JointOrder:
    if any(joint.is_base and joint.kind != "floating" for joint in robot.joints.values()):
        raise sot.SotError("Odri knows only a fixed or a floating base.")
    names = _JOINTS if joints is None else checks.items(joints, "joints")
    own = [joint.name for joint in robot.select(None) if joint.kind == "revolute"]
    if len(names) != MOTORS:
        raise sot.SotError(f"joints must name Solo-12's {MOTORS} motors, not {len(names)}.")
    if len(own) != MOTORS or len(robot.select(None)) != MOTORS:
        raise sot.SotError(
            f"Odri needs a robot with {MOTORS} revolute joints, none locked. {robot.name!r} has "
            f"{len(robot.select(None))} joints, of which {len(own)} are revolute."
        )
    return JointOrder(robot, names)
