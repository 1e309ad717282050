"""What the loop, the recorder and the viewer cost. As a script, it is the endurance run.

The controller has a core to itself. The recorder, the viewer and a client that takes all that a
browser would are on the others.
"""

import contextlib
import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import sot
import workloads
from contenders import Sot
from sot.cli import print_table, say
from sot_robots.drivers import Kinematic

TICKS, ROUNDS, DT = 2000, 15, 0.001
CORES = os.sched_getaffinity(0)
CLIENT = """
import sys, msgspec, viser
from viser._messages import ViewerCameraMessage
from websockets.sync.client import connect
camera = ViewerCameraMessage((1, 0, 0, 0), (2, 0, 1), 1.0, 0.1, 99.0, 9, 9, (0, 0, 0), (0, 0, 1))
with connect(sys.argv[1], subprotocols=["viser-v" + viser.__version__], max_size=None) as link:
    link.send(msgspec.msgpack.encode(camera.as_serializable_dict()))
    for count, _ in enumerate(link):
        if count == 20:
            print("watching", flush=True)
"""


def resident_kib(process: int | str = "self") -> int:
    pages = int(Path(f"/proc/{process}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") // 1024


class Workload(Sot):
    """`aim` sets the hands' next targets and notes the time, so a whole tick lies between two."""

    def __init__(self, dt: float | None = None) -> None:
        super().__init__(workloads.talos(TICKS))
        self.dt, self.stamps = dt or self.dt, np.zeros(TICKS)
        self._next = itertools.cycle(enumerate(self.targets))

    def aim(self, _: object = None) -> None:
        index, targets = next(self._next)
        self.stamps[index] = time.perf_counter()
        for hand, target in zip(self.hands, targets, strict=True):
            hand.target = target

    def driver(self) -> Kinematic:
        return Kinematic(self.robot, self.dt, q=self.home(self.robot.model))


@contextlib.contextmanager
def watched(work: Workload) -> Iterator[sot.Monitor]:
    os.sched_setaffinity(0, CORES - {max(CORES)} or CORES)
    with (
        tempfile.TemporaryDirectory() as folder,
        sot.Monitor(work.robot, work.stack, record=Path(folder) / "run.mcap", view=True) as monitor,
        subprocess.Popen(
            [sys.executable, "-c", CLIENT, str(monitor.url).replace("http", "ws")],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        ) as client,
    ):
        os.sched_setaffinity(0, {max(CORES)})
        try:
            sot.run(work.stack, work.driver(), duration=8.0, watchers=[monitor], real_time=True)
            assert client.stdout
            os.set_blocking(client.stdout.fileno(), False)
            if not client.stdout.read():
                raise SystemExit("The page was not drawn for the client.")
            yield monitor
            say(f"The recording has {(Path(folder) / 'run.mcap').stat().st_size >> 20} MiB.")
        finally:
            client.kill()


def targets() -> list[tuple[str, float, float]]:
    work, times = Workload(), dict[str, list[Any]]()

    def bare() -> None:
        q, stack, dt = work.home(work.robot.model), work.stack, work.dt
        stack.reset()
        for _ in range(TICKS):
            q = stack.step(q, dt).q
            work.aim()

    def looped(*more: Any) -> None:
        sot.run(work.stack, work.driver(), duration=TICKS * work.dt, watchers=[*more, work.aim])

    with watched(work) as monitor:
        runs: dict[str, Callable[[], None]] = {
            "the stack alone": bare,
            "in the loop": looped,
            "seen": lambda: looped(monitor),
        }
        for _, (name, run) in itertools.product(range(ROUNDS), runs.items()):
            run()
            times.setdefault(name, []).append(1e6 * np.diff(work.stamps))
            time.sleep(0.3)  # for the recorder to catch up
    least = {name: float(np.median(np.min(each, axis=0))) for name, each in times.items()}
    say("\nTalos on the kinematic driver, from one tick to the next; seen is recorded and viewed")
    print_table(
        ("", "median (us)", "median of all runs"),
        ((name, least[name], float(np.median(each))) for name, each in times.items()),
    )
    added = least["seen"] / least["the stack alone"] - 1
    return [("loop, recorder and viewer / the Talos tick", added, 0.5)]


def endure(seconds: float) -> None:
    work, sizes, count = Workload(DT), list[list[int]](), itertools.count(1)
    minute = round(seconds / 10 / DT)
    with watched(work) as monitor:
        processes: list[int | str] = ["self", *(link.process.pid for link in monitor._links)]

        def weigh(_: object) -> None:
            if next(count) % minute == 0:
                sizes.append(list(map(resident_kib, processes)))

        watchers = [monitor, work.aim, weigh]
        full = sot.run(
            work.stack, work.driver(), duration=seconds, watchers=watchers, real_time=True
        )
    empty = sot.run(lambda reading: reading.q, work.driver(), duration=seconds, real_time=True)
    print_table(
        ("KiB after tenth", "loop", "viewer", "recorder"),
        ((tenth, *row) for tenth, row in enumerate(sizes, 1)),
    )
    print_table(
        ("", "ticks", "overruns", "jitter (us)", "worst (ms)", "mean work (us)"),
        (
            (
                name,
                report.ticks,
                t.overruns,
                1e6 * t.jitter,
                1e3 * t.worst_jitter,
                1e6 * t.mean_work,
            )
            for name, report in (("Talos, recorded and viewed", full), ("an empty loop", empty))
            for t in [report.timing]
        ),
    )
    sys.exit(bool(monitor.problems) or sizes[-1][0] - sizes[0][0] > 256)


if __name__ == "__main__":
    endure(float(sys.argv[1]) if sys.argv[1:] else 600.0)
