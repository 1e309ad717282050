"""The true staircase of the demo."""

from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin

import sot
from sot.checks import Array

_FIRST_RISER, _WIDTH, _LANDING = 1.0, 1.6, 2.5  # m


class Stairs(NamedTuple):
    """In m and rad."""

    steps: int = 5
    rise: float = 0.165
    tread: float = 0.35
    yaw: float = 0.0

    @classmethod
    def of_seed(cls, seed: int) -> "Stairs":
        most = np.radians(5)
        return cls(5, *np.random.default_rng(seed).uniform((0.1, 0.3, -most), (0.18, 0.45, most)))

    @property
    def foot(self) -> Any:
        return pin.SE3(pin.rpy.rpyToMatrix(0, 0, self.yaw), np.array([_FIRST_RISER, 0, 0]))

    def boxes(self) -> list[sot.Obstacle]:
        boxes = []
        for step in range(self.steps):
            depth = self.tread if step + 1 < self.steps else _LANDING
            top = (step + 1) * self.rise
            centre = pin.SE3(np.eye(3), np.array([step * self.tread + depth / 2, 0, top / 2]))
            shape = sot.Shape.box((depth, _WIDTH, top))
            boxes.append(sot.Obstacle(shape, self.foot * centre, name=f"step {step + 1}"))
        return boxes

    def ground(self, point: Array) -> tuple[float, float]:
        """Its height under a point, and how far that is from the nearest riser or side."""
        x, y, _ = self.foot.actInv(np.array([point[0], point[1], 0.0]))
        risers = self.tread * np.arange(self.steps)
        is_over = abs(y) < _WIDTH / 2 and x < risers.max(initial=0.0) + _LANDING
        count = int((x > risers).sum()) * is_over
        gaps = [*np.abs(x - risers), _WIDTH / 2 - abs(y) if count else np.inf]
        return count * self.rise, float(min(gaps))
