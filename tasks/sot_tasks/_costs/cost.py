"""Gradient projection: eq. 8-10 of Stasse et al."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array


class CostTask(sot.Task, ABC):
    """Go down a cost: `velocity = -gain * gradient`. Define `cost` and `gradient`.

    As the last level this is the paper's `-kappa P g`, with P the projector on the null space of
    the levels above, under every solver. Its error is the gradient.
    """

    def __init__(
        self, *, gain: float = 1.0, weight: ArrayLike = 1.0, name: str | None = None
    ) -> None:
        self.name, self.weight = name, weight
        self.gain = checks.number(gain, f"The gain of {self.name}", minimum=0)

    @abstractmethod
    def cost(self, state: sot.State) -> float: ...

    @abstractmethod
    def gradient(self, state: sot.State) -> Array:
        """The cost's rate for each entry of the velocity (nv)."""

    def rows(self, state: sot.State) -> sot.Rows:
        nv = state.robot.nv
        gradient = checks.array(self.gradient(state), (nv,), f"The gradient of {self.name}")
        velocity = -checks.number(self.gain, f"The gain of {self.name}", minimum=0) * gradient
        return sot.Rows(np.eye(nv), velocity, velocity, error=gradient)
