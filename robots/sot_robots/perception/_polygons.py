"""Convex polygons that keep out of discs. Corners are counter-clockwise."""

import math

import numpy as np

from sot.checks import Array

MOST_CORNERS = 8
_GIVE = 0.04  # m, or m/m beyond 1 m, that a side may move in all: small losses add up
_ASIDE = 1.5  # m along a side from the seed, beyond which no disc moves it
_SQUARE_ON = math.cos(math.radians(28))  # a cut this near an axis is made along it


def area(corners: Array) -> float:
    x, y = corners.T
    return float(x[:-1] @ y[1:] - y[:-1] @ x[1:] + x[-1] * y[0] - y[-1] * x[0]) / 2


def sides(corners: Array) -> tuple[Array, Array]:
    """Outward unit normals and offsets."""
    normals = (np.roll(corners, -1, axis=0) - corners)[:, ::-1] * (1, -1)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return normals, np.sum(normals * corners, axis=1)


def outside(corners: Array, xy: Array) -> Array:
    """How far each place is beyond the side that it is furthest beyond; negative within."""
    normals, offsets = sides(corners)
    return np.asarray((normals @ xy.T - offsets[:, None]).max(axis=0))


def grow(seed: Array, centres: Array, radii: Array, axes: Array, bound: Array) -> Array | None:
    """A large polygon in `bound` that no disc enters, about `seed`; None if that is in a disc.

    Discs are shut out nearest first, by a new side or by moving one in, whichever loses less.
    Sides face along `axes` (unit rows) where they nearly do anyway.
    """
    centres, corners = centres - seed, bound - seed
    gaps = np.hypot(*centres.T) - radii
    if gaps.min() <= 0:
        return None
    order = np.argsort(gaps)
    centres, radii = centres[order], radii[order]
    made: list[tuple[Array, float]] = []  # each side's normal, and how far in it may be moved
    while len(centres):
        centre, radius = centres[0], radii[0]
        facing = centre / math.hypot(*centre)
        axis = axes[np.argmax(axes @ facing)]
        new = axis if axis @ facing > _SQUARE_ON and axis @ centre > radius else facing
        options = [
            normal
            for normal, least in made
            if normal @ centre - radius > least and abs(normal @ (centre[1], -centre[0])) < _ASIDE
        ] + [new]
        cuts = [_cut(corners, normal, normal @ centre - radius) for normal in options]
        best = int(np.argmax([area(each) for each in cuts]))
        corners, normal = cuts[best], options[best]
        if len(corners) < 3:
            return None
        offset = float(normal @ centre - radius)
        if normal is new:
            made.append((normal, max(offset - _GIVE * max(offset, 1.0), 0.0)))
        left = centres @ normal - radii < offset - 1e-9
        left[0] = False
        centres, radii = centres[left], radii[left]
    return _simplified(corners) + seed


def _cut(corners: Array, normal: Array, offset: float) -> Array:
    """The part where `normal . xy <= offset`."""
    points, beyond, kept = corners.tolist(), (corners @ normal - offset).tolist(), []
    for index, ((x, y), here) in enumerate(zip(points, beyond, strict=True)):
        (last_x, last_y), last = points[index - 1], beyond[index - 1]
        if (here > 0) != (last > 0):
            share = last / (last - here)
            kept.append((last_x + share * (x - last_x), last_y + share * (y - last_y)))
        if here <= 0:
            kept.append((x, y))
    return np.array(kept or [(0.0, 0.0)])


def _simplified(corners: Array) -> Array:
    """Without the corners that add least. Dropping one only ever shrinks a convex polygon."""
    while len(corners) > 3:
        before, after = (np.roll(corners, shift, axis=0) - corners for shift in (1, -1))
        gains = (after[:, 0] * before[:, 1] - after[:, 1] * before[:, 0]) / 2
        if len(corners) <= MOST_CORNERS and gains.min() > 1e-5:
            break
        corners = np.delete(corners, gains.argmin(), axis=0)
    return corners
