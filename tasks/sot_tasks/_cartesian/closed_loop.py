"""The joint that a URDF, being a tree, had to leave out."""

import numpy as np
from numpy.typing import ArrayLike

from sot_tasks._cartesian.relative_frame import RelativeFrameTask
from sot_tasks._tracking import Mask


class ClosedLoopTask(RelativeFrameTask):
    """Keep the two frames at the cut of a loop together. Give it to `stack.constrain`.

    Args:
        mask: What the missing joint holds, in the axes of `other`. The default is a ball joint;
            a hinge about z is "x y z rx ry".
        gain: High, in 1/s, since all it corrects is the drift within a tick.
    """

    def __init__(
        self,
        frame: str,
        other: str,
        *,
        mask: Mask = "x y z",
        gain: float = 50.0,
        weight: ArrayLike = 1.0,
        name: str | None = None,
    ) -> None:
        super().__init__(frame, other, np.eye(4), mask=mask, gain=gain, weight=weight, name=name)
