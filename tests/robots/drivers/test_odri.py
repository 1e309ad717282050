"""The driver and its bridge against the MuJoCo stand-in. The real SDK is only inspected.

A test marked `twinned` runs twice: as it is, and with a protection cut out of the source, when it
must fail.
"""

import ast
import contextlib
import inspect
import json
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import time
import types
from pathlib import Path

import numpy as np
import pytest

import sot
import sot_robots
from sot_robots._drivers.odri import bridge, client, link, rehearsal, stand_in
from sot_robots._drivers.odri.bridge import Kind, Status
from sot_robots.drivers import Odri

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the bridge is for Linux")

ROOT = Path(__file__).parents[3]
HANGING, BENT = np.zeros(12), np.tile([0.0, 0.2, -0.2], 4)
LONG = 20.0  # s: a wait that only a fault uses up

# The stand-in under the SDK's own name, with a diary of what the motors were told.
RECORDER = """
import atexit, os, pathlib, time
import stand_in

folder = pathlib.Path(__file__).parent
diary = open(folder / "diary", "a", buffering=1)

class Robot(stand_in.Robot):
    last = None

    def note(self, word):
        if word != self.last:
            print(word, file=diary)
        self.last = word

    def initialize(self, positions):
        (folder / "pid").write_text(str(os.getpid()))
        print("The SDK prints as it likes.", flush=True)
        self.note("calibrating")
        while (folder / "slow").exists():
            time.sleep(0.01)
        super().initialize(positions)
        atexit.register(lambda: self.note("fast" if abs(self._data.qvel).max() > 0.1 else "rest"))
        self.note("calibrated")

    def send_command_and_wait_end_of_cycle(self, dt):
        joints = self.joints
        if self.last != "calibrating":
            is_damped = not joints._stiffness.any() and (joints._damping == 0.2).all()
            self.note("damped" if is_damped else "driven")
        if (folder / "unplugged").exists():
            self.has_error = self.is_timeout = True
        return super().send_command_and_wait_end_of_cycle(dt)

stand_in.Robot, robot_from_yaml_file = Robot, stand_in.robot_from_yaml_file
"""


def twinned(module, *cuts):
    """Gives the test `source`: the module's text, then that text with each (old, new) applied."""
    text = Path(module.__file__).read_text(encoding="utf-8")
    assert all(text.count(old) == 1 for old, _ in cuts)

    def decorate(test):
        def both(*, cut, **fixtures):
            if cut is None:
                return test(source=text, **fixtures)
            with pytest.raises((AssertionError, pytest.fail.Exception)):
                test(source=text.replace(*cut), **fixtures)

        names = [name for name in inspect.signature(test).parameters if name != "source"]
        both.__signature__ = inspect.Signature(
            [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in (*names, "cut")]
        )
        ids = ["protected", *(f"twin{number}" for number in range(len(cuts)))]
        return pytest.mark.parametrize("cut", [None, *cuts], ids=ids)(both)

    return decorate


def loaded(source):
    module = types.ModuleType(bridge.__name__)
    exec(source, vars(module))
    return module


def comes_true(condition):
    end = time.monotonic() + LONG
    while not condition() and time.monotonic() < end:
        time.sleep(0.005)
    return condition()


@pytest.fixture(scope="module")
def solo():
    return sot_robots.load("solo12", floating_base=False)


@pytest.fixture(scope="module")
def config(solo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("solo")
    path = rehearsal.write_config(solo, list(solo.joints), folder, real_time=False)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"qpos": HANGING.tolist()}))
    return path


class Bench:
    """A bridge in this process, a beat at a time, on the simulation's clock."""

    def __init__(self, source, config, held):
        (requests, self.requests), (self.states, states) = os.pipe(), os.pipe()
        for end in (requests, self.requests, self.states, states):
            held.callback(os.close, end)
        self.robot, module = stand_in.robot_from_yaml_file(config), loaded(source)
        gains = ([gain] * 12 for gain in (0.0, 0.0, 0.2))
        settings = module.Settings("", "", requests, states, [], *gains, 1, 0.0205, False)
        self.bridge = module.Bridge(self.robot, settings, lambda: self.robot._data.time)
        self.bridge.beat()
        os.read(self.states, bridge.STATE.itemsize)

    def tell(self, kind, stamp=0.0, torque=0.0):
        request = np.array((kind, 1, stamp, 0, 0, torque), bridge.REQUEST)
        os.write(self.requests, request.tobytes())

    def ask(self, kind=Kind.READ):
        self.tell(kind)
        self.bridge.beat()
        return np.frombuffer(os.read(self.states, bridge.STATE.itemsize), bridge.STATE)[0]

    def push(self, stamp, torque=0.02):
        self.tell(Kind.COMMAND, stamp, torque)

    def beats_driven(self, count):
        """Of the next `count`. The others must damp."""
        driven, joints = 0, self.robot.joints
        for _ in range(count):
            self.bridge.beat()
            driven += joints._torque.any()
            assert joints._torque.any() or (joints._damping == 0.2).all()
        return driven


