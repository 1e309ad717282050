"""Exports on the host, beside the Python-driven controllers that they came from."""

import ctypes
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio as pin

import sot
import sot_codegen
import sot_robots
from sot.cli import print_table, say
from sot_constraints import CollisionAvoidance, CollisionBarrier, JointLimitBarrier, SafetyTorque
from sot_tasks import FrameTask, PostureTask

REPEATS, TICKS = 25, 2000
_RACE = """
#include "x_controller.h"
int race(__typeof__(x_step) *step, x_controller *c, const double *in, int calls)
{{
    double out[3][64];
    int troubles = 0;
    for (; calls--; in += {0}) troubles |= step(c, {1});
    return troubles;
}}
"""
Calls = Sequence[tuple[Any, ...]]


def _swing(robot: sot.Robot, reach: float) -> Calls:
    """q and v along a smooth motion about home, within the limits."""
    times, limits = np.arange(TICKS)[:, None] * 1e-3, robot.limits()
    paces = np.random.default_rng(0).uniform(2, 6, robot.nv)
    q = np.clip(robot.home + reach * np.sin(paces * times), limits.lower, limits.upper)
    return list(zip(q, reach * paces * np.cos(paces * times), strict=True))


def _cases() -> dict[str, tuple[Any, str, Calls]]:
    solo, panda = sot_robots.load("solo12", floating_base=False), sot_robots.load("panda")
    ball = sot.Obstacle(sot.Shape.sphere(0.08), (0.45, 0.3, 0.45))
    stack = sot.Stack(panda)
    stack.constrain(CollisionAvoidance("stpbv", obstacles=[ball]))
    stack.push(FrameTask("panda_hand", pin.SE3(np.diag([1.0, -1, -1]), np.array([0.4, 0.2, 0.5]))))
    stack.push(PostureTask(panda.home))
    barriers = [JointLimitBarrier(), CollisionBarrier("capsule", [ball])]
    safety = sot.SafetyFilter(panda, barriers, lower=-40.0, upper=40.0)
    q, v, ticks, filtered = panda.home, np.zeros(panda.nv), [], []
    for aim, _ in _swing(panda, 0.6):  # in closed loop, so that every status is ok
        filtered.append((100 * (aim - q) - 20 * v, q, v))
        v = v + 1e-3 * safety(*filtered[-1]).input
        q = q + 1e-3 * v
    for tick in range(TICKS):  # it reaches for the ball, twenty times
        q = stack.step(q, 0.005).q if tick % 100 else panda.home
        ticks.append((q, 0.005))
    return {
        "Solo's layer": (SafetyTorque(solo, "hybrid", max_torque=3.6), "torque", _swing(solo, 1.0)),
        "Panda's stack": (stack, "step", ticks),
        "Panda's filter": (safety, "__call__", filtered),
    }


def _seconds(call: Callable[..., Any], calls: Calls) -> float:
    start = time.perf_counter()
    for arguments in calls:
        call(*arguments)
    return (time.perf_counter() - start) / len(calls)


def _in_c(loaded: Any, calls: Calls, folder: Path) -> Callable[[], float]:
    """The same calls made by a loop in C, as the export's users make them."""
    raw, table = loaded._controller, np.array([np.hstack(given) for given in calls])
    starts = np.cumsum([0, *(each.size for each in raw.inputs)])
    arguments = [
        f"in + {at}" if each.ndim else f"in[{at}]"
        for each, at in zip(raw.inputs, starts, strict=False)
    ]
    arguments += [f"out[{number}]" for number in range(len(raw.outputs))]
    (folder / "race.c").write_text(_RACE.format(starts[-1], ", ".join(arguments)))
    subprocess.run(
        ["cc", "-O2", "-shared", "-fPIC", "race.c", "-o", "race.so"], cwd=folder, check=True
    )
    race = ctypes.CDLL(str(folder / "race.so")).race

    def seconds() -> float:
        start = time.perf_counter()
        troubles = race(raw.function("step"), raw.address, table.ctypes, len(table))
        assert not troubles
        return (time.perf_counter() - start) / len(table)

    return seconds


def targets() -> list[tuple[str, float, float]]:
    say("\nExports in double precision, on this host")
    rows, found = [], []
    for name, (controller, method, calls) in _cases().items():
        with tempfile.TemporaryDirectory() as folder:
            sot_codegen.export(controller, folder, prefix="x")
            loaded = sot_codegen.load(folder)
            in_c = _in_c(loaded, calls, Path(folder))
        runs = [
            (
                _seconds(getattr(controller, method), calls),
                in_c(),
                _seconds(getattr(loaded, method), calls),
            )
            for _ in range(REPEATS)
        ]
        python, bare, wrapped = 1e6 * np.min(runs, axis=0)
        rows.append((name, python, bare, wrapped))
        found.append((f"{name}, exported / from Python", bare / python, 1.0))
    print_table(("mean, in us", "from Python", "the export, from C", "through load()"), rows)
    return found
