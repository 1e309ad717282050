"""Barriers on any control-affine system, `x' = f(x) + g(x) u`."""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sot import _native, checks
from sot._errors import SotError
from sot._hooks import Hook
from sot._parts.barrier import Poles, Ranked, checked_poles
from sot._parts.rows import Kernel, Rows
from sot.checks import Array

MAX_DEGREE = 8


@dataclass(eq=False)
class System:
    """The lengths of x and u. The dynamics enter through each barrier's Lie derivatives."""

    states: int
    inputs: int

    def __post_init__(self) -> None:
        checks.whole(self.states, "A system's number of states", 1, _native.MAX_ROWS)
        checks.whole(self.inputs, "A system's number of inputs", 1, _native.MAX_VARIABLES)


class LieDerivatives(NamedTuple):
    """Of a barrier of relative degree r. With several rows each field has one more, first, axis.

    Attributes:
        along_f: h, Lf h, ... Lf^r h: r + 1 numbers.
        along_g: Lg Lf^(r-1) h: one number for each input.
    """

    along_f: ArrayLike
    along_g: ArrayLike


class SystemBarrier(Ranked, ABC):
    """`(d/dt + p1) ... (d/dt + pr) (h - margin) >= 0`, for any relative degree r.

    Define `derivatives`. The arguments are as for `Barrier`, with r poles or one for all.
    """

    def __init__(
        self,
        poles: Poles = 10.0,
        margin: float = 0.0,
        *,
        slack: float | None = None,
        name: str | None = None,
    ) -> None:
        self.name = name or type(self).__name__
        self.poles, self.margin, self.slack = poles, margin, slack

    @property
    def poles(self) -> Any:
        return tuple(self._poles.tolist())

    @poles.setter
    def poles(self, poles: Poles) -> None:
        given = checks.array(poles, None, f"The poles of {self.name}")
        self._poles = checked_poles(poles, given.size, self.name)

    @property
    def margin(self) -> float:
        return self._margin

    @margin.setter
    def margin(self, margin: float) -> None:
        self._margin = checks.number(margin, f"The margin of {self.name}", minimum=0)

    @Hook.PYTHON
    @abstractmethod
    def derivatives(self, x: Array) -> LieDerivatives: ...

    def check(self, system: System) -> None:
        """Raise a `SotError` if it does not fit the system. Called when it is added to a filter."""

    @Hook.EXPORTED
    def exported(self) -> Kernel | None:
        """As `Part.exported`. The state's q is x, and a negative error says "too fast"."""
        return None


def system_rows(barrier: SystemBarrier, x: Array, inputs: int) -> Rows:
    """Their error is the least of the partial products of its factors, where that is negative. The
    bound keeps h positive only from states at which those are."""
    if not hasattr(barrier, "poles"):
        raise SotError(f"__init__ of {type(barrier).__name__} must call super().__init__(poles).")
    found, name = barrier.derivatives(x), barrier.name
    if not isinstance(found, LieDerivatives):
        raise SotError(f"derivatives() of {name} must return sot.LieDerivatives.")
    what = f"along_f of {name}"
    chain = checks.reals(np.atleast_2d(checks.array(found.along_f, None, what)), (None, None), what)
    what = f"along_g of {name}"
    matrix = np.atleast_2d(checks.array(found.along_g, None, what))
    polynomials = _polynomials(tuple(np.ravel(barrier.poles).tolist()), chain.shape[1] - 1, name)
    products = chain @ polynomials.T
    return Rows(
        checks.reals(matrix, (len(chain), inputs), what),
        barrier.margin * polynomials[-1, 0] - products[:, -1],
        error=products[:, 1:-1].min(axis=1, initial=0.0),
        clearance=chain[:, 0],
    )


@functools.lru_cache(maxsize=1024)
def _polynomials(poles: tuple[float, ...], degree: int, owner: str) -> Array:
    """Row k holds the product of the k fastest factors, lowest power first."""
    checks.whole(degree, f"The relative degree of {owner}", 1, MAX_DEGREE)
    fastest = np.sort(checked_poles(poles, degree, owner))[::-1]
    table = np.zeros((degree + 1, degree + 1))
    for k in range(degree + 1):
        table[k, : k + 1] = np.atleast_1d(np.poly(-fastest[:k]))[::-1]
    return table
