"""How long a robot's limbs are."""

import math
from collections.abc import Collection
from typing import Any

from sot._model.joints import Joint

_SHORTEST = 0.01  # m: for a frame that lies on its joints' axes


class Lengths:
    """Lengths in m along the links, counted from the first joint that turns."""

    def __init__(self, model: Any, joints: Collection[Joint]) -> None:
        self._parents = list(model.parents)
        self._links = [math.hypot(*placement.translation) for placement in model.jointPlacements]
        self._tips = [(f.parentJoint, math.hypot(*f.placement.translation)) for f in model.frames]
        self._sliding = {joint.id for joint in joints if joint.kind in ("prismatic", "translation")}
        self._bases = {joint.id for joint in joints if joint.is_floating_base}
        depths = [-math.inf]  # by joint
        for index, parent in list(enumerate(self._parents))[1:]:
            own = -math.inf if index in self._sliding else 0.0
            depths.append(max(depths[parent] + self._links[index], own))
        self._limb = max(_SHORTEST, *(depths[joint] + tip for joint, tip in self._tips))
        self.largest = self._limb * (1 + bool(self._bases))

    def between(self, frame: int, other: int | None, joints: Collection[int] | None) -> float:
        own, others = self._chain(frame), {} if other is None else self._chain(other)
        parted = [
            {j: length for j, length in chain.items() if j not in rest and j not in self._sliding}
            for chain, rest in ((own, others), (others, own))
        ]
        used = [{j: each[j] for j in each if joints is None or j in joints} for each in parted]
        stands = any(self._bases & each.keys() for each in used)
        return max(
            sum(max(each.values(), default=0.0) for each in used) + self._limb * stands, _SHORTEST
        )

    def _chain(self, frame: int) -> dict[int, float]:
        """From each joint that carries the frame."""
        chain, (joint, length) = {}, self._tips[frame]
        while joint:
            chain[joint] = length
            joint, length = self._parents[joint], length + self._links[joint]
        return chain
