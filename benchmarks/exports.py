"""Exports on the host, beside the Python-driven controllers that they came from."""

import tempfile
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pinocchio as pin

import sot
import sot_codegen
import sot_robots
from sot.cli import print_table, say
from sot_constraints import CollisionAvoidance, CollisionBarrier, JointLimitBarrier, SafetyTorque
from sot_tasks import FrameTask, PostureTask

REPEATS, TICKS = 9, 2000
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
    safety, swing = sot.SafetyFilter(panda, barriers, lower=-40.0, upper=40.0), _swing(panda, 0.4)
    return {
        "Solo's layer": (SafetyTorque(solo, "hybrid", max_torque=3.6), "torque", _swing(solo, 1.0)),
        "Panda's stack": (stack, "step", [(q, 0.005) for q, _ in swing]),
        "Panda's filter": (safety, "__call__", [(10 * v, q, v) for q, v in swing]),
    }


def _seconds(call: Callable[..., Any], calls: Calls) -> float:
    start = time.perf_counter()
    for arguments in calls:
        call(*arguments)
    return (time.perf_counter() - start) / len(calls)


def _bare(loaded: Any, calls: Calls) -> tuple[Callable[..., Any], Calls]:
    """The C step on buffers that are ready. The call through ctypes is still counted."""
    raw = loaded._controller
    outputs = raw._arguments[len(raw.inputs) :]
    ready = [
        (
            raw.address,
            *(raw.real(x) if np.ndim(x) == 0 else np.ctypeslib.as_ctypes(x) for x in given),
            *outputs,
        )
        for given in calls
    ]
    return raw.function("step"), ready


def targets() -> list[tuple[str, float, float]]:
    say("\nExports in double precision, on this host")
    rows, found = [], []
    for name, (controller, method, calls) in _cases().items():
        with tempfile.TemporaryDirectory() as folder:
            sot_codegen.export(controller, folder)
            loaded = sot_codegen.load(folder)
        racers = [
            (getattr(controller, method), calls),
            _bare(loaded, calls),
            (getattr(loaded, method), calls),
        ]
        python, bare, wrapped = 1e6 * np.min(
            [[_seconds(*racer) for racer in racers] for _ in range(REPEATS)], axis=0
        )
        rows.append((name, python, bare, wrapped))
        found.append((f"{name}, exported / from Python", bare / python, 1.0))
    print_table(("mean, in us", "from Python", "the export's step", "through load()"), rows)
    return found
