"""Stepping a stack for a demo, and keeping what happened."""

import time
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, TypeAlias

import numpy as np
import typer

import sot
from sot.checks import Array
from sot.cli import check_figure, check_writable, saving, say

Save: TypeAlias = Annotated[
    Path | None, typer.Option(metavar="FILE.npz", help="Write the times t and configurations q.")
]
SolverName: TypeAlias = Annotated[str, typer.Option(help="See `sot plugins`.")]


class RunLog:
    def __init__(self, stack: sot.Stack, dt: float, monitor: sot.Monitor) -> None:
        self.stack, self.dt, self._monitor = stack, dt, monitor
        self._velocity = np.zeros(stack.robot.nv)
        self.path = [stack.robot.home]
        self.tick_times: list[float] = []
        self.troubles: list[sot.Status] = []

    @property
    def time(self) -> float:
        return len(self.tick_times) * self.dt

    @property
    def q(self) -> Array:
        return self.path[-1]

    def step(self) -> sot.Step:
        q, now = self.q, self.time
        start = time.perf_counter()
        step = self.stack.step(q, self.dt)
        self.tick_times.append(time.perf_counter() - start)
        self.path.append(step.q)
        reading, command = sot.Reading(now, q, self._velocity), sot.Command(step.q, step.velocity)
        self._monitor(sot.Tick(now, reading, command, step.status, self.tick_times[-1]))
        self._velocity = step.velocity
        if not step.ok:
            self.troubles.append(step.status)
        return step

    def finish(self, save: Path | None) -> None:
        say(f"\n{tick_time(self.tick_times)}, over {len(self.tick_times)} ticks.")
        if self.troubles:
            say(f"{len(self.troubles)} ticks were not ok. The first: {self.troubles[0]}")
        if save:
            save_run(save, self.dt, np.array(self.path))


def tick_time(seconds: Iterable[float]) -> str:
    median, p99 = 1e6 * np.percentile(list(seconds), [50, 99])
    return f"Tick time: median {median:.0f} us, p99 {p99:.0f} us"


def check_outputs(save: Path | None, plot: Path | None) -> None:
    """Before a run, so that it is not wasted."""
    if save:
        check_writable(save)
    if plot:
        check_figure(plot)


def save_run(file: Path, dt: float, q: Array) -> None:
    with saving(file) as draft, draft.open("wb") as out:
        np.savez(out, t=dt * np.arange(len(q)), q=q, version=1)
