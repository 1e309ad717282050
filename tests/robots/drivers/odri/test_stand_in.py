"""The stand-in against the real SDK, which is only inspected."""

import ast
import inspect
import json
import os
import re
import subprocess
import types
from pathlib import Path

import pytest

from sot_robots.drivers._odri import bridge, stand_in
from support.odri import linux_only

pytestmark = linux_only

ROOT = Path(__file__).parents[4]
INSPECTION = """
import importlib, json, runpy, sys
sdk = importlib.import_module(runpy.run_path(sys.argv[1])["SDK"])
owners = {"": sdk, "Robot": sdk.Robot, "JointModules": sdk.JointModules, "IMU": sdk.IMU}
print(json.dumps({
    owner: {name: each.__doc__ if callable(each) else None for name, each in vars(it).items()}
    for owner, it in owners.items()
}))
"""


@pytest.mark.tools
def test_the_stand_ins_names_are_the_real_wheels(config):
    python = Path(os.environ.get("SOT_ODRI_PYTHON") or ROOT / ".venv-odri/bin/python")
    if not python.exists():
        absent = pytest.fail if os.environ.get("SOT_REQUIRE_TOOLS") else pytest.skip
        absent(f"{python} is absent: it needs odri-control-interface and cmeel-yaml-cpp==0.7.0")
    real = json.loads(subprocess.check_output([python, "-c", INSPECTION, bridge.__file__]))
    robot = stand_in.robot_from_yaml_file(config)
    module = types.SimpleNamespace(robot_from_yaml_file=stand_in.robot_from_yaml_file)
    ours = {"": module, "Robot": robot, "JointModules": robot.joints, "IMU": robot.imu}
    checked = set()
    for owner, each in ours.items():
        for name in (name for name in dir(each) if not name.startswith("_")):
            member, signatures = getattr(each, name), real[owner][name]
            assert callable(member) == (signatures is not None), name
            if callable(member):
                lines = re.findall(rf"^{name}\((.*)\) ->", signatures, re.MULTILINE)
                count = len(inspect.signature(member).parameters) + bool(owner)
                assert count in [line.count(")arg") for line in lines], name
            checked.add(name)
    # So that a path of the bridge which no test takes cannot use a name that the SDK lacks.
    used = {
        node.attr
        for node in ast.walk(ast.parse(Path(bridge.__file__).read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute)
        and re.search(r"(robot|joints|imu)$", ast.unparse(node.value))
    }
    assert {"set_torques", "is_timeout", "gyroscope"} <= used <= checked
