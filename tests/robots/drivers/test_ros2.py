"""The driver against a stand-in for ros2_control: first with no ROS, on a simulated clock; then
through a real rclpy in two processes, which `.ci/ros2` alone runs."""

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

import numpy as np
import pinocchio as pin
import pytest

import sot
from sot_robots._drivers.ros2 import driver as driver_module
from sot_robots._drivers.ros2 import link as link_module
from sot_robots._drivers.ros2.controllers import INTERFACES, Controller
from sot_robots._drivers.ros2.rest import Rest
from sot_robots._drivers.ros2.states import States
from sot_robots.drivers import Ros2
from sot_tasks import PostureTask
from support import ros2_robot
from support.robots import chain, stack_of
from support.ros2_robot import DT, Plant

WIDE = '<limit lower="-10" upper="10" velocity="2" effort="50"/>'
START = {"j0": 0.1, "j1": 0.2, "j2": 0.3, "j3": 0.4, "extra": 0.5}
ORDER = ["j1", "j0"]
MODES = list(INTERFACES)
protection = pytest.mark.parametrize("is_on", [True, False], ids=["protected", "twin"])


@pytest.fixture
def arm(tmp_path):
    return chain(tmp_path, ("revolute", WIDE), ("prismatic", WIDE))


@pytest.fixture
def rover(tmp_path):
    """A hip, a knee, a driven wheel and a passive one."""
    joints = ("revolute", WIDE), ("prismatic", WIDE), ("continuous", ""), ("continuous", "")
    return chain(tmp_path, *joints, floating_base=True)


def arm_driver(robot, mode, space="", **options):
    usual = {"controllers": {f"{space}/arm": ORDER}, "joint_states": f"{space}/joint_states"}
    usual |= {"damping": 10.0} if mode == "torque" else {}
    return enabled(Ros2(robot, options.pop("dt", DT), mode, **usual | options))


def rover_driver(robot, space="", **options):
    driver = Ros2(
        robot,
        DT,
        controllers={f"{space}/legs": ["j1", "extra", "j0"]},
        velocity_controllers={f"{space}/wheels": ["j2"]},
        read_only=["j3"],
        joint_states=f"{space}/joint_states",
        odometry=f"{space}/odometry",
        **options,
    )
    return enabled(driver)


def enabled(driver):
    driver.enable()
    return driver


def push(reading):
    return np.array([0.5, 0.0])


def rolling(robot):
    def controller(reading):
        velocity = np.r_[np.zeros(6), 0.1, 0.2, 1.0, 0.0]
        return sot.Command(robot.integrate(reading.q, velocity, DT), velocity)

    return controller


def ending(controller, driver, event=lambda: None, ticks=40, **options):
    """The report of a run in which something happens after the tenth command."""

    def watch(tick):
        if round(tick.time / driver.dt) == 9:
            event()

    try:
        return sot.run(controller, driver, duration=ticks * driver.dt, watchers=[watch], **options)
    except sot.Stopped as stop:
        return stop.report


def fail():
    raise ArithmeticError("on purpose")


# With no ROS.


class Message:
    def __getattr__(self, name):
        return vars(self).setdefault(name, Message())


class Bench:
    """Is both the driver's link and its clock, and moves the plant as that clock goes on."""

    def __init__(self):
        self.plant, self.now, self.cycles, self.emptied_at = Plant(START), 0.0, 0, 0.0
        self.controllers, self.listeners, self.queue, self.sent = {}, {}, [], []
        self.broken, self.replaced, self.acknowledges, self.is_closed = [], [], True, False

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds
        while (self.cycles + 1) * DT <= self.now + 1e-9:
            self.cycles += 1
            self.plant.move()
            self.queue += self.plant.messages(Message, Message)

    def attach(self, controller, end):
        self.controllers[controller.name] = INTERFACES[controller.kind], controller.joints

    def listen(self, package, kind, topic, listener):
        self.listeners[topic.removeprefix("/")] = listener

    def poll(self):
        while self.queue:
            topic, message = self.queue.pop(0)
            if topic in self.listeners:
                self.listeners[topic](message, self.emptied_at, self.now)
        self.emptied_at = self.now

    def publish(self, name, values):
        if name in self.broken:
            raise sot.SotError("ROS 2 failed.")
        self.sent.append(list(values))
        self.plant.obey(*self.controllers[name], values)

    def trouble(self):
        return "a controller is replaced" if self.replaced else None

    def is_verified(self, name):
        return name not in self.replaced

    def is_acknowledged(self, name):
        return self.acknowledges

    def close(self):
        self.is_closed = True

    def change(self, **changes):
        return lambda: vars(self.plant).update(changes)


