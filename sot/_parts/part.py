"""What a stack is made of: tasks and constraints, which write rows."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from sot import _native, checks
from sot._edits import Watched, is_ours
from sot._errors import SotError, SotWarning
from sot._hooks import Hook, defines, defines_any, depth_of, kernel_of, names_of
from sot._model.joints import Limits
from sot._model.robot import Robot
from sot._model.state import State
from sot._parts.options import RowOptions
from sot._parts.rows import Kernel, Rows, bind
from sot.checks import Array

_ABSENT = object()


class Part(Watched):
    """What tasks and constraints share. A subclass need not call `__init__`."""

    _name: str | None = None
    _weight: float | Array = 1.0
    # One array for each row count in use, shared with the plans, so that a new weight acts at once.
    _shared_weights: Mapping[int, Array] = {}

    @property
    def name(self) -> str:
        """How errors and statuses call it."""
        frame = getattr(self, "frame", None)
        return self._name or type(self).__name__ + (
            f"({frame!r})" if isinstance(frame, str) else ""
        )

    @name.setter
    def name(self, name: str | None) -> None:
        vars(self)["_name"] = name

    @property
    def weight(self) -> Any:
        """What its squared errors cost within its level: one number, or one for each row."""
        if not isinstance(weight := self._weight, float):
            weight.flags.writeable = False  # a copy of the part has lost that flag
        return weight

    @weight.setter
    def weight(self, value: ArrayLike) -> None:
        weight = checks.array(value, None, f"The weight of {self.name}")
        if (weight < 0).any():
            raise SotError(f"The weight of {self.name} must not be negative.")
        for count in self._shared_weights:
            self._check_weight(weight, count)
        vars(self)["_weight"] = weight if weight.ndim else float(weight)
        for shared in self._shared_weights.values():
            shared[:] = weight
        if "weight" in self._STRUCTURE:
            self.changed()

    def weights_of_rows(self, count: int) -> Array:
        """For a plan, which reads it in place: the weight of each of so many rows."""
        if count not in self._shared_weights:
            self._check_weight(self._weight, count)
            shared = {**self._shared_weights, count: np.full(count, self._weight)}
            vars(self)["_shared_weights"] = shared
        return self._shared_weights[count]

    def changed(self) -> None:
        """Say that its kernel or its limits must be made again. Targets, gains, and attributes
        that are named for its constructor's arguments need no such call."""
        vars(self).pop("_shared_weights", None)  # its rows may now be more or fewer
        super().changed()

    @Hook.PYTHON
    def rows(self, state: State) -> Rows:
        """Its rows in this state. It may be called more than once in a tick."""
        kernel = self.kernel(state.robot)
        if kernel is None:
            raise _no_rows(self)
        bound = bind(kernel, state.tables, self.name)
        self.start(state)
        matrix, lower, upper, error, clearance, gain, kinds = bound.evaluate(state.kinematics)
        for values in (lower, upper, clearance):
            values[np.abs(values) >= _native.UNBOUNDED] *= np.inf
        given = clearance if np.isfinite(clearance).any() else None
        rows = Rows(matrix, lower, upper, error=error, clearance=given, gain=gain)
        rows.kind = np.array(kinds)
        return rows

    def check(self, robot: Robot) -> None:
        """Raise a `SotError` if it does not fit the robot. Called when it is added to a stack, and
        again when it or the robot has changed."""

    def start(self, state: State) -> None:
        """Called before its first tick in a stack: the place to take a target from the robot."""

    @Hook.COMPILED
    def kernel(self, robot: Robot) -> Kernel | None:
        """A compiled part's kernel, which a stack runs in place of `rows`."""
        return None

    @Hook.EXPORTED
    def exported(self, robot: Robot) -> Kernel | None:
        """Its kernel in an export. A part whose `rows` are in Python may give C source here."""
        return self.kernel(robot)

    def row_options(self, robot: Robot) -> RowOptions:
        """How a stack is to treat its rows. It is asked when `kernel` is. By default the damping is
        the whole robot's `reach`."""
        return RowOptions(robot.reach())

    @property
    def unset(self) -> str | None:
        """The parameter of its kernel that `start` has yet to take from the robot."""
        return None

    @property
    def world_target(self) -> Array | None:
        """Its target's own memory, if that is a pose (4x4) or a point (3) of the world. A `Monitor`
        shows it, and drags it by assigning to `target`."""
        return None

    def row_name(self, row: int) -> str:
        """What a status calls one of its rows."""
        return ""

    def _check_weight(self, weight: float | Array, count: int) -> None:
        if not isinstance(weight, float) and weight.ndim and weight.shape != (count,):
            raise SotError(
                f"The weight of {self.name} must be one number, or {count} for its {count} rows, "
                f"not {' x '.join(map(str, weight.shape))}."
            )

    def __copy__(self) -> "Part":
        raise SotError(f"A shallow copy of {self.name} would share its target. Use copy.deepcopy.")


