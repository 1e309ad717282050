import subprocess
import sys

import numpy as np
import pytest

import sot
from sot.watchers import Watcher
from sot_robots.drivers import Kinematic


class Log(Watcher):
    def __init__(self):
        self.events = []

    def open(self):
        super().open()
        self.events.append("open")

    def __call__(self, tick):
        self.events.append(tick.time)

    def on_end(self, report, unanswered):
        self.events.append((report.reason, unanswered and unanswered.status))

    def close(self):
        super().close()
        self.events.append("close")


def hold(reading):
    return reading.q


def test_a_run_opens_tells_and_closes_a_watcher(ur5):
    sot.run(hold, Kinematic(ur5), duration=0.01, watchers=[log := Log()])
    assert log.events == ["open", 0.0, 0.005, ("duration", None), "close"]
    with pytest.raises(sot.Stopped):
        sot.run(lambda reading: reading.q + 1, Kinematic(ur5), watchers=[log := Log()])
    assert log.events == ["open", ("tracking", "stopped"), "close"]


def test_a_watcher_that_was_open_stays_open(ur5):
    (log := Log()).open()
    sot.run(hold, Kinematic(ur5), duration=0.005, watchers=[log])
    assert (log.events, log.is_open) == (["open", 0.0, ("duration", None)], True)


def test_any_other_watcher_is_only_called_whatever_its_methods(ur5):
    class Lookalike(list):
        is_open, __call__ = False, list.append
        open = close = on_end = pytest.fail

    sot.run(hold, Kinematic(ur5), duration=0.01, watchers=[ticks := Lookalike()])
    assert len(ticks) == 2


def test_a_watcher_that_cannot_open_stops_the_robot_and_the_others_close(ur5):
    class Broken(Watcher):
        def open(self):
            raise OSError("no disk")

    (driver := Kinematic(ur5, mode="velocity")).open()
    driver.write(sot.Command(velocity=np.ones(6)))
    with pytest.raises(OSError, match="no disk"):
        sot.run(hold, driver, watchers=[log := Log(), Broken()])
    assert log.events == ["open", "close"]
    assert not driver.read().v.any()


LAZY = """
import sys, sot
assert not {"sot_monitor", "mcap"} & set(sys.modules)
assert {"Monitor", "Recording"} <= set(dir(sot)) and not hasattr(sot, "Monitors")
from sot import *
import sot_monitor
assert (Monitor, Recording) == (sot_monitor.Monitor, sot_monitor.Recording)
"""


def test_the_monitor_is_imported_only_when_it_is_asked_for():
    subprocess.run([sys.executable, "-c", LAZY], check=True)