@pytest.fixture
def bench(config):
    with contextlib.ExitStack() as held:
        yield lambda source: Bench(source, config, held)


class Rig:
    """The path that hardware takes, with the recorder where the SDK would be."""

    def __init__(self, solo, config, folder, monkeypatch):
        self.solo, self.config, self.folder, self.patch = solo, config, folder, monkeypatch
        (folder / f"{bridge.SDK}.py").write_text(RECORDER)
        (folder / "diary").touch()
        paths = (folder, Path(stand_in.__file__).parent)
        monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, paths)))

    def use_bridge(self, source):
        (script := self.folder / "bridge.py").write_text(source)
        self.patch.setattr(link, "_SCRIPT", str(script))

    def driver(self, **options):
        usual = {"python": sys.executable, "config": self.config, "start": HANGING, "timeout": LONG}
        driver = Odri(self.solo, **usual | options)
        driver.enable()
        return driver

    def drive(self, driver):
        driver.open()
        driver.read()
        driver.write(sot.Command(BENT))
        assert comes_true(lambda: "driven" in self.diary())

    def diary(self):
        return (self.folder / "diary").read_text().split()

    def signal(self, number):
        os.kill(int((self.folder / "pid").read_text()), number)

    def kill_controller(self, work, when):
        """Runs `work` in a job of its own, kills all of that job, and waits for the bridge."""

        def job():
            os.setsid()
            work()
            time.sleep(LONG)

        (controller := multiprocessing.get_context("fork").Process(target=job)).start()
        try:
            assert comes_true(lambda: when in self.diary())
        finally:
            os.killpg(controller.pid, signal.SIGKILL)
            controller.join()

    def has_ended(self):
        pid = (self.folder / "pid").read_text()
        try:
            return ") Z " in Path(f"/proc/{pid}/stat").read_text()  # an orphan not yet reaped
        except (FileNotFoundError, ProcessLookupError):
            return True


@pytest.fixture
def rig(solo, config, tmp_path, monkeypatch):
    return Rig(solo, config, tmp_path, monkeypatch)


@pytest.mark.parametrize(("mode", "dt"), [("position", 0.001), ("torque", 0.004)])
def test_it_conforms(solo, mode, dt):
    options = {"stand_in": True, "lockstep": True, "timeout": LONG, "start": HANGING}
    make = sot.plugins.get("driver", "odri")
    sot.testing.check_driver(lambda: make(solo, dt, mode, **options), "HL_KFE", torque=0.01)


def test_a_floating_robot_stands_with_its_joints_in_any_order_and_sinks_when_stopped():
    robot, ticks = sot_robots.load("solo12"), []
    names = [joint.name for joint in robot.select(None)]
    driver = Odri(
        robot, 0.005, stand_in=True, lockstep=True, timeout=LONG, joints=np.roll(names, 5).tolist()
    )
    goal = robot.home
    goal[7::3] += 0.1  # the hips lean the body over
    driver.enable()
    with driver:
        sot.run(lambda _: goal, driver, duration=1, watchers=[ticks.append], max_error=0.5)
        sunk = [driver.read() for _ in range(30)][-1]
    _, q, _, torque, imu, _ = ticks[-1].reading
    np.testing.assert_allclose(torque[6:], 3.0 * (goal - q)[7:], atol=0.05)
    np.testing.assert_allclose(imu.rotation @ imu.acceleration, [0, 0, 9.81], atol=0.5)
    assert abs(imu.rotation[2, 1]) > 0.02
    assert imu.rotation[2, 1] == pytest.approx(2 * q[3], rel=0.05)
    assert (abs(sunk.q[9::3]) > abs(q[9::3]) + 0.2).all()


@twinned(
    bridge,
    ("and not self._is_fresh(self._command)", "and False"),
    ("self._gains if is_following else self._stop_gains", "self._gains"),
)
def test_a_command_stands_until_the_timeout_after_its_reading(source, bench):
    bench = bench(source)
    bench.push(bench.ask()["stamp"])
    assert bench.beats_driven(60) == 20
    state = bench.ask()
    assert (state["status"], state["time"]) == (Status.LAPSED, pytest.approx(0.062))
    assert abs(state["velocity"][2::3]).max() < 0.05  # the knees, which gravity leaves be


