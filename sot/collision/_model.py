"""The interface of every collision model, and the pairs that one watches."""

import itertools
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sot import checks, plugins
from sot._copies import list_copy
from sot._edits import Watched
from sot._errors import SotError, SotWarning
from sot._hooks import Hook
from sot._model.robot import Robot
from sot._model.state import State
from sot.checks import Array
from sot.collision._obstacle import Obstacle
from sot.collision._scene import Scene
from sot.collision._solid import Names, find_solids, read_solids


class Pair(NamedTuple):
    """The names of a robot's shape, and of another or of an obstacle."""

    first: str
    second: str

    def __str__(self) -> str:
        return f"{self.first} / {self.second}"


class Distances(NamedTuple):
    """One row for each of a model's pairs, in the world and in m.

    A pair that is `angular` has its distance in rad, and zeros for its points and normal.

    Attributes:
        distances: Negative in overlap.
        jacobian: n x nv.
        normals: Unit, from a to b.
        rates: In m/s: how an obstacle's own motion changes the distance.
    """

    distances: Array
    jacobian: Array
    points_a: Array
    points_b: Array
    normals: Array
    rates: Array


class CollisionModel(Watched, ABC):
    """How far apart a robot's shapes are, from each other and from obstacles.

    A model may read a pair as nearer than it is, never as further. Define `measure`.

    Args:
        pairs: What to watch, each as two sides; by default the pairs of `robot.geometry`. A side is
            a link, a shape, an SRDF group, or a list of these. Between sides of several links,
            what `robot.geometry` leaves out stays out.

    Attributes:
        TOUCHING: In m: a pair this near at home has no room to keep a margin in.
        self_pairs: Indices into `solids`.
        obstacle_pairs: They follow `self_pairs` in every result.
    """

    TOUCHING = 5e-4
    _STRUCTURE = ("self_pairs", "obstacle_pairs")
    _revision: int | None = None  # of the robot's geometry

    def __init__(self, robot: Robot, pairs: Iterable[tuple[Names, Names]] | None = None) -> None:
        if not isinstance(robot, Robot):
            raise SotError(f"A collision model takes a sot.Robot, not {type(robot).__name__}.")
        self.robot = robot
        self.solids = read_solids(robot)
        self._revision = robot.geometry_revision
        if not self.solids:
            raise SotError(f"Robot {robot.name!r} has no collision geometry to keep apart.")
        usual = [(pair.first, pair.second) for pair in robot.geometry.collisionPairs]
        self.self_pairs: Sequence[tuple[int, int]] = (
            usual if pairs is None else self._chosen(pairs, set(usual))
        )
        self.obstacle_pairs: Sequence[tuple[int, Obstacle]] = ()

    @Hook.PYTHON
    @abstractmethod
    def measure(self, state: State, within: float) -> Distances:
        """Every pair. One further than `within` m may have just a lower bound above that."""

    @Hook.COMPILED
    def scene(self) -> Scene | None:
        """The model's compiled form with the present obstacles, if it has one."""
        return None

    def evaluate(self, q: ArrayLike) -> Distances:
        """Every pair at `q`, none culled."""
        self.warn_if_outdated()
        return self.measure(State(self.robot, q), np.inf)

    def warn_if_outdated(self) -> None:
        """Warn, once, if the robot's shapes, pairs or joints were edited after it was made."""
        last, self._revision = self._revision, self.robot.geometry_revision
        if last not in (None, self._revision):
            warnings.warn(
                f"The geometry of robot {self.robot.name!r} has changed since this "
                f"{type(self).__name__} was made, and it does NOT follow. Make a new one.",
                SotWarning,
                stacklevel=3,
            )

    @property
    def pairs(self) -> list[Pair]:
        names = [solid.name for solid in self.solids]
        return [Pair(names[a], names[b]) for a, b in self.self_pairs] + [
            Pair(names[a], obstacle.name) for a, obstacle in self.obstacle_pairs
        ]

    @property
    def angular(self) -> NDArray[np.bool_]:
        """For each pair, whether it is measured in joint space, in rad. Such a distance is
        positive only if the shapes are apart, but says nothing of the gap in m."""
        return np.zeros(len(self.self_pairs) + len(self.obstacle_pairs), dtype=bool)

    @property
    def leaders(self) -> NDArray[np.intp]:
        """For each pair, the first whose distance it repeats: itself, unless they share a field."""
        return np.arange(len(self.self_pairs) + len(self.obstacle_pairs))

    @property
    def obstacles(self) -> list[Obstacle]:
        """A copy. To change them, call `add` or `remove`."""
        held = dict.fromkeys(obstacle for _, obstacle in self.obstacle_pairs)
        return list_copy(held, "Call add() or remove().")

    @cached_property
    def home_distances(self) -> Array:
        """Of `self_pairs`, at the robot's home."""
        return self.evaluate(self.robot.home).distances[: len(self.self_pairs)]

    @property
    def overlapping(self) -> list[Pair]:
        """The pairs whose volumes touch at home. No law can keep these apart."""
        pairs = self.pairs
        return [pairs[index] for index in np.flatnonzero(self.home_distances < self.TOUCHING)]

    def pairs_between(self, first: Names, second: Names) -> list[int]:
        """The indices of the `self_pairs` that have a shape on each of two sides."""
        ones, others = (set(find_solids(self.robot, self.solids, s)) for s in (first, second))
        return [
            index
            for index, (a, b) in enumerate(self.self_pairs)
            if (a in ones and b in others) or (b in ones and a in others)
        ]

    def add(self, obstacle: Obstacle) -> None:
        """Watch an obstacle against every shape that can move, also while a stack is running."""
        if not isinstance(obstacle, Obstacle):
            raise SotError(f"An obstacle must be a sot.Obstacle, not {type(obstacle).__name__}.")
        if any(obstacle.name == other.name for other in self.obstacles):
            raise SotError(f"An obstacle named {obstacle.name!r} has already been added.")
        if self.robot.geometry.ngeoms != len(self.solids):
            raise SotError(
                "The robot's geometry has changed since this model was made. Make a new one."
            )
        ignored = find_solids(self.robot, self.solids, obstacle.ignore, may_be_empty=True)
        added = [
            (i, obstacle) for i, solid in enumerate(self.solids) if solid.joint and i not in ignored
        ]
        if not added:
            raise SotError(f"Obstacle {obstacle.name!r} ignores every shape that can move.")
        self.obstacle_pairs = (*self.obstacle_pairs, *added)

    def remove(self, obstacle: Obstacle) -> None:
        if obstacle not in self.obstacles:
            raise SotError(f"{obstacle!r} has not been added. There are: {self.obstacles}.")
        self.obstacle_pairs = tuple(pair for pair in self.obstacle_pairs if pair[1] is not obstacle)

    def _chosen(
        self, pairs: Iterable[tuple[Names, Names]], usual: set[tuple[int, int]]
    ) -> list[tuple[int, int]]:
        chosen: dict[frozenset[int], tuple[int, int]] = {}
        for pair in checks.items(pairs, "pairs"):
            if len(sides := checks.items(pair, "A pair")) != 2:
                raise SotError(f"A pair has two sides, and {pair!r} has {len(sides)}.")
            first, second = (find_solids(self.robot, self.solids, side) for side in sides)
            is_explicit = all(
                len({self.solids[i].link for i in side}) == 1 for side in (first, second)
            )
            found = {
                frozenset((a, b)): (a, b)
                for a, b in itertools.product(first, second)
                if self.solids[a].joint != self.solids[b].joint
                and (is_explicit or (a, b) in usual or (b, a) in usual)
            }
            if not found:
                raise SotError(
                    f"No shapes of {sides[0]!r} and {sides[1]!r} can move against each other."
                )
            chosen |= found
        return list(chosen.values())


def collision_model(robot: Robot, name: str = "stpbv", **options: Any) -> CollisionModel:
    """A collision model by its plugin's name: "stpbv", "capsule", "hybrid", "ssat" or "convex"."""
    model = plugins.make("collision_model", name, robot, **options)
    if not isinstance(model, CollisionModel):
        raise SotError(f"Collision model {name!r} is not a sot.collision.CollisionModel.")
    return model
