"""What training needs of a way to approximate the distance."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sot.checks import Array

Rows = NDArray[np.float32]


class Examples(NamedTuple):
    angles: Array
    distances: Array
    weights: Array  # of the squared errors


class Function(ABC):
    """A function of the angles with parameters to tune, and its form for a kernel."""

    parameters: Array

    @abstractmethod
    def prepare(self, angles: Array) -> Any:
        """Whatever of the work on these postures does not depend on the parameters."""

    @abstractmethod
    def values(self, prepared: Any, parameters: Array) -> Array: ...

    @abstractmethod
    def jacobian(self, prepared: Any) -> Rows:
        """The values' derivatives in the parameters, as they now are."""

    @abstractmethod
    def for_kernel(self) -> tuple[list[int], Array]:
        """The layout and weights of `kernel/sot_approximators.h`."""


class LinearFunction(Function):
    """A weighted sum of what `prepare` gives."""

    def values(self, prepared: Array, parameters: Array) -> Array:
        return np.asarray(prepared @ parameters)

    def jacobian(self, prepared: Array) -> Rows:
        return prepared.astype(np.float32)


class Approximator(ABC):
    KIND: ClassVar[str]
    sobolev: float = 0.0

    @abstractmethod
    def starts(self, examples: Examples, rng: np.random.Generator) -> Iterator[Function]:
        """Functions to train. The one that does best at first is kept."""


def on_circle(angles: Array) -> Array:
    return np.hstack([np.cos(angles), np.sin(angles)])
