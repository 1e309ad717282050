"""Fig. 7-10 of Takasugi et al."""

from typing import Any

import numpy as np

from sot import cli
from sot_robots.tachyon._climber import DT
from sot_robots.tachyon._demo.trial import ClimbTrial


def draw(on: ClimbTrial, off: ClimbTrial, climb: ClimbTrial) -> Any:
    """`on` and `off` are of the low body, with its barrier and without."""
    figure = cli.new_figure(11, 6)
    (heights, counts), (barriers, times) = figure.subplots(2, 2, sharex="col")

    def plot(axes: Any, values: Any, stride: int = 1, **style: Any) -> None:
        axes.plot(stride * DT * np.arange(len(values)), values, linewidth=1, **style)

    plot(heights, on.body_goals, label="reference")
    plot(heights, on.q[:, 2], label="with the SSAT barrier")
    plot(heights, off.q[:, 2], label=f"without: {off.touches.get('body', 0)} ticks in contact")
    heights.set(title="A low body over one step", ylabel="body height (m)")
    body, joints, _ = np.transpose(on.clearances)
    plot(barriers, body, 10, label="body, by SSAT")
    plot(barriers, joints, 10, label="hips and knees")
    barriers.set(xlabel="time (s)", ylabel="least h (m)", ylim=(0, 0.15))
    plot(counts, np.transpose(climb.clearances)[2], 10)
    counts.set(
        title=f"Climbing {climb.stairs.steps} steps", ylabel="barriers in use", ylim=(0, None)
    )
    # Once a second the simulation waits for its perception, which a real run does not.
    work = 1e6 * np.array([tick.work for index, tick in enumerate(climb.ticks) if index % 1000])
    plot(times, work, label="the whole tick")
    times.set(xlabel="time (s)", ylabel="time (us)", ylim=(0, 1000))
    for axes in (heights, barriers, times):
        axes.legend()
    return figure
