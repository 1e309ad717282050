"""Plugins found by entry point, each in an interpreter of its own."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples/keep_above"

USE_IT = """
import json, sys, sot, sot_robots
from sot_tasks import PositionTask

robot, KeepAbove = sot_robots.load("panda"), sot.plugins.get("constraint", "keep_above")
sot.testing.check_jacobian(KeepAbove("panda_hand", 0.4), robot)

def lowest(solver, *constraints):
    stack, q, heights = sot.Stack(robot, solver), robot.home, []
    stack.constrain(*constraints)
    stack.push(PositionTask("panda_hand", (0.4, 0.1, 0.1)))
    for _ in range(80):
        q = stack.step(q, 0.02).q
        heights.append(sot.State(robot, q).position("panda_hand")[2])
    return min(heights)

solvers = sot.plugins.offered("solver")
print(json.dumps({s: [lowest(s, KeepAbove("panda_hand", 0.4)), lowest(s)] for s in solvers}))
"""


def python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(folder)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


@pytest.mark.tools
def test_the_example_package_installs_and_works_with_each_solver(tmp_path):
    source, site = shutil.copytree(EXAMPLE, tmp_path / "source"), tmp_path / "site"
    offline = ("--no-deps", "--no-build-isolation", "--no-index")
    python(site, "-m", "pip", "install", *offline, "--target", site, source)
    heights = json.loads(python(site, "-c", USE_IT).stdout)
    assert set(heights) == {"hqp", "nullspace", "quadprog", "daqp"}
    for with_it, without_it in heights.values():
        assert 0.4 - 1e-8 <= with_it < 0.401
        assert without_it < 0.2
    assert "keep_above" in python(site, "-m", "sot", "plugins").stdout


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import absent_module", "No module named 'absent_module'"),
        ("raise SystemExit(3)", "SystemExit"),
        (
            "import sot\n@sot.plugins.hook\ndef sot_solvers(): return {'hqp': 1}",
            "hook 'sot_solvers'",
        ),
        (
            "import sot\ndef f(x: int | str): ...\n"
            "@sot.plugins.hook\ndef sot_commands(): return {'f': f}",
            "command 'f'",
        ),
    ],
)
@pytest.mark.tools
def test_a_broken_plugin_is_reported_by_name_and_the_rest_load(tmp_path, source, reason):
    (tmp_path / "a_broken.py").write_text(source)
    record = tmp_path / "a_broken-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: a-broken\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[sot]\na_broken = a_broken\n")
    result = python(tmp_path, "-m", "sot", "plugins")
    assert "Plugin 'a_broken'" in result.stderr
    assert reason in result.stderr
    assert all(name in result.stdout for name in ("hqp", "talos", "posture", "frame_in_box"))
