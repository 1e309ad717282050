"""The pose of one frame in another."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

import sot
from sot_tasks._cartesian.frame import FrameTask
from sot_tasks._tracking import Mask


class RelativeFrameTask(FrameTask):
    """A `FrameTask` in which `reference` takes the world's place: the target, its velocity, the
    error and the mask are all in the reference's axes. Both frames move to meet it."""

    def __init__(
        self,
        frame: str,
        reference: str,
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
        self._reference = reference
        name = name or f"{type(self).__name__}({frame!r}, {reference!r})"
        super().__init__(
            frame,
            target,
            target_velocity=target_velocity,
            mask=mask,
            gain=gain,
            weight=weight,
            name=name,
            max_speed=max_speed,
            keep_direction=keep_direction,
            joints=joints,
        )

    @property
    def reference(self) -> str:
        return self._reference

    @property
    def world_target(self) -> None:
        return None

    def _reference_name(self) -> str:
        return self.reference

    def _measure(self, state: sot.State) -> Any:
        return state.pose(self.reference).actInv(state.pose(self.frame))
