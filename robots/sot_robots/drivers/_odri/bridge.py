"""The process that holds Solo-12's SDK, runs it at 1 kHz, and damps unless a fresh command stands.

It runs as a script under the SDK's interpreter, which may be old and cannot import `sot`: it keeps
to the standard library, NumPy, and the syntax of Python 3.8.

Each message is a fixed number of floats, few enough that a pipe passes it whole or not at all.
Joint values are in the SDK's order, in rad, s and N m.
"""

from __future__ import annotations

import contextlib
import enum
import gc
import importlib
import json
import os
import select
import signal
import sys
import time
from typing import Any, Callable, Iterator, NamedTuple  # noqa: UP035 (Python 3.8)

import numpy as np

SDK = "libodri_control_interface_pywrap"
PERIOD = 0.001  # s
MOTORS, GEAR = 12, 9.0
LONGEST_SETTLING = 10.0  # s
_REST_CYCLES, _REST_TRAVEL = 500, 0.05  # at rest, no joint goes further (rad) in so many cycles
_LOCKSTEP_WAIT = 0.05  # s
_MOST_AT_ONCE = 64  # messages, so that a flood cannot hold up a cycle

_JOINTS = ("f8", (MOTORS,))
# A command's `stamp` is that of the state from which it was computed: the bridge's own clock.
REQUEST = np.dtype(
    [(name, "f8") for name in ("kind", "number", "stamp")]
    + [(name, *_JOINTS) for name in ("position", "velocity", "torque")]
)
STATE = np.dtype(
    [(name, "f8") for name in ("status", "number", "stamp", "time")]
    + [(name, *_JOINTS) for name in ("position", "velocity", "torque")]
    + [("attitude", "f8", (4,)), ("gyroscope", "f8", (3,)), ("accelerometer", "f8", (3,))]
)


class Kind(enum.IntEnum):
    READ = 1
    COMMAND = 2
    HALT = 3
    QUIT = 4


class Status(enum.IntEnum):
    """It damps in all but the first. Only a halt leaves LAPSED, and nothing leaves later ones."""

    FOLLOWING = 1
    DAMPING = 2
    LAPSED = 3
    ENDING = 4
    SDK_ERROR = 5
    NO_BOARD = 6


class Settings(NamedTuple):
    sdk: str
    config: str
    requests: int
    states: int
    start: list[float]
    stiffness: list[float]
    damping: list[float]
    stop_damping: list[float]
    cycles_per_reading: int
    timeout: float
    lockstep: bool


