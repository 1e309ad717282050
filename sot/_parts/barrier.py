"""Exponential control barriers on a robot."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sot import checks
from sot._edits import Watched
from sot._errors import SotError
from sot._hooks import Hook, defines
from sot._model.state import State
from sot._parts.part import Constraint
from sot._parts.rows import Rows
from sot.checks import Array

Poles: TypeAlias = float | Sequence[float]


class Safety(NamedTuple):
    """A barrier function at one state. Each field is one number, or one for each row.

    Attributes:
        value: h: positive where it is safe.
        gradient: Its rate for each entry of the velocity: m x nv, or nv.
        drift: h'' at zero acceleration: the Hessian's term, and `J_dot v`. Needed if there is a
            `v`.
        rate: h' while the robot rests, as when an obstacle moves.
    """

    value: ArrayLike
    gradient: ArrayLike
    drift: ArrayLike | None = None
    rate: ArrayLike = 0.0


class Ranked(Watched):
    """Where a barrier stands in a filter."""

    name: str
    slack: float | None = None
    comes_first = False
    _STRUCTURE = ("slack", "comes_first", "weight")

    def __setattr__(self, key: str, value: Any) -> None:
        if key == "slack" and value is not None:
            value = checks.number(value, f"The slack of {self.name}", positive=True)
        super().__setattr__(key, value)


class Barrier(Constraint, Ranked):
    """Keep `h >= 0`, in a stack or a `SafetyFilter`. Define `safety`. With `g = h - margin`:

        g' + p1 g >= 0                        where the command is a velocity
        g'' + (p1 + p2) g' + p1 p2 g >= 0     where it is an acceleration

    A state that closes faster than that form can stop is braked harder.

    Args:
        poles: p1 and p2 in 1/s, or one number for both. Higher ones act later, and harder.
        margin: Where h comes to rest. It takes up the error of sampling at a finite rate.
        slack: For a filter: the cost of its squared slack, against the change of the input. By
            default it gives way only when no input meets every barrier.

    Attributes:
        comes_first: For a filter: whether, in a conflict, the other barriers give way before it.
    """

    def __init__(
        self,
        poles: Poles = 10.0,
        margin: float = 0.0,
        *,
        slack: float | None = None,
        name: str | None = None,
    ) -> None:
        self.name, self.poles, self.margin = name, poles, margin
        self.slack = slack

    @property
    def tuning(self) -> Array:
        """For a kernel, which reads it in place: see `sot/kernel/sot_barrier.h`."""
        tuning: Array = vars(self).setdefault("_tuning", np.array([10.0, 10.0, 0.0]))
        return tuning

    @property
    def poles(self) -> tuple[float, float]:
        """p1 and p2, in 1/s."""
        return float(self.tuning[0]), float(self.tuning[1])

    @poles.setter
    def poles(self, poles: Poles) -> None:
        self.tuning[:2] = checked_poles(poles, 2, self.name)

    @property
    def margin(self) -> float:
        """Where h comes to rest, in its units."""
        return float(self.tuning[2])

    @margin.setter
    def margin(self, margin: float) -> None:
        self.tuning[2] = checks.number(margin, f"The margin of {self.name}", minimum=0)

    @Hook.PYTHON
    def safety(self, state: State) -> Safety:
        """h and its derivatives. It may be called more than once in a tick."""
        raise SotError(
            f"{self.name} must define safety(self, state). A compiled barrier has none to inherit: "
            "to extend one, define rows(self, state) and call super().rows(state)."
        )

    @Hook.PYTHON
    def rows(self, state: State) -> Rows:
        if not defines(self, "safety"):
            return super().rows(state)
        found, has_velocity = self.safety(state), state.v is not None
        if not isinstance(found, Safety):
            raise SotError(
                f"safety() of {self.name} must return sot.Safety, not {type(found).__name__}."
            )
        if has_velocity and found.drift is None:
            raise SotError(
                f"{self.name} must give its drift, since the command is an acceleration."
            )
        gradient = checks.array(found.gradient, None, f"The gradient of {self.name}")
        matrix = checks.reals(
            np.atleast_2d(gradient), (None, state.robot.nv), f"The gradient of {self.name}"
        )
        table = np.zeros((len(matrix), 3))
        for column, name in enumerate(("value", "rate", "drift")[: 2 + has_velocity]):
            given = checks.array(getattr(found, name), None, what := f"The {name} of {self.name}")
            table[:, column] = checks.reals(given, (len(matrix),), what) if given.ndim else given
        if (velocity := state.v) is not None:
            table[:, 1] += matrix @ velocity
        lower = state.kinematics.barrier_bounds(self.tuning, table)
        return Rows(matrix, lower, clearance=table[:, 0], on_acceleration=has_velocity)


def checked_poles(poles: Poles, degree: int, owner: str) -> Array:
    what = f"The poles of {owner}"
    given = checks.array(poles, None, what)
    if not (given > 0).all():
        raise SotError(f"{what} must be positive: each is a rate of decay, in 1/s.")
    return (
        checks.reals(given, (degree,), what) if given.size != 1 else np.full(degree, given.item())
    )
