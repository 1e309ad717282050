"""Stepping a stack for a demo, and keeping what happened."""

import tempfile
import time
from pathlib import Path
from typing import Annotated, TypeAlias

import numpy as np
import typer

import sot
from sot.checks import Array
from sot.cli import say

Save: TypeAlias = Annotated[
    Path | None, typer.Option(metavar="FILE.npz", help="Write the times t and configurations q.")
]
SolverName: TypeAlias = Annotated[str, typer.Option(help="See `sot plugins`.")]


class RunLog:
    def __init__(self, stack: sot.Stack, dt: float) -> None:
        self.stack, self.dt = stack, dt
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
        q = self.q
        start = time.perf_counter()
        step = self.stack.step(q, self.dt)
        self.tick_times.append(time.perf_counter() - start)
        self.path.append(step.q)
        if not step.ok:
            self.troubles.append(step.status)
        return step

    def finish(self, save: Path | None) -> None:
        median, p99 = 1e6 * np.percentile(self.tick_times, [50, 99])
        say(
            f"\nTick time: median {median:.0f} us, p99 {p99:.0f} us, "
            f"over {len(self.tick_times)} ticks."
        )
        if self.troubles:
            say(f"{len(self.troubles)} ticks were not ok. The first: {self.troubles[0]}")
        if save:
            save_run(save, self.dt, np.array(self.path))


def save_run(file: Path, dt: float, q: Array) -> None:
    """Beside the file first, so that a failure leaves the old one whole."""
    try:
        with tempfile.TemporaryDirectory(dir=file.parent) as folder:
            draft = Path(folder) / "run.npz"
            np.savez(draft, t=dt * np.arange(len(q)), q=q, version=1)
            draft.replace(file)
    except OSError as error:
        raise sot.SotError(f"Cannot write {file}: {error.strerror}.") from None
    say(f"Saved {file}.")
