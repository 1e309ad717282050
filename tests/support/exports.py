"""Controllers to export, and a Cortex-M4F in QEMU to run them on."""

import os
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import sot
import sot_codegen
import sot_robots
from sot_constraints import (
    CollisionAvoidance,
    CollisionBarrier,
    FloorBarrier,
    JointLimitBarrier,
    SafetyTorque,
)
from sot_tasks import FrameTask, PositionTask, PostureTask
from support.robots import HAND, Run, moved, stack_of

HARNESS = Path(__file__).with_name("cortex_m")
STRICT = ["-std=c89", "-pedantic", "-Wall", "-Wextra", "-Werror"]
ARM = ["arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"]
ARM += ["-O2", "-ffp-contract=fast", "-fno-math-errno"]  # as in an export's Makefile
ARM += ["-ffunction-sections", "-fdata-sections"]
QEMU = ["qemu-system-arm", "-M", "mps2-an386", "-nographic", "-nic", "none", "-semihosting"]


def require(*tools):
    """Skips the test without them, except in CI."""
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        outcome = pytest.fail if os.environ.get("SOT_REQUIRE_TOOLS") else pytest.skip
        outcome(f"{' and '.join(missing)} not installed: see .ci/run")


def run(*command, cwd=None):
    result = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
        timeout=280,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def library_sources(folder):
    return sorted([*folder.glob("*_controller.c"), *folder.glob("kernel/*.c")])


def solo_layer():
    return SafetyTorque(sot_robots.load("solo12", floating_base=False), "hybrid", max_torque=3.6)


def panda_stack(model="stpbv", **options):
    robot = sot_robots.load("panda")
    stack = stack_of(
        robot,
        FrameTask(HAND, moved(robot, HAND, 0.1, 0.1, -0.1), name="hand"),
        PostureTask(),
        **options,
    )
    stack.constrain(
        CollisionAvoidance(
            model, obstacles=[sot.Obstacle(sot.Shape.sphere(0.08), (0.45, 0.3, 0.45), name="ball")]
        )
    )
    return stack


def panda_filter():
    robot = sot_robots.load("panda")
    ball = sot.Obstacle(sot.Shape.sphere(0.08), (0.45, 0.3, 0.45), name="ball")
    barriers = [JointLimitBarrier(), CollisionBarrier("capsule", [ball]), FloorBarrier(HAND, 0.3)]
    return sot.SafetyFilter(robot, barriers, dt=0.002, lower=-40.0, upper=40.0)


def difference(first, second):
    return max(np.abs(a - b).max() for a, b in zip(first, second, strict=True))


def stack_loop(stack, loaded, ticks, dt=0.005):
    """Each runs in a loop of its own. The hand's target circles through the ball, which drifts.
    Returns how far the two are apart at each tick, in q or in the command."""
    hand, ball = stack.levels[0][0], stack.constraints[0].model.obstacles[0]
    postures, errors = [stack.robot.home] * 2, []
    for t in dt * np.arange(ticks):
        hand.target = moved(stack.robot, HAND, 0.1, 0.25 * np.sin(t), 0.1 * np.cos(1.3 * t) - 0.1)
        place = (0.45, 0.3 + 0.05 * np.sin(t / 2), 0.45), (0, 0.025 * np.cos(t / 2), 0)
        ball.move(*place)
        loaded.set(hand, target=hand.target)
        loaded.move(ball, *place)
        steps = [each.step(q, dt) for each, q in zip((stack, loaded), postures, strict=True)]
        postures = [step.q for step in steps]
        errors.append(difference(*((step.q, step.velocity) for step in steps)))
    return np.array(errors)


def _swinging_loop(robot, commands, ticks, dt, reach):
    """Unit masses under PD control, towards postures that swing far from home."""
    paces, errors = np.random.default_rng(1).uniform(1, 3, robot.nv), []
    states = [(robot.home, np.zeros(robot.nv))] * 2
    for t in dt * np.arange(ticks):
        aim = robot.home + reach * np.sin(paces * t)
        for i, (command, (q, v)) in enumerate(zip(commands, states, strict=True)):
            a = command(100 * (aim - q) - 20 * v, q, v)
            states[i] = q + dt * (v + dt * a), v + dt * a
        errors.append(difference(*states))
    return np.array(errors)


def filter_loop(safety, loaded, ticks):
    commands = [lambda *given, each=each: each(*given).input for each in (safety, loaded)]
    return _swinging_loop(safety.plant, commands, ticks, 0.002, 1.0)


