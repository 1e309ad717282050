"""The default solver: the compiled active-set kernel."""

import numpy as np

from sot import _native, checks
from sot._edits import Watched
from sot._hooks import Hook
from sot._problem import Problem, Solution, Solver


class Hqp(Solver, Watched):
    """A stack runs it inside the compiled tick, warm. `solve` starts cold.

    Args:
        max_iterations: The cap for one solve. By default it grows with the problem.
    """

    _max_iterations: int | None = None

    def __init__(self, max_iterations: int | None = None) -> None:
        self.max_iterations = max_iterations

    @property
    def max_iterations(self) -> int | None:
        return self._max_iterations

    @max_iterations.setter
    def max_iterations(self, given: int | None) -> None:
        cap = None if given is None else checks.number(given, "max_iterations", minimum=0)
        self._max_iterations = None if cap is None else int(min(cap, 2**30))
        self.changed()

    @Hook.PYTHON
    def solve(self, problem: Problem) -> Solution:
        n, levels = len(problem.lower), problem.levels
        ends = np.cumsum([0, *(len(level.matrix) for level in levels)]).tolist()
        spans = [list(range(ends[k], ends[k + 1])) for k in range(len(levels))]
        kernel = _native.Hqp(n, ends[-1], spans)
        if self.max_iterations is not None:
            kernel.cap_iterations(self.max_iterations)
        return Solution(
            *kernel.solve(
                problem.lower,
                problem.upper,
                np.concatenate([np.empty((0, n)), *(level.matrix for level in levels)]),
                np.concatenate([[], *(level.lower for level in levels)]),
                np.concatenate([[], *(level.upper for level in levels)]),
                np.concatenate([[], *(level.weight for level in levels)]),
                np.array([level.damping for level in levels], dtype=float),
            )
        )
