"""What the robot must never do."""

from sot_constraints._joint_limits import (
    AccelerationLimits,
    LockedJoints,
    PositionLimits,
    VelocityLimits,
)
from sot_constraints._regions import ComInPolygon, FrameInBox, FrameInHalfSpace

__all__ = [
    "AccelerationLimits",
    "ComInPolygon",
    "FrameInBox",
    "FrameInHalfSpace",
    "LockedJoints",
    "PositionLimits",
    "VelocityLimits",
]
