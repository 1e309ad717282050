"""Torques to add to those of any controller."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sot import _native, checks
from sot._errors import SotError
from sot._model.robot import Robot
from sot._model.state import State
from sot._stack.parts import Kernel, Watched
from sot.checks import Array


class TorqueLayer(Watched):
    """A law of `q` and `v` that runs beside a controller: `tau + layer.torque(q, v)`.

    Define `compute`, or `kernel` with a `sot_layer_kernel`: see `sot/kernel/sot_layer.h`.
    """

    def __init__(self, robot: Robot) -> None:
        if not isinstance(robot, Robot):
            raise SotError(f"{type(self).__name__} takes a sot.Robot, not {type(robot).__name__}.")
        self.robot = robot
        self._compiled: _native.Layer | None = None
        self._is_current = False

    def kernel(self) -> Kernel | None:
        """Its compiled form, if it has one. It is asked for again after `changed()`."""
        return None

    def compute(self, state: State, velocity: Array) -> Array:
        """The torques, for a layer with no kernel."""
        raise SotError(f"{type(self).__name__} must define compute(self, state, velocity).")

    def row_names(self) -> list[str]:
        """For an export's header: what the entries of its kernel's parameters stand for."""
        return []

    def changed(self) -> None:
        self._compiled, self._is_current = None, False
        super().changed()

    def torque(self, q: ArrayLike, v: ArrayLike) -> Array:
        """In N m or N, for each entry of the velocity `v`. Rows of states give rows of torques."""
        if self._compiled is not None and (found := self._compiled.torque(q, v)) is not None:
            return found
        if not self._is_current:
            self._compile()
        if checks.reals(q, None, "q").ndim != 2:
            return np.asarray(
                self._torques([self.robot.check_configuration(q)], [self.robot.check_velocity(v)])[
                    0
                ]
            )
        qs = checks.reals(q, (None, self.robot.nq), "q")
        return self._torques(qs, checks.array(v, (len(qs), self.robot.nv), "v"))

    def _torques(self, qs: Any, vs: Any) -> Array:
        if self._compiled is None:
            what = f"The torque of {type(self).__name__}"
            found = [self.compute(State(self.robot, q), v) for q, v in zip(qs, vs, strict=True)]
            rows = [checks.array(each, (self.robot.nv,), what) for each in found]
            return np.reshape(rows, (len(qs), self.robot.nv))
        torques = self._compiled.torques(np.asarray(qs), np.asarray(vs))
        if len(torques) < len(qs):
            self.robot.check_configuration(qs[len(torques)], f"Row {len(torques)} of q")
            self.robot.check_velocity(vs[len(torques)], f"Row {len(torques)} of v")
        return torques

    def _compile(self) -> None:
        # A subclass that writes its own `compute` over a compiled layer's means it to be used.
        latest = next(vars(k) for k in type(self).__mro__ if vars(k).keys() & {"kernel", "compute"})
        kernel = self.kernel() if "kernel" in latest else None
        try:
            self._compiled = (
                None
                if kernel is None
                else _native.Layer(
                    self.robot._tables,
                    kernel.function,
                    list(kernel.indices),
                    list(kernel.parameters.values()),
                    kernel.context,
                )
            )
        except (ValueError, TypeError) as error:
            raise SotError(
                f"The kernel of {type(self).__name__} cannot be used: {error}."
            ) from None
        self._is_current = True
