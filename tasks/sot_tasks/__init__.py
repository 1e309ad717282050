"""What the robot should do."""

from sot_tasks._cartesian.axis import AxisAlignmentTask
from sot_tasks._cartesian.closed_loop import ClosedLoopTask
from sot_tasks._cartesian.com import ComTask
from sot_tasks._cartesian.distance import DistanceTask
from sot_tasks._cartesian.frame import FrameTask, OrientationTask, PositionTask
from sot_tasks._cartesian.gaze import GazeTask
from sot_tasks._cartesian.relative_frame import RelativeFrameTask
from sot_tasks._costs.cost import CostTask
from sot_tasks._costs.joint_limit import JointLimitCost
from sot_tasks._costs.manipulability import ManipulabilityTask
from sot_tasks._joints.coupling import JointCouplingTask
from sot_tasks._joints.damping import DampingTask
from sot_tasks._joints.joint import JointTask
from sot_tasks._joints.posture import PostureTask
from sot_tasks._symbolic import SymbolicTask

__all__ = [
    "AxisAlignmentTask",
    "ClosedLoopTask",
    "ComTask",
    "CostTask",
    "DampingTask",
    "DistanceTask",
    "FrameTask",
    "GazeTask",
    "JointCouplingTask",
    "JointLimitCost",
    "JointTask",
    "ManipulabilityTask",
    "OrientationTask",
    "PositionTask",
    "PostureTask",
    "RelativeFrameTask",
    "SymbolicTask",
]
