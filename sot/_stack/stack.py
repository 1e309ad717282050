"""The stack of tasks."""

import math
import operator
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sot import _native, checks, plugins
from sot._edits import Watch
from sot._errors import SotError, SotWarning
from sot._model.joints import Limits, Mimic, copy_for_user
from sot._model.robot import Robot
from sot._model.state import State
from sot._parts.barrier import Barrier
from sot._parts.part import Part, check_part
from sot._plan.controller import Controller, Description
from sot._plan.entry import Entry, Place, Role
from sot._plan.plan import MAX_HIERARCHIES, OFF, Memory, Plan
from sot._plan.settings import StackSettings, Transition
from sot._plan.variables import Mode, Variables, checked_mode
from sot._problem import Solver
from sot._solvers.hierarchy import make_solver
from sot._stack.limits import limiting, limits_in_force
from sot._stack.progress import Progress, progress_of
from sot._stack.rail import Rail
from sot._stack.step import OK, Status, Step
from sot._stack.violations import violations
from sot.checks import Array

_MIMIC_GAIN = 20.0  # 1/s, for a follower that starts off its leader
_VELOCITY_GAIN = 20.0  # 1/s
_TOLERANCE = 1e-3  # m or rad
_FIRST_TASK_LEVEL = 2  # of the plan: below mimic joints and constraints


class Order(NamedTuple):
    """An order of priority."""

    constraints: tuple[Part, ...] = ()
    levels: tuple[tuple[Part, ...], ...] = ()

    def parts(self) -> list[Part]:
        return [part for group in (self.constraints, *self.levels) for part in group]

    def is_like(self, other: "Order") -> bool:
        """Whether the very same parts are in the same places."""
        ours, theirs = (
            [list(map(id, g)) for g in (o.constraints, *o.levels)] for o in (self, other)
        )
        return ours == theirs


