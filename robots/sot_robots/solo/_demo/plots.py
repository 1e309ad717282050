"""Fig. 8 and 9 of Noel et al."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import sot
from sot import cli
from sot_constraints import SafetyTorque
from sot_robots.solo._demo.motions import Motion
from sot_robots.solo._demo.stand import DT, Trace

_STRIDE = 4  # ticks between points


def draw(layer: SafetyTorque, runs: Sequence[tuple[Motion, Trace]]) -> Any:
    """A column for each run: the feet's paths, how far pairs enter their springs, the torque."""
    figure = cli.new_figure(6.5 * len(runs), 10)
    columns = figure.subplots(3, len(runs), height_ratios=(2, 1, 1), squeeze=False).T
    model, springs = layer.model, layer.springs
    thresholds = np.array([springs[pair].threshold for pair in model.pairs])
    for (paths, depths, torques), (motion, trace) in zip(columns, runs, strict=True):
        states = [sot.State(layer.robot, q) for q in trace.q[::_STRIDE]]
        times = DT * _STRIDE * np.arange(len(states))
        for foot, wanted in motion.feet.items():
            real = np.array([state.position(foot) for state in states])
            (line,) = paths.plot(real[:, 1], real[:, 0], label=foot)
            paths.plot(wanted[:, 1], wanted[:, 0], "--", color=line.get_color())
        paths.set(title=f"{motion.title} (dashed: reference)", xlabel="y (m)", ylabel="x (m)")
        paths.set_aspect("equal", "datalim")
        paths.legend()

        distances = np.array([model.measure(state, np.inf).distances for state in states])
        entered = 100 * np.maximum(1 - distances / thresholds, 0)
        for pair in np.argsort(-entered.max(axis=0))[:4]:
            unit = "rad" if model.angular[pair] else "m"
            if entered[:, pair].any():
                label = f"{model.pairs[pair]} ({thresholds[pair]:.2g} {unit})"
                depths.plot(times, entered[:, pair], label=label)
        depths.set(ylabel="Threshold used up (%)", ylim=(0, 100))
        depths.legend(fontsize="small")

        for name, torque in zip(layer.robot.joints, trace.layer_torque.T, strict=True):
            if torque.any():
                torques.plot(DT * np.arange(len(torque)), torque, label=name)
        torques.set(xlabel="t (s)", ylabel="The layer's torque (N m)")
        torques.legend(fontsize="small", ncols=2)
    return figure