@twinned(bridge, ('self._clock() - command["stamp"]', "0"))
def test_a_command_from_an_old_reading_never_reaches_the_motors(source, bench):
    bench = bench(source)
    stamp = bench.ask()["stamp"]
    bench.beats_driven(30)
    bench.push(stamp)
    assert bench.beats_driven(5) == 0


@twinned(bridge, ("if self._status < Status.LAPSED:", "if True:"))
def test_after_a_lapse_even_fresh_commands_wait_for_a_halt(source, bench):
    bench = bench(source)
    bench.push(bench.ask()["stamp"])
    bench.beats_driven(30)
    bench.push(bench.ask()["stamp"])
    assert bench.beats_driven(5) == 0
    stamp = bench.ask(Kind.HALT)["stamp"]
    assert bench.beats_driven(5) == 0
    bench.push(stamp)
    assert bench.beats_driven(5) == 5


@twinned(bridge, ("if self._status <= Status.LAPSED:", "if False:"))
def test_a_halt_damps_within_a_beat(source, bench):
    bench = bench(source)
    bench.push(bench.ask()["stamp"])
    assert bench.beats_driven(2) == 2
    bench.tell(Kind.HALT)
    assert bench.beats_driven(5) == 0


@twinned(bridge, ("if robot.has_error:", "if False:"))
def test_an_error_of_the_sdk_is_reported_and_no_halt_clears_it(source, bench):
    bench = bench(source)
    for _ in range(300):  # into a joint's limit
        bench.push(bench.ask()["stamp"], torque=0.5)
    assert bench.ask(Kind.HALT)["status"] == Status.SDK_ERROR


@twinned(bridge, ("            self._settle()", "            pass"))
def test_it_damps_to_rest_before_it_ends_even_on_an_exception(source, bench):
    bench = bench(source)
    robot = bench.robot
    bench.push(bench.ask()["stamp"], torque=0.2)
    bench.beats_driven(15)
    assert abs(robot.joints.velocities).max() > 1
    robot.parse_sensor_data = lambda: (delattr(robot, "parse_sensor_data"), 1 / 0)
    with pytest.raises(ZeroDivisionError):
        bench.bridge.run()
    assert abs(robot.joints.velocities).max() < 0.1


def test_a_controller_that_hangs_is_told_and_must_enable_again(rig):
    with rig.driver(timeout=0.5) as driver:
        rig.drive(driver)
        assert comes_true(lambda: rig.diary()[-1] == "damped")
        driver.write(sot.Command(BENT))
        with pytest.raises(sot.SotError, match="No fresh command"):
            driver.read()
        driver.stop()
        driver.enable()
        with pytest.raises(sot.SotError, match="Read before"):
            driver.write(sot.Command(BENT))
        assert rig.diary().count("driven") == 1
        driver.read()
        driver.write(sot.Command(BENT))
    assert rig.diary()[2:5] == ["damped", "driven", "damped"]
    assert rig.diary()[-2:] == ["damped", "rest"]


@twinned(link, ("start_new_session=True", "start_new_session=False"))
def test_killing_the_controllers_whole_job_leaves_the_bridge_to_damp(source, rig):
    rig.patch.setattr(client, "Link", loaded(source).Link)
    rig.kill_controller(lambda: rig.drive(rig.driver()), when="driven")
    assert comes_true(rig.has_ended)
    assert rig.diary()[-3:] == ["driven", "damped", "rest"]


@twinned(bridge, ("flags | os.O_ASYNC", "flags"))
def test_calibration_does_not_outlive_the_controller(source, rig):
    rig.use_bridge(source)
    (slow := rig.folder / "slow").touch()
    try:
        rig.kill_controller(lambda: rig.driver().open(), when="calibrating")
    finally:
        slow.unlink()
    assert comes_true(rig.has_ended)
    assert rig.diary() == ["calibrating"]


@twinned(bridge, ("signal.signal(number, bridge.end)", "pass"))
def test_an_interrupt_of_the_bridge_itself_ends_in_damping(source, rig):
    rig.use_bridge(source)
    rig.drive(driver := rig.driver())
    rig.signal(signal.SIGINT)
    assert comes_true(rig.has_ended)
    with pytest.raises(sot.SotError, match="has ended"):
        driver.close()
    assert rig.diary()[-3:] == ["driven", "damped", "rest"]


