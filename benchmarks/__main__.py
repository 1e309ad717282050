"""Every measurement of docs/figures.md: `python -m benchmarks NAME [ARGUMENTS]`.

Each runs in a process of its own, with one thread of BLAS. It exits with 1 if it misses a target.
A peer that it needs is installed on first use, unless an option gives that peer's interpreter.
"""

import difflib
import os
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = {"pink": "pin-pink", "mink": "mink"}  # the peers that share our interpreter


class Measurement(NamedTuple):
    summary: str
    command: str
    """For Python, in the checkout's root."""
    peers: Sequence[str] = ()


def race(name: str, summary: str, *peers: str) -> tuple[str, Measurement]:
    return name, Measurement(summary, f"benchmarks/run.py --only {name}", peers)


def sweep(name: str, script: str, summary: str, *peers: str) -> tuple[str, Measurement]:
    return name, Measurement(summary, f"benchmarks/sweeps/{script}", peers)


MEASUREMENTS = dict(
    [
        (
            "release",
            Measurement(
                "Today's tick beside that of release 0.1.0; takes --release-python PATH",
                "benchmarks/against_release.py",
                ["release"],
            ),
        ),
        (
            "races",
            Measurement(
                "All from `talos` to `memory`; those with PlaCo take --placo-python PATH",
                "benchmarks/run.py",
                ["pink", "placo"],
            ),
        ),
        race("talos", "The Talos tick, beside PlaCo and Pink", "pink", "placo"),
        race("collisions", "The same with 887 pairs, and with obstacles", "pink", "placo"),
        race("solo", "Solo's safety torque, beside Pinocchio and coal"),
        race("ssat", "The smooth separating-axis test, beside coal and a linear program"),
        race("export", "Exports on the host, beside the controllers that they came from"),
        race("filter", "A safety filter of 269 barriers, beside DAQP"),
        race("grasp", "The whole tick of grasping while walking, beside Pink", "pink"),
        race("tachyon", "The whole tick of Tachyon 3 on stairs, beside DAQP"),
        race("perception", "The pace and accuracy of the terrain map"),
        race("loop", "What the loop, the recorder and the viewer add to a tick"),
        race("arm", "The tick of a 7-DoF arm, beside PlaCo and Pink", "pink", "placo"),
        race("giant", "The tick of a 380-DoF robot, beside PlaCo and Pink", "pink", "placo"),
        race("ik", "One-call inverse kinematics on 1,000 Panda poses"),
        race("memory", "The growth of memory in a million ticks"),
        (
            "endurance",
            Measurement(
                "At 1 kHz, recorded and viewed, then an empty loop: 20 min; takes SECONDS of each",
                "benchmarks/loop.py",
            ),
        ),
        sweep(
            "tracking-sweep",
            "tracking.py",
            "Tracking on 14 robots, beside Pink and mink: 20 min; takes robots' names",
            "pink",
            "mink",
        ),
        sweep(
            "collision-sweep",
            "collisions.py",
            "Hostile targets and containment: 20 min; takes runs, postures or hybrid",
        ),
        sweep(
            "barrier-sweep",
            "barriers.py",
            "SSAT on a million pairs, and 700 hostile runs: 10 min; takes pairs or runs",
        ),
        sweep("grasp-sweep", "grasp.py", "The grasp on 128 seeded placements: 5 min"),
        sweep("stairs-sweep", "stairs.py", "Tachyon 3 on 20 seeded staircases: 4 min"),
        sweep("solo-speeds", "solo.py", "Solo's legs thrown at the safety torque: 5 min"),
        sweep(
            "learned-table",
            "learned.py build/learned",
            "The learned fields, into build/learned: 40 min; takes shipped, 2d, 3d or talos",
        ),
        sweep("footprints", "exports.py", "Exports on a Cortex-M4F, and their errors: 3 min"),
        (
            "seed-sweep",
            Measurement(
                "All the tests, with twenty times the seeds; takes pytest's arguments",
                "-m pytest --numprocesses 2 --sweep 20",
            ),
        ),
    ]
)


def make(target: str) -> None:
    if subprocess.run(["make", "--silent", target], cwd=ROOT).returncode:
        sys.exit(f"`make {target}` failed, so nothing was measured.")


def set_up(peer: str, arguments: Sequence[str]) -> list[str]:
    """Returns the arguments that tell a measurement where the peer is."""
    if peer in PACKAGES:
        if not find_spec(peer):
            if Path(sys.prefix).resolve() != (ROOT / ".venv").resolve():
                sys.exit(f"This needs a peer: {sys.executable} -m pip install {PACKAGES[peer]}")
            subprocess.run(
                [sys.executable, "-m", "pip", "install", "-q", PACKAGES[peer]], check=True
            )
        return []
    option = f"--{peer}-python"
    if any(argument.partition("=")[0] == option for argument in arguments):
        return []
    make(f".venv-{peer}/ready")
    return [option, str(ROOT / f".venv-{peer}/bin/python")]


def main(name: str = "--help", *arguments: str) -> int:
    if name in ("--help", "-h"):
        print(__doc__)
        for key, each in MEASUREMENTS.items():
            print(f"{key:17}{each.summary}")
        return 0
    if name not in MEASUREMENTS:
        near = difflib.get_close_matches(name, MEASUREMENTS) or list(MEASUREMENTS)
        sys.exit(f"There is no measurement {name!r}. Choose from {', '.join(near)}.")
    measurement = MEASUREMENTS[name]
    if {"--help", "-h"} & set(arguments):
        print(measurement.summary)
        return 0
    peers = [word for peer in measurement.peers for word in set_up(peer, arguments)]
    # The sweeps are long forms of tests, and share their judges in tests/support.
    path = os.pathsep.join(filter(None, [str(ROOT / "tests"), os.environ.get("PYTHONPATH")]))
    settings = {"PYTHONPATH": path, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, *measurement.command.split(), *peers, *arguments]
    return subprocess.run(command, cwd=ROOT, env=os.environ | settings).returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
