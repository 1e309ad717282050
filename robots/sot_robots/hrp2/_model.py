"""Loading our approximate HRP-2, or an owner's."""

import os
from collections.abc import Iterable

import numpy as np
import pinocchio as pin

import sot
from sot_robots.hrp2._figures import FOLDER, JOINTS, segments

_CAMERA_TILT = np.radians(15)  # down
_OPTICAL = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])  # z ahead, x right, y down
_FRAMES = {
    "right_sole": ("RLEG_JOINT5", np.eye(3), (0, 0, -0.105)),
    "left_sole": ("LLEG_JOINT5", np.eye(3), (0, 0, -0.105)),
    "right_grasp": ("RARM_JOINT5", np.eye(3), (0.012, 0, -0.16)),
    "left_grasp": ("LARM_JOINT5", np.eye(3), (0.012, 0, -0.16)),
    "camera": ("HEAD_JOINT1", pin.rpy.rpyToMatrix(0, _CAMERA_TILT, 0) @ _OPTICAL, (0.1, 0, 0.1)),
}

_Path = str | os.PathLike[str]


def load(
    floating_base: bool = True,
    locked: Iterable[str] = (),
    *,
    urdf: _Path | None = None,
    srdf: _Path | None = None,
    package_dirs: Iterable[_Path] | None = None,
) -> sot.Robot:
    """An approximation of Kawada's humanoid: 30 joints, half-sitting.

    An owner's `urdf` needs the joints of `JOINTS`, and may have more. It gets half-sitting unless
    its SRDF has a posture, and those that it lacks of the frames left_sole, right_sole, left_grasp,
    right_grasp and camera.
    """
    if urdf is None:
        urdf, srdf = FOLDER / "hrp2.urdf", srdf or FOLDER / "hrp2.srdf"
    robot = sot.Robot.from_urdf(urdf, floating_base, srdf, package_dirs, locked=locked)
    robot.select(JOINTS)
    for name, (parent, rotation, place) in _FRAMES.items():
        if name not in robot.frames:
            robot.add_frame(name, parent, pin.SE3(rotation, np.array(place, dtype=float)))
    q = robot.home
    if not robot.postures:
        for name, _, _, segment in segments():
            q[robot.joint(name).q] = np.radians(segment.half_sitting)
    if floating_base:
        q[2] -= sot.State(robot, q).position("left_sole")[2]
    robot.home = q
    return robot
