"""A part as a plan holds it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sot import _native, checks, plugins
from sot._edits import Watch
from sot._errors import SotError
from sot._hooks import Hook, defines_any, kernel_of
from sot._model.robot import Robot
from sot._parts.options import RowOptions
from sot._parts.part import Constraint, Part
from sot._parts.rows import Kernel, KernelSource, bind
from sot._parts.system import System
from sot.checks import Array
from sot.collision import CompiledScene, Obstacle

CORE_KERNELS = Path(__file__).parents[1] / "kernel"


class Role(StrEnum):
    """What a part is there for."""

    COUPLING = "coupling"  # holds a mimic joint
    CONSTRAINT = "constraint"
    TASK = "task"  # whatever is in a level, or is fading out
    BRAKE = "brake"  # stills what no task moves, at the acceleration level
    RAIL = "rail"  # keeps the direction of its part's `task`, from the level above that
    BARRIER = "barrier"
    LAYER = "layer"


_ENFORCED = frozenset({Role.COUPLING, Role.CONSTRAINT, Role.BARRIER})
_NO_OPTIONS = RowOptions(0.0)
_KERNEL_ROLES = {**dict.fromkeys(_ENFORCED, 1), Role.BRAKE: 3, Role.RAIL: 4}


class Place(NamedTuple):
    """Where a controller wants a part."""

    part: Any
    role: Role
    level: int | None = None


def _no_rows() -> Array:
    return np.zeros(0)


@dataclass(eq=False)
class Entry:
    """A task, constraint, barrier or layer in a plan.

    Attributes:
        part: What the user made.
        level: Its priority in the plan, 0 first; `None` while it fades out. In a stack, 0 and 1 are
            for mimic joints and constraints. In a filter, 1 and 2 are firm and 3 is soft.
        kernel: `None` if it runs in Python.
        row_count: For a part in Python, as many rows as it has needed.
        first_row: Its place in the plan's pool of rows.
        weight: Of each row.
        options: Its part's `row_options`.
        columns: `None`, or 1 for each entry of the velocity that it may use and 0 for the others.
        error, clearance: Windows on its rows at the last tick. A row with no clearance has 1e30.
        offset: Likewise, in a stack whose transitions are offsets.
        scene: The collision scene that its kernel reads.
    """

    part: Any
    role: Role
    level: int | None
    kernel: Kernel | None = None
    row_count: int = 0
    first_row: int = 0
    weight: Array = field(default_factory=_no_rows)
    options: RowOptions = _NO_OPTIONS
    columns: Array | None = None
    error: Array = field(default_factory=_no_rows)
    clearance: Array = field(default_factory=_no_rows)
    offset: Array = field(default_factory=_no_rows)
    scene: CompiledScene | None = None
    bound: _native.Kernel | None = field(default=None, repr=False)
    watch: Watch | None = field(default=None, repr=False)

    @property
    def name(self) -> str:
        return str(type(self.part).__name__ if self.role is Role.LAYER else self.part.name)

    @property
    def rows(self) -> slice:
        """Of the plan's pool."""
        return slice(self.first_row, self.first_row + self.row_count)

    @property
    def row_names(self) -> list[str]:
        """A layer has no rows, and names the entries of its kernel's parameters."""
        if self.role is Role.LAYER:
            return list(self.part.row_names())
        is_named = isinstance(self.part, Part)
        return [self.part.row_name(row) if is_named else "" for row in range(self.row_count)]

    @property
    def does_work(self) -> bool:
        """Unlike a constraint that only tightens the joint limits."""
        return bool(self.kernel) or self.role is Role.LAYER or defines_any(self.part, Hook.PYTHON)

    @property
    def is_enforced(self) -> bool:
        """Whether it is above every task, in every order that is still fading too."""
        return self.role in _ENFORCED

    @property
    def is_reported(self) -> bool:
        """Whether a stack reports its negative clearance, though it may be in a level."""
        is_wanted = self.level is not None and self.role is not Role.BARRIER
        return is_wanted and isinstance(self.part, Constraint)

    @property
    def kernel_role(self) -> int:
        """Its `sot_role`."""
        return _KERNEL_ROLES.get(self.role) or 2 * self.is_reported

    @property
    def blocker_kind(self) -> str:
        """The `kind` of a `Blocker` that names it."""
        return {Role.TASK: "level", Role.RAIL: "keep_direction"}.get(self.role, "constraint")

    @property
    def max_speed(self) -> Array | None:
        """Linear and angular, if it has either."""
        speed = self.options.speed
        if speed is None or min(speed.linear, speed.angular) >= _native.UNBOUNDED:
            return None
        return np.minimum([speed.linear, speed.angular], _native.UNBOUNDED)

    @property
    def source(self) -> KernelSource:
        """Of its kernel."""
        assert self.kernel
        return source_of(self.kernel.function, self.name)

    @property
    def parameters(self) -> dict[str, Array | Obstacle]:
        """A copy of its kernel's. An obstacle stands for its motion."""
        given = self.kernel.parameters.items() if self.kernel else ()
        return {key: getattr(v, "obstacle", None) or np.array(v, dtype=float) for key, v in given}

    @property
    def unset(self) -> str | None:
        """The parameter that is to be taken from the robot at the first tick."""
        return self.part.unset if isinstance(self.part, Part) else None

    @property
    def sources(self) -> list[object]:
        """What its kernel was made from, beside the robot."""
        return [self.part, self.scene and self.scene.model]

    def moved(self, place: Place) -> "Entry":
        """For a new plan: with the same kernel."""
        entry = Entry.__new__(Entry)  # a third of the cost of `replace`
        vars(entry).update(vars(self), role=place.role, level=place.level)
        return entry

    def detached(self) -> "Entry":
        """For a copy of its controller: with no kernel, and with arrays of its own."""
        arrays = {name: getattr(self, name).copy() for name in ("error", "clearance", "offset")}
        return replace(self, kernel=None, bound=None, watch=None, **arrays)


