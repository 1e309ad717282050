"""What perception gives: plain arrays, which are quick to pass between processes."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot.checks import Array


class Foothold(NamedTuple):
    """A convex region of level ground where the centre of a wheel may stand.

    Attributes:
        height: Of the ground, in m.
        corners: 3 to 8 rows of x and y in the world, in m, counter-clockwise.
    """

    height: float
    corners: Array


class Terrain(NamedTuple):
    """The ground around the robot.

    Attributes:
        footholds: Nearest first.
        boxes: A row for each step's edge, nearest first: centre (3) and half-extents (3) in m, and
            yaw in rad, in the world. A box's x axis points into the step, so its -x face is on the
            riser.
        time: When `Perception` was given the pose of the latest scan, in s.
    """

    footholds: tuple[Foothold, ...] = ()
    boxes: Array = np.zeros((0, 7))
    time: float = -math.inf

    @property
    def edges(self) -> tuple[sot.Obstacle, ...]:
        """`boxes` as obstacles. They are made at the first call, which is too slow for a tick."""
        return _obstacles(np.asarray(self.boxes, dtype=float).tobytes())


@functools.lru_cache(maxsize=8)
def _obstacles(boxes: bytes) -> tuple[sot.Obstacle, ...]:
    found = []
    for index, box in enumerate(np.frombuffer(boxes).reshape(-1, 7)):
        pose, cos, sin = np.eye(4), math.cos(box[6]), math.sin(box[6])
        pose[:2, :2], pose[:3, 3] = ((cos, -sin), (sin, cos)), box[:3]
        found.append(sot.Obstacle(sot.Shape.box(2 * box[3:6]), pose, name=f"step edge {index}"))
    return tuple(found)


def pack(terrain: Terrain) -> bytes:
    numbers: list[ArrayLike] = [[terrain.time, len(terrain.boxes)], terrain.boxes.ravel()]
    for height, corners in terrain.footholds:
        numbers += [[height, len(corners)], corners.ravel()]
    return np.hstack(numbers).tobytes()


def unpack(data: bytes) -> Terrain:
    """Its arrays are read-only views of `data`."""
    numbers, footholds = np.frombuffer(data), []
    start = 2 + 7 * int(numbers.item(1))
    boxes = numbers[2:start].reshape(-1, 7)
    while start < len(numbers):
        end = start + 2 + 2 * int(numbers.item(start + 1))
        footholds.append(Foothold(numbers.item(start), numbers[start + 2 : end].reshape(-1, 2)))
        start = end
    return Terrain(tuple(footholds), boxes, numbers.item(0))
