"""What the CasADi tasks and barriers share: parameters that move, and fast calls."""

from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sot import checks
from sot._edits import Watch
from sot._errors import SotError
from sot._model.robot import Robot
from sot.checks import Array


def casadi() -> ModuleType:
    """The CasADi module, or a `SotError` that says how to install it."""
    return checks.extra("casadi", "casadi", "A symbolic task or barrier")


def column(expression: Any, like: Any, what: str) -> Any:
    """An expression, a number, or a list of these, as a dense column of `like`'s class."""
    ca = casadi()
    try:
        stacked = ca.vertcat(*expression) if isinstance(expression, list | tuple) else expression
        return ca.densify(ca.vec(type(like)(stacked)))
    except (NotImplementedError, RuntimeError, TypeError):
        raise SotError(
            f"{what} must be a CasADi {type(like).__name__}, not {type(expression).__name__}."
        ) from None


class Compiled:
    """A CasADi function that writes into buffers, which takes a tenth of a plain call's time."""

    def __init__(self, inputs: Sequence[Any], outputs: Sequence[Any], owner: str) -> None:
        ca = casadi()
        options = {"cse": True, "allow_free": True}
        function = ca.Function(
            "barrier", list(inputs), [ca.densify(each) for each in outputs], options
        )
        if function.has_free():
            names = ", ".join(function.get_free())
            raise SotError(f"{owner} uses symbols that are neither state nor parameter: {names}.")
        self.__setstate__(function)

    def __getstate__(self) -> Any:
        return self.function

    def __setstate__(self, function: Any) -> None:
        self.function = function
        self._inputs = [np.zeros(function.numel_in(i)) for i in range(function.n_in())]
        self._shapes = [function.size_out(i) for i in range(function.n_out())]
        self._outputs = [np.zeros(rows * columns) for rows, columns in self._shapes]
        self._buffer, self._run = function.buffer()
        for index, array in enumerate(self._inputs):
            self._buffer.set_arg(index, array.data)
        for index, array in enumerate(self._outputs):
            self._buffer.set_res(index, array.data)

    def __call__(self, *values: ArrayLike) -> list[Array]:
        for array, value in zip(self._inputs, values, strict=True):
            array[:] = value
        self._run()
        pairs = zip(self._outputs, self._shapes, strict=True)
        return [array.reshape(shape, order="F").copy() for array, shape in pairs]


class Parametric:
    """Numbers in an expression that may change, such as an obstacle's place."""

    name: str

    def _hold_parameter(self, value: ArrayLike) -> None:
        self._value = np.ravel(checks.array(value, None, f"The parameter of {self.name}"))
        self._rate = np.zeros(len(self._value))

    def _note(self, robot: Robot) -> None:
        """Its expressions now hold this robot's lengths and masses."""
        self._watch = Watch([robot])

    def _is_for(self, robot: Robot) -> bool:
        robot.refresh()
        return not self._watch.has_changed

    def move(self, parameter: ArrayLike, rate: ArrayLike | None = None) -> None:
        """Say what the parameter is now, and its rate per second, which is taken as constant."""
        value, rate = (
            checks.array(np.ravel(checks.reals(given, None, what)), self._value.shape, what)
            for given, what in (
                (parameter, f"The parameter of {self.name}"),
                (np.zeros_like(self._rate) if rate is None else rate, f"The rate of {self.name}"),
            )
        )
        self._value, self._rate = value, rate
