"""A MuJoCo Solo-12 under the names of odri_control_interface, for the bridge to import.

It needs only NumPy and MuJoCo, so that it starts quickly. Its figures are those of ODRI's demo
configuration. Time passes only as commands are sent.
"""

import json
import os
import signal
import time
from pathlib import Path
from typing import Any

import mujoco
import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

_GEAR = 9.0
_LIMITS = {"HAA": 0.9, "HFE": 1.45, "KFE": 2.8}  # rad, to either side
_FASTEST = 80.0  # rad/s
_SAFETY_DAMPING = 0.2  # N m s/rad
_MOST_STIFFNESS, _MOST_DAMPING = 5.1565, 0.6188  # where the wire clips them
_CALIBRATION_GAINS, _CALIBRATION_STEPS = (3.0, 0.05), 1000


class Boards:
    """What the motor boards were last told, and their control law."""

    def __init__(self, count: int) -> None:
        self.told = np.zeros((5, count))
        self.position, self.velocity, self.torque, self.stiffness, self.damping = self.told

    def law(self, q: _Array, v: _Array) -> Any:
        pull = self.stiffness * (self.position - q)
        return self.torque + pull + self.damping * (self.velocity - v)


class JointModules:
    def __init__(self, boards: Boards, count: int) -> None:
        self._boards, self.gear_ratios = boards, np.full(count, _GEAR)
        self.positions, self.velocities, self.measured_torques = np.zeros((3, count))

    def set_desired_positions(self, positions: _Array) -> None:
        self._boards.position[:] = positions

    def set_desired_velocities(self, velocities: _Array) -> None:
        self._boards.velocity[:] = velocities

    def set_torques(self, torques: _Array) -> None:
        self._boards.torque[:] = torques

    def set_position_gains(self, gains: _Array) -> None:
        self._boards.stiffness[:] = np.minimum(gains, _MOST_STIFFNESS)

    def set_velocity_gains(self, gains: _Array) -> None:
        self._boards.damping[:] = np.minimum(gains, _MOST_DAMPING)

    def set_zero_commands(self) -> None:
        self._boards.told[:] = 0.0


class IMU:
    def __init__(self, sensors: _Array) -> None:
        self.attitude_quaternion = sensors[[1, 2, 3, 0]]
        self.gyroscope, self.accelerometer = sensors[4:7].copy(), sensors[7:10].copy()


class Robot:
    def __init__(self, model: str, qpos: list[float], joints: list[str], real_time: bool) -> None:
        self._model = mujoco.MjModel.from_binary_path(model)
        self._data, self._real_time = mujoco.MjData(self._model), real_time
        self._data.qpos[:] = qpos
        found = [self._model.joint(name) for name in joints]
        self._q = np.concatenate([joint.qposadr for joint in found])
        self._v = np.concatenate([joint.dofadr for joint in found])
        self._motors = np.argsort(np.argsort(self._v))  # the model has them in its joints' order
        self._limits = np.array([_LIMITS.get(name[-3:], np.inf) for name in joints])
        self._cycle_began = time.monotonic()
        self._boards = Boards(len(joints))
        self.joints = JointModules(self._boards, len(joints))
        self.has_error = self.is_timeout = False
        mujoco.mj_forward(self._model, self._data)
        self.parse_sensor_data()

    def initialize(self, positions: _Array) -> None:
        """Drives the legs there. Like the SDK, it takes over SIGINT."""
        signal.signal(signal.SIGINT, lambda *_: os._exit(0))
        joints, first = self.joints, self.joints.positions
        self._boards.stiffness[:], self._boards.damping[:] = _CALIBRATION_GAINS
        for share in np.linspace(0, 1, _CALIBRATION_STEPS):
            self.parse_sensor_data()
            joints.set_desired_positions(first + share**2 * (3 - 2 * share) * (positions - first))
            if not self.send_command_and_wait_end_of_cycle(self._model.opt.timestep):
                raise RuntimeError("A joint passed its limit during calibration.")
        joints.set_zero_commands()

    def parse_sensor_data(self) -> None:
        joints, data = self.joints, self._data
        joints.positions, joints.velocities = data.qpos[self._q], data.qvel[self._v]
        joints.measured_torques = data.actuator_force[self._motors]
        self.imu = IMU(data.sensordata)
        is_within = (abs(joints.positions) <= self._limits) & (abs(joints.velocities) <= _FASTEST)
        self.has_error |= not is_within.all()

    def send_command_and_wait_end_of_cycle(self, dt: float) -> bool:
        joints, data = self.joints, self._data
        if self.has_error:
            joints.set_zero_commands()
            self._boards.damping[:] = _SAFETY_DAMPING
        data.ctrl[self._motors] = self._boards.law(data.qpos[self._q], data.qvel[self._v])
        mujoco.mj_step(self._model, data)
        if self._real_time:
            # Sleeps overshoot, so each cycle counts from where the last should have ended.
            now = time.monotonic()
            self._cycle_began = max(self._cycle_began + dt, now)
            time.sleep(self._cycle_began - now)
        return not self.has_error


def robot_from_yaml_file(path: str) -> Robot:
    """The file is the one that `rehearsal.write_config` makes."""
    return Robot(**json.loads(Path(path).read_text(encoding="utf-8")))