class Task(Part):
    """Something to achieve: an error to bring to zero, as `error' = -gain * error`.

    Define `error` and `jacobian`, or `rows` for anything else, such as inequalities.

    Attributes:
        gain: In 1/s. A tick uses at most 1 / dt, which removes the whole error.
    """

    gain: float = 5.0
    _confined: tuple[str, ...] | None = None

    def confine(self, joints: str | Iterable[str] | None) -> Self:
        """Let it use only these joints and those that mimic them; or with `None`, all again. What
        other levels do with other joints is then a disturbance, which its gain corrects."""
        names = (
            None if joints is None else tuple(checks.items(joints, f"The joints of {self.name}"))
        )
        if names == ():
            raise SotError(f"{self.name} cannot be confined to no joint.")
        self._confined = names
        self.changed()
        return self

    def row_options(self, robot: Robot) -> RowOptions:
        return super().row_options(robot)._replace(joints=self._confined)

    @Hook.PYTHON
    def error(self, state: State) -> Array:
        """The present value less the target."""
        return np.asarray(self._rows_for("error", state).error, dtype=float)

    @Hook.PYTHON
    def jacobian(self, state: State) -> Array:
        """The error's rate for each entry of the velocity: m x nv."""
        return self._rows_for("jacobian", state).matrix

    @Hook.PYTHON
    def rows(self, state: State) -> Rows:
        if not defines(self, "error") and not defines(self, "jacobian"):
            return super().rows(state)
        error = np.asarray(self.error(state), dtype=float)
        gain = float(min(self.gain, 1 / state.dt))
        if gain < 0:
            raise SotError(f"The gain of {self.name} must be at least 0, not {gain:g}.")
        return Rows(self.jacobian(state), rate := -gain * error, rate, error=error, gain=gain)

    def _rows_for(self, method: str, state: State) -> Rows:
        """Where `rows` would come back here, those of the kernel that it inherits."""
        if defines(self, "rows") or not (defines(self, "error") or defines(self, "jacobian")):
            return self.rows(state)
        if self.kernel(state.robot) is None:
            raise SotError(f"{self.name} must define {method}(self, state) too.")
        return super().rows(state)


class Constraint(Part):
    """Something that must never happen. Define `rows`, or `tighten` for limits on single joints."""

    @Hook.LIMITS
    def tighten(self, robot: Robot, limits: Limits) -> None:
        """Write stricter values into `limits`. Called when the stack's constraints change."""


def check_part(part: object, robot: Robot, *, needs_rows: bool) -> None:
    """Raise now what would otherwise surface at the next tick."""
    if not isinstance(part, Part):
        hint = " Call it to make one." if isinstance(part, type) else ""
        raise SotError(f"{part!r} is not a sot.Task or sot.Constraint.{hint}")
    part.check(robot)
    robot.select(part.row_options(robot).joints or ())
    if kernel := kernel_of(part, robot):
        part.weights_of_rows(bind(kernel, robot.tables, part.name).row_count)
    elif defines_any(part, Hook.PYTHON):
        _warn_of_unused_hooks(part)
    elif not defines_any(part, Hook.LIMITS):
        raise _no_rows(part)
    elif needs_rows:
        raise SotError(f"{part.name} limits joints and cannot be a level. Use stack.constrain.")


def start_part(part: Part, state: State) -> Callable[[], None]:
    """Start it. Returns what takes that back: the attributes that `start` assigned."""
    own = vars(part)
    before = dict(own)
    part.start(state)
    assigned = [name for name, value in own.items() if before.get(name, _ABSENT) is not value]

    def undo() -> None:
        for name in assigned:
            own.update({name: before[name]}) if name in before else own.pop(name, None)

    return undo


def _no_rows(part: Part) -> SotError:
    hook = "safety" if "safety" in names_of(part, Hook.PYTHON) else "rows"
    return SotError(f"{part.name} has no rows: it must define {hook}(self, state).")


def _warn_of_unused_hooks(part: Part) -> None:
    """A built-in task that writes its own rows asks for no error or Jacobian."""
    depth = depth_of(part, "rows")
    if not (isinstance(part, Task) and depth and defines(part, "rows")):
        return
    writer = type(part).__mro__[int(depth) - 1]
    for hook in ("error", "jacobian"):
        if is_ours(writer) and defines(part, hook) and depth_of(part, hook) < depth:
            warnings.warn(
                f"{hook}() of {part.name} is not used, since a {writer.__name__} writes its rows "
                "without it. Define rows(self, state) instead.",
                SotWarning,
                stacklevel=5,
            )
