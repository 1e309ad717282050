"""Joint PD control under the safety torque: section V-B of Noel et al."""

from collections.abc import Callable
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot_constraints import SafetyTorque
from sot_robots.solo._model import MAX_TORQUE

STIFFNESS, DAMPING = 4.0, 0.1  # N m/rad and N m s/rad

_Reference: TypeAlias = ArrayLike | sot.Command


@runtime_checkable
class Layer(Protocol):
    """A `sot.TorqueLayer`, or a loaded export of one."""

    def torque(self, q: Array, v: Array) -> Array: ...


class SafePD(checks.Vetted):
    """A torque controller that follows a reference, and keeps Solo's legs from colliding.

        torque = clip(clip(stiffness (q* - q) + damping (v* - v) + torque*) + layer(q, v))

    Run it with `sot.run(controller, driver)`, on a driver in torque mode. Both clips are to
    `max_torque`. The layer is a cushion, not a guarantee, and none of this has met hardware.

    Args:
        reference: A configuration q*; a `sot.Command` with any of q*, v* and torque*; or a function
            from the `Reading` to either. A command with only a torque gets no PD. By default home.
        stiffness, damping: In N m/rad and N m s/rad; one number, or an array like a velocity.
        max_torque: The motors' limit, in N m. A lower effort limit in the model holds too.
        layer: A `SafetyTorque` or a loaded export of one; the name of a collision model for a new
            one; or None, for no protection.

    Attributes:
        robot: As given.
        layer: The one in use, or None.
        layer_torque: What it added at the last tick, in N m. The array is written in place, so it
            can be among a `sot.Monitor`'s signals.
    """

    READ_ONLY = ("robot", "layer_torque")

    def __init__(
        self,
        robot: sot.Robot,
        reference: _Reference | Callable[[sot.Reading], _Reference] | None = None,
        *,
        stiffness: ArrayLike = STIFFNESS,
        damping: ArrayLike = DAMPING,
        max_torque: float = MAX_TORQUE,
        layer: Layer | str | None = "hybrid",
    ) -> None:
        if not isinstance(robot, sot.Robot):
            raise sot.SotError(f"A SafePD takes a sot.Robot, not {type(robot).__name__}.")
        if not isinstance(layer, Layer | str | None):
            raise sot.SotError(
                f"layer must be a torque layer, a model's name or None, not {layer!r:.80}."
            )
        if tuple(getattr(layer, "robot", robot).joints) != tuple(robot.joints):
            raise sot.SotError("The layer and the SafePD are for robots with different joints.")
        most = checks.number(max_torque, "max_torque", positive=True)
        self.robot, self._pd = robot, sot.JointPD(robot, stiffness, damping, gravity=False)
        self.reference = robot.home if reference is None else reference
        self.layer = safety_layer(robot, layer, most) if isinstance(layer, str) else layer
        self.layer_torque, self._most = np.zeros(robot.nv), np.full(robot.nv, most)
        for joint in robot.joints.values():
            self._most[joint.v] *= not joint.is_floating_base

    @property
    def reference(self) -> _Reference | Callable[[sot.Reading], _Reference]:
        """As the argument. You may set it between any two ticks."""
        return self._reference

    @reference.setter
    def reference(self, given: _Reference | Callable[[sot.Reading], _Reference]) -> None:
        self._reference = given if callable(given) else self._checked(given)

    @property
    def stiffness(self) -> Array:
        """In N m/rad. You may set it between any two ticks."""
        return self._pd.stiffness

    @stiffness.setter
    def stiffness(self, given: ArrayLike) -> None:
        self._pd.stiffness = given

    @property
    def damping(self) -> Array:
        """In N m s/rad. You may set it between any two ticks."""
        return self._pd.damping

    @damping.setter
    def damping(self, given: ArrayLike) -> None:
        self._pd.damping = given

    def __call__(self, reading: sot.Reading) -> sot.Command:
        """One tick: the motors' torques, which are zero on a floating base."""
        given, efforts = self._reference, self.robot.model.effortLimit
        most = np.minimum(self._most, np.where(efforts > 0, efforts, np.inf))  # 0 is not given
        command = self._checked(given(reading)) if callable(given) else given
        if command.position is not None or command.velocity is not None:
            command = self._pd(reading, command)
        assert command.torque is not None
        self.layer_torque[:] = self.layer.torque(reading.q, reading.v) if self.layer else 0.0
        return sot.Command(
            torque=(command.torque.clip(-most, most) + self.layer_torque).clip(-most, most)
        )

    def _checked(self, given: _Reference) -> sot.Command:
        entries = given if isinstance(given, sot.Command) else (given, None, None)
        if all(entry is None for entry in entries):
            raise sot.SotError("The reference has no position, velocity or torque.")
        position, velocity, torque = entries
        nq, nv = (self.robot.nq,), (self.robot.nv,)
        return sot.Command(
            None if position is None else checks.array(position, nq, "The reference position"),
            None if velocity is None else checks.array(velocity, nv, "The reference velocity"),
            None if torque is None else checks.array(torque, nv, "The reference torque"),
        )


def safety_layer(robot: sot.Robot, model: str = "hybrid", most: float = MAX_TORQUE) -> SafetyTorque:
    """It has twice the motors' limit: once to cancel the controller, and once to brake."""
    return SafetyTorque(robot, model, max_torque=2 * most)
