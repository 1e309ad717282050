"""The six kinds of barrier of section IV, on the ground model."""

import itertools
import warnings
from typing import Any

import numpy as np
import pinocchio as pin

import sot
from sot.checks import Array
from sot_constraints import (
    DistanceBarrier,
    FloorBarrier,
    FootholdBarrier,
    SphereBarrier,
    StabilityBarrier,
)
from sot_robots.tachyon import _figures as figures
from sot_robots.tachyon import _ground_model as model
from sot_robots.tachyon._figures import LEGS, OUTWARD, WHEEL_RADIUS
from sot_ssat import BoxBarrier

OBSTACLES = 20
# Every obstacle is a tile of this size, so that a new terrain moves them and compiles nothing.
TILE = np.array([0.25, 1.0, 0.3])
_NEAR = 0.9  # m from the base: a tile whose centre is nearer may be met before the next tiling
_PARKED = -100.0  # m
_INSIDE, _OUTSIDE = 0.1, 0.42  # m: the least and most that a foot is outward of the body's centre
_SINK = 0.005  # m that a foot's reference may be under its floor
_MOST_ACCELERATION = 25.0  # m/s^2 or rad/s^2
# 1/m. So soft a maximum points partly up even at a step met head-on, and the body rises over it.
_ALPHA = 100.0


class Safety:
    def __init__(self, virtual: sot.Robot, dt: float, *, guards_body: bool = True) -> None:
        tile = sot.Shape.box(TILE)
        self.tiles = [
            sot.Obstacle(tile, (0, 0, _PARKED), name=f"edge {i}") for i in range(OBSTACLES)
        ]
        feet = [f"{leg}_foot" for leg in LEGS]
        self._floor = FloorBarrier(feet, -np.inf, poles=40.0, margin=0.0, name="foot height")
        self._footholds = [
            FootholdBarrier(foot, poles=30.0, margin=0.0, name=f"{leg} foothold")
            for leg, foot in zip(LEGS, feet, strict=True)
        ]
        centre = pin.SE3(np.eye(3), np.array(figures.BODY_CENTRE))
        body = BoxBarrier(
            "body", figures.BODY_HALF, self.tiles, pose=centre, poles=6.0, alpha=_ALPHA, name="body"
        )
        toes = dict.fromkeys((f"{leg}_toe" for leg in LEGS), WHEEL_RADIUS)
        ranges = {
            foot: (_INSIDE, _OUTSIDE) if outward > 0 else (-_OUTSIDE, -_INSIDE)
            for foot, outward in zip(feet, OUTWARD, strict=True)
        }
        barriers = [
            *_joint_limits(),
            *[body] * guards_body,
            SphereBarrier(toes, self.tiles, poles=30.0, name="toes"),
            *self._footholds,
            self._floor,
            StabilityBarrier("body", ranges, axes="origin", poles=20.0, name="stability"),
        ]
        # The body's height gives way first; a foot on the ground and the heading, last.
        weights = np.ones(model.SIZE)
        weights[[model.AHEAD, model.YAW, model.BODY_X, model.BODY_Z, model.PITCH]] = (
            300,
            1e4,
            300,
            1,
            3,
        )
        weights[model.FEET_X], weights[model.FEET_Z] = 10, 300
        # The wheels of an axle move as one, or they would slide in a turn.
        axles = np.eye(model.SIZE)[model.FEET_X]
        together = axles[[0, 2, 3, 5]] - axles[[2, 0, 5, 3]]
        self.filter = sot.SafetyFilter(
            virtual, barriers, dt=dt, weights=weights, limits=(together, np.zeros(4))
        )
        self.stand_on(model.FRONT)

    def stand_on(self, axle: int) -> None:
        """The origin is that axle, which so has no motion of its own."""
        most = np.full(model.SIZE, _MOST_ACCELERATION)
        most[[model.SIDEWAYS, model.HEIGHT]] = most[model.FEET_X][[axle, axle + 2]] = 0.0
        self.filter.set_bounds(-most, most)

    def hold(self, foot: int, corners: Array | None) -> None:
        if corners is None:
            self._footholds[foot].release()
        else:
            self._footholds[foot].move(corners)

    def set_floors(self, heights: Array) -> None:
        self._floor.move(heights + WHEEL_RADIUS - _SINK)

    def cover(self, boxes: Array, near: Array) -> None:
        """Tile the edges, nearest first. A box is its centre, half-extents and yaw; x is inward."""
        tiles = []
        for *centre, depth, width, height, yaw in boxes.tolist():
            turn, spare = pin.rpy.rpyToMatrix(0, 0, yaw), max(width - TILE[1] / 2, 0.0)
            alongs = np.linspace(-spare, spare, int(np.ceil(2 * width / TILE[1])))
            for along, top in itertools.product(alongs, np.arange(height, -height, -TILE[2])):
                offset = TILE[0] / 2 - depth, along, top - TILE[2] / 2
                tiles.append(pin.SE3(turn, centre + turn @ offset))
        tiles.sort(key=lambda pose: float(np.linalg.norm(pose.translation - near)))
        if tiles[OBSTACLES:] and np.linalg.norm(tiles[OBSTACLES].translation - near) < _NEAR:
            warnings.warn(
                f"The terrain has more edges near the climber than its {OBSTACLES} tiles cover, so "
                "the furthest have no barrier. Give it fewer boxes.",
                sot.SotWarning,
                stacklevel=2,
            )
        for index, obstacle in enumerate(self.tiles):
            if index < len(tiles):
                obstacle.motion[:16] = tiles[index].homogeneous.ravel()
            else:
                obstacle.motion[11] = _PARKED


def _joint_limits() -> list[sot.Barrier]:
    """A hip's end is a plane through it, so its h is the foot's distance from that, in m."""
    legs = [(f"{leg}_hip", f"{leg}_foot") for leg in LEGS]
    barriers: list[sot.Barrier] = [
        DistanceBarrier(
            legs, figures.SHORTEST, figures.LONGEST, poles=20.0, margin=0.004, name="knees"
        )
    ]
    for (hip, foot), outward, ends in zip(legs, OUTWARD, figures.HIP_ENDS, strict=True):
        for angle, sign, end in zip(ends, (1, -1), ("in", "out"), strict=True):
            normal = sign * np.array([outward * np.cos(angle), 0, np.sin(angle)])
            options: dict[str, Any] = {
                "axes": "body",
                "poles": 20.0,
                "margin": 0.004,
                "name": f"{hip} {end}",
            }
            barriers.append(StabilityBarrier(hip, {foot: (0, np.inf)}, normal, **options))
    for barrier in barriers:
        barrier.comes_first = True
    return barriers
