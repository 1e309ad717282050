"""Any robot in MuJoCo."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot_robots.drivers._joint_order import JointOrder
from sot_robots.drivers._mujoco_model import Builder, library

_LONGEST_STEP = 0.001  # s, of the physics
_SAG = 0.02  # rad or m: a default servo gives its most torque at this error
_ROTOR = 0.002  # s^2: the default armature, for each N m of the motor
_NOISES = ("position", "velocity", "torque", "gyro", "accelerometer", "force")
_DRAG = (2.0,) * 3 + (1e-3,) * 3  # N s/m and N m s/rad, on a loose body
_MOST_DELAY = 10_000  # ticks


class Mujoco(sot.Driver):
    """Rigid-body physics, with a motor on each joint. Its safe stop holds a servo's position, and
    damps a torque motor. The robot's links touch the terrain, and never each other.

    A value for the motors is one number, or some by joint name, in N m or N, rad or m, and s.

    Args:
        q: Where it starts; by default at home, with a floating robot set down on the floor.
        max_torque: By default the model's effort limits.
        stiffness, damping: A servo's. By default it gives its most torque at an error of 0.02, and
            is critically damped.
        armature, friction: The rotors' inertia at the joint, by default 0.002 s^2 times
            `max_torque`; and viscous friction.
        floor: The plane z = 0. By default only under a floating base.
        terrain: Fixed `sot.Obstacle`s.
        loose: `sot.Obstacle`s of 100 g that float where they are, until the robot pushes or takes
            them. The driver keeps their poses up to date, and follows a `move` of yours.
        grip: The coefficient of friction; one number, or some by link. An omni wheel has little.
        passive: Joints with no motor.
        imu: The frame that has one.
        force_sensors: Frames, or names with their frames. Each measures all that the frame's joint
            carries, its weight included.
        noise: Standard deviations, by position, velocity, torque, gyro, accelerometer or force.
        delay: The ticks by which readings are late.

    Attributes:
        model, data: MuJoCo's own, for pushing the robot or looking at its contacts.
    """

    is_hardware, pace = False, "simulated"

    def __init__(
        self,
        robot: sot.Robot,
        dt: float = 0.001,
        mode: Literal["position", "velocity", "torque"] = "position",
        *,
        q: ArrayLike | None = None,
        max_torque: float | Mapping[str, float] | None = None,
        stiffness: float | Mapping[str, float] | None = None,
        damping: float | Mapping[str, float] | None = None,
        armature: float | Mapping[str, float] | None = None,
        friction: float | Mapping[str, float] = 0.0,
        floor: bool | None = None,
        terrain: Iterable[sot.Obstacle] = (),
        loose: Iterable[sot.Obstacle] = (),
        grip: float | Mapping[str, float] = 1.0,
        passive: Iterable[str] = (),
        imu: str | None = None,
        force_sensors: Iterable[str] | Mapping[str, str] = (),
        noise: Mapping[str, float] | None = None,
        delay: int = 0,
        seed: int = 0,
    ) -> None:
        super().__init__(robot, dt, mode)
        self._mujoco, self._steps = library(), math.ceil(self.dt / _LONGEST_STEP - 1e-9)
        builder = Builder(robot, self.dt / self._steps)
        self._order = JointOrder(robot)
        self._base = robot.nv - len(self._order.names)
        self._noise = dict.fromkeys(_NOISES, 0.0)
        for key, value in dict(noise or {}).items():
            if key not in _NOISES:
                raise checks.unknown("Mujoco", "noise", key, _NOISES)
            self._noise[key] = checks.number(value, f"The noise of {key}", minimum=0)
        self._rng = np.random.default_rng(checks.whole(seed, "seed", 0, 2**63))
        self._readings: deque[sot.Reading] = deque(
            maxlen=1 + checks.whole(delay, "delay", 0, _MOST_DELAY)
        )

        floor, terrain = (
            bool(self._base) if floor is None else floor,
            checks.items(terrain, "terrain"),
        )
        self._loose = checks.items(loose, "loose")
        self.terrain = (*terrain, *self._loose)
        if not all(isinstance(each, sot.Obstacle) for each in self.terrain):
            raise sot.SotError("terrain and loose must be lists of sot.Obstacle.")
        builder.add_limits()
        usual, own = (1.0, grip) if isinstance(grip, Mapping) else (grip, {})
        usual = checks.number(usual, "grip", positive=True)
        if floor or self.terrain:
            builder.add_contacts(terrain, floor, usual, own)
        for each in self._loose:
            builder.add_loose(each, usual)
        self._left_at = [each.motion.copy() for each in self._loose]
        self._has_imu = imu is not None
        if imu is not None:
            builder.add_sensors(imu, "FRAMEQUAT", "GYRO", "ACCELEROMETER")
        if not isinstance(force_sensors, Mapping):
            force_sensors = {frame: frame for frame in checks.items(force_sensors, "force_sensors")}
        self._force_names = list(force_sensors)
        for frame in force_sensors.values():
            builder.add_sensors(frame, "FORCE", "TORQUE")

        most = self._by_motor(max_torque, "max_torque", self._order.listed(robot.model.effortLimit))
        if unknown := [n for n, x in zip(self._order.names, most, strict=True) if not 0 < x < 1e9]:
            raise sot.SotError(f"Give max_torque: {', '.join(unknown)} have no effort limit.")
        self.model = builder.compile(
            most,
            self._by_motor(armature, "armature", _ROTOR * most),
            self._by_motor(friction, "friction", 0 * most),
        )
        self.data = self._mujoco.MjData(self.model)
        self.model.dof_damping[robot.nv :] = np.tile(_DRAG, len(self._loose))
        self._place(robot.home if q is None else robot.check_configuration(q), floor and q is None)
        self._stiffness = self._by_motor(stiffness, "stiffness", most / _SAG)
        inertias = 1 / self.model.dof_invweight0[self._base : robot.nv]
        self._damping = self._by_motor(damping, "damping", 2 * np.sqrt(self._stiffness * inertias))
        self.passive = [joint.name for joint in robot.select(passive or ())]
        for gains in (self._stiffness, self._damping):
            gains[np.isin(self._order.names, self.passive)] = 0.0
        self.model.actuator_gainprm[np.isin(self._order.names, self.passive), 0] = 0.0
        self._ticks, self._aim, self._rate = 0, self._positions.copy(), 0 * most
        self.model.actuator_biastype[:] = self._mujoco.mjtBias.mjBIAS_AFFINE
        self._hold(is_stiff=True)
        self._mujoco.mj_forward(self.model, self.data)

    @property
    def _positions(self) -> Array:
        first = self._base + bool(self._base)
        return np.asarray(self.data.qpos[first : first + len(self._order.names)])

    def sense(self) -> sot.Reading:
        if self._ticks:
            self._advance()
            self._follow_loose()
        self._readings.append(self._measure())
        self._ticks += 1
        return self._readings[0]._replace(time=(self._ticks - 1) * self.dt)

    def send(self, command: sot.Command) -> None:
        position, velocity, torque = command
        none = np.zeros(self.robot.nv)
        self._rate, self._torque = (
            self._order.listed(none if x is None else x) for x in (velocity, torque)
        )
        if self.mode == "position" and position is not None:
            goal = self._order.positions(position, self._positions)
            if velocity is None:
                self._rate = (goal - self._aim) / self.dt
            self._aim = goal - self.dt * self._rate
        self._set_gains(self.mode != "torque", self.mode != "torque")

    def halt(self) -> None:
        self._hold(is_stiff=self.mode != "torque")

    def _hold(self, *, is_stiff: bool) -> None:
        """A servo that is far from its aim, as when it is blocked, lets go of the excess."""
        self._aim = np.clip(self._aim, self._positions - _SAG, self._positions + _SAG)
        self._rate = self._torque = 0 * self._aim
        self._set_gains(is_stiff, True)

    def _set_gains(self, is_stiff: bool, is_damped: bool) -> None:
        """As the motors' own bias, so that MuJoCo integrates the damping implicitly."""
        self._gains = is_stiff * self._stiffness, is_damped * self._damping
        self.model.actuator_biasprm[:, 1:3] = -np.transpose(self._gains)
        self._drive()

    def _drive(self) -> None:
        self.data.ctrl[:] = self._gains[0] * self._aim + self._gains[1] * self._rate + self._torque

    def _advance(self) -> None:
        """Between two commands the aim moves on at the commanded velocity."""
        for _ in range(self._steps):
            self._aim = self._aim + self._rate * self.dt / self._steps
            if self.mode == "velocity":
                self._aim = np.clip(self._aim, self._positions - _SAG, self._positions + _SAG)
            self._drive()
            self._mujoco.mj_step(self.model, self.data)
        if self.mode == "position":
            self._rate = 0 * self._rate  # a servo whose commands cease stays where it is
        if self.data.warning.number[self._mujoco.mjtWarning.mjWARN_BADQPOS :][:3].any():
            raise sot.SotError("The simulation blew up. Lower the gains, or raise the armature.")

    def _follow_loose(self) -> None:
        states = self.data.qpos[self.model.nq - 7 * len(self._loose) :].reshape(-1, 7)
        for obstacle, state, left_at in zip(self._loose, states, self._left_at, strict=True):
            if np.array_equal(obstacle.motion, left_at):
                obstacle.move(pin.SE3(_rotation(state[3:]), state[:3].copy()))
            else:
                state[:] = pin.SE3ToXYZQUAT(obstacle.pose)[[0, 1, 2, 6, 3, 4, 5]]
            left_at[:] = obstacle.motion

    def _measure(self) -> sot.Reading:
        """The sensors and torques are those of the last step of the physics."""
        data, order, base = self.data, self._order, self._base
        q = order.configuration(self._noisy(self._positions, "position"))
        v = order.velocity(self._noisy(data.qvel[base : self.robot.nv], "velocity"))
        if base:
            q[:3], q[3:7] = data.qpos[:3], data.qpos[[4, 5, 6, 3]]
            v[:3], v[3:6] = data.qvel[:3] @ _rotation(data.qpos[3:7]), data.qvel[3:6]
        imu, values = None, data.sensordata
        if self._has_imu:
            imu = sot.Imu(
                _rotation(values[:4]),
                self._noisy(values[4:7], "gyro"),
                self._noisy(values[7:10], "accelerometer"),
            )
        wrenches = self._noisy(-values[10 * self._has_imu :].reshape(-1, 6), "force")
        torque = order.efforts(self._noisy(data.actuator_force, "torque"))
        return sot.Reading(
            0.0, q, v, torque, imu, dict(zip(self._force_names, wrenches, strict=True))
        )

    def _noisy(self, values: Array, kind: str) -> Array:
        size = self._noise[kind]
        return values + self._rng.normal(0, size, values.shape) if size else values.copy()

    def _place(self, q: Array, on_floor: bool) -> None:
        model, data = self.model, self.data
        self._positions[:] = self._order.positions(q, self._positions)
        if self._base:
            data.qpos[:7] = q[[0, 1, 2, 6, 3, 4, 5]]
        if self._base and on_floor:
            self._mujoco.mj_kinematics(model, data)
            plane = int(np.flatnonzero(model.geom_type == self._mujoco.mjtGeom.mjGEOM_PLANE)[0])
            gaps = (
                self._mujoco.mj_geomDistance(model, data, plane, geom, 1e3, None)
                for geom in np.flatnonzero(model.body_rootid[model.geom_bodyid] == 1)
            )
            data.qpos[2] -= min(gaps, default=0.0)

    def _by_motor(self, given: Any, what: str, default: Array) -> Array:
        values, names = np.array(default), self._order.names
        if given is not None:
            for name, value in (
                given if isinstance(given, Mapping) else dict.fromkeys(names, given)
            ).items():
                if name not in names:
                    raise checks.unknown(f"The {what} of Mujoco", "joint", name, names)
                values[names.index(name)] = checks.number(value, what, minimum=0)
        return values


def _rotation(quaternion: Array) -> Array:
    """From MuJoCo's order, w first."""
    return np.array(pin.Quaternion(*quaternion).matrix())
