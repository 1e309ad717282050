import sot
import sot_tasks as tasks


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
