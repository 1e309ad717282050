"""Reading the six formats of version 1. Each function opens a sample and returns all that it holds.

They work in the current folder, with `SOT_CACHE_DIR` set.
"""

import shutil
from pathlib import Path
from unittest import mock

import numpy as np

import sot
import sot_codegen
import sot_learned
import sot_robots
from release import programs
from release.observed import SAMPLES, digest, sot_command

REACH = ("reach", SAMPLES / "arm.urdf", "pince", 0.3, 0.2, 0.1)


def make_samples():
    """Those that are missing. One that exists stands for users' files, and is never made again."""
    if not (SAMPLES / "save-1.npz").exists():
        assert sot_command(*REACH, "--save", SAMPLES / "save-1.npz")[0] == 0
    if not (SAMPLES / "export-1-layer.zip").exists():
        sot_codegen.export(programs.solo_layer(), "layer", prefix="solo")
        shutil.make_archive(str(SAMPLES / "export-1-layer"), "zip", "layer")
    if not (SAMPLES / "recording-1-full.mcap").exists():
        record = ("--record", SAMPLES / "recording-1-full.mcap", "--duration", 0.2)
        assert sot_command("run", SAMPLES / "run-1-full.toml", *record)[0] == 0


def volume_cache(kind):
    robot = sot.Robot.from_urdf(SAMPLES / "arm.urdf")
    model_class = type(sot.collision_model(robot, kind, cache=False))
    folder = shutil.copytree(SAMPLES / "cache-1", Path("cache").absolute())
    with (
        mock.patch.dict("os.environ", SOT_CACHE_DIR=str(folder)),
        mock.patch.object(model_class, "fit", side_effect=AssertionError("It is fitted again.")),
    ):
        model = sot.collision_model(robot, kind)
    volumes = {
        name: [(type(shape).__name__, digest(shape.points), shape.margin) for shape in shapes]
        for name, shapes in model.volumes.items()
    }
    return volumes, model.pairs, model.evaluate(robot.home).distances


def learned_field():
    field = sot_learned.load(SAMPLES / "field-1.json", sot_robots.load("solo12"))
    quality = {name: getattr(field.quality, name) for name in ("lost_range", "rmse", "postures")}
    postures = np.linspace((-3.0, 2.5), (3.0, -2.0), 8)
    return field.links, field.joints, field.offset, quality, field.evaluate(postures)


def unpacked(name):
    shutil.unpack_archive(SAMPLES / name, "export")
    return sot_codegen.load("export")


def export_of_a_stack():
    loaded, robot = unpacked("export-1.zip"), sot.Robot.from_urdf(SAMPLES / "arm.urdf")
    loaded.set("posture", target=robot.integrate(robot.home, [0.2, -0.3], 1.0), gain=2.0)
    first = loaded.step(robot.home, 0.005)
    loaded.switch("posture", False)
    fading = [loaded.step(robot.home, 0.05).velocity for _ in range(5)]
    return loaded.joints, loaded.command, loaded.settings, tuple(first), fading


def export_of_a_layer():
    loaded = unpacked("export-1-layer.zip")
    settings = {
        member: {key: digest(value) for key, value in group.items()}
        for member, group in loaded.settings.items()
    }
    return loaded.joints, settings, loaded.torque([-2.5] + [0.0] * 11, [0.1] * 12)


def held_in(run, leave_out=()):
    return {
        "names": (run.robot_name, run.q_names, run.v_names),
        "end": (run.reason, run.message),
        "ticks": (digest(run.numbers), sorted(set(run.status)), sorted(set(run.nearest))),
        "columns": {name: digest(run[name]) for name in run if name not in leave_out},
        "last q": run["q"][-1],
    }


def run_file(name, duration):
    code, output = sot_command("run", SAMPLES / name, "--record", "a.mcap", "--duration", duration)
    assert code == 0, output
    return held_in(sot.Recording("a.mcap"), leave_out=["tick_time"])


def recording(name):
    assert sot_command("convert", SAMPLES / name, "a.npz")[0] == 0
    with np.load("a.npz") as converted:
        shapes = {key: converted[key].shape for key in converted}
    return held_in(sot.Recording(SAMPLES / name)), shapes


def saved_run(path=SAMPLES / "save-1.npz"):
    """NumPy is this format's reader."""
    robot = sot.Robot.from_urdf(SAMPLES / "arm.urdf")
    with np.load(path) as saved:
        arrays = {key: (saved[key].dtype.kind, digest(saved[key])) for key in saved}
        return arrays, sot.State(robot, saved["q"][-1]).position("pince")


ALL = {
    "cache of stpbv": lambda: volume_cache("stpbv"),
    "cache of capsules": lambda: volume_cache("capsule"),
    "learned field": learned_field,
    "export of a stack": export_of_a_stack,
    "export of a layer": export_of_a_layer,
    "run file": lambda: run_file("run-1.toml", 1.0),
    "run file with every table": lambda: run_file("run-1-full.toml", 0.2),
    "recording": lambda: recording("recording-1.mcap"),
    "recording of a full run": lambda: recording("recording-1-full.mcap"),
    "saved run": saved_run,
}
