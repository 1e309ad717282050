"""Models that put convex volumes around a robot's shapes."""

import hashlib
import itertools
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sot import _native
from sot._errors import SotError
from sot._hooks import defines, overrides_kernel
from sot._model.robot import Robot
from sot._model.state import State
from sot.collision._cache import Cache
from sot.collision._field import JointField
from sot.collision._model import CollisionModel, Distances, Pair
from sot.collision._obstacle import Obstacle
from sot.collision._scene import Body, CompiledScene, Scene
from sot.collision._shape import Shape
from sot.collision._solid import Names, Solid

# A pair has room at home this far apart, in m; or half as far as its hulls, if that is less.
_ROOMY, _LEAST_ROOM = 0.01, 0.002
# From loose to tight: the model's fit; its wrap of the mesh cut in two that many times; and last
# plain hulls, whose flat faces can rattle on each other.
_GRADES = (("fit", 0), ("fit", 1), ("cut", 0), ("cut", 2), ("cut", 4), ("hull", 0), ("hull", 4))
_USUAL, _HULL = 0, 2

# A solid's index with a grade, or an obstacle
_Holder = tuple[int, int] | Obstacle


class FittedModel(CollisionModel):
    """Fits volumes, caches them, and measures between them in the compiled kernel. Define `fit`
    and `settings`.

    Where a pair's volumes leave no room at home, that pair alone gets tighter ones.

    Args:
        cache: Whether to keep the fits on disk.
        progress: Called with the work done and the work in all.

    Attributes:
        SHAPES: The subclasses of `Shape` that it fits.
    """

    SHAPES: ClassVar[tuple[type[Shape], ...]] = ()

    def __init__(
        self,
        robot: Robot,
        pairs: Iterable[tuple[Names, Names]] | None = None,
        *,
        cache: bool = True,
        progress: Callable[[int, int], None] | None = None,
    ) -> None:
        super().__init__(robot, pairs)
        self.self_pairs = [pair for pair in self.self_pairs if self.may_touch(*pair)]
        self._digests = [_digest(solid.points, solid.margin) for solid in self.solids]
        recipe = f"{type(self).__module__}.{type(self).__qualname__} {self.settings()}"
        self._cache = Cache(self.SHAPES, _digest(recipe, *self._digests), is_on=cache)
        self._volumes: dict[tuple[int, int], Sequence[Shape]] = {}
        self._fields: dict[int, JointField] = {}
        self._measured: tuple[object, CompiledScene, np.ndarray] | None = None
        steps, report = len(self.solids) + len(_GRADES), progress or (lambda *_: None)
        for index in range(len(self.solids)):
            self._volumes_of(index, _USUAL)
            report(index + 1, steps)
        self._grades = self._choose_grades(lambda grade: report(len(self.solids) + grade, steps))
        self._cache.save()
        report(steps, steps)

    @abstractmethod
    def fit(self, solid: Solid, tightness: int) -> Sequence[Shape]:
        """Volumes that together hold the solid's convex hull. `tightness` is 0, or 1 for closer."""

    def wrap(self, points: np.ndarray, margin: float) -> Shape:
        """The closest volume around points, for pairs that no fit leaves room."""
        return Shape(points, margin)

    def enclose(self, shape: Shape) -> Shape:
        """The volume that stands for an obstacle's shape."""
        return shape

    def may_touch(self, first: int, second: int) -> bool:
        """False only for two of `solids` that no posture brings together. They are not watched."""
        return True

    def choose_fields(self, cramped: Sequence[int]) -> Mapping[int, JointField]:
        """Fields to measure some of `self_pairs` with, by index, in place of volumes. `cramped`
        are the pairs whose usual volumes leave no room at home."""
        return {}

    @abstractmethod
    def settings(self) -> str:
        """All but the geometry that the fits depend on, with a number to raise when the fitting
        changes. It is part of the cache's key."""

    @property
    def volumes(self) -> dict[str, Sequence[Shape]]:
        """The usual volumes of each shape, in that shape's own axes."""
        return {solid.name: self._volumes[i, _USUAL] for i, solid in enumerate(self.solids)}

    @property
    def tightened(self) -> list[Pair]:
        """The pairs that have tighter volumes than the usual ones."""
        pairs = self.pairs
        return [pairs[index] for index in np.flatnonzero(self._grades)]

    @property
    def angular(self) -> NDArray[np.bool_]:
        angular = super().angular
        angular[list(self._fields)] = True
        return angular

    @property
    def leaders(self) -> NDArray[np.intp]:
        leaders, firsts = super().leaders, dict[JointField, int]()
        for index, field in sorted(self._fields.items()):
            leaders[index] = firsts.setdefault(field, index)
        return leaders

    def scene(self) -> Scene | None:
        """Only the leaders have rows. A subclass with a `measure` of its own has none."""
        if overrides_kernel(self):
            return None
        holders, kept = self._holders(), np.unique(self.leaders)
        scene, pair_of_row = self._compile([holders[index] for index in kept])
        return Scene(scene, kept[pair_of_row])

    def measure(self, state: State, within: float) -> Distances:
        if not isinstance(state, State) or state.robot is not self.robot:
            raise SotError(f"This collision model measures a sot.State of {self.robot!r} only.")
        key, last = (self.self_pairs, self.obstacle_pairs), self._measured
        if last is None or last[0] != key or last[1].tables is not state.tables:
            self._measured = key, *self._compile(self._holders())
            self._measured[1].resume(last and last[1])
        assert self._measured
        _, scene, pair_of_row = self._measured
        table = _nearest(scene.measure(state, within), pair_of_row)
        return Distances(
            table[:, 0], table[:, 11:], table[:, 1:4], table[:, 4:7], table[:, 7:10], table[:, 10]
        )

    def _holders(self) -> list[tuple[_Holder, _Holder] | JointField]:
        own = enumerate(zip(self.self_pairs, self._grades, strict=True))
        return [
            *(
                self._fields.get(index) or ((a, grade), (b, grade))
                for index, ((a, b), grade) in own
            ),
            *(((a, _USUAL), obstacle) for a, obstacle in self.obstacle_pairs),
        ]

    def _volumes_of(self, index: int, grade: int) -> Sequence[Shape]:
        if (index, grade) not in self._volumes:
            solid, (method, level) = self.solids[index], _GRADES[grade]
            key = _digest(
                self._digests[index], method, level, solid.triangles if grade > _HULL else ""
            )
            self._volumes[index, grade] = self._cache.get(
                key, lambda: self._make(solid, method, level)
            )
        return self._volumes[index, grade]

    def _make(self, solid: Solid, method: str, level: int) -> Sequence[Shape]:
        if method != "fit":
            return [
                (Shape if method == "hull" else self.wrap)(part, solid.margin)
                for part in solid.pieces(level)
            ]
        shapes = self.fit(solid, level)
        if not shapes or any(type(shape) not in (Shape, *self.SHAPES) for shape in shapes):
            raise SotError(
                f"{type(self).__name__}.fit must return shapes, of the classes in its SHAPES."
            )
        return shapes

    def _choose_grades(self, report: Callable[[int], None]) -> list[int]:
        home, pairs = (
            State(self.robot, self.robot.home),
            np.array(self.self_pairs, dtype=int).reshape(-1, 2),
        )

        def distances(which: np.ndarray, grade: int) -> np.ndarray:
            scene, rows = self._compile(
                [((a, grade), (b, grade)) for a, b in pairs[which].tolist()]
            )
            return _nearest(scene.measure(home, _ROOMY * 2, gradients=False), rows)[:, 0]

        grades = np.zeros(len(pairs), dtype=int)
        cramped = np.flatnonzero(distances(np.arange(len(pairs)), _USUAL) < _ROOMY)
        self._fields = dict(self.choose_fields(cramped.tolist()))
        cramped = cramped[~np.isin(cramped, list(self._fields))]
        wanted = np.clip(distances(cramped, _HULL) / 2, _LEAST_ROOM, _ROOMY)
        best = np.zeros(len(cramped))  # cutting that parts nothing is not worth its rows
        for grade in range(len(_GRADES)):
            found = distances(cramped, grade)
            grades[cramped[found > best]] = grade
            best = np.maximum(best, found)
            cramped, wanted, best = (values[best < wanted] for values in (cramped, wanted, best))
            report(grade)
        return [int(grade) for grade in grades]

    def _compile(
        self, holders: Sequence[tuple[_Holder, _Holder] | JointField]
    ) -> tuple[CompiledScene, np.ndarray]:
        bodies: list[Body] = []
        places: dict[_Holder, range] = {}
        for holder in dict.fromkeys(h for pair in holders if isinstance(pair, tuple) for h in pair):
            first = len(bodies)
            if isinstance(holder, Obstacle):
                bodies.append(Body(self.enclose(holder.shape), 0, np.eye(4), holder))
            else:
                solid = self.solids[holder[0]]
                bodies += [Body(s, solid.joint, solid.placement) for s in self._volumes_of(*holder)]
            places[holder] = range(first, len(bodies))
        rows: list[tuple[int, int]] = []
        fields: list[tuple[JointField, list[int]]] = []
        pair_of_row: list[int] = []
        for index, pair in enumerate(holders):
            if isinstance(pair, JointField):
                rows.append((_native.FIELD_PAIR, len(fields)))
                fields.append((pair, [joint.id for joint in self.robot.select(pair.joints)]))
            else:
                rows += itertools.product(places[pair[0]], places[pair[1]])
            pair_of_row += [index] * (len(rows) - len(pair_of_row))
        for body in bodies:
            _refuse_override(body.shape, Shape, "support")
        for field, _ in fields:
            _refuse_override(field, JointField, "evaluate")
        return CompiledScene(self, bodies, rows, fields), np.array(pair_of_row, dtype=int)


def _refuse_override(thing: object, kind: type, method: str) -> None:
    if defines(thing, method, beyond=kind):
        raise SotError(
            f"{type(thing).__name__} has a `{method}` of its own, which the compiled scene would "
            "not call. Give it a kernel, or write a collision model that measures it."
        )


def _nearest(table: np.ndarray, pair_of_row: np.ndarray) -> np.ndarray:
    """Of each pair's rows, the one with the least distance."""
    if not len(table) or pair_of_row[-1] == len(table) - 1:
        return table
    firsts = np.flatnonzero(np.diff(pair_of_row, prepend=-1))
    least = np.minimum.reduceat(table[:, 0], firsts)[pair_of_row]
    rows = np.where(table[:, 0] > least, len(table), np.arange(len(table)))
    return np.asarray(table[np.minimum.reduceat(rows, firsts)])


def _digest(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        data = part.astype("<f8").tobytes() if isinstance(part, np.ndarray) else str(part).encode()
        digest.update(len(data).to_bytes(8, "little") + data)
    return digest.hexdigest()[:32]
