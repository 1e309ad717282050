"""Which free postures can be reached from home. A hollow or open mesh can wall some off."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from sot.checks import Array
from sot_learned._truth.link_pair import TURN, shortest
from sot_learned._truth.probe import Probe

_NEIGHBOURS = 12
_STRIDE = 0.02  # rad: a wall thinner than this may be stepped over


class Cloud:
    """Postures, searchable by the metric that wraps."""

    def __init__(self, angles: Array) -> None:
        self.angles = angles
        self._tree = cKDTree(angles % TURN % TURN, boxsize=TURN)  # twice: -1e-20 gives a whole turn

    def nearest(self, angles: Array, count: int = 1) -> tuple[Array, NDArray[np.intp]]:
        """The distances and indices of the nearest one, or the `count` nearest."""
        wanted = 1 if count == 1 else list(range(1, min(count, len(self.angles)) + 1))
        distances, indices = self._tree.query(angles % TURN, wanted)
        return distances, indices


def reachable(probe: Probe, free: Array, room: Array) -> NDArray[np.bool_]:
    """Which of `free` have a path to the first. `room` is each one's distance from a collision.

    Neighbours with room to spare are joined at once. Then each piece tries its shortest ways out,
    twice as many each round, and coal checks them.
    """
    lengths, others = Cloud(free).nearest(free, _NEIGHBOURS + 1)
    order = np.argsort(lengths, axis=None, kind="stable")
    lengths, starts, ends = lengths.ravel()[order], order // others.shape[1], others.ravel()[order]
    is_open = 2 * lengths < room[starts] + room[ends]
    is_tried, tries = is_open.copy(), 1
    while True:
        links = coo_array((is_open[is_open], (starts[is_open], ends[is_open])), (len(free),) * 2)
        piece = connected_components(links, directed=False)[1]
        ways = np.flatnonzero(~is_tried & (piece[starts] != piece[ends]))
        if not len(ways):
            return np.asarray(piece == piece[0])
        ways = ways[np.argsort(piece[starts[ways]], kind="stable")]
        owners = piece[starts[ways]]
        ways = ways[np.arange(len(ways)) - np.searchsorted(owners, owners) < tries]
        is_open[ways] = _are_clear(probe, free[starts[ways]], free[ends[ways]])
        is_tried[ways], tries = True, 2 * tries


def _are_clear(probe: Probe, starts: Array, ends: Array) -> NDArray[np.bool_]:
    across = shortest(ends - starts)
    steps = np.ceil(np.linalg.norm(across, axis=1) / _STRIDE)
    is_clear = np.ones(len(starts), dtype=bool)
    for step in range(1, int(steps.max())):
        going = np.flatnonzero(is_clear & (step < steps))
        on_the_way = starts[going] + across[going] * (step / steps[going, None])
        is_clear[going] = ~probe.collides(probe.pair.inside(on_the_way))
    return is_clear
