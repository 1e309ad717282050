"""SSAT as a barrier."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot_constraints import ObstacleBarrier
from sot_ssat import _kernels
from sot_ssat._separation import ALPHA, Method, checked_alpha, half_extents, method_codes

_ROWS_EACH = 5


class BoxBarrier(ObstacleBarrier):
    """Eq. 10: keep a box that a frame carries off obstacles' boxes, with h their `separation`.

    Near an obstacle, the four corners that may come nearest have rows as well.
    For the robot's own links, use `CollisionBarrier("ssat")`.

    Args:
        half: The box's half-extents, in m.
        pose: Of its centre, in the frame; by default the frame's own.
        method, alpha: As for `separation`.
        poles, margin, slack: As for any `sot.Barrier`.
    """

    def __init__(
        self,
        frame: str,
        half: ArrayLike,
        obstacles: Iterable[sot.Obstacle] = (),
        *,
        pose: Any = None,
        method: Method = "lse-xtanh",
        alpha: float = ALPHA,
        poles: float | Sequence[float] = 10.0,
        margin: float = 0.002,
        slack: float | None = None,
        name: str | None = None,
    ) -> None:
        self.frame = frame
        super().__init__(poles, margin, slack=slack, name=name)
        what = f"The half-extents of {self.name}"
        self._codes = method_codes(method)
        self._parameters = {
            "tuning": self.tuning,
            "alpha": np.array(checked_alpha(alpha)),
            "half": checks.reals(half_extents(half, what), (3,), what),
            "pose": np.eye(4) if pose is None else checks.pose(pose, f"The pose of {self.name}"),
        }
        self.add(*checks.items(obstacles, f"The obstacles of {self.name}"))

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        indices = [robot.frame_id(self.frame), *self._codes]
        return sot.Kernel(
            _kernels.box_barrier, indices, self._parameters | self.obstacle_parameters()
        )

    def row_name(self, row: int) -> str:
        obstacle, corner = divmod(row, _ROWS_EACH)
        return self.obstacles[obstacle].name + (f", corner {corner}" if corner else "")
