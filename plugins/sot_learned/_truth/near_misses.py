"""Finding collisions too small for sampling to hit, by following the gap between the meshes."""

from collections.abc import Callable

import numpy as np

from sot.checks import Array
from sot_learned._truth.probe import Probe

_SCOUTS, _WALKERS, _STEPS = 600, 16, 30  # scouts for each joint; both are shared by the channels
_FEWEST_SCOUTS, _FEWEST_WALKERS = 100, 6  # in a channel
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

    count = pair.size * max(_SCOUTS // probe.channels, _FEWEST_SCOUTS)
    scouts, channels = (
        pair.uniform(rng, count * probe.channels),
        np.arange(probe.channels).repeat(count),
    )
    is_open = room(scouts) > 0
    scouts, channels = scouts[is_open], channels[is_open]
    gaps = probe.gaps(scouts, channels)
    ranked = np.lexsort((np.maximum(gaps, 0) / room(scouts), channels))
    places = np.arange(len(ranked)) - np.searchsorted(channels, channels)
    best = ranked[places < max(_WALKERS // probe.channels, _FEWEST_WALKERS)]
    walkers, gaps, channels = scouts[best], gaps[best], channels[best]
    reach = np.full(len(best), _LONGEST_STEP)
    for _ in range(_STEPS):
        going = np.flatnonzero((gaps > 0) & (reach > _NUDGE) & (room(walkers) > 0))
        if not len(going):
            break
        nudged = pair.inside(walkers[going, None] + _NUDGE * np.eye(pair.size))
        nudged_gaps = probe.gaps(nudged.reshape(-1, pair.size), channels[going].repeat(pair.size))
        slopes = (nudged_gaps.reshape(-1, pair.size) - gaps[going, None]) / _NUDGE
        steepness = np.maximum(np.linalg.norm(slopes, axis=1), 1e-12)
        lengths = np.minimum(_OVERSHOOT * gaps[going] / steepness + _NUDGE, reach[going])
        tried = pair.inside(walkers[going] - (lengths / steepness)[:, None] * slopes)
        tried_gaps = probe.gaps(tried, channels[going])
        is_better = tried_gaps < gaps[going]
        walkers[going[is_better]], gaps[going[is_better]] = tried[is_better], tried_gaps[is_better]
        reach[going] = np.minimum(np.where(is_better, 2, 0.4) * lengths, _LONGEST_STEP)
    return np.asarray(walkers[probe.collides(walkers) & (room(walkers) > 0)])
