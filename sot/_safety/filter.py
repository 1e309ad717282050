"""The safety filter of Takasugi et al., eq. 4."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from sot import _native, checks
from sot._edits import Watch
from sot._errors import SotError, SotWarning
from sot._hooks import Hook, defines_any
from sot._model.robot import Robot
from sot._model.state import State
from sot._parts.barrier import Barrier
from sot._parts.part import check_part
from sot._parts.system import System, SystemBarrier
from sot._plan.controller import Controller, Description
from sot._plan.entry import Place, Role
from sot._plan.plan import Memory, Plan
from sot._plan.settings import FilterSettings
from sot._plan.variables import Mode, Variables, checked_mode
from sot._safety.result import Filtered
from sot._solvers.hierarchy import solve_hierarchy
from sot.checks import Array

_FIRST, _FIRM, _SOFT = 1, 2, 3  # levels of the plan, below the limit rows


class SafetyFilter(Controller):
    """A nominal input in, the nearest one that the barriers allow out.

    The input limits always hold. Barriers that conflict with them, or with each other, are relaxed
    as little as can be, and reported. Nothing is on by default, not even a robot's joint limits.

    Args:
        plant: A `Robot` with `Barrier`s, or a `System` with `SystemBarrier`s.
        command: A robot's input: "acceleration" or "velocity".
        dt: The time between two calls, in s. A robot's poles are held to what it can follow.
        weights: What a squared change of each input costs.
        lower, upper: Bounds on the input.
        limits: `(A, b)`, for `A @ input <= b`.

    Attributes:
        last: The result of the latest call.
    """

    def __init__(
        self,
        plant: Robot | System,
        barriers: Iterable[Barrier | SystemBarrier] = (),
        *,
        command: Mode | Literal["acceleration", "velocity"] = "acceleration",
        dt: float = 0.001,
        weights: ArrayLike = 1.0,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        limits: tuple[ArrayLike, ArrayLike] | None = None,
    ) -> None:
        if not isinstance(plant, Robot | System):
            raise SotError(
                f"A filter is for a sot.Robot or sot.System, not {type(plant).__name__}."
            )
        mode = checked_mode(command, (Mode.VELOCITY, Mode.ACCELERATION), "SafetyFilter", "command")
        self._plant, self._robot = plant, plant if isinstance(plant, Robot) else None
        if isinstance(plant, Robot):
            self._variables = Variables.of(mode, **{mode.value: plant.nv})
        else:
            self._variables = Variables.of(None, input=plant.inputs)
            if mode is Mode.VELOCITY:
                message = "command is for a robot, and has no effect on the filter of a System."
                warnings.warn(message, SotWarning, stacklevel=2)
        size = self._variables.size
        self._weights = _each(weights, size, "weights")
        if not ((self._weights > 0) & np.isfinite(self._weights)).all():
            raise SotError("The filter's weights must be positive and finite.")
        if limits is not None and len(checks.items(limits, "limits")) != 2:
            raise SotError("limits must be (A, b), for A @ input <= b.")
        matrix = checks.array(
            limits[0] if limits else np.zeros((0, size)), (None, size), "A of limits"
        )
        self._limits = (
            matrix,
            checks.array(limits[1] if limits else [], (len(matrix),), "b of limits"),
        )
        self._dt = checks.number(dt, "dt", minimum=_native.MIN_DT)
        self._settings = self._settings_for(lower, upper)
        self._robot_watch = Watch([plant])
        self._barriers: tuple[Any, ...] = ()
        self.last: Filtered | None = None
        is_one = isinstance(barriers, Barrier | SystemBarrier)
        self.add(*([barriers] if is_one else checks.items(barriers, "barriers")))

    @property
    def plant(self) -> Robot | System:
        """The `Robot` or `System`."""
        return self._plant

    @property
    def command(self) -> Mode | None:
        """A robot's input; `None` for a system's."""
        return self._variables.mode

    @property
    def dt(self) -> float:
        """The time between two calls, in s."""
        return self._dt

    @property
    def barriers(self) -> tuple[Any, ...]:
        """In the order in which they were added."""
        return self._barriers

    def clearances(self) -> dict[str, Array]:
        """By barrier's name, the h of each of its rows at the last call; infinite for one that is
        off. It is empty from a change of the barriers until the next call."""
        found: dict[str, Array] = {}
        for entry in self._plan.entries if self._plan and not self._plan.native.is_stale else ():
            values = np.where(entry.clearance < _native.UNBOUNDED, entry.clearance, np.inf)
            found[entry.name] = np.append(found.get(entry.name, ()), values)
        return found

    def set_bounds(self, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds on the input, also while running. A locked joint's are zero."""
        inputs = self._settings_for(lower, upper).inputs
        self._settings.inputs[:] = inputs

    def add(self, *barriers: Barrier | SystemBarrier) -> None:
        """In force from the next call."""
        held, kind = set(map(id, self._barriers)), Barrier if self._robot else SystemBarrier
        for barrier in barriers:
            if not isinstance(barrier, kind):
                raise SotError(
                    f"A filter of this plant takes a sot.{kind.__name__}, not {barrier!r}."
                )
            if id(barrier) in held:
                raise SotError(f"{barrier.name} is already in the filter.")
            held.add(id(barrier))
            check_part(barrier, self._robot, needs_rows=True) if self._robot else self._check(
                barrier
            )
            if defines_any(barrier, Hook.LIMITS):
                message = f"tighten() of {barrier.name} is for a stack: a filter does NOT call it."
                warnings.warn(message, SotWarning, stacklevel=2)
        self._barriers += barriers
        self._invalidate()

    def remove(self, *barriers: Barrier | SystemBarrier) -> None:
        """Out of force from the next call."""
        for barrier in barriers:
            if not any(barrier is held for held in self._barriers):
                raise SotError(f"{getattr(barrier, 'name', barrier)} is not in the filter.")
        gone = set(map(id, barriers))
        self._barriers = tuple(held for held in self._barriers if id(held) not in gone)
        self._invalidate()

    def changed(self) -> None:
        """Have every barrier's kernel made again. The filter notices their changes by itself."""
        self._forget_plan(self._memory().detached())

    def __getstate__(self) -> dict[str, Any]:
        own = replace(self._settings, inputs=self._settings.inputs.copy())
        return super().__getstate__() | {"_settings": own}

    def __call__(
        self, nominal: ArrayLike, state: ArrayLike, v: ArrayLike | None = None
    ) -> Filtered:
        """`state` is a system's x, or a robot's q. `v` goes with an acceleration as the input.

        Bad input raises a `SotError`. Trouble in solving never does: see the result's status.
        """
        code, plan = -1, self._plan
        if self._run is not None:
            code, command, notes = self._run(nominal, state, v)
        if code < 0 or plan is None:
            plan, (code, command, notes) = self._careful_call(nominal, state, v)
        vars(self)["last"] = found = Filtered(command, code, notes, plan.row_names.__getitem__)
        return found

    def wrap(self, controller: Callable[..., ArrayLike]) -> Callable[..., Array]:
        """A controller of `(x)`, `(q)` or `(q, v)`, and of any keywords, made safe. The status of
        each call is in `last`."""
        if not callable(controller):
            raise SotError(f"A controller must be callable, and {controller!r} is not.")

        def safe_controller(*state: ArrayLike, **keywords: Any) -> Array:
            # Copies, since a controller may scale its observation in place.
            return self(controller(*map(np.array, state), **keywords), *state).input

        return safe_controller

    def _careful_call(
        self, nominal: ArrayLike, given: ArrayLike, given_v: ArrayLike | None
    ) -> tuple[Plan, Any]:
        plant = self._plant
        asked = checks.array(nominal, (self._variables.size,), "The nominal input")
        if (given_v is not None) != self._variables.has_velocity:
            raise SotError("v must be given if, and only if, the input is a robot's acceleration.")
        if isinstance(plant, System):
            x = checks.array(given, (plant.states,), "The state")
            return self._run_carefully(None, asked, x, None)
        state = State(plant, given, self._dt, given_v)
        return self._run_carefully(lambda: state, asked, state.q, state.v)

    def _describe(self, past: Memory) -> Description:
        if self._robot:
            self._robot.refresh()
        if self._robot_watch.has_changed:  # its locked and mimic joints may have
            self._settings = self._settings_for(*self._bounds)
            self._robot_watch = Watch([self._plant])
        places = [
            Place(
                each, Role.BARRIER, _SOFT if each.slack else _FIRST if each.comes_first else _FIRM
            )
            for each in self._barriers
        ]
        return self._plant, self._variables, self._settings, places

    def _check(self, part: Any) -> None:
        part.check(self._plant)

    def _leave_out(self, part: Any) -> None:
        self.remove(*[] if part is None else [part])

    def _settings_for(self, lower: ArrayLike, upper: ArrayLike) -> FilterSettings:
        """Raises unless some input is within these bounds and the limits."""
        robot, size = self._robot, self._variables.size
        bounds = _each(lower, size, "lower bounds"), _each(upper, size, "upper bounds")
        low, high, _ = inputs = np.array([*bounds, self._weights])
        for joint in robot.select(robot.locked) if robot else ():
            low[joint.v] = high[joint.v] = 0.0
        if len(empty := np.flatnonzero(~((low <= high) & (low < np.inf) & (high > -np.inf)))):
            raise SotError(
                f"The bounds of input {empty[0]} are empty: {low[empty[0]]} to {high[empty[0]]}."
            )
        matrix, (least, most), names = rows = _limit_rows(robot, *self._limits)
        if names:
            values = matrix @ solve_hierarchy([(np.eye(size), low, high), (matrix, least, most)]).x
            excess = np.maximum(least - values, values - most)
            if (excess > 1e-9 * (1 + np.abs(most))).any():
                raise SotError(f"No input within the bounds meets {names[excess.argmax()]}.")
        self._bounds = bounds
        return FilterSettings(self._dt, inputs, *rows)


def _limit_rows(robot: Robot | None, matrix: Array, upper: Array) -> tuple[Array, Array, list[str]]:
    """The user's, and one for each mimic joint, whose input must follow its leader's."""
    names, lower = [f"input limit {row}" for row in range(len(upper))], np.full(len(upper), -np.inf)
    for mimic in robot.mimics if robot else ():
        assert robot
        row = np.zeros(robot.nv)
        row[robot.joint(mimic.joint).v], row[robot.joint(mimic.leader).v] = 1.0, -mimic.multiplier
        matrix, lower, upper = np.vstack([matrix, row]), np.append(lower, 0), np.append(upper, 0)
        names.append(f"Mimic({mimic.joint!r})")
    return matrix, np.array([lower, upper]), names


def _each(given: ArrayLike, size: int, name: str) -> Array:
    values = checks.array(given, None, what := f"The filter's {name}", infinite=True)
    return checks.reals(values, (size,), what) if values.ndim else np.full(size, values)
