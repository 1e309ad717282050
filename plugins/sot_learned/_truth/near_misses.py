"""Finding collisions too small for sampling to hit, by following the gap between the meshes."""

from collections.abc import Callable

import numpy as np

from sot.checks import Array
from sot_learned._truth.probe import Probe

_SCOUTS, _WALKERS, _STEPS = 600, 16, 30
_NUDGE = 1e-4  # rad, for the gap's slope
_LONGEST_STEP = 0.3  # rad
_OVERSHOOT = 1.05


def follow_near_misses(
    probe: Probe, rng: np.random.Generator, room: Callable[[Array], Array]
) -> Array:
    """Colliding postures among those that `room` (rad) calls free.

    Where the gap is small although there seems to be much room, walk down it by Newton's steps.
    """
    pair = probe.pair

    def suspicion(angles: Array, gaps: Array) -> Array:
        return np.asarray(np.maximum(room(angles), 0) / np.maximum(gaps, 1e-9))

    scouts = pair.uniform(rng, _SCOUTS * pair.size)
    scouts = scouts[room(scouts) > 0]
    gaps = probe.gaps(scouts)
    best = np.argsort(-suspicion(scouts, gaps), kind="stable")[:_WALKERS]
    walkers, gaps, reach = scouts[best], gaps[best], np.full(len(best), _LONGEST_STEP)
    for _ in range(_STEPS):
        going = np.flatnonzero((gaps > 0) & (reach > _NUDGE) & (room(walkers) > 0))
        if not len(going):
            break
        nudged = pair.inside(walkers[going, None] + _NUDGE * np.eye(pair.size))
        nudged_gaps = probe.gaps(nudged.reshape(-1, pair.size)).reshape(-1, pair.size)
        slopes = (nudged_gaps - gaps[going, None]) / _NUDGE
        steepness = np.maximum(np.linalg.norm(slopes, axis=1), 1e-12)
        lengths = np.minimum(_OVERSHOOT * gaps[going] / steepness + _NUDGE, reach[going])
        tried = pair.inside(walkers[going] - (lengths / steepness)[:, None] * slopes)
        tried_gaps = probe.gaps(tried)
        is_better = tried_gaps < gaps[going]
        walkers[going[is_better]], gaps[going[is_better]] = tried[is_better], tried_gaps[is_better]
        reach[going] = np.minimum(np.where(is_better, 2, 0.4) * lengths, _LONGEST_STEP)
    return np.asarray(walkers[probe.collides(walkers) & (room(walkers) > 0)])
