"""Tachyon 3's whole tick while it climbs, with at least the paper's 269 barriers in use."""

import time
from typing import Any
from unittest import mock

import daqp
import numpy as np

import sot
import sot_robots
from sot.cli import print_table, say
from sot_robots.drivers import Kinematic
from sot_robots.perception import Lidar, TerrainMap
from sot_robots.tachyon import _safety as safety
from sot_robots.tachyon._climber import DT, Climber
from sot_robots.tachyon._demo.stairs import Stairs
from sot_robots.tachyon._demo.trial import SPEED

SECONDS, REPEATS, OBSTACLES, STRIDE = 24.0, 3, 31, 10
_SOFT = 8  # DAQP's mark for a row


def crowded_terrain() -> Any:
    """The paper's stairs as the LiDAR sees them, and boxes beside them to fill every tile."""
    lidar, ground, pose = Lidar(Stairs().boxes()), TerrainMap(), np.eye(4)
    for x in np.linspace(0, 2.4, 12):
        pose[:3, 3] = x, 0, 1.1 + max(x - 0.8, 0) / 2
        ground.add(lidar.scan(pose))
    terrain = ground.terrain((0.0, 0.0, 1.1))
    beside = [(0.3 * i, (-1) ** i * 1.4, 0.1, 0.12, 0.5, 0.1, 0.0) for i in range(OBSTACLES)]
    return terrain._replace(boxes=np.vstack([terrain.boxes, beside]))


def climb(terrain: Any, watch: Any) -> None:
    robot = sot_robots.load("tachyon3")
    with mock.patch.object(safety, "OBSTACLES", OBSTACLES):
        climber = Climber(robot, terrain)
    climber.velocity = SPEED, 0
    sot.run(climber, Kinematic(robot, DT), duration=SECONDS, watchers=[lambda t: watch(climber, t)])


def targets() -> list[tuple[str, float, float]]:
    terrain, works, problems, counts = crowded_terrain(), list[float](), [], []

    def keep(climber: Any, tick: sot.Tick) -> None:
        if round(tick.time / DT) % STRIDE:
            return
        plan = (safe := climber.filter).plan
        matrix, lower, upper = plan.native.matrix, plan.native.lower, plan.native.upper
        low, high, weights = plan.settings.inputs
        on = (lower > -1e30) | (upper < 1e30)
        sense = np.append(np.zeros(len(low)), np.full(on.sum(), _SOFT)).astype(np.intc)
        bounds = np.append(high, upper[on].clip(max=1e30)), np.append(low, lower[on].clip(-1e30))
        problems.append((np.diag(weights), -weights * climber.nominal, matrix[on], *bounds, sense))
        counts.append(sum(np.isfinite(h).sum() for h in safe.clearances().values()))
        solved = daqp.solve(*problems[-1], rho_soft=1e-12)[0]
        np.testing.assert_allclose(solved, safe.last.input, atol=1e-2)
        tops.append(tick.reading.q[2])

    def timed(problem: Any) -> float:
        own = [each.copy() for each in problem]
        start = time.perf_counter()
        daqp.solve(*own)
        return time.perf_counter() - start

    tops, theirs = list[float](), []
    climb(terrain, keep)
    for _ in range(REPEATS):
        climb(terrain, lambda _, tick: works.append(tick.work))
        theirs.append(list(map(timed, problems)))
    ours = 1e6 * np.reshape(works, (REPEATS, -1))
    rows = {"sot: the whole tick": ours.min(axis=0), "the same, over all runs": ours}
    rows["DAQP: the QP alone"] = 1e6 * np.min(theirs, axis=0)
    say(f"\nTachyon 3 climbs {tops[-1] - tops[0]:.2f} m, {min(counts[5:])}-{max(counts)} barriers")
    figures = {name: np.percentile(us, [50, 99]).tolist() for name, us in rows.items()}
    print_table(("", "median (us)", "p99 (us)"), ((name, *row) for name, row in figures.items()))
    whole, every, alone = figures.values()
    say(f"Over DAQP's QP: {whole[0] / alone[0]:.1f}, and in p99 {whole[1] / alone[1]:.1f}")
    return [
        ("p99 of Tachyon 3's tick / its period", every[1] / (1e6 * DT), 0.5),
        ("269 / the barriers in use", 269 / min(counts[5:]), 1.0),
    ]
