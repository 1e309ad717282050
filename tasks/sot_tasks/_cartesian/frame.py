"""The pose, position or orientation of a frame."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot_tasks import _kernels
from sot_tasks._cartesian.base import CartesianTask
from sot_tasks._tracking import (
    ANGULAR_DAMPING,
    REACH_SHARE,
    WORLD,
    Mask,
    axes_of,
    frozen,
)

_AXES = ("x", "y", "z", "rx", "ry", "rz")
_ADVICE = "Edit pose = task.target, and then assign task.target = pose."


class FrameTask(CartesianTask):
    """Bring a frame to a pose: `error = (p - p*, log(R R*^T))`, in m and rad, in the world's axes.

    Position and orientation are decoupled, so the origin moves in a straight line.

    Args:
        frame: A link, joint or added frame.
        target: In the world: a `pin.SE3`, a SciPy `RigidTransform`, a 4x4, or what `sot.pose` makes
            of a position and a quaternion.
        target_velocity: Linear (m/s) then angular (rad/s), in the world's axes.
        mask: The axes to control: six flags, or names such as "x y rz".
        weight: One number, or one for each axis kept.
        max_speed: In m/s and rad/s; one number for a task that has only one of the two.
        keep_direction: When it cannot go as fast as it asks, it slows down and stays on its line.
            It then stops at whatever is in the way, and does not slide along it.
        joints: The only ones that it may use: see `confine`.
    """

    _SPAN = slice(0, 6)

    def __init__(
        self,
        frame: str,
        target: Any = None,
        *,
        target_velocity: ArrayLike | None = None,
        mask: Mask | None = None,
        gain: float = 5.0,
        weight: ArrayLike = 1.0,
        name: str | None = None,
        max_speed: ArrayLike | None = None,
        keep_direction: bool = False,
        joints: str | Iterable[str] | None = None,
    ) -> None:
        self._frame = frame
        super().__init__((4, 4), (6,), gain=gain, weight=weight, name=name)
        self._target[...] = np.eye(4)
        names = _AXES[self._SPAN]
        self._axes = [self._SPAN.start + axis for axis in axes_of(mask, names, self.name)]
        self._expect_rows(len(self._axes))
        self._target_label = f"The target of {self.name}"
        self.target, self.target_velocity = target, target_velocity
        self._set_motion(max_speed, keep_direction, joints)

    @property
    def frame(self) -> str:
        return self._frame

    @property
    def world_target(self) -> Array | None:
        return self._target

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        reference = WORLD if (name := self._reference_name()) is None else robot.frame_id(name)
        indices = [robot.frame_id(self.frame), reference, *self._axes]
        return sot.Kernel(_kernels.frame, indices, self._parameters())

    def _row_counts(self) -> tuple[int, int]:
        linear = sum(axis < 3 for axis in self._axes)
        return linear, len(self._axes) - linear

    def _own_damping(self, robot: sot.Robot, joints: Sequence[str] | None) -> float:
        (linear, angular), reach = (
            self._row_counts(),
            robot.reach(self.frame, self._reference_name(), joints),
        )
        return max(REACH_SHARE * reach * bool(linear), ANGULAR_DAMPING * bool(angular))

    def _reference_name(self) -> str | None:
        return None

    def _measure(self, state: sot.State) -> Any:
        return state.pose(self.frame)

    def _store(self, target: Any) -> None:
        checks.pose(target, self._target_label, self._target)

    def _load(self) -> Any:
        return checks.pose_copy(self._target, _ADVICE)


class PositionTask(FrameTask):
    """A `FrameTask` for the origin alone. Target, velocity and mask have three entries."""

    _SPAN = slice(0, 3)

    @property
    def world_target(self) -> Array:
        return self._target[:3, 3]

    def _measure(self, state: sot.State) -> Any:
        return state.position(self.frame)

    def _store(self, target: Any) -> None:
        position = getattr(target, "translation", target)
        if getattr(position, "shape", None) == (4, 4):
            position = checks.pose(position, self._target_label)[:3, 3]
        self._target[:3, 3] = checks.array(position, (3,), self._target_label)

    def _load(self) -> Any:
        return frozen(self._target[:3, 3])


class OrientationTask(FrameTask):
    """A `FrameTask` for the orientation alone. The target is a 3x3, a SciPy `Rotation` or a pose;
    the velocity and the mask ("rx ry rz") have three entries."""

    _SPAN = slice(3, 6)

    @property
    def world_target(self) -> None:
        return None

    def _store(self, target: Any) -> None:
        self._target[:3, :3] = checks.rotation(target, self._target_label)

    def _load(self) -> Any:
        return frozen(self._target[:3, :3])
