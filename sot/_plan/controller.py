"""What a stack, a safety filter and a torque layer share: keeping their plan up to date."""

import contextlib
import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np

from sot._edits import Vetted
from sot._errors import SotError
from sot._hooks import depth_of
from sot._model.robot import Robot
from sot._model.state import State
from sot._parts.part import Part, start_part
from sot._parts.system import System
from sot._plan.entry import Entry, Place, compile_entry
from sot._plan.host import NeedsRows
from sot._plan.plan import Memory, Plan
from sot._plan.settings import FilterSettings, Settings, StackSettings
from sot._plan.variables import Variables
from sot.collision import CollisionModel

Description = tuple[Robot | System, Variables, Settings, list[Place]]


class _Shadowable:
    """A property that a subclass may hide with an attribute of its own."""

    def __init__(self, get: Callable[[Any], Plan | None]) -> None:
        self._get, self.__doc__ = get, get.__doc__

    def __get__(self, owner: object, kind: object = None) -> Plan | None:
        return self if owner is None else self._get(owner)  # type: ignore[return-value]


class Controller(Vetted):
    """A subclass says what it holds with `_describe`. This lays that out when it has changed."""

    _plan: Plan | None = None
    _run: Callable[..., Any] | None = None  # the plan's fastest
    _past = Memory()  # while there is no plan
    _is_busy = False
    _undo_starts: contextlib.ExitStack | None = None  # in a trial

    @_Shadowable
    def plan(self) -> Plan | None:
        """The plan of the last tick; `None` before the first."""
        return self._plan

    def copy(self) -> Self:
        """A twin with its own robot, parts and obstacles, which goes on exactly as this one would.
        `copy.deepcopy` and pickle give the same."""
        return copy.deepcopy(self)

    def __getstate__(self) -> dict[str, Any]:
        if self._is_busy or (self._plan and self._plan.native.is_running):
            raise SotError(f"A {type(self).__name__} cannot be copied in the middle of a tick.")
        return vars(self) | {"_plan": None, "_run": None, "_past": self._memory().detached()}

    def plan_for_export(self, hierarchies: int = 1) -> Plan:
        """Its plan with the kernels of an export, as it will be once any transition has ended, and
        with room for that many hierarchies. What exists only in Python is refused by name."""
        plant, variables, settings, places = self._describe(Memory())
        if isinstance(settings, StackSettings) and not settings.compiled_solver:
            name = type(settings.solver).__name__.lower()
            raise SotError(
                f'Solver {name!r} exists only in Python, and cannot be exported. Use solver="hqp".'
            )
        started, entries, refusals = _by_part(self._memory()), [], []
        for place in places:
            try:
                entry = _exported(place, plant, variables, settings, id(place.part) in started)
                entries.append(entry)
            except SotError as error:
                refusals.append(str(error))
        if refusals:
            raise SotError("\n".join(refusals))
        return Plan(plant, variables, settings, entries, Memory(), hierarchies)

    @contextlib.contextmanager
    def trial(self, without: object = None) -> Iterator[Self]:
        """A twin at rest that shares its parts, to try out. The targets that they take from the
        robot are forgotten afterwards. It may be `without` the rows of a constraint or barrier."""
        twin: Self = copy.copy(self)
        twin._past = Memory([replace(entry, scene=None) for entry in twin._past.entries])
        twin._leave_out(without)
        with contextlib.ExitStack() as twin._undo_starts:
            yield twin

    def _describe(self, past: Memory) -> Description:
        """With the parts that are still fading out of that past."""
        raise NotImplementedError

    def _check(self, part: Any) -> None:
        """Raise, or warn, if a part that has changed no longer fits."""

    def _leave_out(self, part: object) -> None:
        """For a trial."""

    def _memory(self) -> Memory:
        return self._plan.memory() if self._plan else self._past

    def _forget_plan(self, past: Memory) -> None:
        self._plan, self._run, self._past = None, None, past

    def _invalidate(self) -> None:
        if self._plan:
            self._plan.changed()

    def _run_carefully(
        self, state: Callable[[], State] | None, *inputs: object
    ) -> tuple[Plan, Any]:
        """Run on input that has been checked, with a new plan if anything has changed. If it
        raises, the controller and its parts are as they were."""
        if self._is_busy or (self._plan and self._plan.native.is_running):
            raise SotError(
                f"The {type(self).__name__} is in the middle of a tick, and cannot start another."
            )
        self._is_busy = True
        try:
            with contextlib.ExitStack() as undo:
                plan, result = self._run_until_rows_fit(state, undo, inputs)
                if result[0] < 0:
                    raise plan.refusal(result[0])
                kept = undo.pop_all()
        finally:
            self._is_busy = False
        if self._undo_starts:
            self._undo_starts.push(kept)
        self._adopt(plan)
        return plan, result

    def _run_until_rows_fit(
        self, state: Callable[[], State] | None, undo: contextlib.ExitStack, inputs: tuple[Any, ...]
    ) -> tuple[Plan, Any]:
        plan, past = self._current_plan(), None
        if plan is None:
            past = self._memory()
            plan = self._lay_out(past, state and (lambda p: undo.callback(start_part(p, state()))))
        while True:
            try:
                return plan, plan.run(*inputs)
            except NeedsRows as need:
                past, entries = past or self._memory(), list(map(replace, plan.memory().entries))
                next(each for each in entries if each.part is need.part).row_count = need.count
                plan = Plan(plan.plant, plan.variables, plan.settings, entries, past)

    def _current_plan(self) -> Plan | None:
        if self._plan and self._plan.robot:
            self._plan.robot.refresh()
        return None if self._plan is None or self._plan.native.is_stale else self._plan

    def _lay_out(self, past: Memory, start: Callable[[Part], object] | None = None) -> Plan:
        plant, variables, settings, places = self._describe(past)
        known, entries = _by_part(past), []
        for place in places:
            last = known.get(id(place.part))
            if last is None and start and isinstance(place.part, Part):
                start(place.part)
            elif last and (last.watch is None or last.watch.has_changed):
                self._check(place.part)
            entries.append(compile_entry(place, plant, last))
        return Plan(plant, variables, settings, entries, past)

    def _adopt(self, plan: Plan) -> None:
        if plan is not self._plan:
            self._plan, self._run, self._past = plan, plan.fastest_run(), Memory()


