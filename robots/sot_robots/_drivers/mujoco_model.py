"""A robot's bodies and joints as a MuJoCo model."""

from typing import Any

import numpy as np
import pinocchio as pin

import sot
from sot import checks


def build(robot: sot.Robot, dt: float, max_torque: float, armature: float, friction: float) -> Any:
    """An `MjModel` with a motor on each joint, in the robot's order. It has no geoms, so nothing in
    it can touch. For a fixed base with revolute and prismatic joints.

    Args:
        dt: In s.
        max_torque: In N m; the simulator clips to it.
        armature: The rotors' inertia as the joints feel it, in kg m^2.
        friction: Viscous, in N m s/rad.
    """
    mujoco = checks.extra("mujoco", "mujoco", "Simulation")
    kinds = {"revolute": mujoco.mjtJoint.mjJNT_HINGE, "prismatic": mujoco.mjtJoint.mjJNT_SLIDE}
    model, data, spec = robot.model, robot.model.createData(), mujoco.MjSpec()
    spec.option.timestep, spec.option.gravity = dt, model.gravity.linear
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    bodies = {0: spec.worldbody}
    for joint in robot.joints.values():
        if joint.kind not in kinds:
            raise sot.SotError(f"Joint {joint.name!r} is {joint.kind}, which cannot be simulated.")
        placement, inertia = model.jointPlacements[joint.id], model.inertias[joint.id]
        body = bodies[joint.id] = bodies[model.parents[joint.id]].add_body(
            name=joint.name,
            pos=placement.translation,
            quat=np.roll(pin.Quaternion(placement.rotation).coeffs(), 1),
            explicitinertial=True,
            mass=inertia.mass,
            ipos=inertia.lever,
            fullinertia=inertia.inertia[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]],
        )
        twist = np.reshape(pin.computeJointJacobian(model, data, robot.home, joint.id), (6, -1))
        axis = twist[:3, joint.v.start] + twist[3:, joint.v.start]
        body.add_joint(name=joint.name, type=kinds[joint.kind], axis=axis)
        spec.add_actuator(
            target=joint.name,
            trntype=mujoco.mjtTrn.mjTRN_JOINT,
            forcelimited=True,
            forcerange=(-max_torque, max_torque),
        )
    built = spec.compile()
    built.dof_armature[:], built.dof_damping[:] = armature, friction
    return built
