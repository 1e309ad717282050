"""What a safety filter returns."""

from collections.abc import Callable, Iterator
from functools import cached_property

from sot import _native
from sot._stack.step import Status, Violation
from sot.checks import Array


class Filtered:
    """The result of one tick. Barriers are named as "barrier", or "barrier: row".

    Attributes:
        input: The command: always finite, and within the bounds on the input.
        ok: Whether every barrier is positive and is met.
    """

    input: Array
    ok: bool

    def __init__(
        self,
        command: Array,
        code: int,
        notes: Array,
        name_of: Callable[[int], str],
    ) -> None:
        """`code` and `notes` are those of `sot/bindings/filter.cpp`."""
        self.input, self.ok = command, not code
        self._found = code, notes, name_of

    def __repr__(self) -> str:
        return f"<Filtered {self.input}: {self.status}; active: {', '.join(self.active) or 'none'}>"

    @property
    def active(self) -> tuple[str, ...]:
        """The barriers, and limit rows, that hold the input away from the nominal one."""
        return tuple(name for name, _, _ in self._noted(_native.ROW_ACTIVE))

    @property
    def relaxed(self) -> dict[str, float]:
        """Those that the input does not meet, each with its slack."""
        return {name: slack for name, slack, _ in self._noted(_native.ROW_RELAXED)}

    @cached_property
    def status(self) -> Status:
        """The text "ok", or what went wrong, as for a stack."""
        found = [
            *(
                Violation("violated", name, -h, f"{name} is violated by {-h:.3g}")
                for name, _, h in self._noted(_native.ROW_UNSAFE)
            ),
            *(
                Violation("gave_way", name, slack, f"{name} was relaxed by {slack:.3g}")
                for name, slack in self.relaxed.items()
            ),
            *(
                Violation("too_fast", name, -excess, f"{name} closes too fast for its poles")
                for name, _, excess in self._noted(_native.ROW_TOO_FAST)
            ),
        ]
        if self._found[0] & _native.SOLVER_TROUBLE:
            found.append(Violation("solver", "hqp", 0.0, "solver 'hqp' stopped early"))
        return Status.of(found)

    def _noted(self, flag: int) -> Iterator[tuple[str, float, float]]:
        _, notes, name_of = self._found
        for row, status, slack, clearance in notes.tolist():
            if int(status) & flag:
                yield name_of(int(row)), slack, clearance
