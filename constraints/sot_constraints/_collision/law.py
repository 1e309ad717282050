"""What every avoidance law shares: a collision model, and obstacles."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

import sot
from sot import checks
from sot.checks import Array
from sot.collision import CollisionModel, Obstacle

_NAMES_LISTED = 20


class ModelHolder:
    """Makes the model when it first meets a robot."""

    def _hold(
        self, model: str | CollisionModel, obstacles: Iterable[Obstacle], options: dict[str, Any]
    ) -> None:
        if isinstance(model, CollisionModel) and options:
            raise sot.SotError(
                f"{', '.join(options)} must be given where the collision model is made."
            )
        if not isinstance(model, CollisionModel):
            sot.plugins.get("collision_model", model)
        self._model, self._options = model, options
        self._waiting: list[Obstacle] = []
        self._has_warned = False
        for obstacle in checks.items(obstacles, "obstacles"):
            self.add(obstacle)

    @property
    def model(self) -> CollisionModel:
        """The collision model. One that was given by name exists once it has a robot."""
        if isinstance(self._model, str):
            raise sot.SotError(f"Model {self._model!r} is made when its law is added to a stack.")
        return self._model

    def add(self, *obstacles: Obstacle) -> None:
        """Keep clear of obstacles too, from the next tick. Move one with its own `move`."""
        for obstacle in obstacles:
            self._add(obstacle)

    def remove(self, *obstacles: Obstacle) -> None:
        for obstacle in obstacles:
            self._remove(obstacle)

    def _add(self, obstacle: Obstacle) -> None:
        if not isinstance(self._model, str):
            self._model.add(obstacle)
        elif isinstance(obstacle, Obstacle) and obstacle not in self._waiting:
            self._waiting.append(obstacle)
        else:
            raise sot.SotError(f"{obstacle!r} is not a sot.Obstacle, or has already been added.")

    def _remove(self, obstacle: Obstacle) -> None:
        if not isinstance(self._model, str):
            self._model.remove(obstacle)
        elif obstacle in self._waiting:
            self._waiting.remove(obstacle)
        else:
            raise sot.SotError(f"{obstacle!r} has not been added.")

    def _home_distances(self) -> Array:
        """Of every pair. An obstacle has no place at home."""
        return np.append(self.model.home_distances, np.full(len(self.model.obstacle_pairs), np.inf))

    def _model_for(self, robot: sot.Robot) -> CollisionModel:
        if isinstance(self._model, str):
            model = sot.collision_model(robot, self._model, **self._options)
            for obstacle in self._waiting:
                model.add(obstacle)
            self._model = model
        if self._model.robot is not robot:
            raise sot.SotError(f"This collision model was made for another Robot than {robot!r}.")
        if not self._has_warned and (overlapping := self._model.overlapping):
            more = len(overlapping) - _NAMES_LISTED
            warnings.warn(
                f"These pairs of robot {robot.name!r} overlap at home, and are NOT kept apart: "
                + ", ".join(map(str, overlapping[:_NAMES_LISTED]))
                + (f" and {more} more, all in model.overlapping." if more > 0 else "."),
                sot.SotWarning,
                stacklevel=2,
            )
        self._has_warned = True
        self._model.warn_if_outdated()
        return self._model
