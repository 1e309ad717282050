"""The humanoids that the demo runs on, and what it must know of each."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pinocchio as pin

import sot
from sot import checks
from sot_robots import _catalogue, hrp2
from sot_robots.hrp2._arms import CAMERA, HAND, LEFT, RIGHT, Arms

NAMES = ("hrp2", "jvrc1", "talos")


@dataclass(frozen=True)
class Rig:
    """A humanoid, with the frames that a `Grasp` needs.

    Attributes:
        served_as: The arguments that name it to `sot serve`.
        sole: How far it reaches behind its frame, ahead, and to each side, in m.
        gripping: The gripper's position at which the fingers meet the target, in rad.
        nested: A pattern for pairs of links, as "A B", that fit too closely for a margin.
        strength: Of the motors in MuJoCo, over the description's effort limits.
        can_pinch: Whether its description has fingers that close on a ball.
    """

    robot: sot.Robot
    served_as: Sequence[str]
    arms: Arms
    sole: tuple[float, float, float]
    gripping: float
    nested: str = ""
    strength: float = 1.0
    can_pinch: bool = False

    @cached_property
    def pairs(self) -> list[tuple[str, str]] | None:
        """Those that avoidance watches; None for all."""
        names = [shape.name for shape in self.robot.geometry.geometryObjects]
        every = [
            (names[each.first], names[each.second]) for each in self.robot.geometry.collisionPairs
        ]
        return [p for p in every if not re.match(self.nested, " ".join(p))] if self.nested else None


def rig(name: str, urdf: Path | None = None, srdf: Path | None = None) -> Rig:
    if name not in NAMES:
        raise checks.unknown("The demo", "robot", name, NAMES)
    if name != "hrp2" and (urdf or srdf):
        raise sot.SotError("--urdf and --srdf are for an HRP-2.")
    return _hrp2(urdf, srdf) if name == "hrp2" else _jvrc1() if name == "jvrc1" else _talos()


def _hrp2(urdf: Path | None, srdf: Path | None) -> Rig:
    return Rig(
        hrp2.load(urdf=urdf, srdf=srdf),
        [str(urdf.absolute()), "--floating-base", *["--srdf", str(srdf)] * bool(srdf)]
        if urdf
        else ["hrp2"],
        Arms(),
        sole=(0.095, 0.13, 0.062),
        gripping=0.1,
        can_pinch=urdf is None,
    )


def _jvrc1() -> Rig:
    robot = _catalogue.jvrc1()
    ankle = sot.State(robot, robot.home).position("l_ankle")[2]
    _add(robot, LEFT, "l_ankle", (0.038, 0, -ankle))
    _add(robot, RIGHT, "r_ankle", (0.038, 0, -ankle))
    _add(robot, HAND, "r_wrist", (0, 0.01, -0.15))
    _add(robot, CAMERA, "dcamera", (0, 0, 0))
    arms = Arms(
        shoulder="R_SHOULDER_R",
        wrist="L_WRIST_Y",
        gripper="R_UTHUMB",
        opened=-0.02,
        closed=-0.22,
        ready={
            "R_SHOULDER_P": -0.4,
            "R_SHOULDER_R": -0.3,
            "R_SHOULDER_Y": -0.2,
            "R_ELBOW_P": -1.5,
            "R_ELBOW_Y": 1.2,
            "R_WRIST_R": 0.6,
            "R_WRIST_Y": 0.0,
        },
        extended={"R_SHOULDER_P": -1.3, "R_SHOULDER_R": -0.5, "R_ELBOW_P": -0.2},
        tucked={"L_SHOULDER_R": -0.15, "L_ELBOW_P": -0.3},
    )
    return Rig(
        robot,
        ["jvrc1"],
        arms,
        sole=(0.099, 0.099, 0.042),
        gripping=-0.15,
        strength=2.0,
        nested=r"PELVIS\S* ._HIP|(.)_(WRIST_Y|.THUMB|.INDEX|.LITTLE)\S* \1_.(THUMB|INDEX|LITTLE)",
    )


def _talos() -> Rig:
    robot = _catalogue.talos()
    _add(robot, LEFT, "left_sole_link", (0, 0, 0))
    _add(robot, RIGHT, "right_sole_link", (0, 0, 0))
    _add(robot, HAND, "gripper_right_base_link", (0, 0, -0.15))
    _add(robot, CAMERA, "rgbd_optical_frame", (0, 0, 0))
    ready = 0.5, -0.4, -0.7, -1.5, 0.0, 0.0, 0.3
    arms = Arms(
        shoulder="arm_right_2_joint",
        wrist="arm_left_7_joint",
        gripper="gripper_right_joint",
        opened=-0.4,
        closed=-0.05,
        ready={f"arm_right_{number}_joint": angle for number, angle in enumerate(ready, 1)},
        extended={"arm_right_1_joint": 0.7, "arm_right_2_joint": -1.2, "arm_right_4_joint": -0.2},
        tucked={"arm_left_1_joint": 0.0, "arm_left_2_joint": 0.02, "arm_left_3_joint": -0.9},
    )
    return Rig(robot, ["talos"], arms, sole=(0.107, 0.096, 0.062), gripping=-0.2, strength=3.0)


def _add(robot: sot.Robot, name: str, parent: str, place: tuple[float, ...]) -> None:
    robot.add_frame(name, parent, pin.SE3(np.eye(3), np.array(place, dtype=float)))
