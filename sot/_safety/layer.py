"""Torques to add to those of any controller."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sot import checks
from sot._edits import Watched
from sot._errors import SotError
from sot._hooks import Hook
from sot._model.robot import Robot
from sot._model.state import State
from sot._parts.rows import Kernel
from sot._plan.controller import Controller, Description
from sot._plan.entry import Place, Role
from sot._plan.plan import Memory
from sot._plan.settings import LayerSettings
from sot._plan.variables import Mode, Variables
from sot.checks import Array


class TorqueLayer(Controller, Watched):
    """A law of `q` and `v` that runs beside a controller: `tau + layer.torque(q, v)`.

    Define `compute`, or `kernel` with a `sot_layer_kernel`: see `sot/kernel/sot_layer.h`.

    Attributes:
        robot: Whose torques it gives.
    """

    def __init__(self, robot: Robot) -> None:
        if not isinstance(robot, Robot):
            raise SotError(f"{type(self).__name__} takes a sot.Robot, not {type(robot).__name__}.")
        self.robot = robot

    @Hook.COMPILED
    def kernel(self) -> Kernel | None:
        """Its compiled form, if it has one. It is asked for again after `changed()`."""
        return None

    @Hook.PYTHON
    def compute(self, state: State, velocity: Array) -> Array:
        """The torques, for a layer with no kernel."""
        raise SotError(f"{type(self).__name__} must define compute(self, state, velocity).")

    def row_names(self) -> list[str]:
        """For an export's header: what the entries of its kernel's parameters stand for."""
        return []

    def torque(self, q: ArrayLike, v: ArrayLike) -> Array:
        """In N m or N, for each entry of the velocity `v`. Rows of states give rows of torques."""
        if self._run is not None and (found := self._run(q, v)) is not None:
            return found  # type: ignore[no-any-return]
        robot = self.robot
        if checks.reals(q, None, "q").ndim != 2:
            torques = self._torques([robot.check_configuration(q)], [robot.check_velocity(v)])
            return np.asarray(torques[0])
        qs = checks.reals(q, (None, robot.nq), "q")
        return self._torques(qs, checks.array(v, (len(qs), robot.nv), "v"))

    def _torques(self, qs: Any, vs: Any) -> Array:
        self._adopt(plan := self._current_plan() or self._lay_out(self._memory()))
        if plan.entries[0].kernel is None:
            what = f"The torque of {type(self).__name__}"
            found = [self.compute(State(self.robot, q), v) for q, v in zip(qs, vs, strict=True)]
            rows = [checks.array(each, (self.robot.nv,), what) for each in found]
            return np.reshape(rows, (len(qs), self.robot.nv))
        torques: Array = plan.native.torques(np.asarray(qs), np.asarray(vs))
        if len(torques) < len(qs):
            self.robot.check_configuration(qs[len(torques)], f"Row {len(torques)} of q")
            self.robot.check_velocity(vs[len(torques)], f"Row {len(torques)} of v")
        return torques

    def _describe(self, past: Memory) -> Description:
        self.robot.refresh()
        variables = Variables.of(Mode.TORQUE, torque=self.robot.nv)
        return self.robot, variables, LayerSettings(), [Place(self, Role.LAYER)]
