"""The interface between a stack and its solver."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sot.checks import Array


class Level(NamedTuple):
    """Minimise `|r| + damping / 2 * |x|^2`, with `r` the violation of `lower <= matrix x <= upper`
    and each row of it scaled by `sqrt(weight / max(weight))`.

    Attributes:
        weight: Positive.
        reach: For each entry of x, how far lower levels may move it from this level's optimum.
            Optional for a solver: it calms them when this level is stretched against a singularity.
        safe_reach: For the solver to lower to the reach that it finds safe. The stack follows it
            gradually.
    """

    matrix: Array
    lower: Array
    upper: Array
    weight: Array
    damping: float
    reach: Array | None = None
    safe_reach: Array | None = None


@dataclass
class Guide:
    """What keeps a level calm where it cannot be met: see `sot_guide` in `sot_problem.h`."""

    move: Array
    wish: Array | None
    weak: float
    pace: float
    unmet: float = 0.0
    is_strained: bool = False


class GuidedLevel(Level):
    """A level of a running stack."""

    guide: Guide


class Problem(NamedTuple):
    """Levels, the most important first, under the bounds `lower <= x <= upper`."""

    levels: Sequence[Level]
    lower: Array
    upper: Array


class Solution(NamedTuple):
    """A solver's answer, and whether it finished."""

    x: Array
    converged: bool = True


class Solver(ABC):
    """Finds the shortest x at which no level could do better without harming one above it."""

    @abstractmethod
    def solve(self, problem: Problem) -> Solution:
        """Within one tick it may be called for several problems."""