class Bridge:
    def __init__(
        self, robot: Any, settings: Settings, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._robot, self._settings, self._clock = robot, settings, clock
        self._gains = np.array([settings.stiffness, settings.damping], dtype=float)
        self._stop_gains = np.array([[0.0] * MOTORS, settings.stop_damping], dtype=float)
        self._command = self._no_command = np.zeros((), REQUEST)
        self._status, self._cycles, self._next_reading = Status.DAMPING, 0, 0
        self._asked: float | None = 0.0  # the first state says that calibration is over
        self._is_ending = False
        os.set_blocking(settings.requests, False)
        os.set_blocking(settings.states, False)

    def end(self, *_: object) -> None:
        self._is_ending = True

    def run(self) -> None:
        try:
            while not self._is_ending:
                self.cycle()
                if self._settings.lockstep and self._asked is None:
                    select.select([self._settings.requests], [], [], _LOCKSTEP_WAIT)
        finally:
            self._settle()

    def cycle(self) -> None:
        robot = self._robot
        robot.parse_sensor_data()
        for request in self._requests():
            self._take(request)
        if self._status == Status.FOLLOWING and not self._is_fresh(self._command):
            self._status = Status.LAPSED
        if self._is_ending:
            self._status = max(self._status, Status.ENDING)
        if robot.has_error:
            self._status = Status.NO_BOARD if robot.is_timeout else Status.SDK_ERROR
        self._set_motors()
        # A halt is confirmed only after the damping is set.
        if self._asked is not None and self._cycles >= self._next_reading:
            self._answer()
        robot.send_command_and_wait_end_of_cycle(PERIOD)
        self._cycles += 1

    def _requests(self) -> Any:
        try:
            data = os.read(self._settings.requests, _MOST_AT_ONCE * REQUEST.itemsize)
        except BlockingIOError:
            return ()
        if not data or len(data) % REQUEST.itemsize:
            self.end()
            return ()
        return np.frombuffer(data, REQUEST)

    def _take(self, request: Any) -> None:
        kind = request["kind"]
        if kind == Kind.COMMAND:
            if self._status < Status.LAPSED:
                self._status, self._command = Status.FOLLOWING, request
        elif kind == Kind.READ:
            self._asked = request["number"]
        elif kind == Kind.HALT:
            self._asked = request["number"]
            if self._status <= Status.LAPSED:
                self._status = Status.DAMPING
        else:
            self.end()

    def _is_fresh(self, command: Any) -> bool:
        return bool(self._clock() - command["stamp"] <= self._settings.timeout)

    def _set_motors(self) -> None:
        is_following, joints = self._status == Status.FOLLOWING, self._robot.joints
        command = self._command if is_following else self._no_command
        stiffness, damping = self._gains if is_following else self._stop_gains
        # Copies, since the SDK's bindings may refuse a read-only array.
        joints.set_desired_positions(command["position"].copy())
        joints.set_desired_velocities(command["velocity"].copy())
        joints.set_torques(command["torque"].copy())
        joints.set_position_gains(stiffness)
        joints.set_velocity_gains(damping)

    def _answer(self) -> None:
        joints, imu = self._robot.joints, self._robot.imu
        state = np.concatenate(
            [
                (self._status, self._asked, self._clock(), self._cycles * PERIOD),
                *(joints.positions, joints.velocities, joints.measured_torques),
                *(imu.attitude_quaternion, imu.gyroscope, imu.accelerometer),
            ]
        )
        self._asked, self._next_reading = None, self._cycles + self._settings.cycles_per_reading
        with contextlib.suppress(BlockingIOError, BrokenPipeError):
            os.write(self._settings.states, state.tobytes())

    def _settle(self) -> None:
        """The motors go limp when this process ends, so it damps until the robot is at rest."""
        self.end()
        for _ in range(round(LONGEST_SETTLING / PERIOD / _REST_CYCLES)):
            positions = []
            for _ in range(_REST_CYCLES):
                self.cycle()
                positions.append(np.array(self._robot.joints.positions))
                if self._status == Status.NO_BOARD:
                    return
            if np.ptp(positions, axis=0).max() < _REST_TRAVEL:
                return


def check_motors(joints: Any) -> None:
    """The SDK reads past the end of a short array, and the gains' limits depend on the gear."""
    gears = np.asarray(joints.gear_ratios)
    if len(gears) != MOTORS:
        sys.exit(f"The configuration has {len(gears)} motors, and Solo-12 has {MOTORS}.")
    if (gears != GEAR).any():
        sys.exit(f"The configuration has gear ratios of {gears}, and Solo-12's are {GEAR:g}.")


@contextlib.contextmanager
def dying_with(pipe: int) -> Iterator[None]:
    """No Python runs while the SDK calibrates, so the system is asked to end this process, by
    SIGIO, if the controller's end of the pipe closes. The board then cuts the motors."""
    import fcntl  # the driver imports this module on systems that have none

    signal.signal(signal.SIGIO, signal.SIG_DFL)
    flags = fcntl.fcntl(pipe, fcntl.F_GETFL)
    fcntl.fcntl(pipe, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(pipe, fcntl.F_SETFL, flags | os.O_ASYNC)
    if select.select([pipe], [], [], 0)[0]:
        sys.exit("The controller left before calibration.")
    yield
    fcntl.fcntl(pipe, fcntl.F_SETFL, flags)


def main(settings: Settings) -> None:
    robot = importlib.import_module(settings.sdk).robot_from_yaml_file(settings.config)
    check_motors(robot.joints)
    bridge = Bridge(robot, settings)
    gc.disable()  # a collection could outlast a cycle, and a cycle makes no cycles
    with dying_with(settings.requests):
        robot.initialize(np.array(settings.start, dtype=float))
        # Only now: `initialize` installs a handler of SIGINT that exits at once.
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, bridge.end)
    bridge.run()


if __name__ == "__main__":
    main(Settings(**json.loads(sys.argv[1])))