class Stack(Controller):
    """Tasks in strict order of priority, under constraints. Level 0 is the most important.

    Args:
        robot: What it moves.
        solver: A solver's name, or a `Solver`.
        command: "velocity", or "acceleration": then `step` takes the velocity too, each task's
            error decays as a critically damped spring, and barriers are of degree 2.
        velocity_gain: In 1/s, at the acceleration level: how fast motion that no task asks for
            dies away, and how fast a task that sets only a rate gets it.
        joint_limits: Whether the robot's position and velocity limits hold.
        limit_gain: In 1/s: a joint closes the gap to a position limit no faster than this rate.
        damping: In m. It calms a level near a singularity, and does nothing to one that can be met.
            By default each level takes it from the reach of its tasks. 0 turns it off.
        transition: "blend" fades between the commands before and after a change. "offset" is
            eq. 6-7 of Stasse et al., which is cheaper but smooths less.
        transition_time: How long a change takes, in s.
    """

    def __init__(
        self,
        robot: Robot,
        solver: str | Solver = "hqp",
        *,
        command: Mode | Literal["velocity", "acceleration"] = "velocity",
        velocity_gain: float = _VELOCITY_GAIN,
        joint_limits: bool = True,
        limit_gain: float = 10.0,
        damping: float | None = None,
        transition: Literal["blend", "offset"] = "blend",
        transition_time: float = 0.5,
    ) -> None:
        if not isinstance(robot, Robot):
            raise SotError(f"Stack takes a sot.Robot, not {type(robot).__name__}.")
        if transition not in tuple(Transition):
            raise checks.unknown("Stack", "transition", transition, map(str, Transition))
        mode = checked_mode(command, (Mode.VELOCITY, Mode.ACCELERATION), "Stack", "command")
        self._robot, self._variables = robot, Variables.of(mode, velocity=robot.nv)
        self._settings = StackSettings(
            make_solver(solver),
            Limits.none(robot.nv),
            checks.number(limit_gain, "limit_gain", positive=True),
            None if damping is None else checks.number(damping, "damping", minimum=0),
            checks.number(velocity_gain, "velocity_gain", positive=True),
            Transition(transition),
            checks.number(transition_time, "transition_time", minimum=0),
        )
        if mode is Mode.VELOCITY and velocity_gain != _VELOCITY_GAIN:
            message = 'velocity_gain has no effect without command="acceleration".'
            warnings.warn(message, SotWarning, stacklevel=2)
        self._has_robot_limits = joint_limits
        self._couplings: dict[Mimic, Part] = {}
        self._brakes = [plugins.get("task", "damping")(robot.joints)] * (mode is Mode.ACCELERATION)
        self._rails: list[Rail] = []
        self._copied_progress: list[tuple[Part, Progress]] = []
        self._order = self._planned = Order()
        self._tighten(self._order)

    @property
    def robot(self) -> Robot:
        """What it moves."""
        return self._robot

    @property
    def command(self) -> Mode:
        """What a step commands: "velocity" or "acceleration"."""
        assert self._variables.mode
        return self._variables.mode

    @property
    def levels(self) -> tuple[tuple[Any, ...], ...]:
        """The tasks of each level, as they will be once any transition has ended."""
        return self._order.levels

    @property
    def constraints(self) -> tuple[Any, ...]:
        """What was given to `constrain`."""
        return self._order.constraints

    @property
    def limits(self) -> Limits:
        """A copy of the joint limits in force."""
        return copy_for_user(self._current_settings().limits)

    @property
    def in_transition(self) -> bool:
        """Whether a change is still being blended in."""
        in_use = self._hierarchies_in_use()
        blends = (
            self._settings.transition is Transition.BLEND and self._settings.transition_time > 0
        )
        return in_use > 1 or (in_use > 0 and blends and not self._order.is_like(self._planned))

    def __contains__(self, part: object) -> bool:
        return any(part is held for held in self._order.parts())

    def __repr__(self) -> str:
        groups = [("constraints", self.constraints), *enumerate(self.levels)]
        lines = (
            f"\n  {label}: {', '.join(p.name for p in parts)}" for label, parts in groups if parts
        )
        return f"<Stack of {self.robot.name!r}{''.join(lines)}>"

    def constrain(self, *constraints: Part) -> None:
        """Put constraints, or tasks that must hold, above every level. They act at once."""
        self._admit(constraints, needs_rows=False)
        for part in constraints:
            _refuse_direction(part, self.robot)
        self._change((*self.constraints, *constraints), self.levels)

    def push(self, *tasks: Part) -> None:
        """Add one level below those there."""
        self.insert(len(self.levels), *tasks)

    def insert(self, index: int, *tasks: Part) -> None:
        """Add one level, so that it becomes level `index`."""
        place = self._level_index(index, len(self.levels))
        self._admit(tasks, needs_rows=True)
        self._change(self.constraints, (*self.levels[:place], tasks, *self.levels[place:]))

    def add_to(self, index: int, *tasks: Part) -> None:
        """Add tasks to a level that is there, where their weights decide between them."""
        place = self._level_index(index, len(self.levels) - 1)
        self._admit(tasks, needs_rows=True)
        levels = list(self.levels)
        levels[place] += tasks
        self._change(self.constraints, levels)

    def remove(self, *parts: Part) -> None:
        """Take out tasks or constraints. A level that is left empty goes too."""
        self._require(parts)
        gone = set(map(id, parts))
        constraints, *levels = (
            tuple(part for part in group if id(part) not in gone)
            for group in (self.constraints, *self.levels)
        )
        self._change(constraints, filter(None, levels))

    def swap(self, first: Part, second: Part) -> None:
        """Exchange the places of two tasks."""
        self._require((first, second))
        for part in self.constraints:
            if part is first or part is second:
                raise SotError(f"{part.name} is a constraint, and has no level to swap.")
        other = {id(first): second, id(second): first}
        levels = (tuple(other.get(id(part), part) for part in level) for level in self.levels)
        self._change(self.constraints, levels)

    def reset(self, velocity: ArrayLike | None = None) -> None:
        """Start afresh, at rest or moving at `velocity`. Transitions end; targets stay."""
        command = None if velocity is None else checks.array(velocity, (self.robot.nv,), "velocity")
        self._forget_plan(Memory(self._memory().entries, command))

    def step(self, q: ArrayLike, dt: float, v: ArrayLike | None = None) -> Step:
        """One tick from the configuration `q`, for `dt` seconds. `v` is for the acceleration level,
        where it is by default the last step's velocity.

        Bad input raises a `SotError` and changes nothing. Trouble in solving never raises: the
        command is still finite and within the joint limits, and the status says what gave way.
        """
        if self._run is not None:
            result = self._run(q, dt, v)
            if type(result) is Step:
                return result
            if result[0] >= 0 and self._plan:
                return self._step_of(self._plan, *result)
        return self._careful_step(q, dt, v)

    def error(self, part: Part) -> Array:
        """A task's error at the `q` of the last tick."""
        for entry in self._ticked():
            if entry.part is part and entry.does_work and part in self:
                return entry.error.copy()
        self._require([part])
        raise SotError(f"{part.name} has no error yet: it has not been in a tick.")

    def errors(self) -> list[float]:
        """The norm of each level's errors at the last tick; NaN for a level that has had none."""
        norms = {id(entry.part): np.linalg.norm(entry.error) for entry in self._ticked()}
        return [
            math.sqrt(sum(norms.get(id(part), math.nan) ** 2 for part in level))
            for level in self.levels
        ]

    def progress(self, task: Part, tolerance: float = _TOLERANCE) -> Progress:
        """Whether a task was met, moving or blocked at the last tick, and by what. One that has had
        no tick yet is moving. `tolerance` is on the norm of its error."""
        self._require([task])
        tolerance = checks.number(tolerance, "The tolerance", positive=True)
        for entry in self._plan.entries if self._plan else ():
            if entry.part is task and self._plan:
                return progress_of(self._plan, entry, tolerance)
        copied = self._copied_progress if self._past.hierarchies else ()
        return next((found for part, found in copied if part is task), Progress("moving"))

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        tasks = (task for level in self.levels for task in level)
        return state | {"_copied_progress": [(task, self.progress(task)) for task in tasks]}

    def _hierarchies_in_use(self) -> int:
        return self._plan.native.hierarchies_in_use if self._plan else len(self._past.hierarchies)

    def _ticked(self) -> Sequence[Entry]:
        if self._plan:
            return self._plan.entries
        return self._past.entries if self._past.hierarchies else ()

    def _careful_step(self, given_q: ArrayLike, given_dt: float, given_v: ArrayLike | None) -> Step:
        """The tick that checks its input by name, and that follows changes."""
        robot, order = self.robot, self._order
        q, dt = robot.check_configuration(given_q), checks.number(given_dt, "dt", positive=True)
        if not _native.MIN_DT <= dt <= _native.MAX_DT:
            raise SotError(
                f"dt must be from {_native.MIN_DT:g} to {_native.MAX_DT:g} s, not {dt:g}."
            )
        if given_v is not None and not self._variables.has_velocity:
            raise SotError('v is for a stack made with command="acceleration".')
        v = None if given_v is None else robot.check_velocity(given_v)

        def state() -> State:
            moving = self._plan.command if self._plan else self._past.command
            moving = v if v is not None else np.zeros(robot.nv) if moving is None else moving
            return State(robot, q, dt, moving if self._variables.has_velocity else None)

        goal = self._goal()
        plan, result = self._run_carefully(state, q, dt, v)
        self._planned = goal
        if goal is not order or self._order is not order:  # it waits, or a part has changed it
            plan.changed()
        return self._step_of(plan, *result)

    def _step_of(
        self, plan: Plan, code: int, q: Array, velocity: Array, acceleration: Array | None
    ) -> Step:
        status = Status.of(violations(plan, self.robot, code)) if code else OK
        return Step(q, velocity, code == 0, status, acceleration=acceleration)

    def _goal(self) -> Order:
        """The order for the next plan. With every hierarchy in use, new tasks must wait."""
        if self._hierarchies_in_use() < MAX_HIERARCHIES:
            return self._order
        known = {id(entry.part) for entry in self._ticked()}
        if all(id(task) in known for level in self.levels for task in level):
            return self._order
        held = set(map(id, self.constraints))
        levels = (tuple(p for p in level if id(p) not in held) for level in self._planned.levels)
        return Order(self.constraints, tuple(levels))

    def _describe(self, past: Memory) -> Description:
        order, settings = (
            self._goal() if past.hierarchies else self._order,
            self._current_settings(),
        )
        self._couplings = {m: self._couplings.get(m) or _coupling(m) for m in self.robot.mimics}
        places = [
            *(Place(part, Role.COUPLING, 0) for part in self._couplings.values()),
            *(Place(part, Role.CONSTRAINT, 1) for part in order.constraints),
            *self._place_levels(order, past),
        ]
        wanted = {id(place.part) for place in places}
        # By entry, its level in each hierarchy.
        held = zip(*(hierarchy.levels for hierarchy in past.hierarchies), strict=True)
        places += [
            Place(entry.part, Role.RAIL if entry.role is Role.RAIL else Role.TASK)
            for entry, was in zip(past.entries, held, strict=False)
            if id(entry.part) not in wanted and max(was) > OFF
        ]
        return self.robot, self._variables, settings, places

    def _place_levels(self, order: Order, past: Memory) -> Iterator[Place]:
        """A level with tasks that keep their direction gets another above it, for their rails."""
        known = {id(e.part): e.options for e in past.entries if e.watch and not e.watch.has_changed}
        old, level = {id(rail.task): rail for rail in self._rails}, _FIRST_TASK_LEVEL
        self._rails = []
        for tasks in order.levels:
            speeds = ((known.get(id(t)) or t.row_options(self.robot)).speed for t in tasks)
            rails = [
                old.get(id(task)) or Rail(task, speed.linear_rows + speed.angular_rows)
                for task, speed in zip(tasks, speeds, strict=True)
                if speed and speed.keeps_direction
            ]
            self._rails += rails
            yield from (Place(rail, Role.RAIL, level) for rail in rails)
            level += bool(rails)
            yield from (Place(task, Role.TASK, level) for task in tasks)
            level += 1
        yield from (Place(part, Role.BRAKE, level) for part in self._brakes)

    def _current_settings(self) -> StackSettings:
        self.robot.refresh()
        if self._limits_watch.has_changed:
            self._tighten(self._order)
        return self._settings

    def _tighten(self, order: Order) -> None:
        self.robot.refresh()
        constraints = limiting(order.parts())
        limits = limits_in_force(self.robot, self._has_robot_limits, constraints)
        self._settings = replace(self._settings, limits=limits)
        self._limiting, self._limits_watch = constraints, Watch([self.robot, *constraints])

    def _leave_out(self, part: object) -> None:
        self._current_settings()  # the limits stay as they are with it
        kept = tuple(each for each in self.constraints if each is not part)
        self._order = Order(kept, self.levels)

    def _change(self, constraints: tuple[Part, ...], levels: Iterable[tuple[Part, ...]]) -> None:
        order = Order(constraints, tuple(levels))
        if list(map(id, limiting(order.parts()))) != list(map(id, self._limiting)):
            self._tighten(order)
        self._order = order
        self._invalidate()

    def _check(self, part: Part) -> None:
        part.check(self.robot)
        _warn_of_slack(part)
        if any(part is each for each in self.constraints):
            _refuse_direction(part, self.robot)

    def _admit(self, parts: tuple[Part, ...], *, needs_rows: bool) -> None:
        if needs_rows and not parts:
            raise SotError("A level needs at least one task.")
        held = set(map(id, self._order.parts()))
        for part in parts:
            check_part(part, self.robot, needs_rows=needs_rows)
            if id(part) in held:
                raise SotError(f"{part.name} is already in the stack.")
            held.add(id(part))
            _warn_of_slack(part)

    def _require(self, parts: Iterable[Part]) -> None:
        for part in parts:
            if isinstance(part, str):
                raise SotError(f"Give the task or constraint itself, not its name {part!r:.80}.")
            if part not in self:
                held = ", ".join(each.name for each in self._order.parts()) or "nothing"
                name = part.name if isinstance(part, Part) else repr(part)
                is_namesake = any(each.name == name for each in self._order.parts())
                hint = " That one is another object, such as a copy's own." * is_namesake
                raise SotError(f"{name} is not in the stack, which holds {held}.{hint}")

    def _level_index(self, index: int, last: int) -> int:
        count = len(self.levels)
        try:
            place = operator.index(index)
        except TypeError:
            raise SotError(
                f"A level's index comes first, and is an integer, not {index!r}."
            ) from None
        if not -count <= place <= last:
            raise SotError(f"The stack has {count} levels, so {place} is not a place in it.")
        return place + count if place < 0 else place


def _coupling(mimic: Mimic) -> Part:
    make = plugins.get("task", "joint_coupling")
    coupling: Part = make(*mimic, gain=_MIMIC_GAIN, name=f"Mimic({mimic.joint!r})")
    return coupling


def _refuse_direction(part: Part, robot: Robot) -> None:
    if (speed := part.row_options(robot).speed) and speed.keeps_direction:
        raise SotError(f"{part.name} can keep its direction only in a level. Use stack.push.")


def _warn_of_slack(part: Part) -> None:
    if isinstance(part, Barrier) and part.slack is not None:
        warnings.warn(
            f"The slack of {part.name} is for a SafetyFilter, and has no effect in a stack. To let "
            "it give way, push it as a level.",
            SotWarning,
            stacklevel=4,
        )
