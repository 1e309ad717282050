"""The default solver: the compiled active-set kernel."""

import numpy as np

from sot import _native, checks
from sot._solvers.problem import Problem, Solution, Solver


class Hqp(Solver):
    """A stack runs it inside the compiled tick, warm. `solve` starts cold.

    Args:
        max_iterations: The cap for one solve. By default it grows with the problem.
    """

    def __init__(self, max_iterations: int | None = None) -> None:
        self.max_iterations = max_iterations
        if max_iterations is not None:
            cap = checks.number(max_iterations, "max_iterations", minimum=0)
            self.max_iterations = int(min(cap, 2**30))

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
