"""A task from its error alone."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.symbolic import Compiled, Parametric, SymbolicState, casadi, column, kernel_source


class SymbolicTask(Parametric, sot.Task):
    """Bring an error to zero. CasADi (the `casadi` extra) derives its Jacobian, and exports it.

    Args:
        error: From a `SymbolicState` to an expression in the configuration, or a column of them.
        parameter: The first value of the state's `parameter`, such as a target. `move` sets it, and
            its rate is fed forward.
    """

    def __init__(
        self,
        error: Callable[[SymbolicState], Any],
        parameter: ArrayLike = (),
        *,
        gain: float = 5.0,
        weight: ArrayLike = 1.0,
        name: str | None = None,
    ) -> None:
        self._name, self.weight = name, weight
        self.gain = checks.number(gain, f"The gain of {self.name}", minimum=0)
        casadi()
        if not callable(error):
            raise sot.SotError(f"The error of {self.name} must be a function of a SymbolicState.")
        self._error = error
        self._robot: sot.Robot | None = None
        self._hold_parameter(parameter)

    def check(self, robot: sot.Robot) -> None:
        if self._robot and self._robot is not robot:
            raise sot.SotError(f"{self.name} was made for another Robot than {robot!r}.")
        if not (self._robot and self._is_for(robot)):
            inputs, outputs = self._expressions(robot)
            self._function = Compiled(inputs, list(outputs.values()), f"The error of {self.name}")
            self._robot = robot
            self._note(robot)

    def rows(self, state: sot.State) -> sot.Rows:
        self.check(state.robot)
        values = self._function(state.q, 0.0, state.dt, state.ahead, *self._parameters().values())
        matrix, lower, upper, error, gain = values[0], *(each[:, 0] for each in values[1:])
        return sot.Rows(matrix, lower, upper, error=error, gain=gain)

    def exported(self, robot: sot.Robot) -> sot.Kernel:
        return sot.Kernel(kernel_source(*self._expressions(robot)), [], self._parameters())

    def _parameters(self) -> dict[str, Any]:
        return {
            "parameter": self._value,
            "rate": self._rate,
            "gain": np.array(self.gain, dtype=float),
        }

    def _expressions(self, robot: sot.Robot) -> tuple[list[Any], dict[str, Any]]:
        ca, state = casadi(), SymbolicState(robot, len(self._value))
        error = column(self._error(state), state.q, f"The error of {self.name}")
        if ca.depends_on(error, state.v) or not ca.depends_on(error, state.q):
            raise sot.SotError(f"The error of {self.name} must depend on q, and not on v.")
        dt, ahead, gain = (ca.SX.sym(name) for name in ("dt", "ahead", "gain"))
        rate, stable = ca.SX.sym("rate", len(self._value)), ca.fmin(gain, 1 / dt)
        wanted = -ca.jacobian(error, state.parameter) @ rate - stable * error
        matrix = ca.jacobian(ca.jtimes(error, state.q, state.q_rate), state.v)
        outputs = {
            "matrix": matrix,
            "lower": wanted,
            "upper": wanted,
            "error": error,
            "gain": ca.repmat(stable, error.numel()),
        }
        later = state.parameter + ahead * rate
        outputs = {
            name: ca.substitute(each, state.parameter, later) for name, each in outputs.items()
        }
        return [state.q, state.v, dt, ahead, state.parameter, rate, gain], outputs
