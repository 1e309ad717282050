"""Changing a stack on events."""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from sot import checks
from sot._errors import SotError
from sot._parts.part import Part
from sot._stack.stack import Stack

_ROUNDING = 1e-9  # s, in a sum of periods


class Converged(NamedTuple):
    """An event: the stack has no change under way, and the norm of the task's error is small.

    Attributes:
        stack, task: The task, and the stack that holds it.
        tolerance: In the units of the task's error.
    """

    stack: Stack
    task: Part
    tolerance: float = 1e-3


class Blocked(NamedTuple):
    """An event: the task's `progress` has been "blocked" for a while.

    Attributes:
        stack, task: The task, and the stack that holds it.
        seconds: For how long, without a break.
    """

    stack: Stack
    task: Part
    seconds: float = 0.2


class Sequencer:
    """Runs a generator, which yields what it waits for: a number of seconds, a `Converged`, a
    `Blocked`, a function of the reading that turns true, or a list of these. It is sent the one
    that came.

    Attributes:
        is_done: Whether the generator has ended.
    """

    def __init__(self, script: Generator[Any, Any, Any]) -> None:
        if not isinstance(script, Generator):
            raise SotError(
                f"A sequence is a generator, as from calling a function that yields, "
                f"not {script!r:.80}."
            )
        self._script, self._since = script, 0.0
        self._events: list[Any] | None = None
        self._blocked_since: dict[int, float] = {}  # by the event's identity
        self.is_done = False

    def advance(self, time: float, reading: Any = None) -> None:
        """Call it before each tick. An event is first looked at a tick after it was yielded, so
        that it never sees an error from before the script's last change."""
        if self.is_done:
            return
        came = next(
            (each for each in self._events or () if self._has_come(each, time, reading)), None
        )
        if came is None and self._events:
            return
        try:
            wanted = self._script.send(came)
        except StopIteration:
            self.is_done = True
            return
        is_many = type(wanted) in (list, tuple) and len(wanted) > 0
        self._events, self._since = list(wanted) if is_many else [wanted], time
        self._blocked_since.clear()
        for event in self._events:
            if isinstance(event, Converged):
                checks.number(event.tolerance, "The tolerance", positive=True)
            elif isinstance(event, Blocked):
                checks.number(event.seconds, "The seconds of a Blocked", minimum=0)
            elif not callable(event):
                checks.number(event, "An event that is no Converged or function", minimum=0)

    def _has_come(self, event: Any, time: float, reading: Any) -> bool:
        if isinstance(event, Converged):
            stack, task, tolerance = event
            return not stack.in_transition and bool(np.linalg.norm(stack.error(task)) <= tolerance)
        if isinstance(event, Blocked):
            if event.stack.progress(event.task).state != "blocked":
                self._blocked_since.pop(id(event), None)
                return False
            since = self._blocked_since.setdefault(id(event), time)
            return time - since >= event.seconds - _ROUNDING
        return bool(event(reading) if callable(event) else time - self._since >= event - _ROUNDING)