@pytest.fixture
def bench(monkeypatch):
    bench = Bench()
    monkeypatch.setattr(driver_module, "Link", lambda: bench)
    monkeypatch.setattr(driver_module, "time", bench)
    return bench


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("is_split", [False, True], ids=["whole", "positions joint by joint"])
def test_it_conforms(bench, arm, mode, is_split):
    bench.plant.is_split = is_split
    options = {"controllers": {"arm": ORDER}, "damping": 10.0 if mode == "torque" else None}
    sot.testing.check_driver(lambda: Ros2(arm, DT, mode, **options), "j0")
    assert bench.is_closed
    assert bench.plant.q["j0"] > 0.15 and bench.plant.q["j1"] == pytest.approx(0.2)


def test_it_is_offered_by_name_and_says_what_to_install(arm, monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    driver = enabled(sot.plugins.get("driver", "ros2")(arm))
    with pytest.raises(sot.SotError, match=r"^[^\n]*cannot import rclpy: install ROS 2[^\n]*$"):
        driver.open()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"controllers": {}}, "each controller's name"),
        ({"controllers": {"an arm": ORDER}}, "must be a ROS name"),
        ({"controllers": {"a": []}}, "/a needs a list of joints"),
        ({"controllers": {"a": ["j0"]}}, "lack j1"),
        ({"controllers": {"a": ORDER, "b": ["j1"]}}, "j1: listed more than once"),
        ({"controllers": {"a": ["j0"], "/a": ["j1"]}}, "/a: listed more than once"),
        ({"controllers": {"a": ORDER}, "read_only": ["j0"]}, "j0: listed more than once"),
        ({"read_only": ["j7"]}, "no joint 'j7'"),
        ({"joint_states": []}, "joint_states needs a topic"),
        ({"odometry": "odometry"}, "a fixed one takes none"),
        ({"mode": "velocity", "velocity_controllers": {"a": ["j0"]}}, "only with position mode"),
        ({"mode": "torque"}, "needs `damping`"),
        ({"mode": "torque", "damping": [1, 0]}, "damping of j1 must be positive"),
        ({"mode": "torque", "damping": 1, "controllers": {"a": [*ORDER, "x"]}}, "no joint 'x'"),
        ({"damping": 1}, "no other takes it"),
        ({"timeout": 0.001}, "timeout must be at least"),
    ],
)
def test_bad_options_are_named(arm, options, words):
    with pytest.raises(sot.SotError, match=words):
        Ros2(arm, **options)


def test_a_floating_base_needs_odometry(rover):
    with pytest.raises(sot.SotError, match="needs the topic `odometry`"):
        Ros2(rover)


def test_opening_and_reading_command_nothing(bench, rover):
    with rover_driver(rover) as driver:
        reading = driver.read()
    wheels = [f(angle) for angle in (0.3, 0.4) for f in (math.cos, math.sin)]
    assert reading.q == pytest.approx([0, 0, 0.5, 0, 0, 0, 1, 0.1, 0.2, *wheels])
    assert reading.v == pytest.approx([0.25] + [0] * 9)
    assert reading.torque is None and bench.sent == []


def test_legs_are_held_and_wheels_stopped(bench, rover):
    report = ending(rolling(rover), rover_driver(rover), fail)
    assert report.reason == "error"
    assert bench.plant.q["j2"] == pytest.approx(0.3 + 9 * DT)  # the stop overtakes the tenth
    assert bench.plant.held == {
        "j0": ["position", pytest.approx(0.12)],
        "j1": ["position", pytest.approx(0.24)],
        "extra": ["position", 0.5],
        "j2": ["velocity", 0.0],
    }


