"""From a reading to a command: the controller, and the stages after it."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pinocchio as pin

from sot import checks
from sot._errors import SotError, SotWarning
from sot._loop.driver import Command, Driver, Reading
from sot._loop.joint_pd import JointPD
from sot._model.robot import Robot
from sot._plan.variables import Mode
from sot._safety.filter import SafetyFilter
from sot._stack.stack import Stack
from sot._stack.step import OK, Status
from sot.checks import Array

Stage = Callable[[Reading, Command], Command]


class Chain:
    """Under position control the references go on from the last command, not from the measurement:
    feeding a servo's lag back would slow it, and let it sag.

    Attributes:
        status: Of the last tick: the first trouble along the chain.
    """

    def __init__(
        self,
        controller: Any,
        before: Iterable[Any],
        after: list[Any],
        driver: Driver,
        measured: Iterable[str] | None,
    ) -> None:
        self._before = checks.items(before, "before")
        if not all(map(callable, self._before)):
            raise SotError("before must hold functions of a Reading and a configuration.")
        self._driver, self._robot, self._dt = driver, driver.robot, driver.dt
        self._controller, self._is_stack = controller, hasattr(controller, "step")
        if not self._is_stack and not callable(controller):
            raise SotError(
                f"A controller is a Stack or a function of a Reading, not {controller!r:.80}."
            )
        self._check_joints(controller)
        for each in (controller, *self._before):
            own = getattr(each, "dt", self._dt)
            if isinstance(own, float) and not math.isclose(own, self._dt):
                raise SotError(
                    f"{type(each).__name__} is made for dt={own:g}, the driver for {self._dt:g}."
                )
        self._stages = [self._stage(each) for each in after]
        self._is_measured = driver.mode == Mode.VELOCITY
        is_chosen = measured is not None
        if measured is None:
            # A barrier in the world says nothing of a base that has slipped from its reference.
            bases = [name for name, joint in self._robot.joints.items() if joint.is_base]
            measured = [*driver.passive, *bases * any(map(_is_filter, after))]
        self._measured = self._robot.select(measured)
        self.status: Status = OK
        for message in self._without_effect(after, is_chosen):
            warnings.warn(message, SotWarning, stacklevel=3)

    def start(self, reading: Reading) -> None:
        self._q, self._v = self._robot.check_configuration(reading.q), np.zeros(self._robot.nv)
        if isinstance(self._controller, Stack):
            self._controller.reset()
        self._takes_velocity = (
            self._is_stack and getattr(self._controller, "command", "") == Mode.ACCELERATION
        )

    def __call__(self, reading: Reading) -> Command:
        driver, self.status = self._driver, OK
        if self._is_measured:
            self._q = reading.q
        elif self._measured:
            self._q, self._v = np.array(self._q), np.array(self._v)
            for joint in self._measured:
                self._q[joint.q], self._v[joint.v] = reading.q[joint.q], reading.v[joint.v]
        for prepare in self._before:
            prepare(lent(reading), np.array(self._q))
        if self._is_stack:
            step = self._controller.step(
                self._q, self._dt, self._v if self._takes_velocity else None
            )
            command, self.status = (
                tuple.__new__(Command, (step.q, step.velocity, None)),
                step.status,
            )
        else:
            given = self._controller(lent(reading))
            if isinstance(own := getattr(self._controller, "status", None), Status):
                self.status = own if own.violations else OK
            if given is None:
                raise SotError(f"The controller returned None, not a Command or a {driver.mode}.")
            command = driver.checked(
                given if isinstance(given, Command) else Command(**{driver.mode: given})
            )
        for stage in self._stages:
            command = driver.checked(stage(reading, command))
        position, velocity, _ = command
        self._q = reading.q if position is None else position
        self._v = reading.v if velocity is None else velocity
        return command

    def _without_effect(self, after: list[Any], chooses_measured: bool) -> Iterator[str]:
        driver = self._driver
        reads_reference = self._is_stack or self._before or any(map(_is_filter, after))
        if chooses_measured and self._is_measured:
            if len(self._measured) < len(self._robot.joints):
                yield "measured has no effect: in velocity mode every joint is measured."
        elif chooses_measured and self._measured and not reads_reference:
            yield "measured has no effect: a controller that is a function gets the whole reading."
        for index in (i for i, each in enumerate(after) if type(each) is JointPD):
            later = after[index + 1 :]
            if driver.mode == Mode.TORQUE or not all(map(_is_filter, later)):
                continue  # a function of the user's may turn the torque into something else
            if later:
                yield f"JointPD has no effect: in {driver.mode} mode the filter drops its torque."
            elif Mode.TORQUE not in driver.modes:
                yield f"JointPD makes a torque, and {type(driver).__name__} has no torque mode."

    def _stage(self, part: Any) -> Stage:
        self._check_joints(part)
        if _is_filter(part):
            if part.command is None or not math.isclose(part.dt, self._dt):
                raise SotError(f"A filter in this loop must be of a Robot, with dt={self._dt:g}.")
            self._data = self._robot.model.createData()
            return lambda reading, command: self._filtered(part, reading, command)
        if hasattr(part, "torque"):
            if self._driver.mode != Mode.TORQUE:
                raise SotError(
                    f"A torque layer can do nothing for a driver in {self._driver.mode} mode."
                )
            return lambda reading, command: _with_layer(part, reading, command)
        if not callable(part):
            raise SotError(
                "A stage is a SafetyFilter, a torque layer, or a function of a Reading and a "
                f"Command, not {part!r:.80}."
            )
        return lambda reading, command: part(lent(reading), command)

    def _check_joints(self, part: Any) -> None:
        robot = getattr(part, "robot", None) or getattr(part, "plant", None)
        names = tuple(
            getattr(robot if isinstance(robot, Robot) else part, "joints", self._robot.joints)
        )
        if names != tuple(self._robot.joints):
            raise SotError(
                f"{type(part).__name__} and the driver are for robots with different joints."
            )

    def _filtered(self, safety: SafetyFilter, reading: Reading, command: Command) -> Command:
        mode, (position, velocity, torque) = self._driver.mode, command
        if mode == Mode.TORQUE and torque is not None:
            return command._replace(torque=self._filtered_torque(safety, reading, torque))
        q, v, dt = self._q, self._v, self._dt
        # What is filtered must be what the driver obeys, whatever else the command says.
        if position is not None and mode != Mode.VELOCITY:
            velocity = pin.difference(self._robot.model, q, position) / dt
        if velocity is None:
            raise SotError(f"The command has no {mode} for the filter.")
        if safety.command == Mode.VELOCITY:
            velocity = self._noted(safety(velocity, q))
        else:
            velocity = v + dt * self._noted(safety((velocity - v) / dt, q, v))
        # A torque that is fed forward would get round the filter.
        return Command(self._robot.integrate(q, velocity, dt), velocity)

    def _filtered_torque(self, safety: SafetyFilter, reading: Reading, torque: Array) -> Array:
        floats = any(joint.is_floating_base for joint in self._robot.joints.values())
        if safety.command == Mode.VELOCITY or floats:
            raise SotError(
                "To filter a torque takes a fixed base, or a planar one, and a filter of "
                "accelerations. Otherwise put the filter before the stage that makes the torque."
            )
        state = self._robot.model, self._data, reading.q, reading.v
        nominal = np.array(pin.aba(*state, torque))
        safe = self._noted(safety(nominal, reading.q, reading.v))
        return torque if np.array_equal(safe, nominal) else np.array(pin.rnea(*state, safe))

    def _noted(self, result: Any) -> Any:
        if not result.ok and self.status is OK:
            self.status = result.status
        return result.input


def lent(reading: Reading) -> Reading:
    """For a user's function: were it to edit the loop's own arrays, it would blind the guards."""
    return Reading(reading.time, np.array(reading.q), np.array(reading.v), *reading[3:])


def _is_filter(part: Any) -> bool:
    """A `SafetyFilter`, or a loaded export of one."""
    return callable(part) and hasattr(part, "command") and hasattr(part, "dt")


def _with_layer(layer: Any, reading: Reading, command: Command) -> Command:
    if command.torque is None:
        raise SotError("A torque layer needs a torque to add to: put a JointPD before it.")
    return command._replace(torque=command.torque + layer.torque(reading.q, reading.v))
