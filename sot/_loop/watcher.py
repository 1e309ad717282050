"""Watchers that need to know when a run begins and ends."""

from sot._loop.report import Report, Tick


class Watcher:
    """A base for a watcher that holds something for the length of a run, such as a file.

    A run opens a `Watcher` that is not open, calls it with each `Tick`, makes the safe stop, calls
    `on_end`, and closes it if it opened it. Any other function among the watchers is only called.

    Attributes:
        is_open: `open` sets it and `close` clears it, so an override of either calls `super()`.
    """

    is_open = False

    def open(self) -> None:
        """Get ready. If this raises, the driver is stopped and the run does not begin."""
        self.is_open = True

    def __call__(self, tick: Tick) -> None:
        """See a tick. This runs on the loop's thread, so keep it short."""

    def on_end(self, report: Report, unanswered: Tick | None) -> None:
        """See how a run ended. After a fault, `unanswered` has the reading that got no command."""

    def close(self) -> None:
        """Release what `open` took."""
        self.is_open = False
