"""A worker's copy of the collision models and obstacles. It measures the distances of the posture
that the sensors gave, at no cost to the loop."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sot import State
from sot.checks import Array
from sot.collision import CollisionModel, Obstacle
from sot_monitor._live.meshes import shape_mesh, volumes_of
from sot_monitor._recording.samples import CONTACT, FAR, NO_BLOCKERS, Sample, Schema
from sot_monitor._recording.visual import Mesh


class CollisionWorld:
    """`counts` are how many closest points to keep of the robot's own pairs, and of an obstacle."""

    def __init__(self, counts: tuple[int, int], report: Callable[[str], None]) -> None:
        self._counts, self._report = counts, report
        self._things: dict[int, Any] = {}
        self._shapes: dict[int, Sequence[Mesh]] = {}
        self._given: tuple[Schema, Mapping[int, list[int]]] | None = None
        self._schema: Schema | None = None
        self._blockers = NO_BLOCKERS
        self.number = -1  # of the latest schema or blockers

    def take(self, kind: str, subject: Any, thing: Any) -> None:
        if kind == "blockers":
            self.number, self._blockers = subject, thing
        elif kind == "schema":
            self.number = subject.number
            self._given, self._schema = (subject, thing), None
            # Keys only grow, and a thing comes just before the first schema that has it.
            in_use = {*subject.volumes, *subject.obstacles.values()}
            self._things = {key: each for key, each in self._things.items() if key in in_use}
            self._shapes = {key: each for key, each in self._shapes.items() if key in in_use}
        else:
            self._things[subject] = thing
            self._shapes[subject] = (
                volumes_of(thing) if kind == "model" else [shape_mesh(thing.shape)]
            )

    def sample(self, number: int, given: Array, status: str, *, measures: bool = True) -> Sample:
        schema = self._schema = self._schema or self._lay_out()
        values, nearest = np.full(schema.width, np.nan), ""
        values[: len(given)] = given
        if measures and self._models and np.isfinite(values[schema.places["q"]]).all():
            try:
                nearest = self._measure(schema, values)
            except Exception as error:  # the rest of the tick is still worth having
                self._report(f"Distances are missing at some ticks: {error}")
        return Sample(number, schema, values, status, nearest, self._blockers)

    def _lay_out(self) -> Schema:
        assert self._given
        schema, watched = self._given
        names = {key: name for name, key in schema.obstacles.items()}
        self._models: list[CollisionModel] = []
        self._pairs: list[Any] = []
        groups = []
        for key in (key for key in schema.volumes if key in self._things):
            model, obstacles = self._things[key], {self._things[k]: names[k] for k in watched[key]}
            _give_obstacles(model, list(obstacles))
            # Pairs that touch at home are not kept apart, and would hide all the others.
            groups += np.where(model.home_distances < model.TOUCHING, "", "distance/self").tolist()
            groups += [f"distance/{obstacles[each]}" for _, each in model.obstacle_pairs]
            for index in len(self._pairs) + np.flatnonzero(model.angular):
                groups[index] = groups[index] and "angle/self"
            self._models.append(model)
            self._pairs += model.pairs
        self._groups = {
            name: np.flatnonzero(np.array(groups) == name) for name in dict.fromkeys(groups) if name
        }
        columns = {**schema.columns, **dict.fromkeys(self._groups, 1)}
        for name in (name for name in self._groups if name.startswith("distance/")):
            count = self._counts[name != "distance/self"]
            columns[name.replace("distance", "closest", 1)] = CONTACT * count
        self._moved = [
            (self._things[key], schema.places[f"obstacle/{name}"]) for key, name in names.items()
        ]
        volumes = [key for key in schema.volumes if key in self._things]
        return dataclasses.replace(
            schema, columns=columns, volumes=volumes, shapes=dict(self._shapes)
        )

    def _measure(self, schema: Schema, values: Array) -> str:
        for obstacle, place in self._moved:
            np.asarray(obstacle.motion)[:16] = values[place]
        q = values[schema.places["q"]]
        found = [model.measure(State(model.robot, q), FAR) for model in self._models]
        table = np.vstack([np.column_stack([f.distances, f.points_a, f.points_b]) for f in found])
        least, nearest = FAR, ""
        for name, rows in self._groups.items():
            distances = table[rows, 0]
            if name == "angle/self":
                values[schema.places[name]] = distances.min()
                continue
            values[schema.places[name]] = min(distances.min(), FAR)
            closest = values[schema.places[name.replace("distance", "closest", 1)]]
            near = rows[distances < FAR]
            near = near[np.argsort(table[near, 0])[: len(closest) // CONTACT]]
            closest[: CONTACT * len(near)] = table[near].ravel()
            if len(near) and closest[0] < least:
                least, nearest = closest[0], str(self._pairs[near[0]])
        return nearest


def _give_obstacles(model: CollisionModel, wanted: list[Obstacle]) -> None:
    for obstacle in model.obstacles:
        if obstacle not in wanted:
            model.remove(obstacle)
    for obstacle in wanted:
        if obstacle not in model.obstacles:
            model.add(obstacle)
