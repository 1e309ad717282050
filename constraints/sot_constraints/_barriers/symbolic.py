"""A barrier on a robot from h alone."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot.symbolic import Compiled, Parametric, SymbolicState, casadi, column, kernel_source


class SymbolicBarrier(Parametric, sot.Barrier):
    """Keep `h >= 0`. Its derivatives are derived by CasADi (the `casadi` extra).

    Args:
        h: From a `SymbolicState` to a smooth expression, or a column of them.
        parameter: The first value of the state's `parameter`. `move` sets it.
        poles, margin, slack: As for any `sot.Barrier`. A row with `v` in it uses the first pole.
    """

    def __init__(
        self,
        h: Callable[[SymbolicState], Any],
        parameter: ArrayLike = (),
        *,
        poles: float | Sequence[float] = 10.0,
        margin: float = 0.0,
        slack: float | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(poles, margin, slack=slack, name=name)
        casadi()
        if not callable(h):
            raise sot.SotError(f"h of {self.name} must be a function of a SymbolicState.")
        self._h = h
        self._robot: sot.Robot | None = None
        self._hold_parameter(parameter)

    def check(self, robot: sot.Robot) -> None:
        if self._robot is robot and self._is_for(robot):
            return
        if self._robot not in (None, robot):
            raise sot.SotError(f"{self.name} was made for another Robot than {robot!r}.")
        ca, state = casadi(), SymbolicState(robot, len(self._value))
        h, rate = (
            column(self._h(state), state.q, f"h of {self.name}"),
            ca.SX.sym("rate", len(self._value)),
        )

        def drift_of(expression: Any) -> Any:
            moving = ca.jtimes(expression, state.q, state.q_rate)
            return moving + ca.jacobian(expression, state.parameter) @ rate

        first = drift_of(h)
        self._uses_v = np.array(
            [ca.depends_on(h[row], state.v) for row in range(h.numel())], dtype=bool
        )
        if (
            not all(ca.depends_on(h[row], ca.vertcat(state.q, state.v)) for row in range(h.numel()))
            or not h.numel()
        ):
            raise sot.SotError(f"h of {self.name} does not depend on the robot.")
        if self._uses_v.any() and not self._uses_v.all():
            raise sot.SotError(
                f"Only some rows of {self.name} use v: give those their own barrier."
            )
        if self._uses_v.any():
            outputs = [h, ca.jacobian(h, state.v), first]
        else:
            own_rate = ca.jacobian(h, state.parameter) @ rate
            outputs = [h, ca.jacobian(first, state.v), drift_of(first), own_rate]
        self._function = Compiled(
            [state.q, state.v, state.parameter, rate], outputs, f"h of {self.name}"
        )
        self._robot = robot
        self._note(robot)

    def safety(self, state: sot.State) -> sot.Safety:
        value, gradient, drift, rate = self._evaluate(state)
        return sot.Safety(value[:, 0], gradient, drift[:, 0], rate[:, 0])

    def rows(self, state: sot.State) -> sot.Rows:
        self.check(state.robot)
        if not self._uses_v.any():
            return super().rows(state)
        if state.v is None and state.ahead:
            return sot.Rows(np.zeros((0, state.robot.nv)))  # the look-ahead knows only positions
        if state.v is None:
            raise sot.SotError(f"h of {self.name} uses v, so the command must be an acceleration.")
        value, gradient, drift = self._evaluate(state)
        lower = -min(self.poles[0], 1 / state.dt) * (value - self.margin) - drift
        return sot.Rows(gradient, lower[:, 0], clearance=value[:, 0], on_acceleration=True)

    def exported(self, robot: sot.Robot) -> sot.Kernel:
        self.check(robot)
        ca, function = casadi(), self._function.function
        q, v, parameter, rate = function.sx_in()
        dt, ahead, tuning = ca.SX.sym("dt"), ca.SX.sym("ahead"), ca.SX.sym("tuning", 3)
        value, gradient, drift, *own_rate = function(q, v, parameter + ahead * rate, rate)
        inputs = [q, v, dt, ahead, tuning, parameter, rate]
        if own_rate:
            rows = {
                "matrix": gradient,
                "clearance": value,
                "error": gradient @ v + own_rate[0],
                "lower": drift,
            }
            source = kernel_source(inputs, rows, "barrier")
        else:
            lower = -ca.fmin(tuning[0], 1 / dt) * (value - tuning[2]) - drift
            rows = {"matrix": gradient, "clearance": value, "lower": lower}
            source = kernel_source(inputs, rows, "acceleration rows")
        return sot.Kernel(
            source, [], {"tuning": self.tuning, "parameter": self._value, "rate": self._rate}
        )

    def _evaluate(self, state: sot.State) -> list[Any]:
        self.check(state.robot)
        parameter = self._value + state.ahead * self._rate
        found = self._function(state.q, 0.0 if state.v is None else state.v, parameter, self._rate)
        if not all(np.isfinite(each).all() for each in found):
            raise sot.SotError(
                f"h of {self.name} has no finite derivatives here. "
                "A norm has none at zero: use sumsqr."
            )
        return found
