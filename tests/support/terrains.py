"""Scenes of upright boxes, and the truth about them, worked out with none of perception's code."""

from typing import NamedTuple

import numpy as np
import pinocchio as pin

import sot

MARGIN, CLEARANCE = 0.04, 0.09
TOLERANCE = 0.01  # m, on both
FIRST_RISER, WIDTH, LANDING, MAST = 1.5, 1.6, 2.5, 1.1


class Scene(NamedTuple):
    """Its own axes are turned by `yaw` and moved to `origin`."""

    blocks: list  # x from, x to, y from, y to, top
    yaw: float
    origin: np.ndarray
    floor: bool = True
    ramps: tuple = ()  # x from, x to, y from, y to, slope: they rise along x from z = 0

    @property
    def frame(self):
        return pin.SE3(pin.utils.rotate("z", self.yaw), np.append(self.origin, 0.0))

    def obstacles(self):
        solids = [
            [(x, y, z) for x in (a, b) for y in (c, d) for z in (min(top, 0) - 0.05, top)]
            for a, b, c, d, top in self.blocks
        ] + [
            [(x, y, z) for y in (c, d) for x, z in ((a, 0), (b, 0), (b, slope * (b - a)))]
            for a, b, c, d, slope in self.ramps
        ]
        return [sot.Obstacle(sot.Shape(each), self.frame) for each in solids]

    def local(self, xy):
        return (xy - self.origin) @ self.frame.rotation[:2, :2]

    def height(self, xy):
        """Of the top surface at places in its own axes; -9 where there is none."""
        x, y = np.moveaxis(xy, -1, 0)
        z = np.full(x.shape, 0.0 if self.floor else -9.0)
        for a, b, c, d, top in self.blocks:
            z = np.where((a <= x) & (x <= b) & (c <= y) & (y <= d), np.maximum(z, top), z)
        for a, b, c, d, slope in self.ramps:
            z = np.where((a <= x) & (x <= b) & (c <= y) & (y <= d), slope * (x - a), z)
        return z

    def sensor(self, x, y=0.0):
        ground = max(float(self.height(np.array([x, y]))), 0.0)
        return self.frame * pin.SE3(np.eye(3), np.array([x, y, ground + MAST]))


def staircase(rng, count=None, tread=None):
    count, rise = count or rng.integers(1, 6), rng.uniform(0.10, 0.18)
    risers = FIRST_RISER + (tread or rng.uniform(0.30, 0.45)) * np.arange(count)
    end = risers[-1] + LANDING
    blocks = [(x, end, -WIDTH / 2, WIDTH / 2, rise * (i + 1)) for i, x in enumerate(risers)]
    return Scene(blocks, *_placed(rng))


def cluttered(rng):
    """Stairs with posts, walls, kerbs and bricks on and around them."""
    scene = staircase(rng)
    for _ in range(8):
        x, y = rng.uniform(0.4, 3), rng.uniform(0.15, 1.5) * rng.choice((-1, 1))
        length, width = rng.choice((0.06, 0.1, 0.3, 0.6), 2)
        top = scene.height(np.array([x, y])) + rng.choice((0.05, 0.08, 0.2, 0.6, 1.5))
        near, far = sorted((y, y + np.sign(y) * width))
        scene.blocks.append((x, x + length, near, far, float(top)))
    return scene


def holed(rng):
    """Slabs with gaps between them and some missing, over nothing or over a floor."""
    floor, gap = bool(rng.integers(2)), rng.choice((0.0, 0.08, 0.15))
    top, blocks = 0.3 * floor, []
    xs, ys = (np.cumsum(rng.choice((0.1, 0.4, 0.8), 6)) - 1 for _ in range(2))
    for i, j in np.ndindex(5, 5):
        if rng.random() < 0.8:
            blocks.append((xs[i], xs[i + 1] - gap * (i % 2), ys[j], ys[j + 1], top))
    return Scene(blocks, *_placed(rng), floor)


def sloped(rng):
    slopes = np.tan(np.radians([rng.uniform(2.5, 6), rng.uniform(6, 30)]))
    ramps = (0.8, 2.4, -1.5, -0.1, slopes[0]), (0.6, 1.6, 0.3, 1.4, slopes[1])
    return Scene([], *_placed(rng), ramps=ramps)


def _placed(rng):
    return rng.uniform(-np.pi, np.pi), rng.uniform(-5, 5, 2)


def room(corners, xy):
    """How far places are within a counter-clockwise polygon."""
    side = np.roll(corners, -1, axis=0) - corners
    to = np.asarray(xy)[..., None, :] - corners
    return ((side[:, 0] * to[..., 1] - side[:, 1] * to[..., 0]) / np.hypot(*side.T)).min(axis=-1)


def faults(scene, terrain):
    """What is unsafe about each foothold, at every centimetre of its border and within it."""
    found = []
    turns = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    circle = np.column_stack([np.cos(turns), np.sin(turns)])
    for height, world_corners in terrain.footholds:
        corners = scene.local(world_corners)
        assert 3 <= len(corners) <= 8
        assert room(corners, corners).min() > -1e-7 and room(corners, corners.mean(axis=0)) > 0
        ends = zip(corners, np.roll(corners, -1, axis=0), strict=True)
        border = np.vstack([np.linspace(a, b, 2 + int(np.hypot(*(b - a)) / 0.01)) for a, b in ends])
        (left, near), (right, far) = corners.min(axis=0), corners.max(axis=0)
        grid = np.mgrid[left:right:0.025, near:far:0.025].reshape(2, -1).T
        every = np.vstack([border, grid[room(corners, grid) > 0]])
        rises = {
            "off level ground": np.abs(scene.height(every) - height) - 0.01,
            "near a drop": height
            - 0.025
            - scene.height(border[:, None] + (MARGIN - TOLERANCE) * circle).min(axis=1),
        }
        found += [(what, height, every[by.argmax()]) for what, by in rises.items() if by.max() > 0]
        for a, b, c, d, top in scene.blocks:
            gaps = np.hypot(*(every - every.clip((a, c), (b, d))).T)
            if top > height + 0.03 and gaps.min() < CLEARANCE - TOLERANCE:
                found.append((f"{gaps.min():.3f} m from a riser", height, every[gaps.argmin()]))
        around = scene._replace(blocks=[]).height(
            border[:, None] + (CLEARANCE - TOLERANCE) * circle
        )
        if scene.ramps and around.max() > height + 0.035:
            found.append(("near a ramp", height, border[around.max(axis=1).argmax()]))
    return found
