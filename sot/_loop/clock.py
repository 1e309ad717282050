"""A fixed rate without drift, and how well it was kept."""

import math
import time
from typing import NamedTuple


class Timing(NamedTuple):
    """How well a run kept its period. Times are in s.

    Attributes:
        overruns: Periods that had begun before the loop was ready for them.
        jitter: The root mean square of how far from the start of its period a tick began.
        worst_jitter: The largest such delay.
        mean_work, worst_work: From a reading to its command.
    """

    overruns: int
    jitter: float
    worst_jitter: float
    mean_work: float
    worst_work: float


class Clock:
    """Ticks start a whole number of periods after the first. After an overrun the next tick waits
    for the next such time, rather than rush."""

    def __init__(self, period: float) -> None:
        self._period, self._origin, self._number, self._last = period, math.nan, 0, math.nan
        self._overruns = self._periods = self._works = 0
        self._squares = self._worst = self._work = self._worst_work = 0.0

    def wait(self) -> None:
        now = time.perf_counter()
        if math.isnan(self._origin):
            self._origin = now
            return
        number = max(self._number + 1, math.ceil((now - self._origin) / self._period))
        due = self._origin + number * self._period
        time.sleep(max(due - now, 0.0))
        self._note(number - self._number - 1, time.perf_counter() - due)
        self._number = number

    def note_arrival(self) -> None:
        """In place of `wait`, when the robot sets the rate and its reading has just come."""
        now = time.perf_counter()
        gap, self._last = now - self._last, now
        if not math.isnan(gap):
            self._note(max(round(gap / self._period) - 1, 0), abs(gap - self._period))

    def note_work(self, seconds: float) -> None:
        self._works += 1
        self._work += seconds
        self._worst_work = max(self._worst_work, seconds)

    def timing(self) -> Timing:
        jitter, work = (
            math.sqrt(self._squares / max(self._periods, 1)),
            self._work / max(self._works, 1),
        )
        return Timing(self._overruns, jitter, self._worst, work, self._worst_work)

    def _note(self, missed: int, jitter: float) -> None:
        self._overruns += missed
        self._periods += 1
        self._squares += jitter**2
        self._worst = max(self._worst, jitter)
