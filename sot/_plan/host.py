"""The way back from a plan's kernel into Python, for parts and solvers that are written there."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sot import _native, checks
from sot._errors import SotError
from sot._model.robot import Robot
from sot._model.state import State, state_of_tick
from sot._parts.rows import Rows
from sot._parts.system import System, system_rows
from sot._plan.entry import Entry
from sot._plan.settings import FilterSettings, LayerSettings, Settings, StackSettings
from sot._problem import Guide, GuidedLevel, Problem
from sot.checks import Array

_COLUMNS = ("lower bound", "upper bound", "error", "clearance", "gain", "weight", "kind")


class NeedsRows(Exception):
    """A part in Python does not fit its rows: lay the plan out again, and repeat the tick."""

    def __init__(self, part: object, count: int) -> None:
        self.part, self.count = part, count


class Host:
    """`write`, `convert` and `solve` are called by `sot/bindings/plan.cpp` and `stack.cpp`."""

    def __init__(
        self, plant: Robot | System, native: Any, entries: Sequence[Entry], settings: Settings
    ) -> None:
        self._plant: Any = plant
        self._native, self._entries = native, entries
        self._is_stack = isinstance(settings, StackSettings)
        self._dt = settings.dt if isinstance(settings, FilterSettings) else 0.0
        in_python = isinstance(settings, StackSettings) and not settings.compiled_solver
        self._solver = settings.solver if in_python else None  # type: ignore[union-attr]
        self.is_needed = in_python or any(entry.bound is None for entry in entries)
        self.solver_failure = ""
        self._tables = plant.tables if isinstance(plant, Robot) else None
        states = (
            1 + self._is_stack if self.is_needed and not isinstance(settings, LayerSettings) else 0
        )
        self._kinematics = [native.kinematics(bool(is_ahead)) for is_ahead in range(states)]
        self._spare_data: list[list[Any]] = [[], []]
        self._state: State | None = None

    def run(self, first: Any, second: Any, v: Any, as_step: bool = False) -> Any:
        """With a stack's q, dt and v; or a filter's nominal input, q and v."""
        self._state = None
        if not self._is_stack:
            return self._native.run(first, second, v, self)
        self._dt, self.solver_failure = second, ""
        return self._native.run(first, second, v, self, self._solver is not None, as_step)

    def run_if_current(self, first: Any, second: Any, v: Any) -> Any:
        try:
            if self._native.is_current():
                return self.run(first, second, v, True)
        except NeedsRows:
            pass
        return (_native.STALE, None, None, None)[: 3 + self._is_stack]

    def write(self, index: int, is_ahead: bool) -> tuple[object, ...]:
        part, plant, state = self._entries[index].part, self._plant, self._state
        if self._tables is None:  # of a system
            x = checks.array(self._kinematics[0].q(), None, "The state")
            return system_rows(part, x, plant.inputs).fields(None)
        if is_ahead or state is None:
            kinematics, spare = self._kinematics[is_ahead], self._spare_data[is_ahead]
            notes = {} if state is None else state.notes
            state = state_of_tick(plant, self._tables, kinematics, self._dt, spare, notes)
            if is_ahead:
                state.ahead = self._dt
            else:
                self._state = state
        rows = part.rows(state)
        if not isinstance(rows, Rows):
            raise SotError(
                f"rows() of {part.name} must return sot.Rows, not {type(rows).__name__}."
            )
        if self._is_stack:
            return rows.fields(part.weight)
        fields = rows.fields(None)  # to a filter, a negative error would mean "too fast"
        return (*fields[:3], None, *fields[4:])

    def convert(self, index: int, fields: tuple[object, ...]) -> tuple[object, ...]:
        """Rows that the compiled side could not read, as floats of the right shapes."""
        entry, width = self._entries[index], self._native.matrix.shape[1]
        matrix = checks.reals(fields[0], (None, width), f"The rows of {entry.name}")
        if len(matrix) > entry.row_count or (len(matrix) < entry.row_count and not self._is_stack):
            raise NeedsRows(entry.part, len(matrix))
        columns = zip(fields[1:], _COLUMNS, strict=True)
        return matrix, *(
            _column(given, len(matrix), f"The {name} of {entry.name}") for given, name in columns
        )

    def solve(self, levels: list[tuple[Any, ...]]) -> tuple[Array, bool, Array]:
        """Each level is its rows, damping, trust radius, and then what a `Guide` takes."""
        assert self._solver is not None
        native = self._native
        matrix, weight, size = native.matrix, native.weight, len(native.x_lower)
        low, high = _with_infinities(native.lower), _with_infinities(native.upper)
        is_on = (weight > 0) & (np.isfinite(low) | np.isfinite(high))
        results, posed = np.zeros((len(levels), 2 * size + 2)), {}
        results[:, :size] = _native.FULL_RADIUS
        for k, (rows, damping, radius, *guide) in enumerate(levels):
            if on := [row for row in rows if is_on[row]]:
                with np.errstate(divide="ignore"):  # as in the kernel, a full radius is no limit
                    room = radius / (1 - radius / _native.FULL_RADIUS)
                own = matrix[on], low[on], high[on], weight[on]
                posed[k] = GuidedLevel(*own, damping, room, results[k, :size])
                posed[k].guide = Guide(results[k, size:-2], *guide)
        bounds = _with_infinities(native.x_lower), _with_infinities(native.x_upper)
        try:
            solution = self._solver.solve(Problem(list(posed.values()), *bounds))
            x = checks.array(solution.x, (size,), "Its answer")
        except Exception as error:  # trouble in solving never raises: the robot must brake
            self.solver_failure = f"{type(error).__name__}: {error}"
            return np.zeros(size), False, results
        for k, level in posed.items():
            results[k, -2:] = level.guide.unmet, level.guide.is_strained
        return x, bool(solution.converged), results


def _column(given: object, count: int, what: str) -> object:
    if given is None:
        return None
    values = checks.reals(given, None, what)
    return checks.reals(values, (count,), what) if values.ndim else float(values)


def _with_infinities(bounds: Array) -> Array:
    return np.where(np.abs(bounds) >= _native.UNBOUNDED, np.copysign(math.inf, bounds), bounds)
