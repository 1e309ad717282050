"""A simulated LiDAR over convex polytopes."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, QhullError

import sot
from sot import checks
from sot.checks import Array

RANGE = 8.0  # m
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_EVEN_SHARE = 0.6  # of the rays, which fall evenly on a plane below the sensor
_EVEN_ANGLE = math.radians(65)  # from straight down, out to which they do
_TOP_ANGLE = math.radians(100)
_BATCH = 2**14  # rays, so that the work stays in the cache


class Lidar:
    """It sees all round, from straight down (its -z) to 10 degrees above level, out to 8 m.

    Obstacles hide what is behind them. The robot hides nothing.

    Args:
        world: Convex polytopes. Each scan sees them where they are then.
        floor: Whether there is an endless floor at z = 0.
        rays: In one scan.
        noise: The standard deviation of a range, in m.
        outliers: The share of returns whose range is wrong, by up to a half either way.
    """

    def __init__(
        self,
        world: Iterable[sot.Obstacle],
        *,
        floor: bool = True,
        rays: int = 100_000,
        noise: float = 0.005,
        outliers: float = 0.002,
        seed: int = 0,
    ) -> None:
        self._solids = [(each, _faces(each)) for each in checks.items(world, "A LiDAR's world")]
        self._floor = bool(floor)
        self._rays = checks.whole(rays, "A LiDAR's rays", 1, 10**7)
        self._noise = checks.number(noise, "A LiDAR's noise", minimum=0)
        self._outliers = checks.number(outliers, "A LiDAR's share of outliers", minimum=0)
        if self._outliers > 1:
            raise sot.SotError(f"A LiDAR's share of outliers must be at most 1, not {outliers}.")
        self._rng = np.random.default_rng(checks.whole(seed, "A LiDAR's seed", 0, 2**63))

    def scan(self, pose: Any) -> Array:
        """A point for each ray (n x 3), in the world and in m; NaN where nothing returns.

        `pose` is the sensor's in the world, as a `pin.SE3` or 4x4.
        """
        matrix, rng = checks.pose(pose, "The LiDAR's pose"), self._rng
        origin, shift, turn = matrix[:3, 3], rng.random(), rng.uniform(0, 2 * math.pi)
        solids = [_around(origin, obstacle, faces) for obstacle, faces in self._solids]
        if self._floor:
            solids.append((np.array([[0.0, 0.0, 1.0]]), origin[2:]))
        points = np.empty((self._rays, 3))
        for first in range(0, self._rays, _BATCH):
            index = np.arange(first, min(first + _BATCH, self._rays))
            rays = matrix[:3, :3] @ _spiral((index + shift) / self._rays, index, turn)
            ranges = np.full(len(index), np.inf)
            for normals, heights in solids:
                np.minimum(ranges, _entry(normals @ rays, heights), out=ranges)
            ranges[(ranges > RANGE) | (ranges == 0)] = np.nan
            wrong = rng.random(len(index)) < self._outliers
            ranges[wrong] *= rng.uniform(0.5, 1.5, wrong.sum())
            ranges += rng.normal(0, self._noise, len(index))
            points[first : first + _BATCH] = (rays * ranges).T + origin
        return points


def _faces(obstacle: object) -> Array:
    """Rows of outward normal and offset, in the obstacle's own axes."""
    if not isinstance(obstacle, sot.Obstacle):
        raise sot.SotError(f"A LiDAR's world holds sot.Obstacle, not {type(obstacle).__name__}.")
    problem = f"A LiDAR sees only polytopes with volume, and {obstacle.name!r} is"
    if obstacle.shape.margin or type(obstacle.shape) is not sot.Shape:
        raise sot.SotError(f"{problem} rounded.")
    try:
        return np.unique(ConvexHull(obstacle.shape.points).equations.round(12), axis=0)
    except (QhullError, ValueError):
        raise sot.SotError(f"{problem} flat.") from None


def _around(origin: Array, obstacle: sot.Obstacle, faces: Array) -> tuple[Array, Array]:
    """The faces' normals in the world, and how far `origin` is outside each."""
    pose = obstacle.pose
    normals = faces[:, :3] @ pose.rotation.T
    return normals, normals @ (origin - pose.translation) + faces[:, 3]


def _spiral(share: Array, index: Any, turn: float) -> Array:
    """Unit rays (3 x n) on a sunflower's spiral, which leaves no wide gap between them."""
    even = np.arctan(math.tan(_EVEN_ANGLE) * np.sqrt(share / _EVEN_SHARE))
    # The rest thin out towards the top, where there is less ground to see.
    rest = (share - _EVEN_SHARE) / (1 - _EVEN_SHARE)
    tilt = np.where(rest < 0, even, _EVEN_ANGLE + (_TOP_ANGLE - _EVEN_ANGLE) * (rest + rest**3) / 2)
    azimuth, out = (index * _GOLDEN_ANGLE + turn) % (2 * math.pi), np.sin(tilt)
    return np.array([out * np.cos(azimuth), out * np.sin(azimuth), -np.cos(tilt)])


def _entry(rates: Array, heights: Array) -> Array:
    """How far each ray goes before it enters a polytope: 0 from within, infinite for a miss."""
    rates = np.where(rates == 0, 1e-300, rates)
    with np.errstate(over="ignore"):
        crossings = -heights[:, None] / rates
    enter = np.where(rates < 0, crossings, 0.0).max(axis=0).clip(min=0)
    leave = np.where(rates > 0, crossings, np.inf).min(axis=0)
    return np.where(enter <= leave, enter, np.inf)
