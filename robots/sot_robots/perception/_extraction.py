"""From a cloud about the origin to footholds and edges."""

from typing import NamedTuple

import numpy as np

from sot.checks import Array
from sot_robots.perception import _polygons as polygons
from sot_robots.perception._cloud import Indices, Mask, in_company, tree
from sot_robots.perception._edges import Edge, borders_a_step, find_edges, without_tread_ends
from sot_robots.perception._footholds import find_footholds
from sot_robots.perception._outline import GAP, Outline
from sot_robots.perception._planes import (
    CELL,
    OFF_PLANE,
    ON_PLANE,
    UNEVEN,
    Grid,
    Level,
    find_levels,
)
from sot_robots.perception._terrain import Foothold, Terrain

MOST_EDGES = 20
_MOST_LEVELS = 24
_MARGIN_SLACK = 0.005  # m, for the noise that is left
_CLEARANCE_SLACK = 0.008  # m, also since a thing ends a little beyond its last point
_RISER_SLACK = 0.003  # m, in its place where a riser was fitted


class _Surface(NamedTuple):
    """
    Attributes:
        nearby: The cloud's points on and around it.
    """

    level: Level
    outline: Outline
    nearby: Indices


def extract(rows: Array, reach: float, margin: float, clearance: float) -> Terrain:
    """`rows` are a cloud's, within `reach` of the origin."""
    if not len(rows):
        return Terrain()
    rng = np.random.default_rng(0)  # the same cloud gives the same terrain
    margin, clearance = margin + _MARGIN_SLACK, clearance + _CLEARANCE_SLACK
    points, grid = rows[:, :3], Grid(rows[:, :3], reach)
    surfaces, edges, denoised = [], [], points.copy()
    on_level, on_riser = np.zeros((2, len(rows)), bool)
    for level in find_levels(grid, rng)[:_MOST_LEVELS]:
        members = _members(level, grid, points)
        on_level[members] = True
        on_plane = members[np.abs(points[members, 2] - level.height) < ON_PLANE]
        outline = Outline(points[on_plane, :2], max(margin, clearance))
        nearby = np.flatnonzero(outline.is_close(points))
        surfaces.append(_Surface(level, outline, nearby))
        for edge, riser in find_edges(level.height, outline, grid, points[nearby], rng):
            edges.append(edge)
            on_riser[nearby[riser.points]] = True
            denoised[nearby[riser.points], :2] = riser.xy
    is_real = _not_outliers(rows, grid, on_level, on_riser, edges)
    footholds = []
    for level, outline, nearby in surfaces:
        real, height = nearby[is_real[nearby]], level.height
        own = [each for each in edges if each.bottom - ON_PLANE < height <= each.top]
        radii = _unseen(height, outline, denoised[real[on_riser[real]]], own)
        is_bare = borders_a_step(height, outline, grid)
        for edge in own:
            is_bare |= edge.borders(height, outline.centres, CELL)
        radii += np.where(is_bare, margin, max(margin, clearance))
        lower, higher = _off_level(height, outline, grid, denoised[real], edges)
        is_exact = np.zeros(len(higher), bool)
        for edge in own:
            is_exact |= edge.has_riser & edge.covers(higher)
        keep_out = [
            (outline.centres, np.maximum(radii, GAP)),  # or they would not overlap
            (lower, np.full(len(lower), margin)),
            (higher, clearance - is_exact * (_CLEARANCE_SLACK - _RISER_SLACK)),
        ]
        places = grid.centres[level.cells]
        found = find_footholds(places[outline.holds(places)], keep_out, own, height)
        footholds += [Foothold(height, corners) for corners in found]
    footholds.sort(key=lambda each: polygons.outside(each.corners, np.zeros((1, 2)))[0])
    nearest = sorted(without_tread_ends(edges), key=Edge.distance)[:MOST_EDGES]
    return Terrain(tuple(footholds), np.reshape([each.box() for each in nearest], (-1, 7)))


def _members(level: Level, grid: Grid, points: Array) -> Indices:
    """The points of a level: those in its cells, and those that carry on from them."""
    at_height = np.abs(points[:, 2] - level.height) < OFF_PLANE
    members = np.flatnonzero(at_height & grid.around(level.cells, 2)[grid.cell_of])
    cells = grid.cell_of[members]
    is_fringe = ~grid.around(level.cells, 0)[cells]
    others = tree(points[members[grid.around(cells[is_fringe], 1)[cells]], :2])
    second = others.query(points[members[is_fringe], :2], [3], distance_upper_bound=GAP)[0][:, 0]
    return np.concatenate([members[~is_fringe], members[is_fringe][np.isfinite(second)]])


def _not_outliers(
    rows: Array, grid: Grid, on_level: Mask, on_riser: Mask, edges: list[Edge]
) -> Mask:
    """Points on a known surface, and others that are in company."""
    is_real, is_usual = on_level.copy(), np.abs(rows[:, 2] - grid.height[grid.cell_of]) < OFF_PLANE
    doubtful = np.flatnonzero(on_level & ~is_usual)
    for edge in edges:
        is_real[doubtful[edge.contradicts(rows[doubtful])]] = False
    is_real |= on_riser
    # Surfaces do not vouch for a point beside them, or every outlier near one would count.
    is_real[~is_real] = in_company(rows[~is_real])
    return is_real


def _unseen(height: float, outline: Outline, risers: Array, edges: list[Edge]) -> Array:
    """The radii of the discs of unseen ground."""
    # A riser shows that its tread goes on to it, between the last points on the tread.
    rise = risers[:, 2] - height
    lip = tree(risers[(rise < ON_PLANE) & (rise > -2 * CELL), :2])
    to_lip = lip.query(outline.centres, distance_upper_bound=2 * GAP)[0]
    swelling = outline.swelling.copy()
    for edge in edges:
        # Along an edge there is no corner, but for where the fence turns away from it.
        turning = edge.borders(height, outline.centres, CELL)
        turning &= np.abs(edge.local(outline.centres)[0]) > 2 * GAP
        straight = np.flatnonzero(edge.borders(height, outline.centres, -CELL))
        to_turn = tree(outline.centres[turning]).query(outline.centres[straight])[0]
        swelling[straight[to_turn > 2 * GAP]] = 0
    return np.asarray(np.minimum(outline.radii, to_lip) + swelling)


def _off_level(
    height: float, outline: Outline, grid: Grid, points: Array, edges: list[Edge]
) -> tuple[Array, Array]:
    """The places near a level that are lower, and those that are higher."""
    xy, rise, uneven = points[:, :2], points[:, 2] - height, grid.rise_over(height)
    lower = [xy[rise < -OFF_PLANE], grid.centres[uneven < -UNEVEN]]
    higher = [xy[rise > OFF_PLANE], grid.centres[uneven > UNEVEN]]
    higher += [edge.trace() for edge in edges if edge.top > height + OFF_PLANE]
    return _thinned(np.concatenate(lower), outline), _thinned(np.concatenate(higher), outline)


def _thinned(xy: Array, outline: Outline) -> Array:
    """One place in each square of 3 mm, since a wall's points are all above one another."""
    xy = xy[outline.is_close(xy)]
    return xy[np.unique(np.rint(xy / 0.003) @ (1e6, 1), return_index=True)[1]]
