"""Ticks as plain data: what a recording holds, and what the page draws."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from sot import Blocker, Progress
from sot.checks import Array
from sot_monitor._recording.visual import Mesh

SCALARS = ("time", "sensor_time", "tick_time")
VECTORS = ("q", "v", "torque", "command_position", "command_velocity", "command_torque")
CONTACT = 7  # numbers in a column `closest/...` for each pair: the distance and two points
FAR = 0.2  # m: greater distances read as this
MAX_WIDTH = 100_000  # numbers in a tick
STATES = ("met", "moving", "blocked")  # a column `progress/...` holds an index of these
MOVING, BLOCKED = 1, 2

# By a task's name: the name, kind and row of each `Blocker` that was last found for it.
Blockers: TypeAlias = Mapping[str, Sequence[tuple[str, str, str]]]
NO_BLOCKERS: Blockers = {}


def progress_from(code: float, blockers: Sequence[tuple[str, str, str]]) -> Progress | None:
    """`None` for NaN, or whatever else is no state."""
    if code == BLOCKED:
        return Progress("blocked", tuple(Blocker(*each) for each in blockers))
    return Progress(STATES[int(code)]) if code in range(len(STATES)) else None


def entry_names(column: str, q_names: Sequence[str], v_names: Sequence[str]) -> Sequence[str]:
    """The joints' names for a column's entries; none unless it is one of `VECTORS`."""
    if column not in VECTORS:
        return ()
    return q_names if column in ("q", "command_position") else v_names


@dataclass(frozen=True, eq=False)
class Schema:
    """What the ticks hold, from one change of a stack or its obstacles to the next. In a file
    it is the message of kind `layout`.

    Attributes:
        columns: The width of each, in the order of a tick's values.
        levels: Each task's name, and whether it is switched on.
        obstacles: By name, its key in `shapes`.
        movable: The obstacles that the controller knows of.
        volumes: For each collision model, its key in `shapes`.
    """

    number: int
    columns: Mapping[str, int]
    levels: Sequence[Sequence[tuple[str, bool]]]
    obstacles: Mapping[str, int]
    movable: Sequence[str]
    volumes: Sequence[int]
    shapes: Mapping[int, Sequence[Mesh]] = field(default_factory=dict)

    @cached_property
    def places(self) -> dict[str, slice]:
        ends = itertools.accumulate(self.columns.values())
        return {
            name: slice(end - width, end)
            for (name, width), end in zip(self.columns.items(), ends, strict=True)
        }

    @cached_property
    def width(self) -> int:
        return sum(self.columns.values())

    def group(self, prefix: str) -> dict[str, slice]:
        """The places of the columns `prefix/...`, by the rest of their names."""
        return {
            name[len(prefix) + 1 :]: place
            for name, place in self.places.items()
            if name.startswith(prefix + "/")
        }

    def to_json(self) -> dict[str, Any]:
        keys = ("number", "levels", "obstacles", "movable", "volumes")
        return {key: getattr(self, key) for key in keys} | {"columns": list(self.columns.items())}

    @classmethod
    def from_json(cls, given: Mapping[str, Any], shapes: Mapping[int, Sequence[Mesh]]) -> "Schema":
        columns = {str(name): int(width) for name, width in given["columns"]}
        if min(columns.values()) < 1 or sum(columns.values()) > MAX_WIDTH:
            raise ValueError(f"a tick must have 1 to {MAX_WIDTH} numbers")
        if list(columns.items())[:3] != [(name, 1) for name in SCALARS] or "q" not in columns:
            raise ValueError("a tick has no time or no q")
        obstacles = {str(name): key for name, key in given["obstacles"].items()}
        return cls(
            int(given["number"]),
            columns,
            [[(str(name), bool(is_on)) for name, is_on in level] for level in given["levels"]],
            obstacles,
            list(given["movable"]),
            list(given["volumes"]),
            {key: shapes[key] for key in (*obstacles.values(), *given["volumes"])},
        )


class Sample(NamedTuple):
    """One tick. `nearest` names the closest pair."""

    number: int
    schema: Schema
    values: Array
    status: str
    nearest: str
    blockers: Blockers = NO_BLOCKERS

    @property
    def time(self) -> float:
        return float(self.values[0])

    def column(self, name: str) -> Array:
        return self.values[self.schema.places[name]]

    def progress(self) -> dict[str, Progress]:
        """By name, of the tasks that have one."""
        return {
            name: found
            for name, at in self.schema.group("progress").items()
            if (found := progress_from(self.values[at][0], self.blockers.get(name, ())))
        }