def assert_the_stop_fails(rig, fault):
    with pytest.raises(sot.Stopped, match=r"(?s)limp, not damped.*prints as it likes") as stop:
        sot.run(lambda _: HANGING, rig.driver(), watchers=[lambda _: fault()])
    assert (stop.value.report.reason, rig.has_ended()) == ("stop_failed", True)


@twinned(client, ('if state["status"] == Status.NO_BOARD:', "if False:"))
def test_a_stop_with_no_board_is_not_called_safe(source, rig):
    rig.patch.setattr(Odri, "halt", loaded(source).Odri.halt)
    assert_the_stop_fails(rig, (rig.folder / "unplugged").touch)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=lambda n: n.name)
def test_a_stop_with_a_dead_or_frozen_bridge_is_not_called_safe(rig, number):
    def fault():
        rig.signal(number)
        rig.patch.setattr(client, "_GRACE", 0.05 - LONG)  # so as not to wait out the timeout

    assert_the_stop_fails(rig, fault)


@twinned(client, ("    modes, pace =", "    is_hardware = False\n    modes, pace ="))
def test_nothing_starts_until_it_is_enabled(source, solo):
    started, make = [], loaded(source).Odri
    make._calibrate = lambda *given: started.append(given)
    driver = make(solo, python=sys.executable, config=__file__)
    for action in (driver.open, lambda: sot.run(lambda reading: reading.q, driver)):
        with pytest.raises(sot.SotError, match="enable"):
            action()
    assert not started
    driver.enable()
    driver.open()
    assert len(started) == 1


@twinned(client, ("if gain > most:", "if False:"))
def test_gains_that_would_clip_are_refused(source, solo):
    make = loaded(source).Odri
    make(solo, stand_in=True, stiffness=5.156, damping=0.618, stop_damping=0.618)
    for name, gain in (("stiffness", 5.16), ("damping", 0.62), ("stop_damping", 0.62)):
        with pytest.raises(sot.SotError, match=f"{name} of HR_KFE is {gain}, and would be clipped"):
            make(solo, stand_in=True, **{name: [0.1] * 11 + [gain]})


@twinned(bridge, ("    check_motors(robot.joints)\n", ""))
def test_a_configuration_with_other_motors_is_refused_before_calibration(source, rig):
    rig.use_bridge(source)
    entries = json.loads(rig.config.read_text())
    (config := rig.folder / "solo8.json").write_text(
        json.dumps(entries | {"joints": entries["joints"][:8]})
    )
    with pytest.raises(sot.SotError, match="has 8 motors, and Solo-12 has 12"):
        rig.driver(config=config).open()
    assert rig.diary() == []


def test_another_gear_is_refused():
    with pytest.raises(SystemExit, match="gear ratios"):
        bridge.check_motors(types.SimpleNamespace(gear_ratios=np.full(12, 6.0)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stiffness": [3.0] * 11}, "stiffness must be a vector of length 12"),
        ({"damping": -0.1}, "must not be negative"),
        ({"damping": np.nan}, "must be finite"),
        ({"stop_damping": 0}, "must be positive"),
        ({"start": np.zeros(8)}, "start .* length 12"),
        ({"joints": ["FL_HAA"]}, "12 motors, not 1"),
        ({"joints": [f"j{number}" for number in range(12)]}, "lack FL_HAA"),
        ({"dt": 0.0025}, "whole number of ms"),
        ({"dt": 0.02}, "timeout.* at least 0.04"),
        ({"config": "solo.yaml"}, "not both"),
        ({"stand_in": False}, "python must be a path"),
        ({"stand_in": False, "lockstep": True}, "only for the stand-in"),
    ],
)
def test_bad_options_are_named(solo, options, message):
    with pytest.raises(sot.SotError, match=message):
        Odri(solo, **{"stand_in": True} | options)


def test_another_robot_and_a_missing_interpreter_file_or_sdk_are_named(rig, ur5):
    with pytest.raises(sot.SotError, match="'ur5' has 6 joints"):
        Odri(ur5, stand_in=True)
    for option, message in (("python", "Cannot run"), ("config", "is not a file")):
        with pytest.raises(sot.SotError, match=message):
            rig.driver(**{option: rig.folder / "absent"}).open()
    rig.patch.setattr(client, "SDK", "absent_sdk")
    with pytest.raises(sot.SotError, match="No module named 'absent_sdk'"):
        rig.driver().open()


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
