"""The grasp on seeded placements of the ball and the target. Exits with 1 on a miss."""

import sys

import numpy as np
from loky import get_reusable_executor

from sot.cli import print_table
from sot_robots.hrp2._demo import rigs, trial
from sot_robots.hrp2._grasp import DT

RUNS = [("hrp2", "kinematic", 50), ("hrp2", "mujoco", 50), ("hrp2", "mc-udp", 4)]
RUNS += [(name, driver, 6) for name in ("jvrc1", "talos") for driver in ("kinematic", "mujoco")]


def judged(name, driver, seed):
    run = trial.run(rig := rigs.rig(name), seed, driver)
    is_kinematic = driver == "kinematic"
    bare = trial.run(rig, seed, model=None).contacts(20)
    return (
        run.holds_target and not run.out_of_view,
        bool(run.contacts()),
        any(pair.endswith("ball") for pair in bare),
        any(tick.status != "ok" for tick in run.ticks),
        1e3 * run.slip(),
        -1e3 * run.zmp_margins().min() if is_kinematic else np.nan,
        run.tilt(),
        np.abs(np.diff(run.velocity, axis=0)).max() / DT,
    )


if __name__ == "__main__":
    rows = []
    for name, driver, count in RUNS[: int(sys.argv[1]) if sys.argv[1:] else None]:
        found = np.array(
            list(
                get_reusable_executor().map(judged, [name] * count, [driver] * count, range(count))
            )
        )
        slip, outside, *others = found[:, 4:].max(axis=0).tolist()
        rows.append(
            (name, driver, count, *found[:, :4].sum(axis=0).astype(int), slip, -outside, *others)
        )
    counts = ("runs", "grasps", "collide", "hit the ball if off", "not ok")
    worst = ("slip (mm)", "ZMP margin (mm)", "sole tilt (rad)", "acceleration (rad/s^2)")
    print_table(("robot", "driver", *counts, *worst), rows)
    sys.exit(rows[0][3] < 48 or any(row[4] for row in rows))
