"""Convex polygons on the ground."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, QhullError

import sot
from sot import checks
from sot.checks import Array


def edges_of(points: ArrayLike, owner: str) -> Array:
    """Of the points' hull: rows (a, b, c), with `a x + b y + c <= 0` inside and (a, b) a unit."""
    corners = checks.array(points, (None, None), f"The points of {owner}")
    if corners.shape[1] not in (2, 3):
        raise sot.SotError(f"The points of {owner} must be n x 2 or n x 3.")
    try:
        return np.asarray(ConvexHull(corners[:, :2]).equations)
    except (QhullError, ValueError):
        raise sot.SotError(f"{owner} needs three points that are not in a line.") from None


def has_room(edges: Array, margin: float) -> bool:
    """Whether some point is `margin` inside every edge."""
    rows = (edges[:, :2], None, -edges[:, 2] - margin)
    point = sot.solve_hierarchy([rows]).x
    return bool(np.all(rows[0] @ point <= rows[2] + 1e-9))
