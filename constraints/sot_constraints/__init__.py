"""What the robot must never do."""

from sot_constraints._collision.damper import CollisionAvoidance
from sot_constraints._collision.spring import SafetyTorque, Spring
from sot_constraints._collision.stasse import CollisionCost, CollisionPairsTask, CollisionSumTask
from sot_constraints._joint_limits import (
    AccelerationLimits,
    LockedJoints,
    PositionLimits,
    VelocityLimits,
)
from sot_constraints._regions import ComInPolygon, FrameInBox, FrameInHalfSpace

__all__ = [
    "AccelerationLimits",
    "CollisionAvoidance",
    "CollisionCost",
    "CollisionPairsTask",
    "CollisionSumTask",
    "ComInPolygon",
    "FrameInBox",
    "FrameInHalfSpace",
    "LockedJoints",
    "PositionLimits",
    "SafetyTorque",
    "Spring",
    "VelocityLimits",
]
