"""What the grasp needs to know of a humanoid's arms."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

import sot
from sot import checks
from sot.checks import Array

LEFT, RIGHT, HAND, CAMERA = "left_sole", "right_sole", "right_grasp", "camera"
APPROACH = (0.0, 0.0, -1.0)  # in the hand's frame, out between the fingers

_READY = {f"RARM_JOINT{i}": angle for i, angle in enumerate((-0.4, -0.3, -0.2, -1.5, 0.0, 0.7))}
_EXTENDED = {"RARM_JOINT0": -1.3, "RARM_JOINT1": -0.5, "RARM_JOINT3": -0.2}
_TUCKED = {"LARM_JOINT0": 0.0, "LARM_JOINT1": -0.17, "LARM_JOINT2": -0.3, "LARM_JOINT3": -0.4}


@dataclass(frozen=True)
class Arms:
    """The joints and postures with which a humanoid grasps. The defaults are HRP-2's.

    Attributes:
        shoulder: A joint at the right shoulder, from which reach is measured.
        wrist: The last joint of the left arm.
        gripper: The joint that opens and closes the right hand.
        opened: The gripper's position when open, in rad or m.
        closed: Its position when closed on nothing, which is past where it meets the target.
        ready: The right arm, about as it reaches: angles in rad, by joint.
        extended: The right arm as it holds the target out, after the grasp.
        tucked: The left arm, after the grasp. The default asks it into its own thigh, so that
            self-collision avoidance has to hold it off.
    """

    shoulder: str = "RARM_JOINT1"
    wrist: str = "LARM_JOINT5"
    gripper: str = "RARM_JOINT6"
    opened: float = 0.7
    closed: float = -0.15
    ready: Mapping[str, float] = field(default_factory=_READY.copy)
    extended: Mapping[str, float] = field(default_factory=_EXTENDED.copy)
    tucked: Mapping[str, float] = field(default_factory=_TUCKED.copy)

    def __post_init__(self) -> None:
        for name in ("opened", "closed"):
            vars(self)[name] = checks.number(vars(self)[name], f"The gripper's {name} position")
        if self.opened == self.closed:
            raise sot.SotError("The gripper's opened and closed positions must differ.")
        for name in ("ready", "extended", "tucked"):
            if not isinstance(angles := vars(self)[name], Mapping):
                raise sot.SotError(f"{name} must be angles by joint, not {angles!r:.80}.")
            vars(self)[name] = {
                joint: checks.number(angle, f"The {name} angle of {joint}")
                for joint, angle in angles.items()
            }


def posture(robot: sot.Robot, angles: Mapping[str, float]) -> Array:
    """Home, but for these joints."""
    q = robot.home
    for name, angle in angles.items():
        q[robot.joint(name).q] = angle
    return q


def length(robot: sot.Robot, arms: Arms) -> float:
    """Of the right arm when it is stretched, in m."""
    model, home = robot.model, sot.State(robot, robot.home)
    chain = model.supports[model.frames[robot.frame_id(HAND)].parentJoint].tolist()
    if (shoulder := robot.joint(arms.shoulder).id) not in chain:
        raise sot.SotError(f"The shoulder {arms.shoulder!r} does not carry the frame {HAND!r}.")
    names = [model.names[i] for i in chain if i >= shoulder]
    places = [home.position(name) for name in (*names, HAND)]
    return float(np.linalg.norm(np.diff(places, axis=0), axis=1).sum())


def trunk_and_left_arm(robot: sot.Robot, arms: Arms) -> tuple[list[str], list[str]]:
    """The joints that carry both arms, and those that carry only the left wrist."""
    right, left = (
        [robot.model.names[i] for i in robot.model.supports[robot.joint(name).id].tolist()[2:]]
        for name in (arms.shoulder, arms.wrist)
    )
    return [name for name in right if name in left], [name for name in left if name not in right]


def grip_torque(robot: sot.Robot, arms: Arms) -> float:
    """The gripper's most, in N m or N."""
    return float(robot.model.effortLimit[robot.joint(arms.gripper).v][0])
