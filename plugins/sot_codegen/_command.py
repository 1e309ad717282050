"""`sot export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import sot
from sot import cli
from sot_codegen import _export
from sot_constraints import CollisionAvoidance, CollisionBarrier, JointLimitBarrier, SafetyTorque
from sot_tasks import FrameTask, PostureTask


class What(StrEnum):
    STACK = "stack"
    FILTER = "filter"
    TORQUE = "torque"
    MODEL = "model"


def export(
    robot: cli.RobotName,
    directory: Annotated[Path, typer.Argument(help="An earlier export there is replaced.")],
    what: Annotated[
        What,
        typer.Option(
            help="stack: avoidance, a level for each --frame, and a posture. "
            "filter: joint limits and a collision barrier, at 1 kHz. "
            "torque: the safety torque. model: the distances alone."
        ),
    ] = What.STACK,
    model: Annotated[
        str, typer.Option(help="The collision model; or none, for a stack or filter.")
    ] = "stpbv",
    frame: Annotated[
        list[str] | None, typer.Option(help="A frame whose pose is a task, most important first.")
    ] = None,
    limit: Annotated[
        float | None, typer.Option(help="The most torque, or a filter's most acceleration.")
    ] = None,
    prefix: Annotated[
        str | None, typer.Option(help="Of every symbol; by default the robot's name.")
    ] = None,
    single: Annotated[bool, typer.Option("--single/--double", help="The precision.")] = False,
    floating_base: cli.FloatingBase = None,
    srdf: cli.Srdf = None,
    package_dirs: cli.PackageDirs = None,
) -> None:
    """Write a controller as a folder of ANSI C. For any other stack or filter, build it in Python
    and call sot_codegen.export."""
    if frame and what is not What.STACK:
        raise sot.SotError("--frame is for --what stack.")
    if model == "none" and what in (What.TORQUE, What.MODEL):
        raise sot.SotError("--model none is for --what stack and --what filter.")
    if limit is not None and what not in (What.TORQUE, What.FILTER):
        raise sot.SotError("--limit is for --what torque and --what filter.")
    opened, avoids = cli.open_robot(robot, floating_base, srdf, package_dirs), model != "none"
    controller: object
    if what is What.MODEL:
        controller = sot.collision_model(opened, model)
    elif what is What.TORQUE:
        controller = SafetyTorque(opened, model, max_torque=limit)
    elif what is What.FILTER:
        barriers, most = (
            [JointLimitBarrier(), *([CollisionBarrier(model)] if avoids else [])],
            float("inf") if limit is None else limit,
        )
        controller = sot.SafetyFilter(opened, barriers, lower=-most, upper=most)
    else:
        controller = stack = sot.Stack(opened)
        stack.constrain(*[CollisionAvoidance(model)] if avoids else [])
        for task in (*map(FrameTask, frame or ()), PostureTask()):
            stack.push(task)
    header = _export.export(
        controller, directory, prefix=prefix, precision="single" if single else "double"
    )
    cli.say(f"Exported. See {header}, and run `make test` in its folder.")
