"""The plan under every controller: its parts laid out as rows, and what a run changes."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sot import _native
from sot._edits import Watched
from sot._errors import SotError
from sot._model.robot import Robot
from sot._parts.part import Part
from sot._parts.system import System
from sot._plan.entry import Entry, Role
from sot._plan.host import Host
from sot._plan.settings import FilterSettings, LayerSettings, Settings, StackSettings, Transition
from sot._plan.variables import Variables
from sot.checks import Array

# Each costs a solve in every tick. With all in use, a change waits for the oldest to end.
MAX_HIERARCHIES = 8
OFF = -1  # as a level


class Hierarchy(NamedTuple):
    """An order of priority that a stack has in use: see `sot/kernel/sot_plan.h`."""

    levels: list[int]  # by entry
    first_share: float
    progress: float
    learnt: bytes
    warm_start: bytes
    cautious_warm_start: bytes
    is_goal: bool


class PartOptions(NamedTuple):
    """The members of `sot_part` that only a stack reads: see `sot/kernel/sot_part.h`."""

    damping: float
    columns: Array | None
    max_speed: Array | None
    linear_rows: int
    keeps_direction: bool
    is_posture: bool
    follows_q: bool
    task: int


class Memory(NamedTuple):
    """What a run has changed. The next plan goes on from it, and so does a copy."""

    entries: Sequence[Entry] = ()  # first those that the hierarchies speak of
    command: Array | None = None
    hierarchies: Sequence[Hierarchy] = ()
    filter: tuple[list[int], bytes] = ([], b"")

    def detached(self) -> "Memory":
        return self._replace(entries=[entry.detached() for entry in self.entries])


class Plan:
    """A stack, a safety filter or a torque layer, laid out for the kernels. It is only to be read:
    its controller makes a new one when a part, the order or the robot has changed.

    Attributes:
        plant: The `Robot`, or a filter's `System`.
        variables: The layout of the unknowns.
        settings: A `StackSettings`, `FilterSettings` or `LayerSettings`.
        entries: The parts that write rows or torques, in the order of their rows.
        row_names: Of a filter: those of its barriers, and then of its limit rows.
        command: Of a stack: a window on its last velocity.
        native: The compiled side, whose memory the windows are on.
        host: What that calls for parts and solvers in Python.
    """

    def __init__(
        self,
        plant: Robot | System,
        variables: Variables,
        settings: Settings,
        entries: Iterable[Entry],
        past: Memory,
        hierarchies: int | None = None,
    ) -> None:
        """`hierarchies` is how many a stack has room for; by default one more than are in use."""
        self.plant, self.variables, self.settings = plant, variables, settings
        self.entries: list[Entry] = []
        self._without_rows: list[Entry] = []
        for entry in entries:
            (self.entries if entry.does_work else self._without_rows).append(entry)
        if isinstance(settings, FilterSettings):  # the order of an export's rows: compiled first
            self.entries.sort(key=lambda entry: entry.bound is None)
        self.row_names: list[str] = []
        self.command = np.zeros(variables.size) if past.command is None else past.command.copy()
        self.native: Any = self._compile(past, hierarchies)
        self.host = Host(plant, self.native, self.entries, settings)
        sources = [each for entry in self._all_entries() for each in entry.sources]
        for source in (plant, getattr(settings, "solver", None), *sources):
            if isinstance(source, Watched):
                source.watch(self)

    @property
    def robot(self) -> Robot | None:
        return self.plant if isinstance(self.plant, Robot) else None

    @property
    def state_size(self) -> int:
        """The length of a robot's q, or of a system's x."""
        return self.plant.nq if isinstance(self.plant, Robot) else self.plant.states

    def changed(self) -> None:
        """Have its controller make a new one before the next tick."""
        self.native.is_stale = True

    def run(self, *inputs: Any) -> Any:
        """The kernel's code, and its results. It may raise `NeedsRows`."""
        return self.host.run(*inputs)

    def fastest_run(self) -> Callable[..., Any]:
        """As `run`, with a negative code for a plan that is out of date, and for a stack a `Step`
        if all is well. With nothing written in Python it is the compiled call itself."""
        if self.host.is_needed and not isinstance(self.settings, LayerSettings):
            return self.host.run_if_current
        return self.native.run_if_current  # type: ignore[no-any-return]

    def refusal(self, code: int) -> SotError:
        """For the negative code of a run whose input was good."""
        name = self.entries[self.native.culprit].name
        if code != _native.WRONG_ROW_KIND:
            return SotError(
                f"{name} wrote rows that cannot be used: they hold NaN or infinity, or a lower "
                "bound is above its upper bound."
            )
        command = "an acceleration" if self.variables.has_velocity else "a velocity"
        whose = "stack's command" if isinstance(self.settings, StackSettings) else "filter's input"
        return SotError(f"The rows of {name} do not bound the {whose}, {command}.")

    def progress_codes(self, tolerance: float) -> list[int]:
        """Of a stack: how each entry did at the last tick, cheaply enough to ask at every tick.

        0 is met, 1 moving and 2 blocked, as `Stack.progress` has them. 3 is a task that has stalled
        while a joint is at its speed or acceleration limit: only `Stack.progress` can tell whether
        it is moving or blocked. -1 is not a task. In the middle of a tick the list is empty.
        """
        if not isinstance(self.settings, StackSettings):
            raise SotError("Only the plan of a stack has a progress.")
        return self.native.progress_codes(tolerance)  # type: ignore[no-any-return]

    def memory(self) -> Memory:
        """What its runs have changed, as it is now."""
        memory = Memory(self._all_entries(), self.command.copy())
        if isinstance(self.settings, StackSettings):
            return memory._replace(hierarchies=[Hierarchy(*h) for h in self.native.hierarchies()])
        if isinstance(self.settings, FilterSettings):
            return memory._replace(filter=self.native.solver_memory())
        return memory

    @property
    def driven(self) -> Array:
        """1 for each entry of the velocity that a constraint derives from others, and else 0."""
        driven = np.zeros(self.variables.size)
        for entry in self.entries:
            for name in entry.options.drives:
                assert self.robot
                driven[self.robot.joint(name).v] = 1.0
        return driven

    def options_of(self, entry: Entry) -> PartOptions:
        options, speed, task = entry.options, entry.options.speed, 0
        if entry.role is Role.RAIL:
            task = next(i for i, each in enumerate(self.entries) if each.part is entry.part.task)
        return PartOptions(
            options.damping,
            entry.columns,
            entry.max_speed if speed else None,
            speed.linear_rows if speed else 0,
            bool(speed and speed.keeps_direction),
            options.is_posture,
            options.follows_q and entry.kernel is not None,
            task,
        )

    def _all_entries(self) -> list[Entry]:
        return self.entries + self._without_rows

    def _compile(self, past: Memory, hierarchies: int | None) -> _native.Plan:
        settings, size = self.settings, self.variables.size
        if isinstance(self.plant, Robot):
            tables, snapshot = self.plant.tables, self.plant.model.snapshot
        else:  # its x stands in as the q of a model with no joints
            tables, snapshot = _native.Model(self.plant.states, size, [], []), None
        if isinstance(settings, LayerSettings):
            return _native.LayerPlan(tables, snapshot, self.entries[0].bound)
        parts, end = [], 0
        for entry in self.entries:
            entry.first_row, entry.weight, end = end, _weights(entry), end + entry.row_count
            level = OFF if entry.level is None else entry.level
            parts.append(
                (entry.bound, entry.weight, entry.kernel_role, level, self.options_of(entry))
            )
        common = tables, snapshot, (int(self.variables.has_velocity), size), parts
        try:
            if isinstance(settings, StackSettings):
                return self._compile_stack(common, settings, past, hierarchies)
            return self._compile_filter(common, settings, past)
        except ValueError as error:
            raise SotError(
                f"The {'stack' if isinstance(settings, StackSettings) else 'filter'} cannot be "
                f"laid out: {error}. The limits are {_native.MAX_ROWS} rows and "
                f"{_native.MAX_LEVELS} levels."
            ) from None

    def _compile_stack(
        self, common: tuple[Any, ...], settings: StackSettings, past: Memory, room: int | None
    ) -> _native.StackPlan:
        places = {id(entry.part): i for i, entry in enumerate(past.entries)}
        were = [places.get(id(entry.part)) for entry in self.entries]

        def carried(levels: list[int]) -> list[int]:
            """A constraint is in force at once, in every order."""
            old = [OFF if was is None or was >= len(levels) else levels[was] for was in were]
            pairs = zip(self.entries, old, strict=True)
            return [entry.level or 0 if entry.is_enforced else level for entry, level in pairs]

        cap = settings.compiled_solver and settings.compiled_solver.max_iterations
        native = _native.StackPlan(
            *common,
            [(carried(levels), *rest) for levels, *rest in past.hierarchies],
            room or min(len(past.hierarchies) + 1, MAX_HIERARCHIES),
            np.array([*vars(settings.limits).values(), self.driven]),
            (
                settings.limit_gain,
                settings.damping,
                settings.velocity_gain,
                int(settings.transition is Transition.OFFSET),
                settings.transition_time,
                -1 if cap is None else cap,
            ),
            self.command,
        )
        error, clearance, offset = native.error, native.clearance, native.offset
        for entry, was in zip(self.entries, were, strict=True):
            rows = entry.rows
            entry.error, entry.clearance, entry.offset = error[rows], clearance[rows], offset[rows]
            if was is None or not past.hierarchies:
                continue
            last, count = past.entries[was], entry.row_count
            entry.error[: len(last.error)] = last.error[:count]
            if settings.transition is Transition.OFFSET:
                entry.offset[: len(last.offset)] = last.offset[:count]
        return native

    def _compile_filter(
        self, common: tuple[Any, ...], settings: FilterSettings, past: Memory
    ) -> _native.FilterPlan:
        limit_rows = settings.limit_matrix, settings.limit_bounds
        native = _native.FilterPlan(*common, settings.dt, settings.inputs, *limit_rows, past.filter)
        for entry in self.entries:
            entry.clearance, name = native.clearance[entry.rows], entry.name
            # Taken now: a result may be read after the barriers have changed.
            self.row_names += [
                f"{name}: {label or row}" if label or entry.row_count > 1 else name
                for row, label in enumerate(entry.row_names)
            ]
        self.row_names += settings.limit_names
        return native


def _weights(entry: Entry) -> Array:
    """A stack's part in Python gives its own with its rows."""
    part, count = entry.part, entry.row_count
    is_given = isinstance(part, Part) and (entry.kernel or (count and entry.role is Role.BARRIER))
    weights = part.weights_of_rows(count) if is_given else np.ones(count)
    if entry.role is not Role.BARRIER:
        return weights
    if not weights.all():
        raise SotError(f"{entry.name} has a weight of 0. To switch it off, remove it.")
    return np.asarray(weights * (part.slack or 1.0))
