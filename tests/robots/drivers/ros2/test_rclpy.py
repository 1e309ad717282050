"""The driver through a real rclpy, with the stand-in in another process. `.ci/ros2` runs these."""

import contextlib
import json
import math
import os
import signal
import subprocess
import sys
import time
import uuid
from types import SimpleNamespace

import pytest

import sot
from sot_robots.drivers import Ros2
from sot_robots.drivers._ros2 import driver as driver_module
from sot_robots.drivers._ros2 import link as link_module
from sot_robots.drivers._ros2.controllers import INTERFACES, Controller
from support import ros2_robot
from support.ros2_driver import (
    MODES,
    ORDER,
    START,
    arm_driver,
    ending,
    fail,
    protection,
    push,
    rolling,
    rover_driver,
)
from support.ros2_robot import DT

pytestmark = [
    pytest.mark.tools,
    pytest.mark.filterwarnings("ignore:module 'sre_:DeprecationWarning"),  # in the wheels' parser
]

SLACK = {"timeout": 3.0, "stop_timeout": 20.0, "patience": 20.0}  # s, for a loaded computer


@contextlib.contextmanager
def python(*arguments):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, *map(str, arguments)], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


class Remote:
    """The stand-in's process. Each robot that it builds has a namespace of its own."""

    def __init__(self, process):
        self.process = process

    def ask(self, *words):
        print(json.dumps(words), file=self.process.stdin, flush=True)
        return SimpleNamespace(**json.loads(self.process.stdout.readline()))

    def build(self, **controllers):
        space = f"/test_{uuid.uuid4().hex}"
        self.ask("build", space, START, controllers)
        return space

    def truth(self):
        return self.ask("set", {})


@pytest.fixture(scope="module")
def remote():
    if not os.environ.get("SOT_REQUIRE_ROS2"):
        pytest.skip("run by .ci/ros2")
    assert ros2_robot.is_isolated(), "rclpy must have loopback alone: use .ci/ros2"
    with python(ros2_robot.__file__) as process:
        yield Remote(process)


@pytest.mark.parametrize("mode", MODES)
def test_it_conforms(remote, arm, mode):
    space = remote.build(arm=[INTERFACES[mode], ORDER, mode == "velocity"])
    options = {"controllers": {f"{space}/arm": ORDER}, "joint_states": f"{space}/joint_states"}
    options |= SLACK | {"damping": 10.0 if mode == "torque" else None}
    sot.testing.check_driver(lambda: Ros2(arm, DT, mode, **options), "j0")
    truth = remote.truth()
    assert truth.q["j0"] > 0.15 and truth.q["j1"] == pytest.approx(0.2)
    assert mode == "position" or truth.held["j0"][1] == 0


def test_legs_wheels_and_a_base(remote, rover):
    space = remote.build(legs=["position", ["j1", "extra", "j0"]], wheels=["velocity", ["j2"]])
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    with rover_driver(rover, space, **SLACK) as driver:
        assert driver.read().q[:9] == pytest.approx([0, 0, 0.5, 0, 0, 0, 1, 0.1, 0.2])
        assert remote.truth().heard == 0
        assert not sys.modules["rclpy"].ok()
        assert handlers == list(map(signal.getsignal, (signal.SIGINT, signal.SIGTERM)))
        assert ending(rolling(rover), driver, fail).reason == "error"
    truth = remote.truth()
    assert truth.q["j1"] - 0.2 == pytest.approx(2 * (truth.q["j0"] - 0.1))
    assert truth.q["j0"] > 0.1 and truth.q["j2"] > 0.3 and truth.q["extra"] == 0.5
    assert truth.held["j2"] == ["velocity", 0.0] and "j3" not in truth.held


@protection
def test_another_order_of_joints_is_refused(remote, arm, is_on, monkeypatch):
    if not is_on:
        monkeypatch.setattr(Controller, "verify", lambda *_: None)
    space = remote.build(arm=["velocity", ORDER[::-1]])
    report = ending(push, arm_driver(arm, "velocity", space, **SLACK), ticks=5)
    truth = remote.truth()
    assert ("has the joints ['j0', 'j1']" in report.message) == is_on == (truth.heard == 0)
    assert (truth.q["j1"] == 0.2) == is_on


@pytest.mark.parametrize(
    ("interface", "words"),
    [("effort", "interface_name 'effort'"), ("", "no forward controller")],
)
def test_another_kind_of_controller_is_refused(remote, arm, interface, words):
    space = remote.build(arm=[interface, ORDER])
    with pytest.raises(sot.SotError, match=words):
        arm_driver(arm, "position", space, **SLACK).open()


