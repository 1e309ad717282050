"""What there is to see in stacks, filters and the like, and where in memory it is."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sot import Command, Constraint, Reading, Robot, SafetyFilter, SotError, Stack
from sot.checks import Array
from sot.collision import CollisionModel, Obstacle
from sot.plan import Plan, Role
from sot_monitor import _ring
from sot_monitor._live.progress import ProgressTracker
from sot_monitor._live.switches import Switches
from sot_monitor._recording.samples import MAX_WIDTH, SCALARS, VECTORS, Blockers, Schema

_IMU = {"imu/rotation": 9, "imu/angular_velocity": 3, "imu/acceleration": 3}


class _Names:
    """Each thing keeps its name, and its key, for as long as it stays."""

    def __init__(self, keys: Iterator[int], reserved: Sequence[str] = ()) -> None:
        self._keys, self._reserved = keys, reserved
        self._held: dict[int, tuple[Any, str, int]] = {}
        self.things: dict[str, Any] = {}

    def update(self, things: Iterable[Any]) -> list[Any]:
        """Returns the newcomers."""
        present = {id(thing): thing for thing in things}
        self._held = {key: entry for key, entry in self._held.items() if key in present}
        self.things = {name: thing for thing, name, _ in self._held.values()}
        newcomers = [thing for key, thing in present.items() if key not in self._held]
        for thing in newcomers:
            wanted = name = str(getattr(thing, "name", ""))
            for count in itertools.count(2):
                if name not in self.things and name not in self._reserved:
                    break
                name = f"{wanted} #{count}"
            self.things[name], self._held[id(thing)] = thing, (thing, name, next(self._keys))
        return newcomers

    def __contains__(self, thing: Any) -> bool:
        return id(thing) in self._held

    def name(self, thing: Any) -> str:
        return self._held[id(thing)][1]

    def key(self, thing: Any) -> int:
        return self._held[id(thing)][2]


class Sources:
    """`report` is told of whatever cannot be shown."""

    def __init__(
        self,
        robot: Robot,
        sources: Sequence[Any],
        signals: Mapping[str, Array],
        report: Callable[[str], None],
    ) -> None:
        self._report = report
        self._robot, self._sources, self._signals = robot, sources, signals
        self.switches = [Switches(each) for each in sources if isinstance(each, Stack)]
        self.trackers = [ProgressTracker(each.stack) for each in self.switches]
        self._filters = [each for each in sources if isinstance(each, SafetyFilter)]
        self._controllers: list[Stack | SafetyFilter] = [
            *(s.stack for s in self.switches),
            *self._filters,
        ]
        keys = itertools.count(1)
        self.parts, self.models = _Names(keys), _Names(keys)
        self.obstacles = _Names(keys, reserved=["self"])
        sizes = robot.nq, robot.nv, robot.nv
        self._widths = dict(zip(VECTORS, sizes * 2, strict=True)) | _IMU
        self._seen = {"q", "v"}
        self._forces: dict[str, None] = {}
        self._numbers = itertools.count()
        self.movable: list[str] = []

    def plans(self) -> list[tuple[Stack | SafetyFilter, Plan | None]]:
        """Each controller, with its plan as it is now."""
        return [(each, each.plan) for each in self._controllers]

    def refresh(self) -> tuple[list[CollisionModel], list[Obstacle]]:
        """Look at the sources afresh. Returns the models and obstacles that are new."""
        self._levels = [level for each in self.switches for level in each.levels()]
        parts = [
            *(part for each in self.switches for part in each.stack.constraints),
            *(part for level in self._levels for part in level),
            *(barrier for each in self._filters for barrier in each.barriers),
        ]
        self.parts.update(parts)
        holders = [*self._sources, *parts]
        found = [each if isinstance(each, CollisionModel) else _model_of(each) for each in holders]
        models = [model for model in found if model and _is_like(model.robot, self._robot)]
        for model in (model for model in found if model and model not in models):
            self._report(
                f"The distances of a collision model of robot {model.robot.name!r} are left out: "
                f"the monitor's robot {self._robot.name!r} has other joints."
            )
        listed = (getattr(each, "obstacles", ()) for each in (*holders, *models))
        known = [
            obstacle
            for each in listed
            if isinstance(each, list | tuple)
            for obstacle in each
            if isinstance(obstacle, Obstacle)
        ]
        scenery = [each for each in self._sources if isinstance(each, Obstacle)]
        new = self.models.update(models), self.obstacles.update([*known, *scenery])
        self.movable = list(dict.fromkeys(map(self.obstacles.name, known)))
        return new

    def watched(self) -> dict[int, list[int]]:
        """By a model's key, those of its obstacles."""
        return {
            self.models.key(model): list(map(self.obstacles.key, model.obstacles))
            for model in self.models.things.values()
        }

    def blockers(self) -> tuple[int, Blockers]:
        """As they are now, with a number from the same sequence as the schemas."""
        found = {name: by for each in self.trackers for name, by in each.blockers.items()}
        return next(self._numbers), found

    def note_fields(self, reading: Reading, command: Command) -> None:
        """A field that has once had a value keeps its column."""
        fields = (*reading[1:4], *command, *(reading.imu or ()))
        self._seen |= {n for n, x in zip(self._widths, fields, strict=False) if x is not None}
        if reading.q is not None and np.size(reading.q) != self._robot.nq:
            self._report(
                f"The readings are left out: their q has {np.size(reading.q)} entries, and the "
                f"monitor's robot {self._robot.name!r} has {self._robot.nq}."
            )
        self._forces |= dict.fromkeys(reading.forces)

    def lay_out(self) -> tuple[Schema, _ring.Taps]:
        arrays, minima = {}, {}
        for entry in (entry for _, plan in self.plans() if plan for entry in plan.entries):
            if not (entry.row_count and entry.level is not None and entry.part in self.parts):
                continue
            name = self.parts.name(entry.part)
            if entry.role is Role.TASK and not isinstance(entry.part, Constraint):
                arrays[f"error/{name}"] = _flat(entry.error)
            else:
                minima[f"clearance/{name}"] = _flat(entry.clearance)
        for name, part in self.parts.things.items():
            target = getattr(part, "world_target", None)
            if isinstance(target, np.ndarray) and target.shape in ((3,), (4, 4)):
                arrays[f"target/{name}"] = _flat(target)
            elif target is not None:
                self._report(
                    f"The world_target of {name} is left out: it must be an array of 3 or 4x4."
                )
        for name, obstacle in self.obstacles.things.items():
            arrays[f"obstacle/{name}"] = np.asarray(obstacle.motion)[:16]
        arrays |= {f"signal/{name}": _flat(values) for name, values in self._signals.items()}
        arrays |= self._lay_out_progress()
        widths = {name: n * (name in self._seen) for name, n in self._widths.items()}
        columns = {
            **dict.fromkeys(SCALARS, 1),
            **{name: width for name, width in widths.items() if width},
            **{f"force/{name}": 6 for name in self._forces},
            **{name: values.size for name, values in arrays.items()},
            **dict.fromkeys(minima, 1),
        }
        if (width := sum(columns.values())) > MAX_WIDTH // 2:
            raise SotError(f"A tick has {width} numbers, and the limit is {MAX_WIDTH // 2}.")
        stacks = [each.stack for each in self.switches]
        schema = Schema(
            next(self._numbers),
            columns,
            [
                [(self.parts.name(task), any(task in stack for stack in stacks)) for task in level]
                for level in self._levels
            ],
            {name: self.obstacles.key(each) for name, each in self.obstacles.things.items()},
            self.movable,
            list(map(self.models.key, self.models.things.values())),
        )
        return schema, _ring.Taps(
            schema.number,
            list(widths.values()),
            list(self._forces),
            [(values, values.size) for values in arrays.values()],
            list(minima.values()),
        )

    def _lay_out_progress(self) -> dict[str, Array]:
        """A task that is in several stacks has the progress of the last, as it has its error."""
        columns: dict[str, Array] = {}
        for tracker in reversed(self.trackers):
            tasks = (task for level in tracker.stack.levels for task in level if task in self.parts)
            named = {self.parts.name(task): task for task in tasks}
            tracker.lay_out({name: task for name, task in named.items() if name not in columns})
            columns = tracker.columns | columns
        return {f"progress/{name}": values for name, values in columns.items()}


def can_show(source: Any) -> bool:
    return (
        isinstance(source, Stack | SafetyFilter | CollisionModel | Obstacle)
        or isinstance(getattr(type(source), "model", None), property)  # a law with no robot yet
        or isinstance(getattr(source, "obstacles", None), list | tuple)
        or _model_of(source) is not None
    )


def _model_of(holder: Any) -> CollisionModel | None:
    try:
        model = getattr(holder, "model", None)
    except SotError:  # a law that has met no robot yet
        return None
    return model if isinstance(model, CollisionModel) else None


def _is_like(one: Robot, other: Robot) -> bool:
    return one is other or list(one.joints) == list(other.joints)


def _flat(values: Array) -> Array:
    """The same memory, as a plain vector if it can be: those are the fastest to copy."""
    values = np.asarray(values)
    return values.reshape(-1) if values.flags.c_contiguous else values
