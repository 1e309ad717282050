"""A proof that two shapes across one hinge cannot meet, such as a thigh and its own foot."""

import numpy as np
import pinocchio as pin

import sot
from sot.collision import Shape, Solid, distance

_LEAST_GAP = 1e-3  # m
_MOST_STEPS = 1000


def stay_apart(robot: sot.Robot, first: Solid, second: Solid) -> bool:
    """Whether their hulls stay 1 mm apart for a whole turn. No step is long enough to close the
    gap that it starts from."""
    model = robot.model
    fixed, moving = sorted((first, second), key=lambda solid: solid.joint)
    joint = robot.joints.get(model.names[moving.joint])
    if model.parents[moving.joint] != fixed.joint or not joint:
        return False
    if joint.kind not in ("revolute", "continuous"):
        return False
    data = model.createData()
    axis = np.reshape(pin.computeJointJacobian(model, data, robot.home, joint.id), (6, -1))[
        3:, joint.v.start
    ]
    points = moving.points @ moving.placement[:3, :3].T + moving.placement[:3, 3]
    lever = np.linalg.norm(np.cross(points, axis), axis=1).max() + _LEAST_GAP
    hulls = [Shape(solid.points, solid.margin) for solid in (fixed, moving)]
    angle = 0.0
    for _ in range(_MOST_STEPS):
        hinge = model.jointPlacements[joint.id] * pin.SE3(pin.exp3(angle * axis), np.zeros(3))
        gap = distance(hulls[0], fixed.placement, hulls[1], hinge.homogeneous @ moving.placement)
        if gap.distance < 2 * _LEAST_GAP:
            return False
        angle += (gap.distance - _LEAST_GAP) / lever
        if angle >= 2 * np.pi:
            return True
    return False
