"""The stack of tasks."""

import math
import operator
import weakref
from collections.abc import Iterable
from dataclasses import fields
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from sot import _native, checks, plugins
from sot._errors import SotError
from sot._model.joints import Limits, check_limits
from sot._model.robot import Robot
from sot._model.state import State
from sot._solvers.hierarchy import make_solver
from sot._solvers.problem import Solver
from sot._stack.parts import Constraint, Part, check_part
from sot._stack.plan import NeedsMoreRows, Plan, Settings, Slot, Tick
from sot._stack.step import OK, AcceleratedStep, Status, Step
from sot._stack.transitions import Blend, Layout
from sot.checks import Array

COMMANDS = ("velocity", "acceleration")
_TRANSITIONS = ("blend", "offset")
_OFFSET_TIME_CONSTANTS = 5.0  # within transition_time, so under 1% of an offset is left
_MIMIC_GAIN = 20.0  # 1/s, for a follower that starts off its leader


class Stack:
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
        damping: In m: about the robot's reach. It calms a level near a singularity, and does
            nothing to one that can be met. 0 turns it off.
        transition: "blend" fades between the commands before and after a change. "offset" is
            eq. 6-7 of Stasse et al., which is cheaper but smooths less.
        transition_time: How long a change takes, in s.
    """

    def __init__(
        self,
        robot: Robot,
        solver: str | Solver = "hqp",
        *,
        command: Literal["velocity", "acceleration"] = "velocity",
        velocity_gain: float = 20.0,
        joint_limits: bool = True,
        limit_gain: float = 10.0,
        damping: float = 2.0,
        transition: Literal["blend", "offset"] = "blend",
        transition_time: float = 0.5,
    ) -> None:
        if not isinstance(robot, Robot):
            raise SotError(f"Stack takes a sot.Robot, not {type(robot).__name__}.")
        if transition not in _TRANSITIONS:
            raise checks.unknown("Stack", "transition", transition, _TRANSITIONS)
        if command not in COMMANDS:
            raise checks.unknown("Stack", "command", command, COMMANDS)
        self._accelerates = command == "acceleration"
        velocity_gain = checks.number(velocity_gain, "velocity_gain", positive=True)
        duration = checks.number(transition_time, "transition_time", minimum=0)
        self._transition_time = duration
        self._blend_time = duration if transition == "blend" else 0.0
        uses_offsets = transition == "offset" and duration > 0
        self._settings = Settings(
            robot,
            make_solver(solver),
            _couplings(robot),
            checks.number(limit_gain, "limit_gain", positive=True),
            checks.number(damping, "damping", minimum=0),
            _OFFSET_TIME_CONSTANTS / duration if uses_offsets else 0.0,
            velocity_gain if self._accelerates else 0.0,
            (plugins.get("task", "damping")(robot.joints),) if self._accelerates else (),
        )
        self._robot_limits = robot.limits() if joint_limits else Limits.none(robot.nv)
        for joint in robot.select(robot.locked):
            self._robot_limits.velocity[joint.v] = 0.0
        self._limits = self._robot_limits
        self._layout = Layout()
        self._command = np.zeros(robot.nv)
        self._slots: dict[int, Slot] = {}
        self._is_ticking = False
        self._watcher = _Watcher(self)
        self.reset()

    @property
    def robot(self) -> Robot:
        return self._settings.robot

    @property
    def command(self) -> str:
        return COMMANDS[self._accelerates]

    @property
    def levels(self) -> tuple[tuple[Any, ...], ...]:
        """The tasks of each level, as they will be once any transition has ended."""
        return self._layout.levels

    @property
    def constraints(self) -> tuple[Any, ...]:
        return self._layout.constraints

    @property
    def limits(self) -> Limits:
        """A copy of the joint limits in force."""
        return _copy_of(self._limits)

    @property
    def in_transition(self) -> bool:
        """Whether a change is still being blended in."""
        is_waiting = self._has_run and self._blend_time > 0 and self._blend.goal != self._layout
        return is_waiting or bool(self._blend.fades)

    def __contains__(self, part: object) -> bool:
        return any(part is held for held in self._layout.parts())

    def __repr__(self) -> str:
        groups = [("constraints", self.constraints), *enumerate(self.levels)]
        lines = (
            f"\n  {label}: {', '.join(p.name for p in parts)}" for label, parts in groups if parts
        )
        return f"<Stack of {self.robot.name!r}{''.join(lines)}>"

    def constrain(self, *constraints: Part) -> None:
        """Put constraints, or tasks that must hold, above every level. They act at once."""
        self._admit(constraints, needs_rows=False)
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
        nv = self.robot.nv
        self._command[:] = 0.0 if velocity is None else checks.array(velocity, (nv,), "velocity")
        self._blend = Blend(self._layout)
        self._tick: Tick | None = None  # None while the plan or the blend has to change
        self._plan: Plan | None = None
        self._has_run = False

    def step(self, q: ArrayLike, dt: float, v: ArrayLike | None = None) -> Step:
        """One tick from the configuration `q`, for `dt` seconds. `v` is for the acceleration level,
        where it is by default the last step's velocity.

        Bad input raises a `SotError` and changes nothing. Trouble in solving never raises: the
        command is still finite and within the joint limits, and the status says what gave way.
        """
        if self._is_ticking:
            raise SotError("The stack is in the middle of a tick, and cannot start another.")
        self._is_ticking = True
        try:
            if not self._accelerates:
                return self._step(q, dt, v)
            before = self._command.copy() if v is None else v
            step = tuple.__new__(AcceleratedStep, self._step(q, dt, before))
            step.acceleration = (step.velocity - np.asarray(before)) / dt
            return step
        finally:
            self._is_ticking = False

    def error(self, part: Part) -> Array:
        """A task's error at the `q` of the last tick."""
        self._require([part])
        if self._plan is None or all(slot.part is not part for slot in self._plan.slots):
            raise SotError(f"{part.name} has no error yet: it has not been in a tick.")
        return self._plan.error(part)

    def errors(self) -> list[float]:
        """The norm of each level's errors at the last tick; NaN for a level that has had none."""
        ticked = {id(slot.part) for slot in self._plan.slots} if self._plan else set()
        return [
            math.hypot(*(np.linalg.norm(self.error(part)) for part in level))
            if ticked.issuperset(map(id, level))
            else math.nan
            for level in self.levels
        ]

    def _step(self, q: ArrayLike, dt: float, v: ArrayLike | None) -> Step:
        if self._tick is not None and isinstance(dt, float):
            try:
                code, next_q, velocity = self._tick(q, dt, v)
            except NeedsMoreRows:
                code, self._tick = -1, None
            if code == 0:
                return tuple.__new__(Step, (next_q, velocity, True, OK))  # half Step()'s cost
            if code > 0 and self._plan:
                return Step(next_q, velocity, False, Status.of(self._plan.violations(code)))
        return self._careful_step(q, dt, v)

    def _careful_step(self, given_q: ArrayLike, given_dt: float, given_v: ArrayLike | None) -> Step:
        """The tick that checks its input by name, and that follows changes of the stack."""
        q, dt = (
            self.robot.check_configuration(given_q),
            checks.number(given_dt, "dt", positive=True),
        )
        if not _native.MIN_DT <= dt <= _native.MAX_DT:
            raise SotError(
                f"dt must be from {_native.MIN_DT:g} to {_native.MAX_DT:g} s, not {dt:g}."
            )
        if given_v is not None and not self._accelerates:
            raise SotError('v is for a stack made with command="acceleration".')
        v = None if given_v is None else self.robot.check_velocity(given_v)
        layout, limits = self._layout, self._limits
        blend = Blend(layout)
        if self._has_run and self._blend_time > 0:
            blend = self._blend.towards(layout).advanced(dt / self._blend_time)
        slots = self._slots_for(
            [*layout.constraints, *(p for each in blend.layouts() for p in each.parts())]
        )
        newcomers = [
            (slot.part, dict(vars(slot.part)))
            for key, slot in slots.items()
            if key not in self._slots
        ]
        try:
            for part, _ in newcomers:
                part.start(State(self.robot, q, dt, v))
            plan, (code, next_q, velocity) = self._run(
                blend, layout, limits, list(slots.values()), (q, dt, v)
            )
        except BaseException:
            for part, attributes in newcomers:  # forget the targets that they took from this q
                vars(part).clear()
                vars(part).update(attributes)
            raise
        self._blend, self._slots, self._plan, self._has_run = blend, slots, plan, True
        is_settled = not blend.fades and plan.is_for([self._layout], self.constraints)
        self._tick = plan.fastest_tick() if is_settled else None
        return Step(next_q, velocity, code == 0, Status.of(plan.violations(code)) if code else OK)

    def _slots_for(self, parts: list[Part]) -> dict[int, Slot]:
        everything = (*self._settings.couplings, *parts, *self._settings.brake)
        return {id(part): self._slots.get(id(part)) or Slot(part) for part in everything}

    def _run(
        self,
        blend: Blend,
        layout: Layout,
        limits: Limits,
        slots: list[Slot],
        inputs: tuple[Array, float, Array | None],
    ) -> tuple[Plan, tuple[int, Array, Array]]:
        plan, layouts = self._plan, blend.layouts()
        while True:
            if plan is None or not plan.is_for(layouts, layout.constraints):
                plan = Plan(
                    self._settings, layouts, layout.constraints, slots, limits, self._command
                )
                if self._plan:
                    plan.take_over(self._plan)
            plan.native.set_shares(blend.shares())
            try:
                result = plan.tick(*inputs)
            except NeedsMoreRows:
                plan = None
                continue
            if result[0] < 0:
                raise plan.bad_rows()
            return plan, result

    def _change(self, constraints: tuple[Part, ...], levels: Iterable[tuple[Part, ...]]) -> None:
        layout = Layout(constraints, tuple(levels))
        if layout.key[0] != self._layout.key[0]:
            self._limits = self._tightened(constraints)
        self._layout, self._tick = layout, None

    def _tightened(self, constraints: Iterable[Part]) -> Limits:
        limits = _copy_of(self._robot_limits)
        for constraint in constraints:
            if not isinstance(constraint, Constraint):
                continue
            asked = _copy_of(limits)
            constraint.tighten(self.robot, asked)
            for name in (field.name for field in fields(Limits)):
                what = f"The {name} limits of {constraint.name}"
                values = checks.array(getattr(asked, name), (self.robot.nv,), what, infinite=True)
                stricter = np.maximum if name == "lower" else np.minimum
                setattr(limits, name, stricter(getattr(limits, name), values))
            check_limits(limits, self.robot.joints.values(), constraint.name)
        return limits

    def _admit(self, parts: tuple[Part, ...], *, needs_rows: bool) -> None:
        if needs_rows and not parts:
            raise SotError("A level needs at least one task.")
        held = set(map(id, self._layout.parts()))
        for part in parts:
            check_part(part, self.robot, needs_rows=needs_rows)
            if id(part) in held:
                raise SotError(f"{part.name} is already in the stack.")
            held.add(id(part))
            part.watch(self._watcher)

    def _require(self, parts: Iterable[Part]) -> None:
        for part in parts:
            if part not in self:
                held = ", ".join(each.name for each in self._layout.parts()) or "nothing"
                name = part.name if isinstance(part, Part) else repr(part)
                raise SotError(f"{name} is not in the stack, which holds {held}.")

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


class _Watcher:
    """Tells a stack that a part's kernel has changed."""

    def __init__(self, stack: Stack) -> None:
        self._stack = weakref.ref(stack)

    def changed(self) -> None:
        if stack := self._stack():
            stack._tick = None


def _copy_of(limits: Limits) -> Limits:
    return Limits(*(getattr(limits, field.name).copy() for field in fields(Limits)))


def _couplings(robot: Robot) -> tuple[Part, ...]:
    return tuple(
        plugins.get("task", "joint_coupling")(
            *mimic, gain=_MIMIC_GAIN, name=f"Mimic({mimic.joint!r})"
        )
        for mimic in robot.mimics
    )
