"""Keeping any robot on its feet."""

from collections.abc import Sequence
from typing import Annotated, TypeAlias

import numpy as np
import typer

import sot
from sot_tasks import ComTask, FrameTask, PositionTask

SUPPORT_HEIGHT = 0.02  # m above the lowest limb's end

Hold: TypeAlias = Annotated[
    list[str] | None,
    typer.Option(metavar="FRAME", help="Keep it still. On a floating base: the feet by default."),
]


def stand(stack: sot.Stack, hold: Sequence[str] | None, moving: Sequence[str]) -> list[str]:
    """Push the levels that hold these frames, or else the feet, and the balance. Returns them."""
    robot = stack.robot
    is_floating = any(joint.is_floating_base for joint in robot.joints.values())
    held = list(hold or (_feet(robot, moving) if is_floating else []))
    if held:
        # More than two feet are points; one or two must also stay flat.
        kind = PositionTask if len(held) > 2 and not hold else FrameTask
        stack.push(*(kind(name, gain=50.0) for name in held))
    if held and is_floating and any(body.mass for body in robot.model.inertias):
        stack.push(ComTask(mask="x y", gain=50.0))
    return held


def limb_ends(robot: sot.Robot) -> dict[int, tuple[float, str]]:
    """By the last joint of each limb, the height at home and the name of its lowest frame."""
    model, home = robot.model, sot.State(robot, robot.home)
    ends: dict[int, tuple[float, str]] = {}
    for name, index in robot.frames.items():
        joint = model.frames[index].parentJoint
        if joint > 1 and not len(model.children[joint]):
            ends[joint] = min(ends.get(joint, (np.inf, "")), (home.position(name)[2], name))
    return ends


def _feet(robot: sot.Robot, moving: Sequence[str]) -> list[str]:
    """The ends of the limbs that end lowest, except the moving limbs."""
    ends = limb_ends(robot)
    ground = min((height for height, _ in ends.values()), default=0.0)
    for frame in moving:
        ends.pop(robot.model.frames[robot.frame_id(frame)].parentJoint, None)
    return [name for height, name in ends.values() if height < ground + SUPPORT_HEIGHT]
