"""Level planes, by region growing over a grid of heights and RANSAC within each region."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from sot.checks import Array
from sot_robots.perception._cloud import Indices, Mask

CELL = 0.05  # m
ON_PLANE = 0.015  # m: a point this near a plane is evidence of it
OFF_PLANE = 0.024  # m: one this far is something else. Between the two it may be either.
UNEVEN = 0.006  # m, by which the ground's local mean may differ from its plane
_STEP = 0.01  # m, between cells of one region
_TILT = math.tan(math.radians(1.5))
_FEWEST_CELLS = 8
_TRIALS = 40
_PLANES_IN_A_REGION = 6


class Grid:
    """The median height of the points over each cell of a square about the origin."""

    def __init__(self, points: Array, reach: float) -> None:
        self._half = math.ceil(reach / CELL) + 1
        self._side = side = 2 * self._half
        self.cell_of = cells = self.index(points[:, :2])
        axis = (np.arange(side) - self._half + 0.5) * CELL
        self.centres = np.column_stack([np.repeat(axis, side), np.tile(axis, side)])
        z = points[:, 2]
        ordered = z[np.argsort(cells * (np.ptp(z) + 1) + z)]
        counts = np.bincount(cells, minlength=side**2)
        starts, seen = np.cumsum(counts) - counts, counts >= 2
        self.height = np.full(side**2, np.nan)
        middle = [ordered[(starts + (counts - odd) // 2)[seen]] for odd in (0, 1)]
        self.height[seen] = np.mean(middle, axis=0)
        near = np.abs(z - self.height[cells]) < ON_PLANE
        agreeing = np.bincount(cells, near, side**2)
        # Outliers gather with time, so a few points elsewhere in the column are allowed.
        self.is_flat: Mask = (agreeing >= 3) & (agreeing >= 0.7 * counts)
        flat = self.is_flat
        self.height[flat] = np.bincount(cells, z * near, side**2)[flat] / agreeing[flat]

    def index(self, xy: Array) -> Indices:
        """Of the cell at each place. All that is outside falls in the empty border."""
        both = (np.floor(xy / CELL).astype(np.intp) + self._half).clip(0, self._side - 1)
        return np.asarray(both[..., 0] * self._side + both[..., 1])

    def around(self, cells: Indices, steps: int) -> Mask:
        """For each cell, whether it is within `steps` of one of `cells`."""
        marked = np.zeros(self._side**2, bool)
        marked[cells] = True
        return np.asarray(
            ndimage.maximum_filter(marked.reshape(self._side, -1), 2 * steps + 1).ravel()
        )

    def regions(self) -> list[Indices]:
        """Flat cells, grown through neighbours of nearly the same height."""
        cells = np.flatnonzero(self.is_flat)
        here, there = np.tile(cells, 2), np.concatenate([cells + 1, cells + self._side])
        joined = self.is_flat[there] & (np.abs(self.height[here] - self.height[there]) < _STEP)
        links = np.ones(joined.sum()), (here[joined], there[joined])
        graph = sparse.coo_array(links, shape=(self._side**2,) * 2)
        labels = sparse.csgraph.connected_components(graph, directed=False)[1][cells]
        return [
            cells[labels == each] for each in np.flatnonzero(np.bincount(labels) >= _FEWEST_CELLS)
        ]

    def rise_over(self, height: float) -> Array:
        """How far flat ground near `height` is above it, averaged over 3 x 3 cells; else 0."""
        near = self.is_flat & (np.abs(self.height - height) < OFF_PLANE + _STEP)
        total, count = (
            ndimage.uniform_filter(each.reshape(self._side, -1), 3).ravel()
            for each in (np.where(near, self.height - height, 0.0), near.astype(float))
        )
        # A lone cell is too noisy to go by, and counts for less.
        return np.asarray(near * total / np.maximum(count, 4 / 9))


class Level(NamedTuple):
    """All the level ground at one height."""

    height: float
    cells: Indices


def find_levels(grid: Grid, rng: np.random.Generator) -> list[Level]:
    found = []
    for cells in grid.regions():
        for _ in range(_PLANES_IN_A_REGION):
            if len(cells) < _FEWEST_CELLS:
                break
            inliers, tilt = _plane(grid.centres[cells], grid.height[cells], rng)
            if tilt < _TILT and inliers.sum() >= _FEWEST_CELLS:
                found.append(Level(float(np.median(grid.height[cells[inliers]])), cells[inliers]))
            cells = cells[~inliers]
    levels: list[Level] = []
    for level in sorted(found, key=lambda each: -len(each.cells)):
        for index, (height, cells) in enumerate(levels):
            if abs(height - level.height) < UNEVEN:
                levels[index] = Level(height, np.concatenate([cells, level.cells]))
                break
        else:
            levels.append(level)
    return levels


def _plane(xy: Array, z: Array, rng: np.random.Generator) -> tuple[Mask, float]:
    """The inliers of the plane that most cells lie on, and its slope."""
    design = np.column_stack([xy - xy.mean(axis=0), np.ones(len(z))])
    samples = rng.integers(len(z), size=(_TRIALS, 3))
    planes = (np.linalg.pinv(design[samples]) @ z[samples, None])[..., 0]
    votes = np.abs(planes @ design.T - z) < UNEVEN
    inliers = votes[votes.sum(axis=1).argmax()]
    plane = np.linalg.lstsq(design[inliers], z[inliers])[0]
    return inliers, math.hypot(*plane[:2])
