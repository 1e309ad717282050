from pathlib import Path

import sot
import sot_constraints as constraints
from sot_constraints import _kernels


@sot.plugins.hook
def sot_constraints() -> dict[str, type[sot.Constraint]]:
    return {
        "acceleration_limits": constraints.AccelerationLimits,
        "axis_in_cone": constraints.AxisInCone,
        "collision_avoidance": constraints.CollisionAvoidance,
        "collision_barrier": constraints.CollisionBarrier,
        "com_in_polygon": constraints.ComInPolygon,
        "differential_drive": constraints.DifferentialDrive,
        "distance_barrier": constraints.DistanceBarrier,
        "floor_barrier": constraints.FloorBarrier,
        "foothold_barrier": constraints.FootholdBarrier,
        "frame_in_box": constraints.FrameInBox,
        "frame_in_half_space": constraints.FrameInHalfSpace,
        "joint_limit_barrier": constraints.JointLimitBarrier,
        "locked_joints": constraints.LockedJoints,
        "position_limits": constraints.PositionLimits,
        "sphere_barrier": constraints.SphereBarrier,
        "stability_barrier": constraints.StabilityBarrier,
        "velocity_limits": constraints.VelocityLimits,
    }


@sot.plugins.hook
def sot_tasks() -> dict[str, type[sot.Task]]:
    return {
        "collision_cost": constraints.CollisionCost,
        "collision_pairs": constraints.CollisionPairsTask,
        "collision_sum": constraints.CollisionSumTask,
    }


@sot.plugins.hook
def sot_layers() -> dict[str, type[sot.TorqueLayer]]:
    return {"safety_torque": constraints.SafetyTorque}


@sot.plugins.hook
def sot_kernels() -> dict[str, sot.KernelSource]:
    return sot.KernelSource.of(
        Path(__file__).with_name("kernel"),
        sot_damper_constraint=_kernels.damper,
        sot_region_constraint=_kernels.region,
        sot_cone_constraint=_kernels.cone,
        sot_drive_constraint=_kernels.drive,
        sot_spring_layer=_kernels.spring,
        sot_joint_barrier=_kernels.joint_barrier,
        sot_plane_barrier=_kernels.plane_barrier,
        sot_distance_barrier=_kernels.distance_barrier,
        sot_scene_barrier=_kernels.scene_barrier,
        sot_sphere_barrier=_kernels.sphere_barrier,
    )
