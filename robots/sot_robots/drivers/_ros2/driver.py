"""A robot behind ros2_control's forward controllers and joint state broadcaster."""

import atexit
import contextlib
import math
import time
from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot_robots.drivers._joint_order import JointOrder
from sot_robots.drivers._ros2.controllers import (
    INTERFACES,
    Controller,
    all_joints,
    described,
    full_name,
)
from sot_robots.drivers._ros2.link import Link
from sot_robots.drivers._ros2.rest import Rest
from sot_robots.drivers._ros2.states import States

_NAP = 2e-4  # s between looks for a new state
_CHECK_AGAIN = 0.01  # s between looks at who is on the command topics
_LAST_WORDS = 5  # copies of the final zeros, since any one may be lost
_LATE = 0.01  # s beyond two periods: damping an older velocity could push the joint instead
_SLOWEST = 1.25  # periods between two states, with room for jitter


class Ros2(sot.Driver):
    """Its safe stop leaves positions held, and sends zero velocities, or damping and then zero
    torques, until it sees those joints at rest. **A controller obeys its last command for ever**:
    if this process hangs or is killed, or the network fails, nothing here can stop the robot.

    Args:
        dt: In s: the broadcaster's period, or a multiple of it. A slower one is refused.
        controllers: Those of the mode, by name, each with its joints in its order. The states of
            the first joint pace the loop. By default `forward_position_controller` (or `velocity`,
            or `effort`) with all the model's other joints but mimics.
        velocity_controllers: In position mode, others that get the command's velocity.
        read_only: Joints that are measured and never commanded.
        joint_states: The topic, or several.
        odometry: For a floating base, the topic of its `nav_msgs/Odometry`.
        damping: Of the stop in torque mode, in N m s/rad; one number, or an array like a velocity.
        rest_speed: In rad/s or m/s: up to this, a joint counts as at rest.
        timeout: In s: the silence of any one joint that counts as a lost link.
        stop_timeout: In s, for the joints to come to rest.
        patience: In s, to find the robot.
    """

    pace = "robot"
    _link: Link
    _states: States
    _sent: Array | None
    _due: float
    _checked_at: float

    def __init__(
        self,
        robot: sot.Robot,
        dt: float = 0.005,
        mode: Literal["position", "velocity", "torque"] = "position",
        *,
        controllers: Mapping[str, Iterable[str]] | None = None,
        velocity_controllers: Mapping[str, Iterable[str]] | None = None,
        read_only: Iterable[str] = (),
        joint_states: str | Iterable[str] = "/joint_states",
        odometry: str | None = None,
        damping: ArrayLike | None = None,
        rest_speed: float = 0.01,
        timeout: float = 0.1,
        stop_timeout: float = 5.0,
        patience: float = 10.0,
    ) -> None:
        super().__init__(robot, dt, mode)
        passive, wheels = [joint.name for joint in robot.select(read_only or ())], []
        self.passive = tuple(passive)
        if velocity_controllers is not None:
            if mode != "position":  # the loop's guards and filters would overlook some joints
                raise sot.SotError("velocity_controllers go only with position mode.")
            wheels = described(velocity_controllers, "velocity", "velocity_controllers")
        if controllers is None:
            taken = {*passive, *(mimic.joint for mimic in robot.mimics)}
            taken.update(*(each.joints for each in wheels))
            others = [joint.name for joint in robot.select(None) if joint.name not in taken]
            controllers = {f"forward_{INTERFACES[mode]}_controller": others}
        self._controllers = described(controllers, mode, "controllers") + wheels
        self._order = JointOrder(robot, all_joints(robot, self._controllers, passive))
        self._places = {
            each.name: [self._order.names.index(joint) for joint in each.joints]
            for each in self._controllers
        }
        self._braked = [each.name for each in self._controllers if each.kind != "position"]
        self._topics = [
            full_name(topic, "joint_states") for topic in checks.items(joint_states, "joint_states")
        ]
        if not self._topics:
            raise sot.SotError("joint_states needs a topic.")
        self._odometry = _odometry(robot, odometry)
        self._damping = self._order.listed(_damping(robot, mode, damping, self._controllers))
        efforts = self._order.listed(robot.model.effortLimit)
        self._strongest = np.where(efforts > 0, efforts, np.inf)  # exporters write 0 for unknown
        self._rest_speed = checks.number(rest_speed, "rest_speed", positive=True)
        self._timeout = checks.number(timeout, "timeout", minimum=2 * self.dt)
        self._stop_timeout = checks.number(stop_timeout, "stop_timeout", positive=True)
        self._patience = checks.number(patience, "patience", positive=True)

    @property
    def takes_rates(self) -> bool:
        return bool(self._braked)

    def connect(self) -> None:
        link = self._link = Link()
        states = self._states = States(self.robot, self._order.names, bool(self._odometry))
        self._sent, self._due, self._checked_at = None, -math.inf, -math.inf
        end = time.monotonic() + self._patience
        try:
            for controller in self._controllers:
                link.attach(controller, end)
            for topic in self._topics:
                link.listen("sensor_msgs", "JointState", topic, states.hear_joints)
            if self._odometry:
                link.listen("nav_msgs", "Odometry", self._odometry, states.hear_base)
            while trouble := self._silence() or self._slowness() or link.trouble():
                if time.monotonic() > end:
                    raise sot.SotError(f"Not ready after {self._patience:g} s: {trouble}.")
                time.sleep(self.dt)
        except BaseException:
            link.close()
            raise
        atexit.register(self.close)  # a program that forgets would leave the wheels turning

    def disconnect(self) -> None:
        atexit.unregister(self.close)
        self._link.close()

    def sense(self) -> sot.Reading:
        self._await_states(self._due)
        self._require_controllers()
        states, order = self._states, self._order
        stamp = float(states.stamp[0])
        # On a grid, with room for jitter, so that a faster broadcaster does not hurry the loop.
        is_on_time = stamp - self._due < self.dt / 2
        self._due = (self._due if is_on_time else stamp - self.dt / 4) + self.dt
        q, v = order.configuration(states.position), order.velocity(states.velocity)
        q[: len(states.base_q)], v[: len(states.base_v)] = states.base_q, states.base_v
        torque = order.efforts(states.effort)
        return sot.Reading(stamp, q, v, torque if np.isfinite(torque).all() else None)

    def send(self, command: sot.Command) -> None:
        rows = {}
        for kind in {each.kind for each in self._controllers}:
            if (values := getattr(command, kind)) is None:
                raise sot.SotError(f"Some controllers take a {kind}, and the command has none.")
            rows[kind] = (
                self._positions(values) if kind == "position" else self._order.listed(values)
            )
        self._require_controllers()
        self._sent = rows.get("position")
        for name, kind, _ in self._controllers:
            self._link.publish(name, rows[kind][self._places[name]])

    def halt(self) -> None:
        self._sent = None
        if not self._braked:
            return
        try:
            trouble = self._brake()
        finally:  # a damping torque that was left in force would drive the joint backwards
            for _ in range(_LAST_WORDS):
                self._tell_braked(np.zeros(len(self._order.names)))
                time.sleep(self.dt)
        if deaf := [name for name in self._braked if not self._link.is_acknowledged(name)]:
            trouble = f"{', '.join(deaf)} did not acknowledge it"
        if trouble := self._link.trouble() or trouble:
            raise sot.SotError(f"The stop is not confirmed: {trouble}. Use the emergency stop.")

    def _brake(self) -> str | None:
        """Says what went wrong. No message is answered, so only the joints show that one came."""
        states, end = self._states, time.monotonic() + self._stop_timeout
        watched = [place for name in self._braked for place in self._places[name]]
        self._damp()
        self._link.poll()
        rest = Rest(states, watched, self._rest_speed)
        while names := rest.unproven():
            if time.monotonic() > end:
                return f"{names} not seen at rest within {self._stop_timeout:g} s"
            self._damp()
            time.sleep(self.dt)
            self._link.poll()
        return None

    def _damp(self) -> None:
        rates = self._states.rates(time.monotonic() - 2 * self.dt - _LATE)
        # Zero at rest, so that the rest which is seen is under the command which stays.
        rates[np.abs(rates) <= self._rest_speed] = 0.0
        for name in self._braked:
            if self.mode == "torque" and not self._link.is_verified(name):
                rates[self._places[name]] = 0.0  # in another order, damping would push the joints
        self._tell_braked(np.clip(-self._damping * rates, -self._strongest, self._strongest))

    def _tell_braked(self, values: Array) -> None:
        with contextlib.ExitStack() as each:  # one that fails must not keep the stop from others
            for name in self._braked:
                each.callback(self._link.publish, name, values[self._places[name]])

    def _positions(self, q: Array) -> Array:
        if self._sent is None:  # the joints that are only held must start from where they now are
            self._await_states(-math.inf)
        return self._order.positions(q, self._states.position if self._sent is None else self._sent)

    def _await_states(self, stamp: float) -> None:
        """Until all are fresh, and the first joint's stamp has reached this one."""
        states, end = self._states, time.monotonic() + 2 * self._timeout
        while True:
            now = time.monotonic()
            if silence := self._silence():
                raise sot.SotError(f"The link is lost: {silence} for {self._timeout:g} s.")
            if (
                states.stamp[0] >= stamp
                and states.are_fresh(time.monotonic() - self._timeout).all()
            ):
                return
            if now > end:
                raise sot.SotError("The link is lost: the states do not keep up with the clock.")
            time.sleep(_NAP)

    def _silence(self) -> str | None:
        since = time.monotonic() - self._timeout
        self._link.poll()
        self._states.require_sound()
        names = self._states.named(self._states.latest < since)
        return f"no new, finite position of {names}" if names else None

    def _slowness(self) -> str | None:
        """Each command would then last longer than the controller and its filters reckon."""
        if (period := self._states.period) > _SLOWEST * self.dt:
            return f"the states come every {period:.3g} s, and dt is {self.dt:g}"
        return None

    def _require_controllers(self) -> None:
        if (now := time.monotonic()) - self._checked_at > _CHECK_AGAIN:
            if trouble := self._link.trouble():
                raise sot.SotError(f"The link is lost: {trouble}.")
            self._checked_at = now


def _odometry(robot: sot.Robot, topic: str | None) -> str | None:
    bases = [joint for joint in robot.joints.values() if joint.is_floating_base]
    if len(bases) > 1:
        raise sot.SotError("The ros2 driver knows only a fixed or a floating base.")
    if bool(bases) != (topic is not None):
        raise sot.SotError(
            "A floating base needs the topic `odometry`, and a fixed one takes none."
        )
    return None if topic is None else full_name(topic, "odometry")


def _damping(
    robot: sot.Robot, mode: str, given: ArrayLike | None, controllers: list[Controller]
) -> Array:
    if (mode == "torque") != (given is not None):
        raise sot.SotError("Torque mode needs `damping` for its safe stop, and no other takes it.")
    if given is None:
        return np.zeros(robot.nv)
    gains = checks.array(given, None, "damping")
    gains = checks.array(gains, (robot.nv,), "damping") if gains.ndim else np.full(robot.nv, gains)
    driven = robot.select(name for each in controllers for name in each.joints)
    if undamped := [joint.name for joint in driven if (gains[joint.v] <= 0).any()]:
        raise sot.SotError(f"The damping of {', '.join(undamped)} must be positive.")
    return gains
