"""Sampling the joint space of two links (Noel et al., section III-B)."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

import sot
from sot import checks
from sot.checks import Array
from sot_learned._truth.link_pair import LinkPair, shortest
from sot_learned._truth.near_misses import follow_near_misses
from sot_learned._truth.probe import Probe
from sot_learned._truth.regions import Cloud, reachable

Progress: TypeAlias = Callable[[str, int, int], None]

_USUAL_SAMPLES = {1: 2_000, 2: 20_000, 3: 100_000, 4: 300_000}  # by the number of joints
_FEWEST_SAMPLES, _MOST_SAMPLES = 500, 5_000_000
_SURFACE_SHARE = {1: 0.1, 2: 0.15, 3: 0.3, 4: 0.3}
_PRECISION = 1 / 128  # of the samples' spacing, to which the surface is bisected
_SPREADS = 8
_TRIES_WITHIN_LIMITS = 5_000


class NothingToLearn(sot.SotError):
    """The links never collide, or always do, or do at home."""


class Samples:
    """Postures of two links that coal has judged, and the surface at which the links meet.

    Attributes:
        count: How many uniform postures were asked for.
        angles, distances, gradients: The postures, each with its signed distance and gradient.
        surface: Postures that only just collide.
    """

    def __init__(
        self, pair: LinkPair, count: int | None, seed: int, workers: int | None, report: Progress
    ) -> None:
        self.pair, self.probe = pair, Probe(pair, workers)
        count = _USUAL_SAMPLES[pair.size] if count is None else count
        self.count = checks.whole(count, "samples", _FEWEST_SAMPLES, _MOST_SAMPLES)
        self.seed = checks.whole(seed, "The seed", 0, 2**63)
        self._spacing = (pair.volume / self.count) ** (1 / pair.size)
        with self.probe:
            self._sample(np.random.default_rng([self.seed, 0]), report)

    def seems_reachable(self, angles: Array) -> NDArray[np.bool_]:
        """For postures that do not collide: as the nearest such sample is."""
        return np.asarray(self._is_reachable[self._free.nearest(angles)[1]])

    def signed(self, angles: Array, is_free: NDArray[np.bool_]) -> tuple[Array, Array]:
        """Eq. 5-7: the distances to the surface, and their gradients."""
        lengths, nearest = self.surface.nearest(angles)
        signs, away = np.where(is_free, 1.0, -1.0), shortest(angles - self.surface.angles[nearest])
        away = np.where(lengths[:, None] > 0, away, -self._outward[nearest])  # eq. 7 is 0 / 0 there
        return signs * lengths, signs[:, None] * away / np.linalg.norm(away, axis=1, keepdims=True)

    def _sample(self, rng: np.random.Generator, report: Progress) -> None:
        pair, probe = self.pair, self.probe
        angles = np.vstack([pair.home, pair.uniform(rng, self.count)])
        self._refuse_if_touching(angles[:_FEWEST_SAMPLES])
        chunks, labels = np.array_split(angles, 10), []
        for done, chunk in enumerate(chunks):
            report("Sampling", done, len(chunks))
            labels.append(probe.collides(chunk))
        collides = np.concatenate(labels)
        free, hits = angles[~collides], angles[collides]
        known = Cloud(hits)
        specks = follow_near_misses(
            probe, rng, lambda at: np.minimum(known.nearest(at)[0], 1.0) - self._spacing
        )
        self._refuse_if_clear(rng, hits, specks)
        report("Sampling", len(chunks), len(chunks))

        outside, inside = self._find_surface(rng, free, np.vstack([hits, specks]), report)
        report("Finding what home reaches", 0, 1)
        self._free = Cloud(free)
        self._is_reachable = reachable(
            probe, free, Cloud(np.vstack([hits, inside])).nearest(free)[0]
        )
        faces_home = self.seems_reachable(outside)
        if self._is_reachable.sum() < 2 or not faces_home.any():
            raise NothingToLearn(f"{pair} can hardly move from home without colliding.")
        self.surface, self._outward = (
            Cloud(inside[faces_home]),
            shortest(outside - inside)[faces_home],
        )
        self.angles = np.vstack([free, hits])
        is_free = np.append(self._is_reachable, np.zeros(len(hits), dtype=bool))
        self.distances, self.gradients = self.signed(self.angles, is_free)
        report("Finding what home reaches", 1, 1)

    def _refuse_if_touching(self, angles: Array) -> None:
        collides = self.probe.collides(angles)
        if collides.all():
            raise NothingToLearn(
                f"{self.pair} always collide: their meshes touch in all {len(angles)} postures "
                "tried, as a joint's two sides often do. There is no free region to learn."
            )
        if collides[0]:
            raise NothingToLearn(
                f"{self.pair} collide at the robot's home, from which the free region is grown. "
                "Give the robot a home at which they are apart."
            )

    def _refuse_if_clear(self, rng: np.random.Generator, hits: Array, specks: Array) -> None:
        if not len(hits) and not len(specks):
            raise NothingToLearn(
                f"{self.pair} never collide: not in {self.count} postures, nor where they come "
                "nearest. There is nothing to learn."
            )
        found = np.vstack([hits, specks])
        if self.pair.is_within_limits(found).any():
            return
        if not self.probe.collides(self.pair.within_limits(rng, _TRIES_WITHIN_LIMITS)).any():
            raise NothingToLearn(
                f"{self.pair} never collide within their joints' limits, in "
                f"{_TRIES_WITHIN_LIMITS} postures tried. There is nothing to learn."
            )

    def _neighbours_across(self, free: Array, hits: Array) -> tuple[Array, Array]:
        """Free samples, and colliding ones next to them."""
        if self.pair.size > 1:
            lengths, partners = Cloud(free).nearest(hits)
            is_near = lengths <= max(2 * self._spacing, lengths.min())
            return free[partners[is_near]], hits[is_near]
        # On a line each boundary is one point, and none may be left out.
        both = np.vstack([free, hits])
        order = np.argsort(both[:, 0])
        steps = np.sort([order, np.roll(order, 1)], axis=0)[:, int(self.pair.slides[0]) :]
        steps = steps[:, (steps[0] < len(free)) & (steps[1] >= len(free))]
        return both[steps[0]], both[steps[1]]

    def _find_surface(
        self, rng: np.random.Generator, free: Array, hits: Array, report: Progress
    ) -> tuple[Array, Array]:
        """Postures just outside the surface, and their partners just inside."""
        pair, probe, precision = self.pair, self.probe, _PRECISION * self._spacing
        wanted = int(_SURFACE_SHARE[pair.size] * self.count)
        report("Bisecting to the surface", 0, wanted)
        starts, ends = self._neighbours_across(free, hits)
        chosen = rng.permutation(len(starts))[:wanted]
        outside, inside = probe.bisect(starts[chosen], ends[chosen], precision)
        # Short chords across what is known carry it along the surface, and into thin parts.
        for _ in range(_SPREADS):
            if len(inside) >= wanted:
                break
            report("Bisecting to the surface", len(inside), wanted)
            crowding = Cloud(inside).nearest(inside, 6)[0][:, -1] + precision
            odds = crowding ** (pair.size - 1)
            count = min(2 * (wanted - len(inside)) + 50, 4 * len(inside) + 50)
            chosen = rng.choice(len(inside), count, p=odds / odds.sum())
            sizes = np.clip(crowding[chosen, None], self._spacing / 16, self._spacing / 2)
            ends = pair.inside(inside[chosen] + sizes * rng.normal(size=(2, count, pair.size)))
            first, second = (probe.collides(end) for end in ends)
            ends = np.where(first[:, None], ends[::-1], ends)[:, first != second]
            found = probe.bisect(ends[0], ends[1], precision)
            outside, inside = np.vstack([outside, found[0]]), np.vstack([inside, found[1]])
        report("Bisecting to the surface", wanted, wanted)
        return outside, inside
