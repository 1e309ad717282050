import contextlib
import os
import pickle
import signal
import threading

import numpy as np
import pytest

import sot
import sot_codegen
from sot._loop.clock import Clock
from sot_constraints import FloorBarrier, FrameInHalfSpace, SafetyTorque
from sot_robots.drivers import Kinematic, Mujoco
from sot_tasks import FrameTask, PostureTask
from support.collisions import Judge
from support.robots import HAND, Run, moved, pose_of, stack_of
from support.solo import stand_and_layer


class Spy(Kinematic):
    """From its tenth reading on, `spoil` changes them."""

    def __init__(self, robot, spoil=lambda reading: reading, **options):
        super().__init__(robot, **options)
        self.spoil, self.log, self.sent = spoil, [], []

    def sense(self):
        reading = super().sense()
        return self.spoil(reading) if len(self.sent) >= 10 else reading

    def send(self, command):
        self.sent.append(command)
        super().send(command)

    def halt(self):
        self.log.append(("halt", len(self.sent)))
        super().halt()

    def disconnect(self):
        self.log.append("closed")


def reaching(robot, *offset, **options):
    return stack_of(
        robot,
        FrameTask(HAND, moved(robot, HAND, *offset or (0.1, 0.1, 0))),
        PostureTask(),
        **options,
    )


def fail(error):
    raise error


def path_of(controller, driver, **options):
    ticks = []
    sot.run(controller, driver, watchers=[ticks.append], **options)
    return np.array([tick.reading.q for tick in ticks])


@pytest.mark.parametrize("command", ["velocity", "acceleration"])
@pytest.mark.parametrize("mode", ["position", "velocity"])
def test_it_is_the_plain_loop_from_the_measured_posture(panda, mode, command):
    start, used = panda.home + 0.2 * np.eye(9)[0], reaching(panda, command=command)
    path = path_of(used, Kinematic(panda, mode=mode, q=start), duration=0.5)
    assert np.array_equal(path[0], start)
    np.testing.assert_allclose(
        path[1:], Run(reaching(panda, command=command), start).ticks(99).path, atol=1e-9
    )


