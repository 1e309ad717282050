"""What the control loop tells of each tick, and of a whole run."""

from typing import NamedTuple

from sot._errors import SotError
from sot._loop.clock import Timing
from sot._loop.driver import Command, Reading
from sot._stack.step import Status


class Tick(NamedTuple):
    """What a watcher sees, once the command is sent.

    Attributes:
        time: In s: the number of earlier ticks, times the period.
        reading: What the driver sensed.
        command: What it was sent.
        status: The first trouble of the controller and its stages, or "ok".
        work: In s, from the reading to the command.
    """

    time: float
    reading: Reading
    command: Command
    status: Status
    work: float


class Report(NamedTuple):
    """How a run went, and why it ended.

    Attributes:
        reason: Why the run ended. As planned: duration, sequence or requested. Otherwise signal,
            error, driver, stale_sensors, bad_sensors, tracking or stop_failed.
        message: The same, in words.
        ticks: How many commands were sent.
        troubled_ticks: Those whose status was not ok.
        first_trouble: The status of the first of those, or "ok".
        timing: How well the loop kept its period.
    """

    reason: str
    message: str
    ticks: int
    troubled_ticks: int
    first_trouble: Status
    timing: Timing


class Stopped(SotError):
    """A run ended otherwise than as planned. The safe stop came first, unless `report` says not.

    Attributes:
        report: How the run went, and why it ended.
    """

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.report = report

    def __str__(self) -> str:
        return (
            f"Stopped after {self.report.ticks} ticks ({self.report.reason}): {self.report.message}"
        )
