"""Each task's progress, at a cost that a control loop can bear."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sot import Progress, Stack
from sot.checks import Array
from sot_monitor._live.switches import Part
from sot_monitor._recording.samples import BLOCKED, MOVING, STATES, Blockers

_TOLERANCE = 1e-3  # m or rad, the default of `Stack.progress`
_SEARCH_PERIOD = 0.25  # s of the run, for each task
_UNDECIDED = 3  # see `Plan.progress_codes`
_NO_RESULT = Progress("moving")


@dataclass
class _Search:
    """The last call of `Stack.progress` for a task."""

    task: Part
    time: float = -math.inf
    result: Progress = _NO_RESULT


class ProgressTracker:
    """A stack's states are read at every tick. Finding what blocks a task can cost many ticks, so
    that is done for one task a tick at most, and for each only once in `_SEARCH_PERIOD`.

    Attributes:
        columns: By a task's name, an array that holds the index of its state in `STATES`.
        blockers: Of the tasks that had any at their last search.
    """

    def __init__(self, stack: Stack) -> None:
        self.stack = stack
        self.columns: dict[str, Array] = {}
        self.blockers: Blockers = {}
        self._searches: dict[str, _Search] = {}

    def lay_out(self, tasks: Mapping[str, Part]) -> None:
        """For the stack's present plan. A task that is not in it yet is moving."""
        self._plan = plan = self.stack.plan
        indices = {id(entry.part): i for i, entry in enumerate(plan.entries if plan else ())}
        known = {id(search.task): search for search in self._searches.values()}
        self._searches = {name: known.get(id(t)) or _Search(t) for name, t in tasks.items()}
        self.columns = {name: np.full(1, float(MOVING)) for name in tasks}
        self._planned = [
            (indices[id(task)], self._searches[name], self.columns[name])
            for name, task in tasks.items()
            if id(task) in indices
        ]
        self._codes: list[int] = []
        self._updated = self._due = 0.0
        self._list_blockers()

    def update(self, now: float) -> bool:
        """Fill the columns for the last tick. Returns whether `blockers` has changed."""
        codes = self._plan.progress_codes(_TOLERANCE) if self._plan else []
        if not codes or (codes == self._codes and self._updated <= now < self._due):
            return False
        self._codes, self._updated, self._due = codes, now, math.inf
        due: list[_Search] = []
        for index, search, _ in self._planned:
            is_stalled = codes[index] >= BLOCKED
            if search.time <= now < search.time + _SEARCH_PERIOD:
                if is_stalled or search.result.by:
                    self._due = min(self._due, search.time + _SEARCH_PERIOD)
            elif is_stalled:
                due.append(search)
            else:
                search.result = _NO_RESULT
        if due:
            self._search(min(due, key=lambda search: search.time), now)
            self._due = now  # the others have their turn at the next tick
        for index, search, column in self._planned:
            code = codes[index]
            column[0] = STATES.index(search.result.state) if code == _UNDECIDED else code
        return self._list_blockers()

    def _search(self, search: _Search, now: float) -> None:
        search.time = now
        try:
            search.result = self.stack.progress(search.task, _TOLERANCE)
        except Exception:  # the task, or a row in its way, may have gone since the tick
            search.result = _NO_RESULT

    def _list_blockers(self) -> bool:
        before = self.blockers
        self.blockers = {
            name: [(str(each), each.kind, str(each.row)) for each in search.result.by]
            for name, search in self._searches.items()
            if search.result.by
        }
        return self.blockers != before