def layer_loop(layer, loaded, ticks):
    commands = [lambda a, q, v, each=each: a + 100 * each.torque(q, v) for each in (layer, loaded)]
    return _swinging_loop(layer.robot, commands, ticks, 0.001, 1.5)


LOOPS = {solo_layer: layer_loop, panda_stack: stack_loop, panda_filter: filter_loop}


def pressing_stack(name):
    """An arm at a table, with a ball over it."""
    frame, table, ball = {"panda": ("panda_hand_tcp", 0, 0.45), "ur5": ("tool0", -0.1, 0.7)}[name]
    hand = PositionTask(frame, (0.4, 0, 0.4), name="hand")
    stack = stack_of(sot_robots.load(name), hand, PostureTask("home"))
    things = [
        sot.Obstacle(sot.Shape.box((1.0, 1.6, 0.1)), (0.7, 0, table)),
        sot.Obstacle(sot.Shape.sphere(0.1), (0.45, 0.35, ball)),
    ]
    stack.constrain(CollisionAvoidance(obstacles=things))
    return stack


def pressing_gaps(stack, loaded, seed):
    """How far their velocities and their q part, while the target jumps to three places."""
    stack, rng = stack.copy(), np.random.default_rng(seed)
    loaded.reset()
    ours, theirs = Run(stack), Run(loaded, stack.robot.home)
    for target in rng.uniform((-0.2, -0.5, -0.2), (0.8, 0.5, 0.8), (3, 3)):
        stack.levels[0][0].target = target
        loaded.set("hand", target=target)
        ours.seconds(2)
        theirs.seconds(2)
    assert all(step.ok for step in theirs.steps)
    return np.abs(ours.commands - theirs.commands).max(), np.abs(ours.path - theirs.path).max()


class Footprint(NamedTuple):
    flash: int
    """Bytes of the export with the parts of libm and libgcc that it needs."""
    ram: int
    """Bytes of its controller, and of libm's data."""
    stack: int
    worst: int
    """Instructions."""
    mean: int
    self_test: str


def on_cortex_m(controller, folder, precision, tries):
    require(ARM[0], QEMU[0])
    sot_codegen.export(controller, folder, prefix="x", precision=precision)
    robot, is_stack = controller.robot, isinstance(controller, sot.Stack)
    limits = np.clip([robot.limits().lower, robot.limits().upper], -np.pi, np.pi)
    (folder / "case.h").write_text(
        f'#include "x_controller.h"\ntypedef x_real real;\nstatic x_controller controller;\n'
        f"static real v[X_NV], out[2][X_NQ];\n#define SIZE X_NQ\n#define TRIES {tries}\n"
        + "".join(
            f"static const double {name}[] = {{{', '.join(map(str, row))}}};\n"
            for name, row in zip(("LOWER", "UPPER"), limits, strict=True)
        )
        + "#define INIT() x_init(&controller)\n#define STEP(q) x_step(&controller, q, "
        + ("(real)0.005, out[0], out[1])\n" if is_stack else "v, out[0])\n")
    )
    (folder / "bare.c").write_text('#include "x_controller.h"\nx_controller controller;\n')
    build = folder / "build"
    build.mkdir()
    run(*ARM, *STRICT, "-c", *library_sources(folder), cwd=build)
    objects = sorted(build.glob("*.o"))
    roots = ["-Wl,-u,x_init", "-Wl,-u,x_step"]
    link = [*ARM, f"-I{folder}", f"-T{HARNESS / 'mps2.ld'}", "-Wl,--gc-sections"]
    run(
        *link,
        "--specs=nano.specs",
        "-nostartfiles",
        *roots,
        "-Wl,-u,controller",
        "-Wl,-e,x_step",
        folder / "bare.c",
        *objects,
        "-lm",
        "-o",
        "bare.elf",
        cwd=build,
    )
    text, data, bss = map(int, run("arm-none-eabi-size", "bare.elf", cwd=build).split()[6:9])
    outputs = []
    for program, options in (
        (folder / "self_test.c", []),
        (HARNESS / "measure.c", ["-icount", "shift=3"]),
    ):
        run(
            *link,
            "--specs=rdimon.specs",
            HARNESS / "startup.c",
            program,
            *objects,
            "-lm",
            "-o",
            "run.elf",
            cwd=build,
        )
        outputs.append(run(*QEMU, *options, "-kernel", "run.elf", cwd=build))
    worst, mean, stack = map(int, outputs[1].split())
    return Footprint(text + data, data + bss, stack, worst, mean, outputs[0].strip())
