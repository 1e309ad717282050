import sot
import sot_constraints as constraints


@sot.plugins.hook
def sot_constraints() -> dict[str, type[sot.Constraint]]:
    return {
        "acceleration_limits": constraints.AccelerationLimits,
        "collision_avoidance": constraints.CollisionAvoidance,
        "com_in_polygon": constraints.ComInPolygon,
        "frame_in_box": constraints.FrameInBox,
        "frame_in_half_space": constraints.FrameInHalfSpace,
        "locked_joints": constraints.LockedJoints,
        "position_limits": constraints.PositionLimits,
        "velocity_limits": constraints.VelocityLimits,
    }


@sot.plugins.hook
def sot_tasks() -> dict[str, type[sot.Task]]:
    return {
        "collision_cost": constraints.CollisionCost,
        "collision_pairs": constraints.CollisionPairsTask,
        "collision_sum": constraints.CollisionSumTask,
    }
