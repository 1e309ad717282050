"""A robot's kinematics as CasADi expressions."""

from typing import Any

import numpy as np
import pinocchio as pin

from sot._errors import SotError
from sot._model.robot import Robot
from sot._symbolic.expressions import casadi


class SymbolicState:
    """What a symbolic task or barrier is made of: CasADi `SX`, in the world's axes, m and rad.

    Attributes:
        v: With this in it, a barrier is of relative degree 1 in the acceleration.
        q_rate: The derivative of `q`, which is not `v` where a joint holds a rotation.
    """

    q: Any
    v: Any
    parameter: Any

    def __init__(self, robot: Robot, parameters: int = 0) -> None:
        ca, self.robot, model = casadi(), robot, robot.model
        if len(robot.joints) != model.njoints - 1:
            raise SotError("Symbolic kinematics needs each joint to have its own entry of q.")
        self.q, self.v = ca.SX.sym("q", robot.nq), ca.SX.sym("v", robot.nv)
        self.parameter = ca.SX.sym("parameter", parameters)
        self._poses, rates, data = [ca.SX.eye(4)], [], model.createData()
        for joint in robot.joints.values():
            twist = np.reshape(pin.computeJointJacobian(model, data, robot.home, joint.id), (6, -1))
            axis = twist[:3, joint.v.start] + twist[3:, joint.v.start]
            turn, shift, rate = _motion(joint.kind, self.q[joint.q], self.v[joint.v], axis)
            moved = ca.blockcat([[turn, shift], [ca.DM.zeros(1, 3), 1]])
            placement = ca.DM(model.jointPlacements[joint.id].homogeneous)
            self._poses.append(self._poses[model.parents[joint.id]] @ placement @ moved)
            rates.append(rate)
        self.q_rate = ca.vertcat(*rates)

    def pose(self, frame: str) -> Any:
        """4x4."""
        entry = self.robot.model.frames[self.robot.frame_id(frame)]
        return self._poses[entry.parentJoint] @ casadi().DM(entry.placement.homogeneous)

    def position(self, frame: str) -> Any:
        return self.pose(frame)[:3, 3]

    def rotation(self, frame: str) -> Any:
        return self.pose(frame)[:3, :3]

    def com(self) -> Any:
        """Of the bodies that can move."""
        bodies = list(zip(self.robot.model.inertias, self._poses, strict=True))[1:]
        if not (mass := sum(body.mass for body, _ in bodies)) > 0:
            raise SotError(f"Robot {self.robot.name!r} moves no mass, and so has no centre.")
        return sum(
            body.mass / mass * (pose @ np.append(body.lever, 1))[:3] for body, pose in bodies
        )


def _motion(kind: str, q: Any, v: Any, axis: Any) -> tuple[Any, Any, Any]:
    """A joint's rotation and translation, and the derivative of its q."""
    ca = casadi()
    still, here = ca.SX.eye(3), ca.SX.zeros(3)
    if kind == "revolute":
        return _about(axis, ca.cos(q), ca.sin(q)), here, v
    if kind == "continuous":
        return _about(axis, q[0], q[1]), here, ca.vertcat(-q[1], q[0]) * v
    if kind in ("prismatic", "translation"):
        return still, q * axis if kind == "prismatic" else q, v
    if kind == "planar":
        turn = _about(np.array([0.0, 0.0, 1.0]), q[2], q[3])
        return (
            turn,
            ca.vertcat(q[:2], 0),
            ca.vertcat(turn[:2, :2] @ v[:2], -q[3] * v[2], q[2] * v[2]),
        )
    vector, scalar, spin = q[-4:-1], q[-1], v[-3:]
    turn = still + 2 * scalar * ca.skew(vector) + 2 * ca.skew(vector) @ ca.skew(vector)
    rate = ca.vertcat(scalar * spin + ca.cross(vector, spin), -ca.dot(vector, spin)) / 2
    return (
        (turn, here, rate) if kind == "spherical" else (turn, q[:3], ca.vertcat(turn @ v[:3], rate))
    )


def _about(axis: Any, cosine: Any, sine: Any) -> Any:
    ca, along = casadi(), np.outer(axis, axis)
    return ca.DM(along) + cosine * ca.DM(np.eye(3) - along) + sine * ca.DM(pin.skew(axis))
