"""Tachyon 3 on 20 seeded staircases. Exits with 1 on a miss."""

import sys

import numpy as np
from loky import get_reusable_executor

from sot.cli import print_table
from sot_robots.tachyon._demo import trial
from sot_robots.tachyon._demo.stairs import Stairs


def judged(seed):
    run = trial.run(stairs := Stairs.of_seed(seed), seed=seed)
    room = min((room for _, room in run.footfalls), default=np.nan)
    troubles = sum(tick.status != "ok" for tick in run.ticks)
    shape = map(float, (stairs.rise, stairs.tread, np.degrees(stairs.yaw)))
    figures = len(run.ticks) / 1e3, 1e3 * room, 1e3 * run.height_error, troubles
    return seed, run.has_climbed, run.is_safe, *shape, *figures


if __name__ == "__main__":
    rows = list(get_reusable_executor().map(judged, range(20)))
    headers = ("seed", "climbs", "safe", "rise", "tread", "degrees", "s", "from an edge (mm)")
    print_table((*headers, "height error (mm)", "ticks not ok"), rows)
    sys.exit(sum(row[1] for row in rows) < 18 or not all(row[2] for row in rows))
