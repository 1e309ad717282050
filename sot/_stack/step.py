"""What a tick returns."""

from collections.abc import Iterable
from typing import NamedTuple

from sot.checks import Array


class Violation(NamedTuple):
    """One thing that a tick could not keep."""

    kind: str
    """position_limit, acceleration_limit, gave_way, violated or solver."""
    name: str
    """The joint, constraint or solver."""
    amount: float
    """By how much, in the units of the limit or of the constraint's rows."""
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


class Step(NamedTuple):
    """The result of a tick. Its arrays are its own."""

    q: Array
    """The next configuration."""
    velocity: Array
    """The command: always finite and within the velocity limits."""
    ok: bool
    """Whether every limit and constraint holds. A task that is not met does not count."""
    status: Status

    @property
    def acceleration(self) -> Array | None:
        """At the acceleration level the command, by which `velocity` is `v + acceleration * dt`."""
        return None


class AcceleratedStep(Step):
    acceleration: Array | None = None


OK = Status("ok")
