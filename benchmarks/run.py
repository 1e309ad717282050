"""The races: the tick beside PlaCo and Pink, memory over a million ticks, and one-call IK.

The libraries take turns in short stretches on one core, and the whole race is run several times.
Each tick counts with its least time, which leaves out what else the machine was doing.
Exits with 1 if a target is missed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import barriers
import exports
import grasp
import loop
import perception
import solo
import sot
import sot_robots
import tachyon
import workloads
from contenders import CONTENDERS, Sot, SotAvoiding
from sot.cli import print_table, say

STRETCH = 500  # ticks: long enough that the cold one at its start stays out of the p99
REPEATS = 7
TICK_RACE, COLLISION_RACE = list(CONTENDERS)[:5], list(CONTENDERS)[5:]


def race(
    work: dict[str, Any],
    placo_python: str,
    repeats: int = REPEATS,
    names: Sequence[str] = TICK_RACE,
) -> dict[str, tuple[float, float]]:
    """Print a table. Returns each contender's median and p99, in us."""
    script = str(Path(__file__).with_name("contenders.py"))
    servers = {
        name: subprocess.Popen(
            [placo_python if name.startswith("PlaCo") else sys.executable, script, name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for name in names
    }

    def ask(name: str, first: int, end: int, preamble: str = "") -> Any:
        server = servers[name]
        assert server.stdin and server.stdout
        print(preamble + json.dumps([first, end]), file=server.stdin, flush=True)
        for line in server.stdout:
            if line.startswith("result"):
                return json.loads(line.removeprefix("result"))
        raise SystemExit(f"{name} stopped.")

    times: dict[str, list[float]] = {name: [] for name in servers}
    misses: dict[str, list[float]] = {name: [] for name in servers}
    for name in servers:
        ask(name, 0, 0, json.dumps(work) + "\n")
    for first in repeats * list(range(0, len(work["targets"]), STRETCH)):
        for name in servers:
            found = ask(name, first, first + STRETCH)
            times[name] += found["times"]
            misses[name] += found["misses"]
    for server in servers.values():
        server.communicate()
    least = {name: 1e6 * np.reshape(times[name], (repeats, -1)).min(axis=0) for name in servers}
    figures = {
        name: (float(np.median(us)), float(np.percentile(us, 99))) for name, us in least.items()
    }
    print_table(
        ("", "median (us)", "p99 (us)", "median of all runs", "sot / this", "median hand lag (mm)"),
        (
            (
                name,
                *(f"{us:.1f}" for us in (*figures[name], 1e6 * np.median(times[name]))),
                f"{figures[names[0]][0] / figures[name][0]:.3f}",
                f"{1e3 * np.median(misses[name]):.1f}",
            )
            for name in servers
        ),
    )
    return figures


def memory_growth(ticks: int) -> int:
    """In KiB, after the first pass over the workload."""
    contender = Sot(workloads.talos(2000))
    sizes = []
    for _ in range(ticks // 2000 + 1):
        for targets in contender.targets:
            contender.tick(targets)
        sizes.append(loop.resident_kib())
    return sizes[-1] - sizes[0]


def solved_share(poses: int) -> float:
    robot, rng = sot_robots.load("panda"), np.random.default_rng(0)
    goals = [
        sot.State(robot, robot.random_configuration(rng)).pose("panda_hand") for _ in range(poses)
    ]
    start = time.perf_counter()
    solved = sum(sot.solve_ik(robot, "panda_hand", goal).converged for goal in goals)
    each = 1e3 * (time.perf_counter() - start) / poses
    say(f"\nsolve_ik: {solved} of {poses} reachable Panda poses, {each:.2f} ms each on average")
    return solved / poses


def talos_targets(placo_python: str) -> list[tuple[str, float, float]]:
    say("Talos, 38 degrees of freedom, 2,000 ticks")
    found = race(workloads.talos(2000), placo_python)
    ours, placo = found["sot"], found["PlaCo"]
    return [
        ("median / PlaCo's", ours[0] / placo[0], 0.5),
        ("median / Pink's", ours[0] / found["Pink"][0], 0.12),
        ("p99 / PlaCo's", ours[1] / placo[1], 1.0),
        (
            "a Python constraint / PlaCo's tick",
            (found["sot + Python constraint"][0] - ours[0]) / placo[0],
            0.2,
        ),
    ]


def collision_targets(placo_python: str) -> list[tuple[str, float, float]]:
    folder = Path(os.environ["SOT_CACHE_DIR"])
    robot = sot_robots.load("talos")
    say(f"\nTalos with {len(robot.geometry.collisionPairs)} pairs, 1,000 ticks")
    for model in ("stpbv", "capsule"):
        cold, warm = (
            timeit.timeit(partial(sot.collision_model, robot, model), number=1) for _ in range(2)
        )
        say(f"Fitting {model}: {cold:.2f} s from nothing, {warm:.3f} s from the cache")
    work = workloads.talos_with_collisions(1000, folder)
    ours, work["path"] = SotAvoiding(work), []
    for targets in ours.targets:
        ours.tick(targets)
        work["path"].append(ours.q.tolist())
    found = race(work, placo_python, 3, COLLISION_RACE)
    coal = found["coal's distances alone"][0]

    costs = []
    for count in (10, 100):  # balls of 5 cm all round the robot, from 0.7 m out
        rng = np.random.default_rng(0)
        turn, out = rng.uniform(0, 2 * np.pi, count), rng.uniform(0.7, 1.2, count)
        places = np.column_stack([out * np.cos(turn), out * np.sin(turn), rng.uniform(0, 2, count)])
        runs = [SotAvoiding(work | {"obstacles": places}) for _ in range(3)]
        median = 1e6 * np.median(np.min([run.run(0, 1000)["times"] for run in runs], axis=0))
        pairs = len(runs[0].stack.constraints[0].model.pairs)
        say(f"With {count} obstacles, {pairs} pairs: {median:.0f} us")
        costs.append(float(median / pairs))
    return [
        ("tick with 887 pairs / coal's distances", found["sot, STP-BV"][0] / coal, 0.25),
        ("a warm STP-BV query / coal's", found["STP-BV distances alone"][0] / coal, 2.0),
        ("cost of a pair, 100 obstacles / 10", costs[1] / costs[0], 1.0),
    ]


def arm_targets(placo_python: str) -> list[tuple[str, float, float]]:
    say("\nxArm 7, 7 degrees of freedom, 2,000 ticks")
    race(workloads.arm(2000), placo_python)
    return []


def giant_targets(placo_python: str) -> list[tuple[str, float, float]]:
    say("\nA made-up robot, 380 degrees of freedom, 500 ticks")
    with tempfile.TemporaryDirectory() as folder:
        race(workloads.giant(500, Path(folder)), placo_python, repeats=2)
    return []


RACES: dict[str, Callable[[str], list[tuple[str, float, float]]]] = {
    "talos": talos_targets,
    "collisions": collision_targets,
    "solo": lambda _: solo.targets(),
    "ssat": lambda _: barriers.table_targets(),
    "export": lambda _: exports.targets(),
    "filter": lambda _: barriers.filter_targets(),
    "grasp": lambda _: grasp.targets(),
    "tachyon": lambda _: tachyon.targets(),
    "perception": lambda _: perception.targets(),
    "loop": lambda _: loop.targets(),
    "arm": arm_targets,
    "giant": giant_targets,
    "ik": lambda _: [("share of IK poses not solved", 1 - solved_share(1000), 0.005)],
    "memory": lambda _: [("memory growth in a million ticks (KiB)", memory_growth(1_000_000), 256)],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--placo-python", default=sys.executable, help="one that has PlaCo")
    parser.add_argument("--only", choices=list(RACES), help="one race alone")
    arguments = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

    with tempfile.TemporaryDirectory() as cache:
        os.environ["SOT_CACHE_DIR"] = cache
        chosen = [arguments.only] if arguments.only else RACES
        targets = [target for name in chosen for target in RACES[name](arguments.placo_python)]
    if not targets:
        return
    say("")
    print_table(
        ("target", "measured", "at most", ""),
        ((*target, "met" if target[1] <= target[2] else "MISSED") for target in targets),
    )
    sys.exit(any(measured > bound for _, measured, bound in targets))


if __name__ == "__main__":
    main()
