"""Safe convex regions on one level."""

import numpy as np
from scipy.spatial import ConvexHull

from sot.checks import Array
from sot_robots.perception import _polygons as polygons
from sot_robots.perception._cloud import tree
from sot_robots.perception._edges import Edge

_MOST_ON_A_LEVEL = 6
_SAME_WAY = np.cos(np.radians(12))  # short edges are found no better than this
_ROOMY = 0.3  # m around a seed, beyond which more is no better
_TIGHTEST = 0.01  # m around a seed
_SMALLEST = 0.004  # m^2
_APART = 0.15  # m from a seed to the footholds so far


def find_footholds(
    places: Array, keep_out: list[tuple[Array, Array]], edges: list[Edge], height: float
) -> list[Array]:
    """Polygons that no disc enters, grown from some of `places` that are near the origin.

    `places` are on the ground, and `keep_out` holds centres and radii of discs that fence it in.
    `edges` are those at the top or the foot of which this level lies.
    """
    centres, radii = (np.concatenate(each) for each in zip(*keep_out, strict=True))
    room = np.full(len(places), _ROOMY)
    for group, sizes in keep_out:
        if len(group):
            bound = _ROOMY + sizes.max()
            distances, nearest = tree(group).query(places, distance_upper_bound=bound)
            room = np.minimum(room, distances - np.append(sizes, 0)[nearest])
    if room.max(initial=0) < _TIGHTEST:
        return []
    axes, bound = _frame(keep_out[0][0], edges)
    # The robot's own place comes first, then the foot of each step, so those get whole sides.
    feet = [each for each in sorted(edges, key=Edge.distance) if each.top > height]
    goals = [np.zeros(2), *(each.place(_ROOMY, (each.start + each.end) / 2) for each in feet)]
    found: list[Array] = []
    untried = room >= _TIGHTEST
    for _ in range(2 * _MOST_ON_A_LEVEL):
        if not untried.any() or len(found) == _MOST_ON_A_LEVEL:
            break
        seeds = np.flatnonzero(untried & (room >= 0.75 * room[untried].max()))
        goal = goals.pop(0) if goals else np.zeros(2)
        distances = np.hypot(*(places[seeds] - goal).T)
        if goal.any() and distances.min() > _ROOMY:
            continue
        seed = places[seeds[distances.argmin()]]
        untried &= np.hypot(*(places - seed).T) > _APART
        corners = polygons.grow(seed, centres, radii, axes, bound)
        if corners is not None and polygons.area(corners) >= _SMALLEST:
            found.append(corners)
            untried &= polygons.outside(corners, places) > _APART
            untried &= room >= min(0.5 * room.max(), 0.05)
    return found


def _frame(fence: Array, edges: list[Edge]) -> tuple[Array, Array]:
    """The directions that sides should face, and a rectangle around the fence."""
    hull = ConvexHull(fence)
    corners, normals = fence[hull.vertices], hull.equations[:, :2]
    widths = [np.ptp(corners @ each.T, axis=0) for each in (normals, normals[:, ::-1] * (-1, 1))]
    tightest = normals[np.argmin(widths[0] * widths[1])]
    axes = np.zeros((0, 2))
    best_first = sorted(edges, key=lambda edge: (not edge.has_riser, edge.start - edge.end))
    for x, y in [edge.normal for edge in best_first] or [tightest]:
        if (axes @ (x, y)).max(initial=0) < _SAME_WAY:
            axes = np.vstack([axes, [(x, y), (-y, x), (-x, -y), (y, -x)]])
    right, top, left, bottom = (corners @ axes[:4].T).max(axis=0)
    box = np.array([(right, top), (-left, top), (-left, -bottom), (right, -bottom)])
    return axes, box @ axes[:2]