def _by_part(memory: Memory) -> dict[int, Entry]:
    """By identity, since a user's part may define equality."""
    return {id(entry.part): entry for entry in memory.entries}


def _exported(
    place: Place, plant: Robot | System, variables: Variables, settings: Settings, has_started: bool
) -> Entry:
    part, name = place.part, Entry(*place).name
    try:
        entry = compile_entry(place, plant, exported=True)
    except SotError as error:
        raise SotError(f"{name} cannot be exported: {error}") from None
    if not entry.does_work:
        return entry
    if entry.kernel is None:
        raise SotError(f"{name} exists only in Python, and cannot be exported. {_advice(part)}")
    if not has_started and depth_of(part, "start") < depth_of(part, "unset") < math.inf:
        raise SotError(
            f"{name} starts in Python, which an export cannot do. Step the stack once first."
        )
    if isinstance(plant, System):
        entry.row_count = len(np.atleast_2d(part.derivatives(np.ones(plant.states)).along_g))
    elif entry.bound is None and isinstance(part, Part):
        dt = settings.dt if isinstance(settings, FilterSettings) else 0.001
        state = State(plant, plant.home, dt, np.zeros(plant.nv) if variables.has_velocity else None)
        entry.row_count = len(part.rows(state).matrix)
    return entry


def _advice(part: object) -> str:
    if isinstance(getattr(part, "model", None), CollisionModel):
        return (
            "Use CollisionAvoidance, CollisionBarrier or SafetyTorque, "
            'with a model other than "convex".'
        )
    return (
        "Write it as a SymbolicTask or SymbolicBarrier, give it a C kernel by defining `exported` "
        "(see examples/keep_above), or remove it."
    )
