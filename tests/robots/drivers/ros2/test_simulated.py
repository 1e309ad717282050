"""The driver against a stand-in for ros2_control, with no ROS and on a simulated clock."""

import math
import sys

import numpy as np
import pinocchio as pin
import pytest

import sot
from sot_robots.drivers import Ros2
from sot_robots.drivers._ros2 import driver as driver_module
from sot_robots.drivers._ros2.controllers import INTERFACES
from sot_robots.drivers._ros2.rest import Rest
from sot_robots.drivers._ros2.states import States
from sot_tasks import PostureTask
from support.robots import chain, stack_of
from support.ros2_driver import (
    MODES,
    ORDER,
    START,
    WIDE,
    arm_driver,
    enabled,
    ending,
    fail,
    protection,
    push,
    rolling,
    rover_driver,
)
from support.ros2_robot import DT, Plant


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