def test_a_recorder_is_not_taken_for_the_controller(remote, arm):
    space = remote.build()
    remote.ask("record", "arm")
    with pytest.raises(sot.SotError, match=f"No controller {space}/arm listens"):
        arm_driver(arm, "position", space, patience=0.5).open()


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ([("record", "arm"), ("unload", "arm")], "is gone"),
        ([("unload", "arm"), ("load", "arm", "position", ORDER[::-1])], "is gone"),
        ([("compete", "arm")], "something else publishes"),
    ],
    ids=["unloaded", "replaced", "rival"],
)
@protection
def test_a_change_of_controller_ends_the_run(remote, arm, events, words, is_on, monkeypatch):
    if not is_on:
        monkeypatch.setattr(Ros2, "_require_controllers", lambda self: None)
    driver = arm_driver(arm, "position", remote.build(arm=["position", ORDER]), **SLACK)

    def change():
        for event in events:
            remote.ask(*event)
        end = time.monotonic() + SLACK["patience"]
        while not driver._link.trouble() and time.monotonic() < end:
            time.sleep(0.01)
        time.sleep(2 * driver_module._CHECK_AGAIN)

    report = ending(lambda reading: reading.q, driver, change, ticks=13, max_error=math.inf)
    assert (words in report.message) == is_on == (report.ticks == 10)


def test_one_silent_joint_stops_the_others(remote, arm):
    space = remote.build(arm=["velocity", ["j0"]])
    remote.ask("set", {"is_split": True})
    options = SLACK | {"controllers": {f"{space}/arm": ["j0"]}, "timeout": 1.0}
    driver = arm_driver(arm, "velocity", space, read_only=["j1"], **options)
    report = ending(push, driver, lambda: remote.ask("set", {"silent": ["j1"]}), ticks=500)
    assert report.reason == "driver" and "j1 for 1 s" in report.message
    assert remote.truth().held == {"j0": ["velocity", 0.0]}


def test_the_death_of_the_robot_is_not_called_a_stop(remote, arm):
    with python(ros2_robot.__file__) as process:
        space = Remote(process).build(arm=["velocity", ORDER, True])
        options = SLACK | {"timeout": 1.0, "stop_timeout": 0.2}
        report = ending(push, arm_driver(arm, "velocity", space, **options), process.kill)
    assert report.reason == "stop_failed" and "The link is lost" in report.message
    assert "did not acknowledge" in report.message


def test_rclpy_s_signal_handlers_are_refused(remote, arm):
    from rclpy import signals

    signals.install_signal_handlers(signals.SignalHandlerOptions.ALL)
    try:
        with pytest.raises(sot.SotError, match=r"SignalHandlerOptions\.NO"):
            link_module.Link()
    finally:
        signals.uninstall_signal_handlers()


@pytest.mark.parametrize(
    ("program", "number", "left"),
    [
        (RUN := "sot.run(lambda _: command, driver)", signal.SIGINT, 0.0),
        (RUN, signal.SIGTERM, 0.0),
        (RUN, signal.SIGKILL, 0.05),
        (FORGETFUL := "driver.open(); drive()", signal.SIGINT, 0.0),
        (f"atexit.register = id; {FORGETFUL}", signal.SIGINT, 0.05),
        (
            "import rclpy; rclpy.init(); link._signal_trouble = lambda: None; "
            f"driver.sense = lambda: time.sleep({DT}); {FORGETFUL}",
            signal.SIGINT,
            0.05,
        ),
    ],
    ids=["Ctrl-C", "TERM", "KILL", "never closed", "its twin", "twin with rclpy's handlers"],
)
def test_what_the_end_of_the_process_leaves(remote, arm, tmp_path, program, number, left):
    space = remote.build(arm=["velocity", ORDER])
    script = f"""
import atexit, time, sot
from sot_robots.drivers._ros2 import link
from sot_robots.drivers import Ros2
driver = Ros2(
    sot.Robot.from_urdf({str(tmp_path / "robot.urdf")!r}), {DT}, "velocity", **{SLACK},
    controllers={{"{space}/arm": {ORDER}}}, joint_states="{space}/joint_states",
)
driver.enable()
command = sot.Command(velocity=[0.05, 0.0])
def drive():
    try:
        while True:
            driver.read()
            driver.write(command)
    finally:
        time.sleep(0.2)  # any handler of rclpy's has then done its work
import signal; signal.signal(signal.SIGINT, signal.default_int_handler)  # a job may inherit none
{program}
"""
    with python("-c", script) as process:
        while not remote.truth().held:
            assert process.poll() is None
        process.send_signal(number)
        process.wait(60)
    assert remote.truth().held["j0"] == ["velocity", left]
