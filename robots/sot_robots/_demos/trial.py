"""One run of a demo's controller, kept so that it can be judged."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import sot
from sot.checks import Array


@dataclass(kw_only=True)
class Trial:
    """`stopped` is why the run ended early, if the robot did not follow its commands."""

    ticks: list[sot.Tick] = field(default_factory=list)
    stopped: str = ""

    @property
    def q(self) -> Array:
        """The measured configuration, a row for each tick."""
        return np.array([tick.reading.q for tick in self.ticks])

    def run(
        self,
        controller: Callable[[sot.Reading], sot.Command],
        driver: sot.Driver,
        judge: Callable[[sot.Tick], None],
        shown: Iterable[Any],
        *,
        view: bool,
        record: Path | None,
        **options: Any,
    ) -> None:
        """`shown` are a monitor's sources, and `options` are the loop's."""
        monitor = sot.Monitor(
            driver.robot, *shown, view=view, record=record, simulated=True, controls=False
        )
        try:
            sot.run(controller, driver, watchers=[self.ticks.append, judge, monitor], **options)
        except sot.Stopped as stopped:
            if stopped.report.reason != "tracking":
                raise
            self.stopped = str(stopped)
