"""Loading our Tachyon 3, and telling whether a robot has its legs."""

from collections.abc import Iterable

import numpy as np
import pinocchio as pin

import sot
from sot_robots.tachyon._figures import FOLDER, HIP_X, HIP_Y, LEGS, LIDAR, OUTWARD

_KINDS = {"hip": "revolute", "knee": "prismatic", "wheel": "continuous"}
_SLANT, _LENGTH, _TOLERANCE = 0.3, 0.5, 1e-3  # rad, m, m: the posture in which legs are compared


def load(floating_base: bool = True, locked: Iterable[str] = ()) -> sot.Robot:
    """An approximation of Sony's robot: six hips, six telescopic knees, and six wheels."""
    urdf, srdf = FOLDER / "tachyon3.urdf", FOLDER / "tachyon3.srdf"
    robot = sot.Robot.from_urdf(urdf, floating_base, srdf, locked=locked)
    robot.add_frame("lidar", "body", pin.SE3(np.eye(3), np.array(LIDAR)))
    return robot


def require_our_legs(robot: sot.Robot) -> None:
    """The climber's inverse kinematics is in closed form, from the figures and not the model."""
    if not isinstance(robot, sot.Robot) or not any(
        joint.is_floating_base for joint in robot.joints.values()
    ):
        raise sot.SotError("A Climber takes a sot.Robot with a floating base.")
    q = robot.home
    q[:7] = 0, 0, 0, 0, 0, 0, 1
    for leg in LEGS:
        for part, kind in _KINDS.items():
            if robot.joint(name := f"{leg}_{part}").kind != kind or name in robot.locked:
                raise sot.SotError(f"A Climber needs {name} to be a {kind} joint, and not locked.")
        q[robot.joint(f"{leg}_hip").q], q[robot.joint(f"{leg}_knee").q] = _SLANT, _LENGTH
    state = sot.State(robot, q)
    for leg, x, y, outward in zip(LEGS, HIP_X, HIP_Y, OUTWARD, strict=True):
        wanted = x + outward * _LENGTH * np.sin(_SLANT), y, -_LENGTH * np.cos(_SLANT)
        if (miss := np.linalg.norm(state.position(f"{leg}_wheel") - wanted)) > _TOLERANCE:
            raise sot.SotError(
                f"A Climber is for the dimensions of sot_robots.tachyon.load(), and {leg}_wheel of "
                f"{robot.name!r} is {miss:.3f} m from where they put it."
            )
