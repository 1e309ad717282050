"""The driver, with its bridge in another process and the MuJoCo stand-in as the SDK."""

import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import sot
import sot_robots
from sot_robots.drivers import Odri
from sot_robots.drivers._odri import bridge, client, link, stand_in
from sot_robots.drivers._odri.bridge import Kind
from support.odri import BENT, HANGING, LONG, comes_true, linux_only, twinned

pytestmark = linux_only

HERE = Path(__file__).parent


class Rig:
    """The path that hardware takes, with the recording stand-in where the SDK would be."""

    def __init__(self, solo, config, folder, monkeypatch):
        self.solo, self.config, self.folder, self.patch = solo, config, folder, monkeypatch
        shutil.copy(HERE / "recording_sdk.py", folder / f"{bridge.SDK}.py")
        (folder / "diary").touch()
        paths = (folder, Path(stand_in.__file__).parent)
        monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, paths)))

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


def start_a_faulty_bridge(monkeypatch, fault):
    monkeypatch.setattr(link, "_SCRIPT", str(HERE / "faulty_bridge.py"))
    monkeypatch.setenv("BRIDGE_FAULT", fault)


def outlives_the_controller(monkeypatch):
    start_a_faulty_bridge(monkeypatch, "outlives_the_controller")


def keeps_the_sdks_handler(monkeypatch):
    start_a_faulty_bridge(monkeypatch, "keeps_the_sdks_handler")


def takes_any_motors(monkeypatch):
    start_a_faulty_bridge(monkeypatch, "takes_any_motors")


def shares_the_controllers_job(monkeypatch):
    popen, same = subprocess.Popen, {"start_new_session": False}
    monkeypatch.setattr(subprocess, "Popen", lambda line, **options: popen(line, **options | same))


def trusts_any_answer_to_a_halt(monkeypatch):
    monkeypatch.setattr(Odri, "halt", lambda self: self._link.ask(Kind.HALT, LONG))


def is_not_called_hardware(monkeypatch):
    monkeypatch.setattr(Odri, "is_hardware", False)


def knows_no_largest_gain(monkeypatch):
    monkeypatch.setattr(client, "_MOST_STIFFNESS", np.inf)
    monkeypatch.setattr(client, "_MOST_DAMPING", np.inf)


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


@twinned(shares_the_controllers_job)
def test_killing_the_controllers_whole_job_leaves_the_bridge_to_damp(rig):
    rig.kill_controller(lambda: rig.drive(rig.driver()), when="driven")
    assert comes_true(rig.has_ended)
    assert rig.diary()[-3:] == ["driven", "damped", "rest"]


@twinned(outlives_the_controller)
def test_calibration_does_not_outlive_the_controller(rig):
    (slow := rig.folder / "slow").touch()
    try:
        rig.kill_controller(lambda: rig.driver().open(), when="calibrating")
    finally:
        slow.unlink()
    assert comes_true(rig.has_ended)
    assert rig.diary() == ["calibrating"]


@twinned(keeps_the_sdks_handler)
def test_an_interrupt_of_the_bridge_itself_ends_in_damping(rig):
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


@twinned(trusts_any_answer_to_a_halt)
def test_a_stop_with_no_board_is_not_called_safe(rig):
    assert_the_stop_fails(rig, (rig.folder / "unplugged").touch)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=lambda n: n.name)
def test_a_stop_with_a_dead_or_frozen_bridge_is_not_called_safe(rig, number):
    def fault():
        rig.signal(number)
        rig.patch.setattr(client, "_GRACE", 0.05 - LONG)  # so as not to wait out the timeout

    assert_the_stop_fails(rig, fault)


@twinned(is_not_called_hardware)
def test_nothing_starts_until_it_is_enabled(solo):
    started, driver = [], Odri(solo, python=sys.executable, config=__file__)
    driver._calibrate = lambda *given: started.append(given)
    for action in (driver.open, lambda: sot.run(lambda reading: reading.q, driver)):
        with pytest.raises(sot.SotError, match="enable"):
            action()
    assert not started
    driver.enable()
    driver.open()
    assert len(started) == 1


@twinned(knows_no_largest_gain)
def test_gains_that_would_clip_are_refused(solo):
    Odri(solo, stand_in=True, stiffness=5.156, damping=0.618, stop_damping=0.618)
    for name, gain in (("stiffness", 5.16), ("damping", 0.62), ("stop_damping", 0.62)):
        with pytest.raises(sot.SotError, match=f"{name} of HR_KFE is {gain}, and would be clipped"):
            Odri(solo, stand_in=True, **{name: [0.1] * 11 + [gain]})


@twinned(takes_any_motors)
def test_a_configuration_with_other_motors_is_refused_before_calibration(rig):
    entries = json.loads(rig.config.read_text())
    (config := rig.folder / "solo8.json").write_text(
        json.dumps(entries | {"joints": entries["joints"][:8]})
    )
    with pytest.raises(sot.SotError, match="has 8 motors, and Solo-12 has 12"):
        rig.driver(config=config).open()
    assert rig.diary() == []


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
