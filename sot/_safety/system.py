"""Barriers on any control-affine system, `x' = f(x) + g(x) u`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sot import _native, checks
from sot._errors import SotError
from sot._safety.barrier import Poles, Ranked, checked_poles
from sot._stack.parts import Kernel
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
    """Of a barrier of relative degree r. With several rows each field has one more, first, axis."""

    along_f: ArrayLike
    """h, Lf h, ... Lf^r h: r + 1 numbers."""
    along_g: ArrayLike
    """Lg Lf^(r-1) h: one number for each input."""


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
        self._polynomials: dict[int, Array] = {}

    @property
    def margin(self) -> float:
        return self._margin

    @margin.setter
    def margin(self, margin: float) -> None:
        self._margin = checks.number(margin, f"The margin of {self.name}", minimum=0)

    @abstractmethod
    def derivatives(self, x: Array) -> LieDerivatives: ...

    def check(self, system: System) -> None:
        """Raise a `SotError` if it does not fit the system. Called when it is added to a filter."""

    def exported(self) -> Kernel | None:
        """As `Part.exported`. The state's q is x, and a negative error says "too fast"."""
        return None

    def _rows(self, x: Array, inputs: int) -> tuple[Array, Array, Array, Array]:
        """The matrix, the lower bounds, h, and the least of the partial products of its factors.
        The bound keeps h positive only from states at which those are."""
        if not hasattr(self, "_polynomials"):
            raise SotError(f"__init__ of {type(self).__name__} must call super().__init__(poles).")
        found = self.derivatives(x)
        if not isinstance(found, LieDerivatives):
            raise SotError(f"derivatives() of {self.name} must return sot.LieDerivatives.")
        what = f"along_f of {self.name}"
        chain = checks.reals(
            np.atleast_2d(checks.array(found.along_f, None, what)), (None, None), what
        )
        what = f"along_g of {self.name}"
        matrix = np.atleast_2d(checks.array(found.along_g, None, what))
        products = chain @ self._polynomials_for(chain.shape[1] - 1).T
        lower = self._margin * self._polynomials[chain.shape[1] - 1][-1, 0] - products[:, -1]
        least = products[:, 1:-1].min(axis=1, initial=np.inf)
        return checks.reals(matrix, (len(chain), inputs), what), lower, chain[:, 0], least

    def _polynomials_for(self, degree: int) -> Array:
        """Row k holds the product of the k fastest factors, lowest power first."""
        if degree not in self._polynomials:
            checks.whole(degree, f"The relative degree of {self.name}", 1, MAX_DEGREE)
            poles = np.sort(checked_poles(self._poles.tolist(), degree, self.name))[::-1]
            table = np.zeros((degree + 1, degree + 1))
            for k in range(degree + 1):
                table[k, : k + 1] = np.atleast_1d(np.poly(-poles[:k]))[::-1]
            self._polynomials[degree] = table
        return self._polynomials[degree]
