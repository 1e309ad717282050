"""Table I and Fig. 5 of Noel et al., with 1,000,000 fresh postures a row.

Usage: learned.py FOLDER [shipped] [2d] [3d] [talos]. Exits with 1 if a target is missed.
"""

import sys
import time
import timeit
from functools import partial
from pathlib import Path

import loky
import numpy as np

import sot
import sot_robots
from sot import cli
from sot_learned import Fourier, JointSpaceDistance, Network, SupportVectors, _figure, approximate
from support.learned import PairJudge

POSTURES, ON_SURFACE = 1_000_000, 10_000
LEG = ["FL_UPPER_LEG", "FL_LOWER_LEG", "FL_FOOT"]
# The robot, the two sides, and each row's approximator, effort and the paper's lost range in %.
GROUPS = {
    "2d": (
        ("solo12", ["base_link"], LEG[:1]),
        [
            (Network(8), 1, 2.475),
            (Network(20), 1, 0.78),
            (Network(20, sobolev=0.1), 1, 0.78),
            (Fourier(112), 1, 3.6),
            (SupportVectors(313), 1, 1.5),
        ],
    ),
    "3d": (("solo12", ["base_link"], LEG), [(Network(18), 4, 1.18), (Network(48, 18), 1, 0.68)]),
    "talos": (("talos", ["torso_2_link"], ["arm_left_3_link"]), [(Network(48, 18), 1, np.inf)]),
}


class Fresh:
    def __init__(self, judge, pool):
        self.positions = judge.uniform(np.random.default_rng(2021), POSTURES)
        self.collides = np.concatenate(list(pool.map(judge.collides, np.split(self.positions, 8))))
        ends = (
            np.split(self.positions[w][:ON_SURFACE], 8) for w in (~self.collides, self.collides)
        )
        self.inside = np.vstack(list(pool.map(judge.just_inside, *ends)))
        self.coal_time = (
            timeit.timeit(partial(judge.collides, self.positions[:5000]), number=1) / 5000
        )

    def row(self, name, field, target):
        is_free = field.evaluate(self.positions)[0] > 0
        missed = np.sum(self.collides & is_free), np.sum(field.evaluate(self.inside)[0] > 0)
        lost = 100 * float(np.mean(~self.collides & ~is_free))
        each = min(timeit.repeat(partial(field.evaluate, self.positions[:20000]), number=1)) / 20000
        times = 1e6 * each, f"1/{self.coal_time / each:.0f}"
        outcome = "MISSED" if any(missed) or lost > target else "met"
        row = (
            name,
            lost,
            target,
            100 * field.quality.lost_range,
            *missed,
            field.quality.rmse,
            *times,
            outcome,
        )
        cli.say(" ".join(map(str, row)), error=True)
        return row


def shipped_rows(pool):
    robot = sot_robots.load("solo12")
    for field in sot.collision_model(robot, "hybrid").fields.values():
        yield Fresh(PairJudge.of(robot, field), pool).row(
            f"shipped {field.links[1][0]}", field, 0.5
        )


def trained_rows(group, folder, pool):
    (name, *sides), rows = GROUPS[group]
    robot = sot_robots.load(name)
    distance = JointSpaceDistance(robot, *sides)
    fresh = Fresh(PairJudge(robot, *sides, distance.joints), pool)
    for number, (approximator, effort, target) in enumerate(rows):
        start = time.perf_counter()
        field = approximate(distance, approximator, effort=effort)
        cli.say(f"Trained in {time.perf_counter() - start:.0f} s.", error=True)
        field.save(folder / f"{group}-{number}.json")
        if number == 0:
            cli.save_figure(_figure.draw(distance, field), folder / f"{group}.png")
        yield fresh.row(f"{group} {approximator!r}", field, target)


if __name__ == "__main__":
    (folder := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    with loky.ProcessPoolExecutor() as pool:
        table = [
            row
            for group in sys.argv[2:] or ["shipped", *GROUPS]
            for row in (
                shipped_rows(pool) if group == "shipped" else trained_rows(group, folder, pool)
            )
        ]
    cli.print_table(
        (
            *("", "lost (%)", "at most", "lost of what home reaches (%)", "false free"),
            *("just inside", "RMSE (rad)", "with gradient (us)", "of coal's query", ""),
        ),
        table,
    )
    sys.exit(any(row[-1] != "met" for row in table))