def test_a_command_without_the_wheels_velocity_moves_nothing(bench, rover):
    report = ending(lambda reading: reading.q, rover_driver(rover))
    assert "take a velocity" in report.message
    assert bench.plant.held == {"j2": ["velocity", 0.0]}


@pytest.mark.parametrize(("is_known", "reason"), [(False, "tracking"), (True, "duration")])
def test_a_passive_wheel_is_not_tracked(bench, rover, is_known, reason):
    bench.plant.v["j3"] = 1.0
    driver = rover_driver(rover)
    driver.passive *= is_known
    assert ending(stack_of(rover, PostureTask()), driver).reason == reason


@protection
@pytest.mark.parametrize("mode", ["velocity", "torque"])
def test_an_exception_leaves_the_joints_at_rest(bench, arm, mode, is_on, monkeypatch):
    if not is_on:
        monkeypatch.setattr(Ros2, "halt", lambda self: None)
    assert ending(push, arm_driver(arm, mode), fail).reason == "error"
    bench.sleep(1.0)
    assert (bench.plant.held["j0"][1] == 0) == is_on
    assert (abs(bench.plant.v["j0"]) <= 0.01) == is_on


@protection
def test_the_stop_is_repeated_until_it_is_seen_to_work(bench, arm, is_on, monkeypatch):
    if not is_on:
        monkeypatch.setattr(Rest, "unproven", lambda self: "")
    report = ending(push, arm_driver(arm, "velocity"), bench.change(losses=30), ticks=10)
    assert report.reason == "duration"
    assert bench.plant.held["j0"][1] == (0.0 if is_on else 0.5)


@protection
def test_a_stop_that_never_arrives_is_not_called_safe(bench, arm, is_on, monkeypatch):
    if not is_on:
        monkeypatch.setattr(Rest, "unproven", lambda self: "")
    report = ending(push, arm_driver(arm, "velocity"), bench.change(losses=10**6), ticks=10)
    assert bench.plant.v["j0"] == pytest.approx(0.5)
    assert (report.reason == "stop_failed") == is_on == ("emergency stop" in report.message)


def test_a_moving_joint_that_reports_no_speed_is_not_at_rest(bench, arm):
    messages = bench.plant.messages

    def without_speed(*classes):
        for topic, message in messages(*classes):
            message.velocity = [0.0] * len(START)
            yield topic, message

    bench.plant.messages = without_speed
    report = ending(push, arm_driver(arm, "velocity"), bench.change(losses=10**6), ticks=10)
    assert report.reason == "stop_failed"


def test_a_stop_that_is_not_acknowledged_is_not_called_safe(bench, arm):
    bench.acknowledges = False
    assert "/arm did not acknowledge" in ending(push, arm_driver(arm, "velocity")).message


def test_one_broken_controller_does_not_keep_the_stop_from_another(bench, arm):
    driver = arm_driver(arm, "velocity", controllers={"a": ["j1"], "b": ["j0"]})
    assert ending(push, driver, lambda: bench.broken.append("/a")).reason == "stop_failed"
    assert bench.plant.held["j0"] == ["velocity", 0.0]


@protection
def test_damping_is_not_left_in_force(bench, arm, is_on, monkeypatch):
    if not is_on:
        monkeypatch.setattr(driver_module, "_LAST_WORDS", 0)
    bench.plant.weight = 1.0
    report = ending(push, arm_driver(arm, "torque", stop_timeout=1.0), fail)
    assert report.reason == "stop_failed" and "not seen at rest" in report.message
    assert (bench.plant.held["j0"][1] == 0) == is_on


@protection
def test_an_old_velocity_is_not_damped(bench, arm, is_on, monkeypatch):
    if not is_on:
        monkeypatch.setattr(driver_module, "_LATE", math.inf)
    ending(push, arm_driver(arm, "torque", stop_timeout=1.0), bench.change(silent=["j0"]), ticks=10)
    assert (bench.plant.v["j0"] >= 0) == is_on


@protection
def test_a_controller_in_another_order_gets_no_damping(bench, arm, is_on):
    def replace():
        bench.controllers["/arm"], bench.replaced = ("effort", ORDER[::-1]), ["/arm"]

    if not is_on:
        bench.is_verified = lambda name: True
    report = ending(push, arm_driver(arm, "torque", stop_timeout=0.5), replace)
    assert (report.reason, report.ticks) == ("stop_failed", 10)
    assert (bench.plant.v["j1"] == 0) == is_on


