from pathlib import Path

import sot
import sot_tasks as tasks
from sot_tasks import _kernels


@sot.plugins.hook
def sot_tasks() -> dict[str, type[sot.Task]]:
    return {
        "axis_alignment": tasks.AxisAlignmentTask,
        "closed_loop": tasks.ClosedLoopTask,
        "com": tasks.ComTask,
        "damping": tasks.DampingTask,
        "distance": tasks.DistanceTask,
        "frame": tasks.FrameTask,
        "gaze": tasks.GazeTask,
        "joint": tasks.JointTask,
        "joint_coupling": tasks.JointCouplingTask,
        "joint_limit_cost": tasks.JointLimitCost,
        "manipulability": tasks.ManipulabilityTask,
        "orientation": tasks.OrientationTask,
        "position": tasks.PositionTask,
        "posture": tasks.PostureTask,
        "relative_frame": tasks.RelativeFrameTask,
    }


@sot.plugins.hook
def sot_kernels() -> dict[str, sot.KernelSource]:
    return sot.KernelSource.of(
        Path(__file__).with_name("kernel"),
        sot_aim_task=_kernels.aim,
        sot_com_task=_kernels.com,
        sot_coupling_task=_kernels.coupling,
        sot_damping_task=_kernels.damping,
        sot_distance_task=_kernels.distance,
        sot_frame_task=_kernels.frame,
        sot_posture_task=_kernels.posture,
    )
