"""The straight edges where a level drops, and the risers under them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sot.checks import Array
from sot_robots.perception._cloud import Indices, Mask
from sot_robots.perception._outline import Outline
from sot_robots.perception._planes import CELL, OFF_PLANE, ON_PLANE, Grid

DEPTH = 0.25  # m, of a box under its tread
_OUTWARDS = 0.004  # m, by which a box errs
_LOOK = np.arange(0.075, 2.0, CELL / 2)  # m beyond a rim, for lower ground
_SHADOW = 0.4  # m, the longest that a step is taken to cast
_ON_LINE = 0.015  # m
_SHORTEST = 0.2  # m
_TREAD_END = 0.55  # m: a shorter side of a level with a much longer one is not a step's edge
_BREAK = 0.2  # m, of rim missing between two edges in one line
_BIN = 0.05  # m along a riser, over which its place is averaged
_FEWEST_IN_BIN = 4
_TRIALS = 60
_LINES = 24


class Edge(NamedTuple):
    """The line `normal . xy = offset` from `start` to `end`. The normal points off the step.

    Attributes:
        has_riser: Whether its riser was seen, which makes the line exact.
    """

    normal: Array
    offset: float
    start: float
    end: float
    top: float
    bottom: float
    has_riser: bool = False

    def local(self, xy: Array) -> tuple[Array, Array]:
        """How far out from the line each place is, and where along it."""
        return xy @ self.normal - self.offset, xy @ _left(self.normal)

    def place(self, out: Array | float, along: Array | float) -> Array:
        outwards = np.multiply.outer(self.offset + out, self.normal)
        return np.asarray(outwards + np.multiply.outer(along, _left(self.normal)))

    def borders(self, height: float, xy: Array, overhang: float) -> Mask:
        """Which places are just past it for a level at its top or foot, to `overhang` m along."""
        side = 1 if height == self.top else -1 if abs(height - self.bottom) < ON_PLANE else 0
        out, along = self.local(xy)
        between = (along > self.start - overhang) & (along < self.end + overhang)
        return np.asarray(between & (side * out > 0) & (side * out < 2 * CELL))

    def covers(self, xy: Array) -> Mask:
        """Which places are on its riser, give or take the noise, or behind it."""
        out, along = self.local(xy)
        between = (along > self.start - _ON_LINE) & (along < self.end + _ON_LINE)
        return np.asarray(between & (out < 2 * _OUTWARDS) & (out > -DEPTH))

    def trace(self) -> Array:
        """Places all along it."""
        count = 2 + int((self.end - self.start) / _ON_LINE)
        return self.place(0.0, np.linspace(self.start, self.end, count))

    def contradicts(self, points: Array) -> Mask:
        """Which points float just before the riser, or are buried just behind it."""
        (out, along), z = self.local(points[:, :2]), points[:, 2]
        wrong = np.where(out > 0, z > self.bottom + OFF_PLANE, z < self.top - OFF_PLANE)
        beside = (along > self.start) & (along < self.end)
        return np.asarray(wrong & beside & (np.abs(out) > OFF_PLANE) & (np.abs(out) < DEPTH))

    def distance(self) -> float:
        """From the origin, seen from above."""
        return math.hypot(self.offset, max(self.start, -self.end, 0))

    def box(self) -> Array:
        centre = self.place(_OUTWARDS - DEPTH / 2, (self.start + self.end) / 2)
        size = np.array([DEPTH, self.end - self.start + 2 * _ON_LINE, self.top - self.bottom])
        yaw = math.atan2(-self.normal[1], -self.normal[0])
        return np.array([*centre, (self.top + self.bottom) / 2, *size / 2, yaw])


class Riser(NamedTuple):
    """Points of the cloud that lie on a riser, and their places without the noise."""

    points: Indices
    xy: Array


def find_edges(
    height: float, outline: Outline, grid: Grid, points: Array, rng: np.random.Generator
) -> list[tuple[Edge, Riser]]:
    """`points` must hold all that are near the outline."""
    outwards = outline.outwards
    beyond = _first(grid.height[grid.index(_rays(outline.rim, outwards))])
    drops = beyond < height - OFF_PLANE
    found = []
    for normal, rim in _lines(outline.rim[drops], outwards[drops], rng):
        along = rim @ _left(normal)
        cells = grid.index(_rays(rim, normal[None]))
        lower = grid.is_flat[cells] & (grid.height[cells] < height - OFF_PLANE)
        ground = _first(np.where(lower, grid.height[cells], np.nan))
        if np.isnan(ground).all():  # as in a pit, of which only the walls are seen
            ground = beyond[drops]
        bottom = float(np.nanquantile(ground, 0.5, method="lower"))
        edge = Edge(normal, float(np.mean(rim @ normal)), along.min(), along.max(), height, bottom)
        edge, riser = _refined(edge, points)
        found.append((_spanning(edge, points), riser))
    return found


def borders_a_step(height: float, outline: Outline, grid: Grid) -> Mask:
    """Which of an outline's discs lie at a drop, or at the foot of a step whose top was seen.

    The others may hide the back or the side of something.
    """
    cells = grid.index(_rays(outline.rim, outline.outwards))
    rises = np.where(grid.is_flat[cells], grid.height[cells] - height, np.nan)
    is_near = np.isfinite(rises[:, _LOOK < _SHADOW]).any(axis=1)
    rise = _first(rises)
    return np.asarray((rise < -OFF_PLANE) | ((rise > OFF_PLANE) & is_near))


def without_tread_ends(edges: list[Edge]) -> list[Edge]:
    longest: dict[float, float] = {}
    for edge in edges:
        longest[edge.top] = max(longest.get(edge.top, 0), edge.end - edge.start)
    return [
        each for each in edges if each.end - each.start > min(_TREAD_END, longest[each.top] / 2)
    ]


def _left(normal: Array) -> Array:
    return np.array([-normal[1], normal[0]])


def _rays(starts: Array, directions: Array) -> Array:
    return starts[:, None] + _LOOK[:, None] * directions[:, None]


def _first(rows: Array) -> Array:
    """The first number of each row that is not NaN, if there is one."""
    return np.asarray(rows[np.arange(len(rows)), np.isnan(rows).argmin(axis=1)])


def _lines(rim: Array, outwards: Array, rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
    """RANSAC: the outward normal and the points of each unbroken straight stretch."""
    for _ in range(_LINES):
        if len(rim) < _SHORTEST / _ON_LINE:
            return
        first, second = rng.integers(len(rim), size=(2, _TRIALS))
        normals = (rim[first] - rim[second])[:, ::-1] * (1, -1)
        # Half of the trials take the rim's own direction, which finds short sides among many.
        normals[::2] = outwards[first[::2]]
        normals *= np.sign(np.sum(normals * outwards[first], axis=1, keepdims=True))
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
        gaps = normals @ rim.T - np.sum(normals * rim[first], axis=1, keepdims=True)
        votes = (np.abs(gaps) < _ON_LINE) & (normals @ outwards.T > 0.7)
        best = votes.sum(axis=1).argmax()
        normal, inliers = normals[best], votes[best]
        if inliers.sum() < 3:
            return
        for width in (1, 1, 2):
            normal, offset = _fit(rim[inliers], normal)
            near = np.abs(rim @ normal - offset) < width * _ON_LINE
            inliers = inliers | (near & (outwards @ normal > 0.5))
        line = rim[inliers][np.argsort(rim[inliers] @ _left(normal))]
        for run in np.split(line, 1 + np.flatnonzero(np.diff(line @ _left(normal)) > _BREAK)):
            if np.ptp(run @ _left(normal)) >= _SHORTEST:
                yield normal, run
        rim, outwards = rim[~inliers], outwards[~inliers]


def _fit(xy: Array, normal: Array) -> tuple[Array, float]:
    """The least-squares line, for points that lie roughly across `normal`."""
    mean = xy.mean(axis=0)
    along, out = (xy - mean) @ _left(normal), (xy - mean) @ normal
    normal = normal - _left(normal) * (along @ out) / (along @ along + 1e-12)
    normal = normal / math.hypot(*normal)
    return normal, float(normal @ mean)


def _refined(edge: Edge, points: Array) -> tuple[Edge, Riser]:
    """Onto its riser where that was seen, or else just outside the last points of its tread."""
    out, along = edge.local(points[:, :2])
    near = (np.abs(out) < 2 * CELL) & (along > edge.start - CELL) & (along < edge.end + CELL)
    near &= (points[:, 2] > edge.bottom - OFF_PLANE) & (points[:, 2] < edge.top + OFF_PLANE)
    index = np.flatnonzero(near)
    xy, z, along = points[index, :2], points[index, 2], along[index]
    upright = (z > edge.bottom + ON_PLANE) & (z < edge.top - ON_PLANE)
    inner = (along > edge.start + OFF_PLANE) & (along < edge.end - OFF_PLANE)
    fitted = edge
    for width in (2 * OFF_PLANE, OFF_PLANE, OFF_PLANE):
        face = upright & inner & (np.abs(fitted.local(xy)[0]) < width)
        bins = np.bincount(((along[face] - edge.start) / _BIN).astype(int))
        if np.sum(bins >= _FEWEST_IN_BIN) * _BIN < 0.6 * (edge.end - edge.start):
            return _past_tread(edge, xy[inner], z[inner]), Riser(index[:0], xy[:0])
        fitted = _turned(edge, *_fit(xy[face], fitted.normal))
    out, along = fitted.local(xy)
    band = np.abs(out) < OFF_PLANE
    # Local means, not the line, so that a bent or notched riser stays where it is.
    bins = ((along - along.min()) / _BIN).astype(int)
    counts = np.bincount(bins, upright & band)
    # Where there are few points, the line counts for the rest.
    means = (np.bincount(bins, out * (upright & band)) / np.maximum(counts, 2 * _FEWEST_IN_BIN))[
        bins
    ]
    is_seen = np.convolve(counts, np.ones(3))[1:-1] >= _FEWEST_IN_BIN
    overshoots = np.where(z > (edge.top + edge.bottom) / 2, out > means, out < means)
    on = band & is_seen[bins] & (upright | overshoots)
    riser = Riser(index[on], fitted.place(means[on], along[on]))
    bulge = np.quantile(means[on], 0.9) if on.any() else 0.0
    return fitted._replace(offset=fitted.offset + max(float(bulge), 0.0), has_riser=True), riser


def _spanning(edge: Edge, points: Array) -> Edge:
    """With its ends where the tread behind it ends, since a rim rounds its corners."""
    out, along = edge.local(points[:, :2])
    behind = (out < 0) & (out > -2 * CELL) & (np.abs(points[:, 2] - edge.top) < ON_PLANE)
    along = np.sort(along[behind & (along > edge.start - 2 * CELL) & (along < edge.end + 2 * CELL)])
    close = np.flatnonzero(along[2:] - along[:-2] < OFF_PLANE)  # outliers are far from the rest
    if not len(close) or along[close[-1] + 2] - along[close[0]] < edge.end - edge.start - 4 * CELL:
        return edge
    return edge._replace(start=along[close[0]], end=along[close[-1] + 2])


def _past_tread(edge: Edge, xy: Array, z: Array) -> Edge:
    # Noise is along the ray, so a point at just the right height is also in the right place.
    sharp = xy[np.abs(z - edge.top) < 0.003]
    for _ in range(2):
        out, along = edge.local(sharp)
        order = np.argsort(-out)
        order = order[np.abs(out[order]) < 2 * OFF_PLANE]
        last = order[np.unique((along[order] - edge.start) // (2 * _BIN), return_index=True)[1]]
        if len(last) < 4:
            break
        last = last[out[last] >= np.quantile(out[last], 0.25)]
        edge = _turned(edge, *_fit(sharp[last], edge.normal))
    out = edge.local(sharp)[0]
    return edge._replace(offset=edge.offset + out[out < _ON_LINE].max(initial=0.0))


def _turned(edge: Edge, normal: Array, offset: float) -> Edge:
    start, end = edge.place(0.0, np.array([edge.start, edge.end])) @ _left(normal)
    return edge._replace(normal=normal, offset=offset, start=start, end=end)
