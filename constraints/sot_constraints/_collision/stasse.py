"""The three avoidance laws of Stasse et al., "Real-Time (Self)-Collision Avoidance Task on a HRP-2
Humanoid Robot". Each has a known failure, which `CollisionAvoidance` does not."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot.collision import CollisionModel, Obstacle
from sot_constraints._collision.law import ModelHolder


class _Law(ModelHolder, sot.Task):
    """Eq. 14 and 17: `V = sum(w (d - a)^2)` over the pairs nearer than their activation distance.

    Args:
        model: A collision model, or its name.
        activation: `a`, in m. A pair that is nearer at home has its distance there instead.
        angular_activation: The same in rad, for pairs that the model measures in joint space.
            Their terms are scaled to m by the ratio of the two.
        pair_weights: `w`: one number, or one for each pair of the robot's own shapes.
        two_sided: Count pairs beyond `a` too, and so pull them in: the paper's experiment V-A.
        options: For the model, such as `pairs`.
    """

    def __init__(
        self,
        model: str | CollisionModel = "stpbv",
        activation: float = 0.05,
        *,
        gain: float = 5.0,
        angular_activation: float = 0.3,
        pair_weights: ArrayLike = 1.0,
        two_sided: bool = False,
        obstacles: Iterable[Obstacle] = (),
        name: str | None = None,
        **options: Any,
    ) -> None:
        self.name = name
        self.gain = checks.number(gain, f"The gain of {self.name}", minimum=0)
        self._activation = checks.number(activation, f"The activation of {self.name}", minimum=0)
        self._angular_activation = checks.number(
            angular_activation, f"The angular activation of {self.name}", positive=True
        )
        self._pair_weights = checks.array(pair_weights, None, f"The pair weights of {self.name}")
        checks.number(self._pair_weights.min(initial=0), f"A pair weight of {self.name}", minimum=0)
        self._two_sided = two_sided
        self._hold(model, obstacles, options)

    def check(self, robot: sot.Robot) -> None:
        count = len(self._model_for(robot).self_pairs)
        if self._pair_weights.ndim:
            checks.reals(self._pair_weights, (count,), f"The pair weights of {self.name}")

    def cost(self, state: sot.State) -> float:
        depths, weights, _ = self._active(state)
        return float(weights @ depths**2)

    def gradient(self, state: sot.State) -> Array:
        """Eq. 15-16."""
        depths, weights, jacobian = self._active(state)
        return np.asarray(2 * (weights * depths) @ jacobian)

    def _active(self, state: sot.State) -> tuple[Array, Array, Array]:
        """`d - a`, the weight and the Jacobian of each pair that counts."""
        model = self._model_for(state.robot)
        found = model.measure(state, np.inf if self._two_sided else self._activation)
        home = self._home_distances()
        scales = np.where(model.angular, self._activation / self._angular_activation, 1.0)
        activations = np.where(model.angular, self._angular_activation, self._activation)
        depths = scales * (found.distances - np.minimum(activations, home - model.TOUCHING / 2))
        weights = np.ones(len(home))
        weights[: len(model.self_pairs)] = self._pair_weights
        counts = ((depths < 0) | self._two_sided) & (home >= model.TOUCHING) & (weights > 0)
        return depths[counts], weights[counts], (scales[:, None] * found.jacobian)[counts]


class CollisionCost(_Law):
    """Gradient projection, eq. 14-17: `velocity = -gain * gradient`. Push it last. It uses only the
    freedom that other tasks leave, so it cannot stop them from colliding."""

    def rows(self, state: sot.State) -> sot.Rows:
        gradient = self.gradient(state)
        return sot.Rows(
            np.eye(len(gradient)), -self.gain * gradient, -self.gain * gradient, error=gradient
        )


class CollisionSumTask(_Law):
    """The one-row task of section IV-D: `V' = -gain V`. Lower levels can trade one pair's distance
    for another's and so collide (Fig. 2)."""

    def rows(self, state: sot.State) -> sot.Rows:
        depths, weights, jacobian = self._active(state)
        cost, gradient = float(weights @ depths**2), 2 * (weights * depths) @ jacobian
        if cost == 0:
            return sot.Rows(np.zeros((0, state.robot.nv)))
        # Divided by 2 sqrt(V), so that the row does not vanish as the pairs come clear.
        size = np.sqrt(cost)
        rate = -min(self.gain / 2, 1 / state.dt) * size
        return sot.Rows(gradient / (2 * size), rate, rate, error=size)


class CollisionPairsTask(_Law):
    """The row-per-pair task of eq. 18: `g' = -gain g` for each `g = (d - a)^2`. A pair only ever
    approaches its activation distance, so lower levels cannot take it away again (section IV-F)."""

    def rows(self, state: sot.State) -> sot.Rows:
        depths, weights, jacobian = self._active(state)
        scale = np.sqrt(weights)
        rate = -min(self.gain / 2, 1 / state.dt) * scale * depths
        return sot.Rows(scale[:, None] * jacobian, rate, rate, error=scale * depths)