@pytest.mark.parametrize(("effort", "strongest"), [(2, 2.0), (0, 10.0)])
def test_damping_keeps_to_an_effort_limit_if_there_is_one(bench, tmp_path, effort, strongest):
    robot = chain(tmp_path, *[("revolute", WIDE.replace("50", str(effort)))] * 2)
    bench.plant.v["j0"] = 1.0
    assert ending(lambda _: np.zeros(2), arm_driver(robot, "torque")).reason == "duration"
    assert np.min(bench.sent) == pytest.approx(-strongest)


@protection
@pytest.mark.parametrize("name", ["j0", "j3", "extra", "base"])
def test_the_silence_of_any_one_part_stops_the_wheels(bench, rover, name, is_on):
    driver = rover_driver(rover, timeout=0.1 if is_on else 100.0)
    bench.plant.is_split = True
    report = ending(rolling(rover), driver, bench.change(silent=[name]), max_error=math.inf)
    assert (report.ticks <= 16) == is_on
    assert (f"{name} for 0.1 s" in report.message) == is_on
    assert bench.plant.held["j2"] == ["velocity", 0.0]


def test_a_repeated_stamp_is_silence_and_proves_no_stop(bench, arm):
    report = ending(push, arm_driver(arm, "velocity"), bench.change(is_frozen=True))
    assert (report.reason, report.ticks) == ("stop_failed", 10)
    assert "The link is lost" in report.message and bench.plant.v["j0"] == 0


@protection
def test_states_that_waited_in_the_queue_are_not_fresh(bench, arm, is_on, monkeypatch):
    if not is_on:
        monkeypatch.setattr(States, "are_fresh", lambda self, since: self.latest >= since)

    def stall():
        bench.sleep(0.5)
        bench.plant.silent = list(START)
        bench.sleep(0.5)

    report = ending(lambda reading: reading.q, arm_driver(arm, "position"), stall)
    assert report.reason == "driver" and (report.ticks == 10) == is_on


@protection
@pytest.mark.parametrize("name", ["j0", "base"])
def test_a_state_that_is_not_finite_stops_at_once(bench, rover, name, is_on, monkeypatch):
    if not is_on:
        monkeypatch.setattr(States, "require_sound", lambda self: None)
    report = ending(rolling(rover), rover_driver(rover), bench.change(spoilt=[name]))
    assert (report.ticks == 10) == is_on == (f"{name} is not finite" in report.message)
    assert report.reason == "driver" and bench.plant.held["j2"] == ["velocity", 0.0]


def test_a_joint_that_never_has_a_position_is_named(bench, arm):
    bench.plant.spoilt = ["j1"]
    with pytest.raises(sot.SotError, match=r"Not ready after 1 s: no new, finite position of j1\."):
        arm_driver(arm, "position", patience=1.0).open()
    assert bench.is_closed


@protection
def test_a_broadcaster_slower_than_dt_is_refused(bench, arm, is_on, monkeypatch):
    if not is_on:
        monkeypatch.setattr(driver_module, "_SLOWEST", math.inf)
    report = ending(push, arm_driver(arm, "velocity", dt=DT / 4), ticks=20)
    assert ("come every 0.02 s" in report.message) == is_on
    planned = (report.ticks - 1) * DT / 4 * 0.5
    assert bench.plant.q["j0"] - 0.1 == pytest.approx(0 if is_on else 4 * planned)


def test_a_faster_broadcaster_does_not_hurry_the_loop(bench, arm):
    with arm_driver(arm, "position", dt=3 * DT, timeout=0.2) as driver:
        times = [driver.read().time for _ in range(20)]
    assert np.diff(times) == pytest.approx(3 * DT)


