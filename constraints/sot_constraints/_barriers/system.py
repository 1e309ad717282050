"""A control-affine system in CasADi, whose barriers need only h."""

import functools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot.symbolic import Compiled, Parametric, casadi, column, kernel_source

_MOST_DEGREE = 8
_CANCELLED = 1e-12  # of the other derivatives: what is left of terms that cancel


class SymbolicSystem(sot.System):
    """`x' = f + g u`: `x` is a column of CasADi symbols, `f` a column and `g` a matrix in them."""

    def __init__(self, x: Any, f: Any, g: Any) -> None:
        ca = casadi()
        if not isinstance(x, ca.SX | ca.MX) or not x.is_column() or not x.is_valid_input():
            raise sot.SotError('x must be a column of CasADi symbols, as from SX.sym("x", 4).')
        self.x, self.f, states = x, column(f, x, "f"), x.numel()
        try:
            self.g = type(x)(g if isinstance(g, ca.SX | ca.MX) else ca.DM(g))
        except (NotImplementedError, RuntimeError, TypeError):
            raise sot.SotError(
                f"g must be a matrix of numbers, or a CasADi {type(x).__name__}."
            ) from None
        if self.f.numel() != states or self.g.size1() != states:
            raise sot.SotError(
                f"x has {states} entries, so f and g need as many rows; they have "
                f"{self.f.numel()} and {self.g.size1()}."
            )
        Compiled([x], [self.f, self.g], "The system")
        super().__init__(states, self.g.size2())

    def __getstate__(self) -> dict[str, Any]:
        """CasADi pickles a function, but no bare expression."""
        dynamics = casadi().Function("dynamics", [self.x], [self.f, self.g])
        return vars(self) | {"x": type(self.x) is casadi().SX, "f": dynamics, "g": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        dynamics = state["f"]
        x = dynamics.sx_in(0) if state["x"] else dynamics.mx_in(0)
        f, g = dynamics(x)
        vars(self).update(state, x=x, f=f, g=g)

    def barrier(
        self,
        h: Any,
        poles: float | Sequence[float] = 10.0,
        margin: float = 0.0,
        *,
        parameter: tuple[Any, ArrayLike] | None = None,
        degree: int | None = None,
        slack: float | None = None,
        name: str | None = None,
    ) -> "DerivedBarrier":
        """Keep `h >= 0`. Its relative degree and Lie derivatives are derived.

        Args:
            h: A smooth expression in x; or a column of them, all of one relative degree.
            poles: One for all, or as many as that degree.
            parameter: Further symbols in h, and their first values. The barrier's `move` sets them.
            degree: The relative degree, for an h that is flat where that is looked for.
        """
        return DerivedBarrier(self, h, poles, margin, parameter, degree, slack, name or "barrier")


class DerivedBarrier(Parametric, sot.SystemBarrier):
    degree: int

    def __init__(
        self,
        system: SymbolicSystem,
        h: Any,
        poles: float | Sequence[float],
        margin: float,
        parameter: tuple[Any, ArrayLike] | None,
        degree: int | None,
        slack: float | None,
        name: str,
    ) -> None:
        super().__init__(poles, margin, slack=slack, name=name)
        ca, x, self._system = casadi(), system.x, system
        symbols, value = parameter or (type(x).sym("p", 0), ())
        self._hold_parameter(value)
        if (
            type(symbols) is not type(x)
            or not symbols.is_valid_input()
            or symbols.numel() != len(self._value)
        ):
            raise sot.SotError(
                f"The parameter of {name} must be symbols like x, and a value for each."
            )
        symbols, rate = ca.vec(symbols), type(x).sym("rate", symbols.numel())
        chain, earlier = [column(h, x, f"h of {name}")], 0
        for order in range(1, checks.whole(degree or _MOST_DEGREE, "degree", 1, _MOST_DEGREE) + 1):
            slopes = ca.jacobian(chain[-1], x)
            along_g = ca.mtimes(slopes, system.g)
            chain.append(
                ca.mtimes(slopes, system.f) + ca.mtimes(ca.jacobian(chain[-1], symbols), rate)
            )
            # Where the input is in an earlier derivative, this is positive and the row is wrong.
            leak = earlier + 0 * chain[0]
            function = Compiled(
                [x, symbols, rate], [ca.horzcat(*chain), along_g, leak], f"h of {name}"
            )
            reached = [order == degree] if degree else _reached(function)
            if any(reached):
                break
            size = ca.sum2(ca.mtimes(ca.fabs(slopes), ca.fabs(system.g)))
            earlier += ca.fmax(ca.sum2(ca.fabs(along_g)) - _CANCELLED * (1 + size), 0)
        if not reached or not all(reached):
            raise sot.SotError(
                f"The input does not reach h of {name} within {_MOST_DEGREE} derivatives, or "
                "reaches its rows at different ones: give each relative degree its own barrier."
            )
        self.degree, self._function = len(chain) - 1, function
        if not isinstance(poles, int | float) and len(poles) not in (1, self.degree):
            raise sot.SotError(
                f"{name} has relative degree {self.degree}, and so needs that many poles."
            )

    def check(self, system: sot.System) -> None:
        if system is not self._system:
            raise sot.SotError(f"{self.name} was made for another system.")

    def derivatives(self, x: Array) -> sot.LieDerivatives:
        chain, along_g, leak = self._function(x, self._value, self._rate)
        if (leak > 0).any():
            raise sot.SotError(
                f"At this state {self.name} is of a lower relative degree than {self.degree}. Give "
                "each smooth piece of h its own barrier."
            )
        return sot.LieDerivatives(chain, along_g)

    def exported(self) -> sot.Kernel:
        ca, function = casadi(), self._function.function.expand()
        x, parameter, rate = function.sx_in()
        poles, margin = ca.SX.sym("poles", self.degree), ca.SX.sym("margin")
        chain, along_g, leak = function(x, parameter, rate)
        product, least = chain, ca.SX.zeros(chain.size1())
        for k in range(self.degree):
            least = ca.fmin(least, product[:, 0]) if k else least
            product = product[:, 1:] + poles[k] * product[:, :-1]
        lower = ca.if_else(
            leak > 0, ca.inf, margin * functools.reduce(operator.mul, poles.elements()) - product
        )
        inputs = [
            x,
            ca.SX.sym("v", 0),
            ca.SX.sym("dt"),
            ca.SX.sym("ahead"),
            poles,
            margin,
            parameter,
            rate,
        ]
        source = kernel_source(
            inputs, {"matrix": along_g, "lower": lower, "clearance": chain[:, 0], "error": least}
        )
        fastest_first = np.sort(np.broadcast_to(self.poles, self.degree))[::-1]
        values = {
            "poles": fastest_first,
            "margin": np.array(self.margin),
            "parameter": self._value,
            "rate": self._rate,
        }
        return sot.Kernel(source, [], values)


def _reached(function: Compiled) -> list[bool]:
    """For each row, whether the input is in it. Terms can cancel in ways that CasADi does not see,
    so it is tried at seeded points; a row that is finite at none of them counts as reached."""
    rng, sizes = np.random.default_rng(0), [function.function.numel_in(i) for i in range(3)]
    tries = [
        function(*(scale * rng.uniform(low, 1, size) for size in sizes))
        for scale in (0.1, 1.0, 10.0)
        for low in (-1, -1, -1, 0)
    ]
    chains, slopes = (np.abs([each[part] for each in tries]) for part in (0, 1))
    is_finite = np.isfinite(slopes).all(axis=2)
    stands_out = slopes.max(axis=2) > _CANCELLED * np.nan_to_num(chains).max(axis=2)
    return [bool(each) for each in (is_finite & stands_out).any(axis=0) | ~is_finite.any(axis=0)]
