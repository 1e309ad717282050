"""Today's tick beside the release's. Both run this file, so it uses only the release's public API.

The two take turns in short stretches on one core, and start afresh for each round, since a
process's layout in memory moves its times. A figure is the plain median of all its ticks.
Exits with 1 if the two do not compute the same, since their times then say nothing.
"""

import argparse
import contextlib
import gc
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sot
import sot_robots
import workloads
from contenders import Sot, SotAvoiding, SotWithPython
from sot.checks import Array
from sot.cli import print_table, say
from sot_constraints import CollisionBarrier, FloorBarrier, JointLimitBarrier, SafetyTorque
from sot_tasks import JointTask

PERIOD = round(workloads.PERIOD / workloads.DT)  # ticks, after which the targets repeat
PLAIN_TICKS = 100  # between a transition and the next change
STRETCHES = 20  # in a round, after one that warms up
SAME_POSTURE = 0.05  # rad or m: the two damp a level that is not met differently

Ticks = Iterator[tuple[float, Array]]
"""Each tick's time in s, and the configuration that it leads to."""


def tracking(contender: Sot) -> Ticks:
    for targets in itertools.cycle(contender.targets):
        start = time.perf_counter()
        contender.tick(targets)
        yield time.perf_counter() - start, contender.q


def avoiding() -> Ticks:
    folder = Path(os.environ["SOT_CACHE_DIR"])
    return tracking(SotAvoiding(workloads.talos_with_collisions(PERIOD, folder)))


def accelerating() -> Ticks:
    talos = Sot(workloads.talos(PERIOD))
    stack = sot.Stack(talos.robot, command="acceleration")
    for level in talos.stack.levels:
        stack.push(*level)
    q, v = talos.q, np.zeros(talos.robot.nv)
    for targets in itertools.cycle(talos.targets):
        start = time.perf_counter()
        for hand, target in zip(talos.hands, targets, strict=True):
            hand.target = target
        step = stack.step(q, talos.dt, v)
        q, v = step.q, step.velocity
        yield time.perf_counter() - start, q


def changing(*, times_the_change: bool) -> Ticks:
    """A level comes and goes. A change counts with the tick that follows it. It comes after some
    plain ticks, as in use, and so finds the code that lays a stack out cold."""
    talos, nod = Sot(workloads.talos(PERIOD)), JointTask("head_1_joint", 0.3)
    changes = itertools.cycle(
        [partial(talos.stack.insert, 3, nod), partial(talos.stack.remove, nod)]
    )
    plain = 0
    for targets in itertools.cycle(talos.targets):
        plain = 0 if talos.stack.in_transition else plain + 1
        is_change = plain > PLAIN_TICKS
        start = time.perf_counter()
        if is_change:
            next(changes)()
        talos.tick(targets)
        seconds = time.perf_counter() - start
        if is_change if times_the_change else not plain:
            yield seconds, talos.q


def swinging(robot: sot.Robot, reach: float, law: Callable[..., Array], is_torque: bool) -> Ticks:
    """Unit masses under PD control at 1 kHz, towards postures that swing far from home. The law
    gives a torque to add, or else the acceleration that replaces the controller's."""
    paces, q, v = np.linspace(1.0, 3.0, robot.nv), robot.home, np.zeros(robot.nv)
    for tick in itertools.count():
        nominal = 100 * (robot.home + reach * np.sin(1e-3 * tick * paces) - q) - 20 * v
        start = time.perf_counter()
        output = law(nominal, q, v)
        seconds = time.perf_counter() - start
        v = v + 1e-3 * (nominal + 100 * output if is_torque else output)
        q = q + 1e-3 * v
        yield seconds, q


def filtering() -> Ticks:
    robot = sot_robots.load("panda", locked=["panda_finger_joint1", "panda_finger_joint2"])
    ball = sot.Obstacle(sot.Shape.sphere(0.08), (0.45, 0.3, 0.45))
    floor = FloorBarrier("panda_hand", 0.3)
    barriers = [JointLimitBarrier(), CollisionBarrier("capsule", [ball]), floor]
    safety = sot.SafetyFilter(robot, barriers, dt=0.001, lower=-40.0, upper=40.0)
    return swinging(robot, 1.0, lambda nominal, q, v: safety(nominal, q, v).input, False)


def cushioning() -> Ticks:
    layer = SafetyTorque(sot_robots.load("solo12", floating_base=False), "hybrid", max_torque=3.6)
    return swinging(layer.robot, 1.5, lambda _, q, v: layer.torque(q, v), True)


