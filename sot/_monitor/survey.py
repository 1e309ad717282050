"""What there is to see in stacks, filters and the like, and where in memory it is."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sot import _native
from sot._errors import SotError
from sot._loop.driver import Command, Reading
from sot._model.robot import Robot
from sot._monitor.switches import Switches
from sot._parts.part import Constraint, Part
from sot._recording.scene import MAX_WIDTH, SCALARS, VECTORS, Layout
from sot._safety.filter import SafetyFilter
from sot._stack.stack import Stack
from sot.checks import Array
from sot.collision import CollisionModel, Obstacle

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

    def name(self, thing: Any) -> str:
        return self._held[id(thing)][1]

    def key(self, thing: Any) -> int:
        return self._held[id(thing)][2]


class Survey:
    def __init__(self, robot: Robot, sources: Sequence[Any], signals: Mapping[str, Array]) -> None:
        self._robot, self._sources, self._signals = robot, sources, signals
        self.switches = [Switches(each) for each in sources if isinstance(each, Stack)]
        self._filters = [each for each in sources if isinstance(each, SafetyFilter)]
        keys = itertools.count(1)
        self.parts, self.models = _Names(keys), _Names(keys)
        self.obstacles = _Names(keys, reserved=["self"])
        sizes = robot.nq, robot.nv, robot.nv
        self._widths = dict(zip(VECTORS, sizes * 2, strict=True)) | _IMU
        self._seen = {"q", "v"}
        self._forces: dict[str, None] = {}
        self._numbers = itertools.count()
        self.movable: list[str] = []

    def compiled(self) -> list[tuple[Any, str, Any]]:
        """Each source's attribute that is replaced when its memory is laid out anew, as it is."""
        return [(each.stack, "_plan", each.stack._plan) for each in self.switches] + [
            (each, "_program", each._program) for each in self._filters
        ]

    def meet(self) -> tuple[list[CollisionModel], list[Obstacle]]:
        """Take stock. Returns the models and obstacles that are new."""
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

    def notice(self, reading: Reading, command: Command) -> None:
        """A field that has once had a value keeps its column."""
        fields = (*reading[1:4], *command, *(reading.imu or ()))
        self._seen |= {n for n, x in zip(self._widths, fields, strict=False) if x is not None}
        self._forces |= dict.fromkeys(reading.forces)

    def lay_out(self) -> tuple[Layout, _native.Taps]:
        arrays, minima = {}, {}
        for part, kind, values in self._buffers():
            if len(values) and kind == "error":
                arrays[f"error/{self.parts.name(part)}"] = values
            elif len(values):
                minima[f"clearance/{self.parts.name(part)}"] = values
        for name, part in self.parts.things.items():
            target = getattr(part, "world_target", None)
            if isinstance(target, np.ndarray) and target.shape in ((3,), (4, 4)):
                arrays[f"target/{name}"] = _flat(target)
        for name, obstacle in self.obstacles.things.items():
            arrays[f"obstacle/{name}"] = obstacle.motion[:16]
        arrays |= {f"signal/{name}": _flat(values) for name, values in self._signals.items()}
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
        layout = Layout(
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
        return layout, _native.Taps(
            layout.number,
            list(widths.values()),
            list(self._forces),
            [(values, values.size) for values in arrays.values()],
            list(minima.values()),
        )

    def _buffers(self) -> Iterator[tuple[Part, str, Array]]:
        for stack in (each.stack for each in self.switches):
            if plan := stack._plan:
                tasks = [task for level in stack.levels for task in level]
                limits = [*stack.constraints, *(t for t in tasks if isinstance(t, Constraint))]
                tasks = [task for task in tasks if not isinstance(task, Constraint)]
                for parts, kind in ((tasks, "error"), (limits, "clearance")):
                    for part in parts:
                        span = plan._spans.get(id(part), range(0))
                        yield part, kind, plan._buffers[kind][span.start : span.stop]
        for program in filter(None, (each._program for each in self._filters)):
            for barrier, values in program.clearances():
                yield barrier, "clearance", values


def _model_of(holder: Any) -> CollisionModel | None:
    try:
        model = getattr(holder, "model", None)
    except SotError:  # a law that has met no robot yet
        return None
    return model if isinstance(model, CollisionModel) else None


def _is_like(one: Robot, other: Robot) -> bool:
    return one is other or list(one.joints) == list(other.joints)


def _flat(values: Array) -> Array:
    """The same memory, as a vector if it can be: those are the fastest to copy."""
    return values.reshape(-1) if values.flags.c_contiguous else values
