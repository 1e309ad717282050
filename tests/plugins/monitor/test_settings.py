"""Whatever a user gives a monitor is shown, or draws a warning."""

import numpy as np
import pytest

import sot
from sot_constraints import CollisionAvoidance
from sot_monitor._page import page
from sot_monitor._recording.samples import Sample, Schema
from sot_robots.drivers import Kinematic
from sot_tasks import PostureTask
from support.robots import stack_of


def test_a_source_with_nothing_to_show_is_named(ur5):
    ball = sot.Obstacle(sot.Shape.sphere(0.1))
    for source, name in (
        (PostureTask(), "PostureTask"),
        ([ball], "Obstacle"),
        ("a.mcap", "a.mcap"),
    ):
        with pytest.warns(sot.SotWarning, match=f"nothing to show of .*{name}"):
            sot.Monitor(ur5, source)
    sot.Monitor(ur5, ball, sot.Stack(ur5), sot.SafetyFilter(ur5), CollisionAvoidance())
    sot.Loop(print, Kinematic(ur5), after=[print], record="a.mcap")


@pytest.mark.parametrize("option", [{"port": 9000}, {"controls": True}])
def test_an_option_of_the_page_is_named_if_there_is_none(option, ur5):
    with pytest.warns(sot.SotWarning, match=f"{next(iter(option))} has no effect without view"):
        sot.Monitor(ur5, record="a.mcap", **option)


def test_a_monitor_that_was_never_opened_says_so_once(ur5):
    monitor, idle = sot.Monitor(ur5, record="a.mcap"), sot.Monitor(ur5)
    watchers = [lambda tick: monitor(tick), lambda tick: idle(tick)]
    with pytest.warns(sot.SotWarning, match="not open") as caught:
        sot.run(lambda reading: reading.q, Kinematic(ur5), duration=0.02, watchers=watchers)
    assert len(caught) == 1


def test_what_a_recording_must_leave_out_is_named(ur5, panda, tmp_path):
    class Odd(PostureTask):
        world_target = (0.0, 0.0, 1.0)

    class Handle(sot.Task):
        world_target = np.zeros(3)

        def rows(self, state):
            return sot.Rows(np.zeros(9), 0.0, 0.0)

    stack = stack_of(panda, Odd(), Handle())
    monitor = sot.Monitor(
        ur5, stack, sot.collision_model(panda, "convex"), record=tmp_path / "a.mcap"
    )
    monitor.view = True
    drag = lambda _: monitor._obey("target", "Handle", [0, 0, 1])  # noqa: E731
    with pytest.warns(sot.SotWarning) as caught:
        sot.run(stack, Kinematic(panda), duration=0.02, watchers=[monitor, drag])
    expected = ["robot 'panda'", "q has 9", "world_target of Odd", "no target to set", "'s view"]
    for warning, words in zip(caught, expected, strict=True):
        assert words in str(warning.message)


def test_the_page_shows_signals():
    columns = {"time": 1, "sensor_time": 1, "tick_time": 1, "signal/grip": 2, "signal/wide": 4}
    values = np.array([0, 0, 0, 1.5, -2, 1, 1, 1, 1])
    text = page._summary(Sample(0, Schema(0, columns, [], {}, [], []), values, "ok", ""))
    assert all(words in text for words in (">grip<", ">1.5 -2<", ">wide<", ">norm 2<"))
