"""The bridge in this process, on the MuJoCo stand-in and its clock."""

import contextlib
import os
import types

import numpy as np
import pytest

from sot_robots.drivers._odri import bridge, stand_in
from sot_robots.drivers._odri.bridge import Bridge, Kind, Status
from support.odri import linux_only, twinned

pytestmark = linux_only


class Bench:
    """A bridge in this process, a cycle at a time, on the simulation's clock."""

    def __init__(self, config, held):
        (requests, self.requests), (self.states, states) = os.pipe(), os.pipe()
        for end in (requests, self.requests, self.states, states):
            held.callback(os.close, end)
        self.robot = stand_in.robot_from_yaml_file(config)
        gains = ([gain] * 12 for gain in (0.0, 0.0, 0.2))
        settings = bridge.Settings("", "", requests, states, [], *gains, 1, 0.0205, False)
        self.bridge = Bridge(self.robot, settings, lambda: self.robot._data.time)
        self.bridge.cycle()
        os.read(self.states, bridge.STATE.itemsize)

    def tell(self, kind, stamp=0.0, torque=0.0):
        request = np.array((kind, 1, stamp, 0, 0, torque), bridge.REQUEST)
        os.write(self.requests, request.tobytes())

    def ask(self, kind=Kind.READ):
        self.tell(kind)
        self.bridge.cycle()
        return np.frombuffer(os.read(self.states, bridge.STATE.itemsize), bridge.STATE)[0]

    def push(self, stamp, torque=0.02):
        self.tell(Kind.COMMAND, stamp, torque)

    def cycles_driven(self, count):
        """Of the next `count`. The others must damp."""
        driven, boards = 0, self.robot._boards
        for _ in range(count):
            self.bridge.cycle()
            driven += boards.torque.any()
            assert boards.torque.any() or (boards.damping == 0.2).all()
        return driven


@pytest.fixture
def bench(config):
    with contextlib.ExitStack() as held:
        yield Bench(config, held)


def before_each(monkeypatch, method, meddle):
    """`meddle` gets the bridge and the method's arguments. If it returns true, the call is lost."""
    original = getattr(Bridge, method)
    monkeypatch.setattr(Bridge, method, lambda *given: meddle(*given) or original(*given))


def commands_never_age(monkeypatch):
    monkeypatch.setattr(Bridge, "_is_fresh", lambda *_: True)


def stops_without_damping(monkeypatch):
    before_each(monkeypatch, "_set_motors", lambda self: setattr(self, "_stop_gains", self._gains))


def age_counts_from_arrival(monkeypatch):
    take = Bridge._take

    def restamped(self, request):
        request = request.copy()
        request["stamp"] = self._clock()
        take(self, request)

    monkeypatch.setattr(Bridge, "_take", restamped)


def a_command_clears_a_lapse(monkeypatch):
    def clear(self, request):
        if request["kind"] == Kind.COMMAND:
            self._status = Status.DAMPING

    before_each(monkeypatch, "_take", clear)


def halts_are_lost(monkeypatch):
    before_each(monkeypatch, "_take", lambda _, request: request["kind"] == Kind.HALT)


def the_sdks_error_is_unseen(monkeypatch):
    class Blind:
        has_error = False

        def __init__(self, robot):
            self.robot = robot

        def __getattr__(self, name):
            return getattr(self.robot, name)

    def blind(self):
        if not isinstance(self._robot, Blind):
            self._robot = Blind(self._robot)

    before_each(monkeypatch, "cycle", blind)


def ends_at_once(monkeypatch):
    monkeypatch.setattr(Bridge, "_settle", lambda _: None)


@twinned(commands_never_age, stops_without_damping)
def test_a_command_stands_until_the_timeout_after_its_reading(bench):
    bench.push(bench.ask()["stamp"])
    assert bench.cycles_driven(60) == 20
    state = bench.ask()
    assert (state["status"], state["time"]) == (Status.LAPSED, pytest.approx(0.062))
    assert abs(state["velocity"][2::3]).max() < 0.05  # the knees, which gravity leaves be


@twinned(age_counts_from_arrival)
def test_a_command_from_an_old_reading_never_reaches_the_motors(bench):
    stamp = bench.ask()["stamp"]
    bench.cycles_driven(30)
    bench.push(stamp)
    assert bench.cycles_driven(5) == 0


@twinned(a_command_clears_a_lapse)
def test_after_a_lapse_even_fresh_commands_wait_for_a_halt(bench):
    bench.push(bench.ask()["stamp"])
    bench.cycles_driven(30)
    bench.push(bench.ask()["stamp"])
    assert bench.cycles_driven(5) == 0
    stamp = bench.ask(Kind.HALT)["stamp"]
    assert bench.cycles_driven(5) == 0
    bench.push(stamp)
    assert bench.cycles_driven(5) == 5


@twinned(halts_are_lost)
def test_a_halt_damps_within_a_cycle(bench):
    bench.push(bench.ask()["stamp"])
    assert bench.cycles_driven(2) == 2
    bench.tell(Kind.HALT)
    assert bench.cycles_driven(5) == 0


@twinned(the_sdks_error_is_unseen)
def test_an_error_of_the_sdk_is_reported_and_no_halt_clears_it(bench):
    for _ in range(300):  # into a joint's limit
        bench.push(bench.ask()["stamp"], torque=0.5)
    assert bench.ask(Kind.HALT)["status"] == Status.SDK_ERROR


@twinned(ends_at_once)
def test_it_damps_to_rest_before_it_ends_even_on_an_exception(bench):
    robot = bench.robot
    bench.push(bench.ask()["stamp"], torque=0.2)
    bench.cycles_driven(15)
    assert abs(robot.joints.velocities).max() > 1
    robot.parse_sensor_data = lambda: (delattr(robot, "parse_sensor_data"), 1 / 0)
    with pytest.raises(ZeroDivisionError):
        bench.bridge.run()
    assert abs(robot.joints.velocities).max() < 0.1


def test_another_gear_is_refused():
    with pytest.raises(SystemExit, match="gear ratios"):
        bridge.check_motors(types.SimpleNamespace(gear_ratios=np.full(12, 6.0)))
