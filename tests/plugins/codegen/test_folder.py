"""What an export does to a folder, and what it refuses."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import casadi as ca
import numpy as np
import pytest

import sot
import sot_codegen
from sot_constraints import CollisionAvoidance
from sot_tasks import FrameTask, PostureTask, SymbolicTask
from support.collisions import robot_of
from support.exports import panda_stack, solo_layer
from support.robots import HAND, SAMPLES, stack_of


def contents(folder):
    return {
        str(path.relative_to(folder)): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }


@pytest.fixture
def small(panda):
    return stack_of(panda, PostureTask())


@pytest.mark.tools
def test_the_same_input_gives_the_same_bytes(tmp_path):
    arguments = ["export", "panda", "--frame", HAND, "--single"]
    for seed in "12":
        command = [sys.executable, "-m", "sot", *arguments, tmp_path / seed]
        subprocess.run(command, check=True, env=os.environ | {"PYTHONHASHSEED": seed})
    assert contents(tmp_path / "1") == contents(tmp_path / "2")
    assert not any(
        str(Path.cwd()).encode() in (data or b"") for data in contents(tmp_path / "1").values()
    )


def test_a_new_export_replaces_the_old_and_keeps_other_files(small, tmp_path):
    sot_codegen.export(solo_layer(), tmp_path / "used")
    (tmp_path / "used/notes.txt").write_text("mine")
    for name in ("used", "fresh"):
        sot_codegen.export(small, tmp_path / name)
    assert contents(tmp_path / "used") == contents(tmp_path / "fresh") | {"notes.txt": b"mine"}


@pytest.mark.parametrize("was_exported", [False, True])
@pytest.mark.parametrize("name", ["Makefile", "kernel/sot_real.h", "sot-export.json"])
def test_a_users_file_is_never_overwritten(name, was_exported, small, tmp_path):
    if was_exported:
        sot_codegen.export(small, tmp_path)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(sot.SotError, match=name):
        sot_codegen.export(small, tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("method", "after"), [("write_bytes", 5), ("rename", 5), ("rename", 70)])
def test_a_failure_half_way_leaves_the_old_export_whole(
    method, after, small, tmp_path, monkeypatch
):
    sot_codegen.export(solo_layer(), tmp_path)
    before, real, calls = contents(tmp_path), getattr(Path, method), []

    def fails_once(*given):
        calls.append(given)
        if len(calls) == after:
            raise OSError(28, "No space left on device")
        return real(*given)

    monkeypatch.setattr(Path, method, fails_once)
    with pytest.raises(sot.SotError, match="No space left"):
        sot_codegen.export(small, tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_checkout_that_changed_line_ends_is_still_an_export(encoding, small, tmp_path):
    sot_codegen.export(small, tmp_path)
    before = contents(tmp_path)
    for name, data in before.items():
        if data:
            text = data.decode().replace("\n", "\r\n")
            (tmp_path / name).write_bytes(
                text.encode(encoding if name.endswith("json") else "utf-8")
            )
    sot_codegen.export(small, tmp_path)
    assert contents(tmp_path) == before


class Sideways(sot.Task):
    def rows(self, state):
        return sot.Rows(state.jacobian(HAND)[1], 0.1, 0.1)


class Slower(FrameTask):
    def rows(self, state):
        return super().rows(state)


def test_every_part_that_is_only_in_python_is_refused_by_name(panda, tmp_path):
    stack = stack_of(panda, Sideways(), Slower(HAND, name="slower"), PostureTask())
    stack.constrain(CollisionAvoidance("convex"))
    with pytest.raises(sot.SotError) as error:
        sot_codegen.export(stack, tmp_path / "new")
    lines = str(error.value).splitlines()
    assert [line.split()[0] for line in lines] == ["CollisionAvoidance", "Sideways", "slower"]
    assert "SymbolicTask" in lines[1]
    assert not contents(tmp_path)


def test_a_subclass_with_its_own_entry_is_refused(panda, tmp_path):
    for controller, method in [
        (sot.Stack(panda), "step"),
        (sot.SafetyFilter(panda), "__call__"),
        (solo_layer(), "torque"),
        (sot.collision_model(panda, "capsule"), "evaluate"),
    ]:
        controller.__class__ = type("Mine", (type(controller),), {method: print})
        with pytest.raises(sot.SotError, match=f"Mine has a `{method}`"):
            sot_codegen.export(controller, tmp_path)


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (
            lambda: stack_of(robot_of("panda"), SymbolicTask(lambda s: ca.erfinv(s.q[0] / 9))),
            {},
            "no erfinv",
        ),
        (lambda: panda_stack(solver="daqp"), {}, "Solver 'daqp'"),
        (lambda: "a stack", {}, "not str"),
        (solo_layer, {"prefix": "2x"}, "prefix"),
        (solo_layer, {"prefix": "a;b"}, "prefix"),
        (solo_layer, {"prefix": "sot"}, "prefix"),
        (solo_layer, {"precision": "half"}, "half"),
    ],
)
def test_bad_arguments(make, options, message, tmp_path):
    with pytest.raises(sot.SotError, match=message):
        sot_codegen.export(make(), tmp_path, **options)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 2}, "version 2"), ({"prefix": "x"}, "checksum"), ({"format": 0}, "format")],
)
def test_a_damaged_manifest(change, message, small, tmp_path):
    sot_codegen.export(small, tmp_path)
    path = tmp_path / "sot-export.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(sot.SotError, match=message):
        sot_codegen.load(tmp_path)


def test_an_export_of_version_1_still_loads_and_is_replaced(small, tmp_path):
    shutil.unpack_archive(SAMPLES / "export-1.zip", tmp_path)
    loaded, robot = sot_codegen.load(tmp_path), sot.Robot.from_urdf(SAMPLES / "arm.urdf")
    loaded.set("posture", target=robot.home + 0.01, gain=2.0)
    np.testing.assert_allclose(loaded.step(robot.home, 0.005).velocity, 0.02, rtol=0.02)
    sot_codegen.export(small, tmp_path)
    assert [path.name for path in tmp_path.glob("*.h")] == ["panda_controller.h"]


@pytest.mark.parametrize("what", ["stack", "filter", "torque", "model"])
def test_the_command(what, sot_command, tmp_path):
    code, output = sot_command(
        "export",
        SAMPLES / "arm.urdf",
        tmp_path,
        "--what",
        what,
        "--model",
        "capsule",
        "--prefix",
        "my_arm",
    )
    assert code == 0, output
    assert json.loads((tmp_path / "sot-export.json").read_text())["kind"] == what.replace(
        "torque", "layer"
    )
    assert "my_arm_step(" in (tmp_path / "my_arm_controller.h").read_text()
