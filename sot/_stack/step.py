"""What a tick returns."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

from sot import _native
from sot.checks import Array


class Violation(NamedTuple):
    """One thing that a tick could not keep.

    Attributes:
        kind: position_limit, acceleration_limit, gave_way, violated or solver.
        name: The joint, constraint or solver.
        amount: By how much, in the units of the limit or of the constraint's rows.
    """

    kind: str
    name: str
    amount: float
    message: str


class Status(str):
    """The text "ok", or what went wrong, with the same as data in `violations`."""

    violations: tuple[Violation, ...] = ()

    @classmethod
    def of(cls, violations: Iterable[Violation]) -> "Status":
        found = tuple(violations)
        status = cls("; ".join(violation.message for violation in found) or "ok")
        status.violations = found
        return status


class _Fields(NamedTuple):
    q: Array
    velocity: Array
    ok: bool
    status: Status


class Step(_Fields):
    """The result of a tick. Its arrays are its own.

    It unpacks as its first four attributes. The others are `None` where the command has none.

    Attributes:
        q: The next configuration.
        velocity: The command: always finite and within the velocity limits.
        ok: Whether every limit and constraint holds. A task that is not met does not count.
        status: "ok", or what went wrong.
        acceleration: At the acceleration level the command, by which `velocity` is
            `v + acceleration * dt`.
    """

    acceleration: Array | None = None

    def __new__(
        cls,
        q: Array,
        velocity: Array,
        ok: bool,
        status: Status,
        *,
        acceleration: Array | None = None,
    ) -> Self:
        step = tuple.__new__(cls, (q, velocity, ok, status))
        if acceleration is not None:
            vars(step)["acceleration"] = acceleration
        return step

    def _replace(self, /, **changes: Any) -> Self:
        return type(self)(**(self._asdict() | vars(self) | changes))


OK = Status("ok")
_native.set_step_type(Step, OK)
