"""How smooth the grasp's command is, by collision model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sot import cli
from sot_robots.hrp2._demo.trial import GraspTrial
from sot_robots.hrp2._grasp import DT

_LABELS = {"stpbv": "STP-BVs", "convex": "convex polytopes"}
_JUMP = 0.05  # rad/s


def draw(runs: Mapping[str, GraspTrial]) -> Any:
    """After the grasp, while the left arm is pressed against its thigh: the joint that the models
    disagree on most, and how rough the command is."""
    one = next(iter(runs.values()))
    first = next((round(t / DT) for t, event in one.grasp.events if "removes" in event), 0)
    jumps = {name: np.abs(np.diff(run.velocity[first:], 2, axis=0)) for name, run in runs.items()}
    excess = np.ptp([each.sum(axis=0) for each in jumps.values()], axis=0)
    joint = max(one.world.rig.robot.select(None), key=lambda each: excess[each.v.start])
    figure = cli.new_figure(10, 5.5)
    above, below = figure.subplots(2, sharex=True)
    for name, run in reversed([*runs.items()]):
        time, largest = DT * np.arange(first, len(run.ticks)), jumps[name].max(axis=1)
        label = f"{_LABELS[name]}: {(largest > _JUMP).sum()} ticks over {_JUMP:g} rad/s"
        above.plot(time, run.velocity[first:, joint.v.start], linewidth=1, label=label)
        below.plot(time[1:-1], largest, linewidth=1)
    above.set_ylabel(f"{joint.name}\ncommand (rad/s)".replace("$", r"\$"))
    below.set(ylabel="largest second difference\nof the command (rad/s)", xlabel="time (s)")
    above.legend()
    return figure
