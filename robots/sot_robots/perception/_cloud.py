"""Accumulated points, and telling stray ones from things."""

from collections import deque
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from sot.checks import Array

Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

EXTENT = 1e4  # m from the origin, within which a voxel's three indices fit 21 bits each
_VOXEL = np.array([0.015, 0.015, 0.03])  # m
_USUAL_SCAN = 100_000  # points, for which the clock advances by one
_COMPANY = 3  # other points that make a point more than an outlier
_NEARBY = 0.05  # m, within which they must be
_SCAN_APART = 0.02  # m that one scan's delay counts for, so that outliers never add up


class Cloud:
    """The newest point in each voxel, for `memory` scans, and at most `capacity` of them."""

    def __init__(self, capacity: int, memory: int) -> None:
        self._capacity, self._clock = capacity, 0
        self._starts = deque[int](maxlen=memory)  # the clock when each scan began
        self._rows = np.zeros((0, 4))  # x, y, z and the clock
        self._keys = np.zeros(0, np.int64)

    def add(self, points: Array) -> None:
        inside = np.abs(points) < EXTENT
        points = points[inside[:, 0] & inside[:, 1] & inside[:, 2]]
        # A dense scan counts as several in a row, or its outliers would keep each other company.
        parts = max(1, round(len(points) / _USUAL_SCAN))
        if parts > 1:
            points = np.concatenate([points[part::parts] for part in range(parts)])
        x, y, z = (np.rint(points / _VOXEL).astype(np.int64) + 2**20).T
        keys, chosen = _last_of_each(x << 42 | y << 21 | z)
        self._starts.append(self._clock)
        rows = np.column_stack(
            [points[chosen], self._clock + chosen * parts // max(len(points), 1)]
        )
        self._clock += parts
        old = self._rows[:, 3] >= self._starts[0]
        if len(keys):
            old &= keys[np.searchsorted(keys, self._keys).clip(max=len(keys) - 1)] != self._keys
        if len(keys) > self._capacity:
            # Cutting by distance leaves what is kept whole: no obstacle goes while its floor stays.
            offsets = rows[:, :2] - np.median(points[:, :2], axis=0)
            near = np.argpartition(np.hypot(*offsets.T), self._capacity)[: self._capacity]
            keys, rows = keys[near], rows[near]
        if (room := self._capacity - len(keys)) < old.sum():
            # Whole scans go, for the same reason.
            old &= self._rows[:, 3] > -np.partition(-self._rows[old, 3], room)[room]
        self._rows = np.concatenate([rows, self._rows[old]])
        self._keys = np.concatenate([keys, self._keys[old]])

    def around(self, centre: Array, reach: float) -> Array:
        """Rows of x and y from `centre`, z, and the clock."""
        x, y = self._rows[:, 0] - centre[0], self._rows[:, 1] - centre[1]
        rows: Array = self._rows[x * x + y * y < reach**2]
        rows[:, :2] -= centre
        return rows


def _last_of_each(keys: Any) -> tuple[Any, Indices]:
    order = np.argsort(keys)
    first = np.flatnonzero(np.diff(keys[order], prepend=-1))
    return keys[order[first]], np.maximum.reduceat(order, first)


def tree(points: Array) -> Any:
    return KDTree(points, balanced_tree=False, compact_nodes=False)


def in_company(rows: Array) -> Mask:
    """Which of a cloud's rows had others near them at about the same time."""
    spread = rows * (1, 1, 1, _SCAN_APART)
    distances, _ = tree(spread).query(spread, [_COMPANY + 1], distance_upper_bound=_NEARBY)
    return np.asarray(np.isfinite(distances[:, 0]))