def compile_entry(
    place: Place, plant: Robot | System, last: Entry | None = None, *, exported: bool = False
) -> Entry:
    """`last` is the part's entry in an earlier plan. Its kernel is kept if nothing has changed."""
    if last and last.watch and not last.watch.has_changed:
        return last.moved(place)
    entry = Entry(*place)
    part, is_layer = place.part, place.role is Role.LAYER
    entry.kernel = kernel_of(part, *[plant] * isinstance(part, Part), exported=exported)
    entry.row_count = last.row_count if last else 0
    if entry.kernel and not (exported and isinstance(entry.kernel.function, KernelSource)):
        assert isinstance(plant, Robot)
        entry.bound = bind(entry.kernel, plant.tables, entry.name, is_layer=is_layer)
        entry.row_count = entry.bound.row_count
    if entry.kernel and isinstance(entry.kernel.context, CompiledScene):
        entry.scene = entry.kernel.context
        entry.scene.resume(last.scene if last else None)
    if isinstance(plant, Robot) and place.role not in (Role.BARRIER, Role.LAYER):
        entry.options = part.row_options(plant)
        checks.number(entry.options.damping, f"The damping of {entry.name}", minimum=0)
        entry.columns = _columns(plant, entry.options.joints)
    entry.watch = Watch([plant, *entry.sources])
    return entry


def _columns(robot: Robot, joints: Sequence[str] | None) -> Array | None:
    if joints is None:
        return None
    names, columns = {joint.name for joint in robot.select(joints)}, np.zeros(robot.nv)
    for mimic in robot.mimics:
        names |= {mimic.joint} if mimic.leader in names else set()
    for name in names:
        columns[robot.joints[name].v] = 1.0
    return columns


def source_of(function: object, owner: str) -> KernelSource:
    """The C of a kernel, a kind of shape or a kind of field, as its plugin offers it."""
    if isinstance(function, KernelSource):
        return function
    offered: list[Any] = [plugins.get("kernel", name) for name in plugins.offered("kernel")]
    own = KernelSource.of(CORE_KERNELS, sot_polytope=_native.polytope, sot_rail=_native.rail)
    for source in (*own.values(), *offered):
        if source.compiled is function:
            return source
    raise SotError(
        f"The C source of {owner}'s kernel is not known, so it cannot be exported. Its plugin must "
        "offer it with the sot_kernels hook."
    )
