"""A price on moving."""

import warnings
from collections.abc import Iterable

from numpy.typing import ArrayLike

import sot
from sot import checks
from sot_tasks import _kernels
from sot_tasks._tracking import ANGULAR_DAMPING


class DampingTask(sot.Task):
    """Ask joints to keep still: `velocity = 0`. Its error is always zero.

    Beside other tasks it slows them, by its weight. As the last level, with a weight for each
    degree of freedom, it says which joints should do the work.

    Args:
        joints: By default all but a base, and but the wheels that a constraint drives.
    """

    def __init__(
        self,
        joints: Iterable[str] | None = None,
        *,
        weight: ArrayLike = 1.0,
        name: str | None = None,
    ) -> None:
        self.name, self.weight = name, weight
        self._joints = (
            None if joints is None else checks.items(joints, f"The joints of {self.name}")
        )

    def _edited(self, name: str) -> None:
        super()._edited(name)
        if name == "gain":
            message = f"{self.name} has no error, so a gain has no effect on it. Set its weight."
            warnings.warn(message, sot.SotWarning, stacklevel=3)

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        return sot.Kernel(_kernels.damping, [joint.id for joint in robot.select(self._joints)], {})

    def row_options(self, robot: sot.Robot) -> sot.RowOptions:
        return (
            super()
            .row_options(robot)
            ._replace(damping=ANGULAR_DAMPING, is_posture=self._joints is None)
        )
