"""The search for the colliding posture that a field reads as freest. Its value is the offset."""

import numpy as np

from sot.checks import Array
from sot.collision import JointField
from sot_learned._truth.near_misses import follow_near_misses
from sot_learned._truth.probe import Probe

# By the number of joints: postures tried on a level set, and walkers that climb the surface.
_ON_LEVEL = {1: 200, 2: 2_500, 3: 20_000, 4: 50_000}
_WALKERS = {1: 10, 2: 60, 3: 200, 4: 400}
_BELOW = 0.002  # rad under the highest value so far, to find the runners-up too
_APART = 0.1  # rad between the walkers' starts
_CLIMBS = 60
_FIRST_STRIDE, _LAST_STRIDE = 0.02, 2e-5  # rad


class Adversary:
    """`forbidden` starts as the samples that are not free, and gains each posture found."""

    def __init__(self, probe: Probe, forbidden: Array, rng: np.random.Generator) -> None:
        self._probe, self._pair, self._rng = probe, probe.pair, rng
        self.forbidden = forbidden

    def highest(self, field: JointField) -> float:
        """`field` takes angles."""
        return float(field.evaluate(self.forbidden)[0].max())

    def attack(self, field: JointField) -> float:
        """One round. Returns by how much it raised the highest value."""
        before = self.highest(field)
        # Whatever sticks out of the known forbidden region must cross this level.
        tried = self._on_level(field, before - _BELOW)
        self.add(tried[self._probe.collides(tried)])
        self.add(
            follow_near_misses(self._probe, self._rng, lambda at: field.evaluate(at)[0] - before)
        )
        self.add(self._climb(field, self._peaks(field)))
        return self.highest(field) - before

    def add(self, hits: Array) -> None:
        self.forbidden = np.vstack([self.forbidden, hits])

    def _on_level(self, field: JointField, level: float) -> Array:
        count = _ON_LEVEL[self._pair.size]
        angles = self._pair.uniform(self._rng, 10 * count)
        angles = angles[np.argsort(np.abs(field.evaluate(angles)[0] - level))[:count]]
        return self._raised_to(field, angles, np.full(count, level), steps=4)

    def _raised_to(self, field: JointField, angles: Array, levels: Array, steps: int) -> Array:
        for _ in range(steps):
            values, gradients = field.evaluate(angles)
            shares = (levels - values) / np.maximum(np.sum(gradients**2, axis=1), 1e-2)
            angles = self._pair.inside(angles + shares[:, None] * gradients)
        return angles

    def _peaks(self, field: JointField) -> Array:
        """The highest forbidden postures, one from each neighbourhood."""
        ranked = self.forbidden[np.argsort(-field.evaluate(self.forbidden)[0], kind="stable")]
        cells = np.floor(ranked / _APART + self._rng.uniform(size=self._pair.size))
        firsts = np.sort(np.unique(cells, axis=0, return_index=True)[1])
        return np.asarray(ranked[firsts[: _WALKERS[self._pair.size]]])

    def _climb(self, field: JointField, walkers: Array) -> Array:
        """Each try is sideways and a little higher, so that coal is asked only about gains."""
        values, strides = field.evaluate(walkers)[0], np.full(len(walkers), _FIRST_STRIDE)
        for _ in range(_CLIMBS):
            going = np.flatnonzero(strides > _LAST_STRIDE)
            aside = strides[going, None] * self._rng.normal(size=(len(going), self._pair.size))
            gains = strides[going] * 10 ** self._rng.uniform(-2, -0.3, len(going))
            tried = self._raised_to(field, walkers[going] + aside, values[going] + gains, steps=2)
            tried_values = field.evaluate(tried)[0]
            is_better = self._probe.collides(tried) & (tried_values > values[going])
            walkers[going[is_better]] = tried[is_better]
            values[going[is_better]] = tried_values[is_better]
            strides[going] *= np.where(is_better, 1.6, 0.87)
        return walkers
