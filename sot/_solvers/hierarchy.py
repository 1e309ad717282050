"""Solving a hierarchy of rows with no robot."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from sot import _native, checks, plugins
from sot._errors import SotError
from sot._problem import Level, Problem, Solution, Solver
from sot.checks import Array


def make_solver(solver: str | Solver) -> Solver:
    if isinstance(solver, Solver):
        return solver
    made: Solver = plugins.get("solver", solver)()
    return made


def solve_hierarchy(
    levels: Iterable[Sequence[ArrayLike | None]], solver: str | Solver = "hqp"
) -> Solution:
    """Lexicographic least squares, undamped.

    Each level is `(A, lower, upper)`, the most important first. It minimises the squared
    violation of `lower <= A x <= upper` among the optima of the levels before it. Of the final
    optima, the shortest x is returned. A bound is a vector, one number, or `None`.
    """
    posed: list[Level] = []
    for index, level in enumerate(checks.items(levels, "A hierarchy")):
        columns = posed[0].matrix.shape[1] if posed else None
        posed.append(_checked_level(level, columns, f"level {index}"))
    if not posed:
        raise SotError("A hierarchy needs at least one level.")
    n, rows = posed[0].matrix.shape[1], sum(len(level.matrix) for level in posed)
    for count, limit, what in (
        (n, _native.MAX_VARIABLES, "variables"),
        (rows, _native.MAX_ROWS, "rows"),
        (len(posed), _native.MAX_LEVELS, "levels"),
    ):
        if count > limit:
            raise SotError(f"The hierarchy has {count} {what}, and the limit is {limit}.")
    problem = Problem(
        [each for each in posed if len(each.matrix)], np.full(n, -np.inf), np.full(n, np.inf)
    )
    return make_solver(solver).solve(problem)


def _checked_level(level: Sequence[ArrayLike | None], columns: int | None, where: str) -> Level:
    if not isinstance(level, Sequence) or len(level) != 3:
        raise SotError(f"In a hierarchy, {where} must be (A, lower, upper).")
    matrix = checks.array(level[0], (None, columns), f"A of {where}")
    lower = _bound(level[1], len(matrix), -np.inf, f"lower of {where}")
    upper = _bound(level[2], len(matrix), np.inf, f"upper of {where}")
    empty = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
    if empty.any():
        row = int(np.argmax(empty))
        raise SotError(
            f"Row {row} of {where} has the empty range {lower[row]:g} to {upper[row]:g}."
        )
    on = np.isfinite(lower) | np.isfinite(upper)
    return Level(matrix[on], lower[on], upper[on], np.ones(on.sum()), 0.0)


def _bound(value: ArrayLike | None, count: int, default: float, what: str) -> Array:
    given = checks.array(default if value is None else value, None, what, infinite=True)
    bound = checks.reals(given, (count,), what) if given.ndim else np.full(count, given)
    return np.where(np.abs(bound) >= _native.UNBOUNDED, np.copysign(np.inf, bound), bound)