def test_odometry_of_a_frame_on_the_base_is_moved_to_the_base(rover):
    mount = pin.SE3(pin.exp3(np.array([0, 0, math.pi / 2])), np.array([1.0, 0, 0]))
    rover.add_frame("imu", "base", mount)
    states, (_, (_, message)) = States(rover, ["j0"], True), Plant({}).messages(Message, Message)
    message.child_frame_id, message.twist.twist.angular.z = "imu", 2.0
    states.hear_base(message, 0.0, 0.0)
    assert states.base_q[:3] == pytest.approx([0, 1, 0.5])
    assert pin.XYZQUATToSE3(states.base_q).rotation == pytest.approx(mount.rotation.T)
    assert states.base_v == pytest.approx([0, 0.25 - 2, 0, 0, 0, 2])
    message.child_frame_id = "l0"
    states.hear_base(message, 0.0, 0.0)
    with pytest.raises(sot.SotError, match="no frame for odometry 'l0'"):
        states.require_sound()


def test_a_wheel_that_wraps_round_has_no_jump_in_its_velocity(rover):
    states, plant = States(rover, ["j2"], False), Plant({"j2": 0.0})
    plant.is_split = True
    for angle in (math.pi - 0.01, 0.01 - math.pi):
        plant.time, plant.q["j2"] = plant.time + DT, angle
        states.hear_joints(next(plant.messages(Message, Message))[1], 0.0, 0.0)
    assert states.velocity == pytest.approx([0.02 / DT])


# With a real rclpy.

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


@pytest.mark.tools
@pytest.mark.filterwarnings("ignore:module 'sre_:DeprecationWarning")  # in the wheels' parser
class TestWithRclpy:
    @pytest.mark.parametrize("mode", MODES)
    def test_it_conforms(self, remote, arm, mode):
        space = remote.build(arm=[INTERFACES[mode], ORDER, mode == "velocity"])
        options = {"controllers": {f"{space}/arm": ORDER}, "joint_states": f"{space}/joint_states"}
        options |= SLACK | {"damping": 10.0 if mode == "torque" else None}
        sot.testing.check_driver(lambda: Ros2(arm, DT, mode, **options), "j0")
        truth = remote.truth()
        assert truth.q["j0"] > 0.15 and truth.q["j1"] == pytest.approx(0.2)
        assert mode == "position" or truth.held["j0"][1] == 0

    def test_legs_wheels_and_a_base(self, remote, rover):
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
    def test_another_order_of_joints_is_refused(self, remote, arm, is_on, monkeypatch):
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
    def test_another_kind_of_controller_is_refused(self, remote, arm, interface, words):
        space = remote.build(arm=[interface, ORDER])
        with pytest.raises(sot.SotError, match=words):
            arm_driver(arm, "position", space, **SLACK).open()

    def test_a_recorder_is_not_taken_for_the_controller(self, remote, arm):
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
    def test_a_change_of_controller_ends_the_run(
        self, remote, arm, events, words, is_on, monkeypatch
    ):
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

    def test_one_silent_joint_stops_the_others(self, remote, arm):
        space = remote.build(arm=["velocity", ["j0"]])
        remote.ask("set", {"is_split": True})
        options = SLACK | {"controllers": {f"{space}/arm": ["j0"]}, "timeout": 1.0}
        driver = arm_driver(arm, "velocity", space, read_only=["j1"], **options)
        report = ending(push, driver, lambda: remote.ask("set", {"silent": ["j1"]}), ticks=500)
        assert report.reason == "driver" and "j1 for 1 s" in report.message
        assert remote.truth().held == {"j0": ["velocity", 0.0]}

    def test_the_death_of_the_robot_is_not_called_a_stop(self, remote, arm):
        with python(ros2_robot.__file__) as process:
            space = Remote(process).build(arm=["velocity", ORDER, True])
            options = SLACK | {"timeout": 1.0, "stop_timeout": 0.2}
            report = ending(push, arm_driver(arm, "velocity", space, **options), process.kill)
        assert report.reason == "stop_failed" and "The link is lost" in report.message
        assert "did not acknowledge" in report.message

    def test_rclpy_s_signal_handlers_are_refused(self, remote, arm):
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
    def test_what_the_end_of_the_process_leaves(self, remote, arm, tmp_path, program, number, left):
        space = remote.build(arm=["velocity", ORDER])
        script = f"""
import atexit, time, sot
from sot_robots._drivers.ros2 import link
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
