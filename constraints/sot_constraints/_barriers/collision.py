"""Any collision model as a barrier."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

import sot
from sot import checks
from sot.checks import Array
from sot.collision import CollisionModel, Obstacle, Pair
from sot_constraints import _kernels
from sot_constraints._collision.law import ModelHolder


class CollisionBarrier(ModelHolder, sot.Barrier):
    """Keep the robot off itself and off obstacles, with h each pair's distance in a compiled model.

    A pair that is within twice the margin at home gets half its distance there as its own margin.

    Args:
        model: A collision model, or its name: "capsule", "ssat", "stpbv" or "hybrid".
        margin: In m.
        angular_margin: In rad, for pairs that the model measures in joint space.
        influence: In m. A pair that far beyond the margin has no row; keep it above `speed / pole`.
        options: For the model, such as `pairs`.
    """

    def __init__(
        self,
        model: str | CollisionModel = "capsule",
        obstacles: Iterable[Obstacle] = (),
        *,
        poles: float | Sequence[float] = 10.0,
        margin: float = 0.01,
        angular_margin: float = 0.05,
        influence: float = 0.3,
        slack: float | None = None,
        name: str | None = None,
        **options: Any,
    ) -> None:
        self._angular_margin = checks.number(angular_margin, "The angular margin", minimum=0)
        super().__init__(poles, margin, slack=slack, name=name)
        self._influence = checks.number(influence, f"The influence of {self.name}", positive=True)
        self._pairs: list[Pair] = []
        self._hold(model, obstacles, options)

    def check(self, robot: sot.Robot) -> None:
        self._model_for(robot).watch(self)

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        model = self._model_for(robot)
        if (scene := model.scene()) is None:
            raise sot.SotError(
                f"{self.name} needs a compiled model, and {type(model).__name__} is not."
            )
        pairs, home = model.pairs, self._home_distances()
        self._pairs = [pairs[index] for index in scene.pair_of_row]
        caps = np.where(home < model.TOUCHING, -np.inf, home / 2)
        parameters: dict[str, Array] = {
            "tuning": self.tuning,
            "own_margin": np.where(model.angular, self._angular_margin, -1.0)[scene.pair_of_row],
            "most_margin": caps[scene.pair_of_row],
            "influence": np.array(self._influence),
        }
        return sot.Kernel(_kernels.scene_barrier, [], parameters, scene.context)

    def row_name(self, row: int) -> str:
        return str(self._pairs[row])
