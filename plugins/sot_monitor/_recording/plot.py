"""A figure of a recording."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sot import SotError, cli
from sot.checks import Array
from sot_monitor._recording.recording import Recording
from sot_monitor._recording.samples import entry_names

_USUAL = ("q", "command_velocity", "command_torque", "error", "distance", "clearance", "tick_time")
_UNITS = {
    "q": "rad, m",
    "command_position": "rad, m",
    "v": "rad/s, m/s",
    "command_velocity": "rad/s, m/s",
    "torque": "N m, N",
    "command_torque": "N m, N",
    "error": "norm",
    "distance": "m",
    "angle": "rad",
    "tick_time": "s",
    "progress": "0 met, 1 moving, 2 blocked",
}
_MOST_LABELS, _MOST_POINTS = 12, 4000


def draw(source: Path, groups: Sequence[str], start: float, end: float) -> Any:
    """A panel for each group of columns. Ticks that were not ok are shaded."""
    recording = Recording(source, groups or _USUAL, start=start, end=end)
    panels = {group: dict(_curves(recording, group)) for group in groups or _USUAL}
    for group in groups:
        if not panels[group]:
            raise SotError(f"{source} has no {group}.")
    panels = {group: curves for group, curves in panels.items() if curves}
    figure, time = cli.new_figure(13, 1 + 2.1 * len(panels)), recording["time"]
    troubled = np.array([status != "ok" for status in recording.status], dtype=float)
    all_axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (group, curves) in zip(all_axes, panels.items(), strict=True):
        lines = [axes.plot(*_envelope(time, values), linewidth=1)[0] for values in curves.values()]
        if troubled.any():
            at, shares = _envelope(time, troubled)
            style = {"color": "red", "alpha": 0.15, "transform": axes.get_xaxis_transform()}
            axes.fill_between(at, 0, shares, step="mid", **style)
        if group in ("error", "tick_time") and any((v > 0).any() for v in curves.values()):
            axes.set_yscale("log")
            axes.set_ylim(bottom=max(axes.get_ylim()[0], 1e-7 * axes.get_ylim()[1]))
        if len(curves) <= _MOST_LABELS and list(curves) != [group]:
            labels = [_plain(name) for name in curves]
            axes.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1), fontsize=7)
        axes.set_ylabel(_plain(group) + (f"\n({_UNITS[group]})" if group in _UNITS else ""))
        axes.grid(alpha=0.3)
    all_axes[-1].set_xlabel("time (s)")
    ending = f"ended: {recording.reason}" if recording.reason else "no end recorded"
    figure.suptitle(_plain(f"{recording.robot_name}, {len(time)} ticks, {ending}"))
    return figure


def _curves(recording: Recording, group: str) -> Iterable[tuple[str, Array]]:
    for name, values in recording.items():
        label = name.removeprefix(group + "/")
        if name != group and label == name:
            continue
        if values.ndim == 1:
            yield label, values
        elif group == "error":
            norms = np.sqrt(np.nansum(values**2, axis=1))
            yield label, np.where(np.isnan(values[:, 0]), np.nan, norms)
        elif joints := entry_names(name, recording.q_names, recording.v_names):
            yield from zip(joints, values.T, strict=False)
        else:
            yield from ((f"{label} {index}", column) for index, column in enumerate(values.T))


def _envelope(time: Array, values: Array) -> tuple[Array, Array]:
    """Fewer points, with every peak."""
    if len(time) <= _MOST_POINTS:
        return time, values
    firsts = np.linspace(0, len(time), _MOST_POINTS // 2, endpoint=False, dtype=int)
    extremes = [pick.reduceat(values, firsts) for pick in (np.fmin, np.fmax)]
    return np.repeat(time[firsts], 2), np.transpose(extremes).ravel()


def _plain(text: str) -> str:
    """Between dollar signs, matplotlib would read a formula."""
    return "".join(filter(str.isprintable, text[:80])).replace("$", r"\$")