@pytest.mark.parametrize(
    ("spoil", "reason", "message", "sent"),
    [
        (lambda r: r._replace(q=r.q + np.eye(9)[2] * np.nan), "bad_sensors", "panda_joint3", 10),
        (lambda r: r._replace(v=np.r_[np.inf, r.v[1:]]), "bad_sensors", "panda_joint1", 10),
        (lambda r: r._replace(forces={"wrist": np.full(6, np.nan)}), "bad_sensors", "wrist", 10),
        (lambda r: r._replace(time=np.nan), "bad_sensors", "time", 10),
        (lambda r: r._replace(time=0.0), "stale_sensors", "no new reading", 20),
        (lambda r: r._replace(q=r.q + 0.4 * np.eye(9)[1]), "tracking", "panda_joint2", 10),
        (lambda r: r._replace(q=r.q + 0.06 * np.eye(9)[7]), "tracking", "finger", 10),
        (lambda r: r._replace(q=r.q[1:]), "error", "shapes", 10),
        (lambda r: fail(sot.SotError("the cable is out")), "driver", "cable", 10),
        (lambda r: fail(ConnectionResetError("reset")), "driver", "reset", 10),
        (lambda r: fail(SystemExit(3)), "error", "SystemExit", 10),
        (lambda r: os.kill(os.getpid(), signal.SIGINT), "signal", "SIGINT", 10),
        (lambda r: os.kill(os.getpid(), signal.SIGTERM), "signal", "SIGTERM", 10),
        (lambda r: os.kill(os.getpid(), signal.SIGQUIT), "signal", "SIGQUIT", 10),
    ],
)
def test_a_fault_ends_in_the_safe_stop_with_its_reason(panda, spoil, reason, message, sent):
    driver, handler = Spy(panda, spoil, dt=0.0049), signal.getsignal(signal.SIGINT)
    with pytest.raises(sot.Stopped, match=message) as stop:
        sot.run(reaching(panda), driver, duration=1.0)
    assert (stop.value.report.reason, stop.value.report.ticks) == (reason, sent)
    assert driver.log == [("halt", sent), "closed"]
    assert signal.getsignal(signal.SIGINT) is handler
    assert str(pickle.loads(pickle.dumps(stop.value))) == str(stop.value)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (lambda q: q * np.nan, "position"),
        (lambda q: q[1:], "position"),
        (lambda q: None, "returned None"),
        (lambda q: sot.Command(torque=q), "has none"),
        (lambda q: q + np.eye(9)[0], "panda_joint1"),
        (lambda q: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_bad_command_or_a_jump_is_never_sent(panda, bad, message):
    driver = Spy(panda)
    with pytest.raises(sot.Stopped, match=message):
        sot.run(lambda r: bad(r.q) if r.time > 0.012 else list(r.q), driver, duration=1.0)
    assert driver.log == [("halt", 3), "closed"]


def test_a_blocked_joint_under_velocity_control_stops_it(panda):
    driver = Spy(panda, lambda r: r._replace(v=0 * r.v), mode="velocity")
    with pytest.raises(sot.Stopped, match="panda_joint1"):
        sot.run(lambda r: np.eye(9)[0], driver, duration=1.0)
    assert sot.run(lambda r: np.eye(9)[0], Spy(panda, mode="velocity"), duration=1.0).ticks == 200


def test_no_signal_is_swallowed_and_none_breaks_the_stop(panda):
    class Slow(Spy):
        def halt(self):
            os.kill(os.getpid(), signal.SIGTERM)
            super().halt()

    def swallows(reading):
        try:
            if reading.time > 0:
                os.kill(os.getpid(), signal.SIGINT)
        except BaseException:
            driver.log.append("swallowed")
        return reading.q

    with pytest.raises(sot.Stopped, match="signal"):
        sot.run(swallows, driver := Slow(panda), duration=1.0)
    assert driver.log == ["swallowed", ("halt", 1), "closed"]


def test_a_stop_that_fails_is_said(panda):
    driver = Spy(panda)
    driver.halt = lambda: fail(OSError("no route."))
    with pytest.raises(sot.Stopped, match="SAFE STOP FAILED: no route"):
        sot.run(reaching(panda), driver, duration=0.1)
    assert driver.log == ["closed"]


def test_hardware_must_be_enabled_for_each_run(panda):
    driver = Spy(panda)
    driver.is_hardware = True
    for runs in range(2):
        with pytest.raises(sot.SotError, match="enable"):
            sot.run(reaching(panda), driver, duration=0.05)
        assert len(driver.sent) == 10 * runs
        driver.enable()
        sot.run(reaching(panda), driver, duration=0.05)


def test_another_thread_changes_the_stack_between_ticks(panda):
    stack, goal, threads = reaching(panda), moved(panda, HAND, 0, -0.1, 0), set()
    loop, hand = sot.Loop(stack, driver := Kinematic(panda), duration=1e4), stack.levels[0][0]

    def steer():
        for _ in range(20):
            loop.call(stack.remove, hand)
            loop.call(stack.insert, 0, hand)
            threads.add(loop.call(threading.get_ident).result(60))
        loop.call(setattr, hand, "target", goal).result(60)
        while not loop.call(lambda: stack.errors()[0] < 1e-4).result(60):
            pass
        loop.stop()

    (thread := threading.Thread(target=steer)).start()
    assert loop.run().reason == "requested"
    thread.join()
    assert threads == {threading.get_ident()}
    assert pose_of(panda, driver.sense().q, HAND).isApprox(goal, 1e-3)
    assert loop.call(print).cancelled()


def test_a_change_that_fails_stops_the_robot(panda):
    stack = reaching(panda)
    loop = sot.Loop(stack, Kinematic(panda), duration=1.0)
    failed, later = loop.call(stack.remove, PostureTask()), loop.call(print)
    with pytest.raises(sot.Stopped, match="PostureTask"):
        loop.run()
    assert isinstance(failed.exception(), sot.SotError)
    assert later.cancelled()


def test_a_sequence_waits_branches_and_ends_the_run(panda):
    stack, times, ticks = reaching(panda), [], []
    hand = stack.levels[0][0]

    def script():
        for offset in (0.1, -0.1, 5.0):
            hand.target = moved(panda, HAND, 0, offset, 0)
            came = yield [arrived := sot.Converged(stack, hand, 1e-3), 2.0]
            times.append((came is arrived, 0.005 * len(ticks)))
        stack.remove(hand)
        yield lambda reading: np.abs(reading.q - panda.home).max() < 0.01

    report = sot.run(stack, Kinematic(panda), sequence=script(), watchers=[ticks.append])
    arrivals, spans = [each for each, _ in times], np.diff([0, *(time for _, time in times)])
    assert (report.reason, arrivals) == ("sequence", [True, True, False])
    assert spans == pytest.approx([np.log(100) / 5, np.log(200) / 5, 2.0], abs=0.03)
    assert np.abs(ticks[-1].reading.q - panda.home).max() < 0.011


def test_ticks_do_not_drift_and_overruns_are_counted(monkeypatch):
    class Time:
        now = 5.0

        def perf_counter(self):
            return self.now

        def sleep(self, seconds):
            self.now += seconds + 1e-4

    monkeypatch.setattr("sot._loop.clock.time", clock := Time())
    kept, starts = Clock(0.001), []
    for tick in range(10_000):
        kept.wait()
        starts.append(clock.now)
        clock.now += 0.0025 if tick == 500 else 0.0003
    assert starts[-1] == pytest.approx(5.0 + 10.001 + 1e-4, abs=1e-9)
    assert np.diff(starts).min() > 0.00099
    assert kept.timing()[:3] == pytest.approx((2, 1e-4, 1e-4))


@pytest.mark.parametrize(
    ("make", "command", "pd"),
    [
        (lambda robot: Kinematic(robot, 0.002), "velocity", False),
        (lambda robot: Kinematic(robot, 0.002, "velocity"), "acceleration", False),
        (lambda robot: Mujoco(robot, 0.002), "acceleration", False),
        (
            lambda robot: Mujoco(robot, 0.002, "torque", armature=0.0, max_torque=1e3),
            "acceleration",
            True,
        ),
    ],
)
@pytest.mark.parametrize("is_on", [True, False])
def test_a_filter_after_a_stack_keeps_the_hand_above_a_floor(panda, make, command, pd, is_on):
    safety = sot.SafetyFilter(
        panda, [FloorBarrier(HAND, 0.45, margin=0.02)] * is_on, command=command, dt=0.002
    )
    heights, gains = [], np.array([1.0] * 4 + [0.05] * 2 + [0.01] * 3)
    after = [sot.JointPD(panda, 300 * gains, 30 * gains)] * pd + [safety]
    watcher = lambda tick: heights.append(pose_of(panda, tick.reading.q, HAND).translation[2])  # noqa: E731
    sot.run(
        reaching(panda, 0, 0, -0.2),
        make(panda),
        after=after,
        duration=1.2,
        watchers=[watcher],
        max_error=1.0,
    )
    assert (min(heights) > 0.45) == is_on
    assert heights[-1] < 0.48


@pytest.mark.parametrize("is_on", [True, False])
def test_a_torque_layer_keeps_solos_legs_out_of_its_body(is_on):
    stand, layer = stand_and_layer()
    robot = stand.robot
    stack = stack_of(robot, PostureTask(robot.home - 2.6 * np.eye(12)[0], gain=1.5))
    driver = Mujoco(robot, mode="torque", max_torque=1.8, armature=3.6e-4, friction=0.01)
    path = path_of(
        stack,
        driver,
        after=[sot.JointPD(robot, 1.0, 0.05), *[layer] * is_on],
        duration=1.5,
        max_error=3.0,
    )
    assert any(map(Judge(robot).touches, path[::10])) != is_on


def test_trouble_is_counted(panda):
    start = panda.home + 2.5 * np.eye(9)[6]
    report = sot.run(
        stack_of(panda, PostureTask(panda.home)), Kinematic(panda, q=start), duration=1.0
    )
    assert 0 < report.troubled_ticks < report.ticks
    assert "panda_joint7" in report.first_trouble


def test_what_cannot_work_is_refused_before_anything_moves(panda, ur5):
    for options, message in [
        ({"controller": stack_of(ur5)}, "different joints"),
        ({"controller": 3}, "A controller is"),
        ({"after": [SafetyTorque(panda, "stpbv")]}, "position mode"),
        ({"after": [sot.SafetyFilter(panda, dt=0.001)]}, "dt=0.005"),
        ({"max_error": {"panda_jiont1": 0.1}}, "panda_joint1"),
        ({"duration": np.nan}, "duration"),
        ({"sequence": reaching}, "generator"),
    ]:
        with pytest.raises(sot.SotError, match=message):
            sot.Loop(**{"controller": reaching(panda), "driver": Kinematic(panda)} | options)


class Slipping(Kinematic):
    """Its base creeps down by 1 mm a tick, whatever is commanded."""

    def sense(self):
        self._height = getattr(self, "_height", self.robot.home[2]) - 0.001
        reading = super().sense()
        reading.q[2] = self._height
        return reading


@pytest.mark.parametrize(("measured", "notices"), [(None, True), ([], False)])
def test_a_filter_sees_where_the_base_really_is(measured, notices, talos):
    floor = FloorBarrier(["base_link"], height=talos.home[2] - 0.05)
    safety = sot.SafetyFilter(talos, [floor], command="velocity", dt=0.005)
    options = {"after": [safety], "measured": measured, "duration": 0.5}
    report = sot.run(stack_of(talos, PostureTask()), Slipping(talos), **options)
    assert (report.troubled_ticks > 0) == notices


def test_no_torque_gets_round_a_filter_of_the_reference(panda):
    safety = sot.SafetyFilter(panda, [FloorBarrier([HAND])], command="velocity", dt=0.005)
    for after, torque in (([safety], None), ([], 9.0)):
        spy = Spy(panda)
        sot.run(lambda r: sot.Command(r.q, torque=np.full(9, 9.0)), spy, after=after, duration=0.01)
        assert (None if spy.sent[0].torque is None else spy.sent[0].torque[0]) == torque


@pytest.mark.parametrize(("mode", "sent"), [("velocity", 3), ("position", 5)])
def test_hardware_gets_no_rate_from_an_old_reading(mode, sent, panda, monkeypatch):
    spy, now = Spy(panda, mode=mode), [0.0]
    spy.is_hardware, spy.pace = True, "robot"
    monkeypatch.setattr("time.perf_counter", lambda: now[0])

    def stalling(reading):
        now[0] += 0.06 * (len(spy.sent) == 3)
        return sot.Command(reading.q, reading.v)

    spy.enable()
    with contextlib.suppress(sot.Stopped):
        sot.run(stalling, spy, duration=0.025)
    assert len(spy.sent) == sent


def test_an_exported_filter_is_a_stage_like_its_original(panda, tmp_path, monkeypatch):
    monkeypatch.setenv("CFLAGS", "-O0")
    height = pose_of(panda, panda.home, HAND).translation[2] - 0.05
    safety = sot.SafetyFilter(panda, [FloorBarrier([HAND], height=height)], dt=0.005)
    sot_codegen.export(safety, tmp_path)
    free, ours, exported = (
        path_of(reaching(panda, 0, 0, -0.1), Kinematic(panda), after=after, duration=0.5)
        for after in ([], [safety], [sot_codegen.load(tmp_path)])
    )
    np.testing.assert_allclose(exported, ours, atol=1e-9)
    assert np.abs(free - ours).max() > 0.02


@pytest.mark.parametrize("where", ["controller", "before", "after"])
def test_editing_the_reading_does_not_hide_a_jump(where, panda):
    goal = panda.home + np.eye(9)[0]

    def edit(reading, *_):
        reading.q[:] = goal
        return sot.Command(reading.q)

    options = {} if where == "controller" else {where: [edit]}
    with pytest.raises(sot.Stopped, match="tracking"):
        sot.run(lambda _: goal if options else edit(_), spy := Spy(panda), duration=1, **options)
    assert spy.sent == []


def test_one_wild_velocity_is_not_sent(panda):
    spy = Spy(panda, dt=0.001, mode="velocity")
    with pytest.raises(sot.Stopped, match=r"panda_joint1.* 290, over 2 times"):
        sot.run(lambda _: 290 * np.eye(9)[0], spy, duration=1)
    assert spy.sent == []


def test_a_failure_to_close_is_not_a_failure_to_stop(panda):
    spy = Spy(panda)
    spy.disconnect = lambda: fail(OSError("Busy."))
    with pytest.raises(sot.Stopped, match=r"\(driver\): it stopped, but did not close: Busy"):
        sot.run(lambda reading: reading.q, spy, duration=0.01)


def test_a_constraint_in_a_level_yields_to_those_above_and_says_so(panda):
    height = pose_of(panda, panda.home, HAND).translation[2] - 0.05
    for place, is_ok in ((0, True), (1, False)):
        stack = reaching(panda, 0, 0, -0.1)
        stack.insert(place, FrameInHalfSpace(HAND, (0, 0, 1), (0, 0, height), name="floor"))
        report = sot.run(stack, Kinematic(panda), duration=0.4)
        assert ("floor is violated" not in report.first_trouble) == is_ok
