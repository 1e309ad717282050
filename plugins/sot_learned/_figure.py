"""The six panels of Fig. 5 in Noel et al."""

from typing import Any

import numpy as np

from sot import cli
from sot_learned._field import LearnedField
from sot_learned._truth.distance import JointSpaceDistance

_PIXELS = 200


def draw(distance: JointSpaceDistance, field: LearnedField) -> Any:
    """A matplotlib figure over the first two joints, with any others at home."""
    pair = distance.sampled.pair
    steps = (np.arange(_PIXELS) + 0.5) * 2 / _PIXELS - 1
    grid = np.meshgrid(steps, steps if pair.size > 1 else [0.0])
    angles = np.tile(pair.home, (grid[0].size, 1))
    for joint in range(min(pair.size, 2)):
        angles[:, joint] = pair.half_widths[joint] * grid[joint].ravel()
    positions = pair.positions(angles)
    truth = distance.evaluate(positions)[0]
    safe = field.evaluate(positions)[0]
    raw = safe + field.offset

    def mistakes(values: Any) -> Any:
        return 1.0 * ((values > 0) & (truth <= 0)) - ((values <= 0) & (truth > 0))

    top = np.abs(truth).max()
    panels = {
        "Sampled distance (rad)": (truth, "RdBu", -top, top),
        "Learned distance (rad)": (raw, "RdBu", -top, top),
        "Absolute error (rad)": (np.abs(raw - truth), "viridis", 0, None),
        "No offset: false free red, lost blue": (mistakes(raw), "bwr", -1, 1),
        f"Offset of {field.offset:.4f} rad": (mistakes(safe), "bwr", -1, 1),
    }
    figure = cli.new_figure(13, 7.5)
    *maps, scatter = figure.subplots(2, 3).ravel()
    across, up = (positions[[0, -1], 0], positions[[0, -1], 1] if pair.size > 1 else (0, 1))
    for axes, (title, (values, colours, low, high)) in zip(maps, panels.items(), strict=True):
        image = axes.imshow(
            values.reshape(grid[0].shape), colours, vmin=low, vmax=high, origin="lower",
            extent=(*across, *up), aspect="auto", interpolation="nearest",
        )  # fmt: skip
        axes.set_title(title)
        axes.set_xlabel(field.joints[0], parse_math=False)
        axes.set_ylabel("".join(field.joints[1:2]), parse_math=False)
        if colours != "bwr":
            figure.colorbar(image)
    scatter.plot(truth, safe, ",", (-top, top), (-top, top), "k:")
    scatter.set(xlabel="Sampled (rad)", ylabel="Learned, with the offset (rad)")
    figure.suptitle(repr(field).strip("<>"), parse_math=False)
    return figure