class Case(NamedTuple):
    start: Callable[[], Ticks]
    stretch: int = 250
    """The ticks that are timed in one turn."""


CASES = {
    "Talos": Case(lambda: tracking(Sot(workloads.talos(PERIOD)))),
    "Talos with 887 pairs": Case(avoiding),
    "xArm 7": Case(lambda: tracking(Sot(workloads.arm(PERIOD)))),
    "Talos with a Python constraint": Case(
        lambda: tracking(SotWithPython(workloads.talos(PERIOD)))
    ),
    "Talos at the acceleration level": Case(accelerating),
    "Talos during a transition": Case(partial(changing, times_the_change=False)),
    "Talos as its stack changes": Case(partial(changing, times_the_change=True), stretch=4),
    "Panda's safety filter": Case(filtering),
    "Solo's torque layer": Case(cushioning),
}


def serve() -> None:
    """Answers each case's name with a stretch of it."""
    running: dict[str, Ticks] = {}
    for name in map(str.strip, sys.stdin):
        if name not in running:
            running[name] = CASES[name].start()
            next(running[name])
            gc.freeze()  # the workload's own objects are not the library's cost
        times, postures = zip(*itertools.islice(running[name], CASES[name].stretch), strict=True)
        print("result", json.dumps([times, postures[-1].tolist(), sot.__file__]), flush=True)


@contextlib.contextmanager
def server(python: str, cache: Path) -> Iterator[Callable[[str], Any]]:
    cache.mkdir(exist_ok=True)
    with subprocess.Popen(
        [python, __file__, "--serve"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"SOT_CACHE_DIR": str(cache), "PYTHONPATH": ""},
    ) as process:

        def ask(name: str) -> Any:
            assert process.stdin and process.stdout
            print(name, file=process.stdin, flush=True)
            for line in process.stdout:
                if line.startswith("result"):
                    return json.loads(line.removeprefix("result"))
            sys.exit(f"{python} stopped in {name!r}.")

        yield ask


def one_round(pythons: list[str], caches: Path) -> tuple[dict[str, Array], dict[str, float]]:
    """By case: the times in us, a row for each interpreter; and how far their postures part."""
    times, gaps = {}, dict.fromkeys(CASES, 0.0)
    with contextlib.ExitStack() as held:
        asks = [held.enter_context(server(p, caches / str(i))) for i, p in enumerate(pythons)]
        for name in CASES:
            sources = [ask(name)[2] for ask in asks]
            if sources[0] == sources[1]:
                sys.exit(f"Both interpreters run {sources[0]}.")
            rows: list[list[float]] = [[], []]
            for turn in range(STRETCHES):
                answers = {side: asks[side](name) for side in (turn % 2, 1 - turn % 2)}
                for side, row in enumerate(rows):
                    row += answers[side][0]
                gap = np.abs(np.subtract(answers[0][1], answers[1][1])).max()
                gaps[name] = float(np.maximum(gaps[name], gap))
            times[name] = 1e6 * np.array(rows)
    return times, gaps


def race(release_python: str, count: int) -> bool:
    """Print a table. Returns whether the two computed the same."""
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as caches:
        rounds = [one_round([sys.executable, release_python], Path(caches)) for _ in range(count)]
    rows, parted = [], []
    for name in CASES:
        every = np.hstack([times[name] for times, _ in rounds])
        today, release = np.median(every, axis=1)
        ratios = [np.divide(*np.median(times[name], axis=1)) for times, _ in rounds]
        gap = float(np.max([gaps[name] for _, gaps in rounds]))
        figures = f"{today:.1f}", f"{release:.1f}", f"{today / release:.2f}"
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        rows.append((name, *figures, spread, every.shape[1], f"{gap:.0e}"))
        parted += [] if gap <= SAME_POSTURE else [name]
    headers = ("today (us)", "release (us)", "ratio", "by round", "ticks", "gap in q")
    print_table(("median tick", *headers), rows)
    if parted:
        say(f"The two do not compute the same in: {', '.join(parted)}.", error=True)
    return not parted


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    roles = parser.add_mutually_exclusive_group(required=True)
    roles.add_argument("--release-python", help="an interpreter that has the release installed")
    roles.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    if arguments.serve:
        return serve()
    if not os.access(arguments.release_python, os.X_OK):
        parser.error(f"{arguments.release_python} is not a program.")
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1.")
    sys.exit(not race(arguments.release_python, arguments.rounds))


if __name__ == "__main__":
    main()
