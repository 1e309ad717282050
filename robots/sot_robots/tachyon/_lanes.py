"""The footholds that lie along each wheel's way."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

import sot
from sot import checks
from sot.checks import Array
from sot_robots.perception import Foothold, Terrain

_SIDES = 8
_SAME_LEVEL, HIGHEST_STEP, _LONGEST_HOP = 0.02, 0.2, 0.24  # m
_JITTER, _FAR = 0.03, 1.0  # m: by which an edge moves between two terrains; beyond the body
_LEAST_ROOM = 0.03  # m along the way
_ROUNDING = 1e-6  # m^2


class Stretch(NamedTuple):
    """Of a foothold, in m ahead of the wheel."""

    foothold: Any
    start: float
    end: float


def check_terrain(terrain: Terrain) -> None:
    """A foothold of another shape would be read as a different one, or as none."""
    if not isinstance(terrain, Terrain):
        raise sot.SotError(
            f"terrain must be a Terrain or a function that returns one, and gave {terrain!r:.80}."
        )
    if (checks.array(terrain.boxes, (None, 7), "A terrain's boxes")[:, 3:6] <= 0).any():
        raise sot.SotError("The half-extents of a terrain's boxes must be positive.")
    # All are checked at once, since a new terrain comes within a tick.
    padded = np.empty((len(terrain.footholds), _SIDES + 1, 2))
    for index, foothold in enumerate(terrain.footholds):
        if not isinstance(foothold, Foothold):
            raise sot.SotError(f"Foothold {index} must be a Foothold, not {foothold!r:.80}.")
        corners = checks.reals(foothold.corners, (None, 2), f"The corners of foothold {index}")
        if not 3 <= len(corners) <= _SIDES:
            raise _misshapen(index)
        padded[index, : len(corners)], padded[index, len(corners) :] = corners, corners[0]
    checks.array([each.height for each in terrain.footholds], (None,), "Each foothold's height")
    points = checks.array(padded, None, "Each foothold's corners") @ np.array([1, 1j])
    depths = (np.diff(points).conj()[:, None] * (points[:, :, None] - points[:, None, :-1])).imag
    is_bad = (depths.min(axis=(1, 2)) < -_ROUNDING) | (depths.max(axis=(1, 2)) <= 0)
    if is_bad.any():
        raise _misshapen(int(is_bad.argmax()))


def _misshapen(index: int) -> sot.SotError:
    return sot.SotError(
        f"Foothold {index} must be convex, with 3 to {_SIDES} corners in counter-clockwise order."
    )


class Lanes:
    def __init__(self, footholds: Sequence[Any]) -> None:
        self._footholds, self._heights = footholds, np.array([each.height for each in footholds])
        corners = np.array(
            [np.resize(each.corners, (_SIDES + 1, 2)) for each in footholds]
        ).reshape(-1, _SIDES + 1, 2)
        self._normals = np.diff(corners, axis=1)[:, :, ::-1] * (-1, 1)  # inward
        self._offsets = np.sum(self._normals * corners[:, :-1], axis=2)

    def look(self, feet: Array, heading: Array) -> None:
        """From wheels at n x 2, along a unit direction."""
        depths = self._normals @ feet.T - self._offsets[:, :, None]
        rates = (self._normals @ heading)[:, :, None]
        rates = np.where(np.abs(rates) < 1e-12, 1e-12, rates)
        crossings = -depths / rates
        self._starts = np.where(rates > 0, crossings, -np.inf).max(axis=1)
        self._ends = np.where(rates < 0, crossings, np.inf).min(axis=1)

    def under(self, foot: int, height: float, direction: float) -> Stretch | None:
        """The one that it stands on which reaches furthest, forwards or backwards."""
        starts, ends = self._starts[:, foot], self._ends[:, foot]
        is_level, merit = (
            np.abs(self._heights - height) < _SAME_LEVEL,
            ends if direction >= 0 else -starts,
        )
        is_near = is_level & (starts <= _JITTER) & (ends >= -_JITTER) & (starts < ends)
        return self._best(foot, is_near, merit + 1e3 * ((starts <= 0) & (ends >= 0)))

    def reach(self, foot: int, stretch: Stretch) -> float:
        """How far the ground is known to lead on from there, over two steps at most."""
        for _ in range(2):
            if stretch.end > _FAR or not (
                found := self.beyond(foot, stretch.foothold.height, stretch.end)
            ):
                break
            stretch = found
        return stretch.end

    def hold(self, points: Array, height: float, foothold: Any = None) -> bool:
        """Whether each point is on that foothold, or else on any at that height."""
        is_on = (self._normals @ points.T >= self._offsets[:, :, None]).all(axis=1)
        is_fit = np.abs(self._heights - height) < _SAME_LEVEL
        is_fit &= [foothold is None or each is foothold for each in self._footholds]
        return bool(is_on[is_fit].any(axis=0).all())

    def beyond(self, foot: int, height: float, end: float) -> Stretch | None:
        """The nearest past `end` that a step can reach. It steps up or across, and never down."""
        starts, ends, rises = self._starts[:, foot], self._ends[:, foot], self._heights - height
        is_next = (starts > end) & (starts < end + _LONGEST_HOP) & (ends > starts + _LEAST_ROOM)
        return self._best(foot, is_next & (rises > -_SAME_LEVEL) & (rises < HIGHEST_STEP), -starts)

    def _best(self, foot: int, is_fit: Any, merit: Array) -> Stretch | None:
        if not is_fit.any():
            return None
        index = int(np.where(is_fit, merit, -np.inf).argmax())
        return Stretch(self._footholds[index], self._starts[index, foot], self._ends[index, foot])
