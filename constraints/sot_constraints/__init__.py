"""What the robot must never do."""

from sot_constraints._barriers.boxes import ObstacleBarrier, SphereBarrier
from sot_constraints._barriers.collision import CollisionBarrier
from sot_constraints._barriers.distance import DistanceBarrier
from sot_constraints._barriers.joints import JointLimitBarrier
from sot_constraints._barriers.planes import FloorBarrier, FootholdBarrier, StabilityBarrier
from sot_constraints._barriers.symbolic import SymbolicBarrier
from sot_constraints._barriers.system import SymbolicSystem
from sot_constraints._collision.damper import CollisionAvoidance
from sot_constraints._collision.spring import SafetyTorque, Spring
from sot_constraints._collision.stasse import CollisionCost, CollisionPairsTask, CollisionSumTask
from sot_constraints._cone import AxisInCone
from sot_constraints._drive import DifferentialDrive
from sot_constraints._joint_limits import (
    AccelerationLimits,
    LockedJoints,
    PositionLimits,
    VelocityLimits,
)
from sot_constraints._regions import ComInPolygon, FrameInBox, FrameInHalfSpace

__all__ = [
    "AccelerationLimits",
    "AxisInCone",
    "CollisionAvoidance",
    "CollisionBarrier",
    "CollisionCost",
    "CollisionPairsTask",
    "CollisionSumTask",
    "ComInPolygon",
    "DifferentialDrive",
    "DistanceBarrier",
    "FloorBarrier",
    "FootholdBarrier",
    "FrameInBox",
    "FrameInHalfSpace",
    "JointLimitBarrier",
    "LockedJoints",
    "ObstacleBarrier",
    "PositionLimits",
    "SafetyTorque",
    "SphereBarrier",
    "Spring",
    "StabilityBarrier",
    "SymbolicBarrier",
    "SymbolicSystem",
    "VelocityLimits",
]
