"""Collision avoidance as inequalities: the velocity damper."""

from collections.abc import Iterable
from typing import Any

import numpy as np

import sot
from sot import checks
from sot.checks import Array
from sot.collision import CollisionModel, Obstacle, Pair
from sot_constraints import _kernels
from sot_constraints._collision.law import ModelHolder

_CUSHION = 1e-3  # m or rad beyond the margin at which a pair comes to rest
_LONGEST_JUMP = 0.15  # m: a Python model's pairs are followed this far beyond the influence
_INFLUENCE, _ANGULAR_INFLUENCE = 0.05, 0.3  # m and rad beyond the margin


class CollisionAvoidance(ModelHolder, sot.Constraint):
    """Keep the robot off itself and off obstacles.

    Each pair nearer than `influence` gets a row: `d' >= -speed (d - rest) / (influence - rest)`,
    where `rest` is a millimetre beyond `margin`. The margin itself is checked at the end of each
    step. A pair that is within it at home gets half of its distance there as its own margin.

    Args:
        model: A collision model, or its name: "stpbv", "capsule", "hybrid", "ssat" or "convex".
        margin: In m.
        influence: In m; by default 5 cm beyond the margin.
        speed: In m/s: how fast a pair may close when it comes within `influence`.
        return_speed: In m/s: the most that is asked of a pair that is too near.
        max_step: In rad or m: the most that any joint may move in one tick, so that a step is
            nearly straight. It binds only at long ticks.
        angular_margin, angular_influence, angular_speed: The same in rad and rad/s, for pairs that
            the model measures in joint space. Their influence is by default 0.3 beyond the margin.
        obstacles: To start with; see `add`.
        options: For the model, such as `pairs`.
    """

    def __init__(
        self,
        model: str | CollisionModel = "stpbv",
        margin: float = 0.005,
        *,
        influence: float | None = None,
        speed: float = 1.0,
        return_speed: float = 0.25,
        max_step: float = 0.05,
        angular_margin: float = 0.02,
        angular_influence: float | None = None,
        angular_speed: float = 6.0,
        obstacles: Iterable[Obstacle] = (),
        name: str | None = None,
        **options: Any,
    ) -> None:
        self.name = name
        self._margin = checks.number(margin, f"The margin of {self.name}", minimum=0)
        reach = self._margin + _INFLUENCE if influence is None else influence
        least = self._margin + 2 * _CUSHION
        self._influence = checks.number(reach, f"The influence of {self.name}", minimum=least)
        self._speed = checks.number(speed, f"The speed of {self.name}", positive=True)
        self._return_speed = checks.number(
            return_speed, f"The return speed of {self.name}", positive=True
        )
        angular = checks.number(angular_margin, f"The angular margin of {self.name}", minimum=0)
        reach = angular + _ANGULAR_INFLUENCE if angular_influence is None else angular_influence
        least = angular + 2 * _CUSHION
        reach = checks.number(reach, f"The angular influence of {self.name}", minimum=least)
        pace = checks.number(angular_speed, f"The angular speed of {self.name}", positive=True)
        self._angular = angular, reach, pace, pace * self._return_speed / self._speed
        self._max_step = checks.number(max_step, f"max_step of {self.name}", positive=True)
        self._pair_of_row: Any = None
        self._pairs: list[Pair] = []
        self._hold(model, obstacles, options)

    @property
    def margins(self) -> dict[Pair, float]:
        """Each pair's own, in m or rad. One that overlaps at home is not watched, and has none."""
        pairs = zip(self.model.pairs, self._settings()["margin"], strict=True)
        return {pair: float(margin) for pair, margin in pairs if margin > -np.inf}

    def check(self, robot: sot.Robot) -> None:
        self._model_for(robot).watch(self)

    def tighten(self, robot: sot.Robot, limits: sot.Limits) -> None:
        limits.step[:] = self._max_step

    def kernel(self, robot: sot.Robot) -> sot.Kernel | None:
        scene = self._model_for(robot).scene()
        if scene is None:
            return None
        self._pairs, self._pair_of_row = self.model.pairs, scene.pair_of_row
        parameters = {key: values[scene.pair_of_row] for key, values in self._settings().items()}
        return sot.Kernel(_kernels.damper, [], parameters, scene.context)

    def rows(self, state: sot.State) -> sot.Rows:
        """A row for each pair. A stack uses this only for a model with no compiled form."""
        model = self._model_for(state.robot)
        found = model.measure(state, self._influence + _LONGEST_JUMP)
        table = np.array(list(self._settings().values()))
        distances = found.distances + state.ahead * found.rates
        if not state.ahead:
            state.notes["normals", id(self)] = found.normals * (found.distances > 0)[:, None]
        elif np.shape(normals := state.notes.get(("normals", id(self)), ())) == found.normals.shape:
            has_jumped = np.sum(normals * found.normals, axis=1) < 0
            distances = np.where(has_jumped, -np.abs(distances), distances)
        lower = np.array(found.distances, dtype=float)
        _kernels.damper_bounds(table, state.dt, lower)
        return sot.Rows(found.jacobian, lower - found.rates, clearance=distances - table[0])

    def row_name(self, row: int) -> str:
        if self._pair_of_row is None:  # written by `rows`: a row for each pair
            return str(self.model.pairs[row])
        return str(self._pairs[self._pair_of_row[row]])

    def _settings(self) -> dict[str, Array]:
        """Of each pair, in the kernel's order."""
        model, linear = self.model, (self._margin, self._influence, self._speed, self._return_speed)
        asked, influences, speeds, returns = np.where(
            model.angular[:, None], self._angular, linear
        ).T
        home = self._home_distances()
        margins = np.where(home > asked, asked, home / 2)
        cushions = np.clip((home - margins) / 2, 0.0, _CUSHION)
        ramps = influences - margins - cushions
        margins[home < model.TOUCHING] = -np.inf
        return {
            "margin": margins,
            "cushion": cushions,
            "ramp": ramps,
            "speed": speeds,
            "return_speed": returns,
        }
