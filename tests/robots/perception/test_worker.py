import os
import select
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import sot
from sot_robots.perception import Lidar, Perception, TerrainMap

POSE = np.eye(4)
POSE[2, 3] = 1.1
STEP = sot.Obstacle(sot.Shape.box((1, 1, 0.15)), (0.9, 0, 0.075))


def test_lockstep_delivers_what_a_map_would_exactly_a_period_later():
    lidar, asked, threads = Lidar([STEP]), [], threading.active_count()
    with Perception(lidar, period=0.5, lockstep=True, reach=1.0) as perception:
        given = [
            perception.update(0.01 * tick, lambda tick=tick: asked.append(tick) or POSE)
            for tick in range(101)
        ]
        assert threading.active_count() == threads
        worker = perception._process
        worker.kill()
        worker.wait()
        with pytest.raises(sot.SotError, match="worker died"):
            perception.update(1.02, POSE)
    assert asked == [0, 50, 100] and given[0].footholds == ()
    assert [tick for tick in range(1, 101) if given[tick] is not given[tick - 1]] == [50, 100]
    assert (given[50].time, given[100].time) == (0, 0.5)
    ground = TerrainMap(reach=1.0)
    ground.add(lidar.scan(POSE))
    expected = ground.terrain((0, 0))
    assert len(expected.boxes) and given[50].boxes == pytest.approx(expected.boxes)
    for found, wanted in zip(given[50].footholds, expected.footholds, strict=True):
        assert np.append(*found) == pytest.approx(np.append(*wanted))


def test_it_never_waits_for_a_stalled_worker_and_tells_of_a_dead_one():
    points = Lidar([STEP]).scan(POSE)
    with Perception(reach=1.0) as perception:
        empty, worker = perception.update(0, POSE), perception._process
        with pytest.raises(sot.SotError, match="points must be an array of n x 3"):
            perception.update(0.1, POSE, np.zeros(3))
        for when in (np.nan, "now", None):
            with pytest.raises(sot.SotError, match="time must be"):
                perception.update(when, POSE)
        worker.send_signal(signal.SIGSTOP)
        assert all(perception.update(1 + tick / 10, POSE, points) is empty for tick in range(50))
        worker.send_signal(signal.SIGCONT)
        start = time.monotonic()
        while (terrain := perception.update(6 + time.monotonic() - start, POSE)) is empty:
            assert time.monotonic() < start + 20
            time.sleep(0.005)
        assert terrain.time == 1 and {round(h, 2) for h, _ in terrain.footholds} == {0, 0.15}
        worker.kill()
        worker.wait()
        for when in (30.0, 30.0):
            with pytest.raises(sot.SotError, match="worker died"):
                perception.update(when, POSE)
    with pytest.raises(sot.SotError, match="closed"):
        perception.update(31.0, POSE)


def test_the_worker_ends_with_a_parent_that_is_killed():
    script = (
        "import os; from sot_robots.perception import Perception\n"
        "with Perception(): os.kill(os.getpid(), 9)"
    )
    # The worker inherits stderr, which therefore closes only when it too has ended.
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as parent:
        assert parent.wait(30) == -signal.SIGKILL
        assert select.select([parent.stderr], [], [], 5)[0]
        assert os.read(parent.stderr.fileno(), 1000) == b""


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Perception(period=0), "period must be positive"),
        (lambda: Perception([STEP]), "must be a Lidar, not list"),
        (lambda: Perception(margins=0.1), "Did you mean 'margin'"),
        (lambda: Perception(margin=-1), "margin must be at least 0"),
        (lambda: Perception().update(0, POSE), "only within a `with` block"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sot.SotError, match=message):
        call()
