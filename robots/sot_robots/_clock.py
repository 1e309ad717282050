"""The time of a controller that keeps its own plan, and so serves one run."""

import sot
from sot import checks


class Clock:
    """Counts ticks of `dt`, in s, for the class named `owner`."""

    def __init__(self, owner: str, dt: float, shortest: float, longest: float) -> None:
        self.dt = checks.number(dt, f"The dt of a {owner}", minimum=shortest)
        if self.dt > longest:
            raise sot.SotError(f"The dt of a {owner} must be at most {longest:g}, not {dt:g}.")
        self._owner, self.ticks = owner, 0
        self._first = self._latest = 0.0

    @property
    def time(self) -> float:
        return self.ticks * self.dt

    def check(self, reading: sot.Reading) -> None:
        """A driver that has started again is not where the plan left it."""
        if not isinstance(reading, sot.Reading):
            raise sot.SotError(f"A {self._owner} takes a sot.Reading, not {reading!r:.80}.")
        if not self.ticks:
            self._first = reading.time
        elif reading.time <= self._first < self._latest:
            raise sot.SotError(
                f"The driver's clock has started again, and a {self._owner} is for one run. "
                "Make another."
            )
        self._latest = reading.time
