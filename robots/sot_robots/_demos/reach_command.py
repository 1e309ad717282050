"""`sot reach`: move a frame of any robot to a point."""

from typing import Annotated

import numpy as np
import typer

import sot
from sot import cli
from sot_robots._demos.run_log import RunLog, Save, SolverName
from sot_tasks import ComTask, FrameTask, PositionTask, PostureTask

DT = 0.005  # s
LONGEST_RUN = 20.0  # s
TOLERANCE = 1e-4  # m
AT_REST = 1e-5  # rad/s or m/s
SUPPORT_HEIGHT = 0.02  # m above the lowest limb's end

Coordinate = Annotated[float, typer.Argument(help="In the world, in m.")]


def reach(
    robot: cli.RobotName,
    frame: Annotated[str, typer.Argument(help="See `sot inspect`.")],
    x: Coordinate,
    y: Coordinate,
    z: Coordinate,
    hold: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FRAME", help="Keep it still. On a floating base: the feet by default."
        ),
    ] = None,
    floating_base: cli.FloatingBase = None,
    srdf: cli.Srdf = None,
    package_dirs: cli.PackageDirs = None,
    solver: SolverName = "hqp",
    save: Save = None,
) -> None:
    """Move a frame from the home posture to a point, within the joint limits. Collisions are not
    checked. Exits with 1 if the frame does not get there."""
    opened = cli.open_robot(robot, floating_base, srdf, package_dirs)
    opened.frame_id(frame)
    stack = sot.Stack(opened, solver)
    is_floating = any(joint.is_base for joint in opened.joints.values())
    held = hold or (_feet(opened, frame) if is_floating else [])
    if held:
        # More than two feet are points; one or two must also stay flat.
        kind = PositionTask if len(held) > 2 and not hold else FrameTask
        stack.push(*(kind(name, gain=50.0) for name in held))
    if held and is_floating and any(body.mass for body in opened.model.inertias):
        stack.push(ComTask(mask="x y", gain=50.0))
    goal = PositionTask(frame, (x, y, z))
    stack.push(goal)
    stack.push(PostureTask(gain=1.0))

    log = RunLog(stack, DT)
    miss = _settle(log, goal)
    if miss > TOLERANCE:
        # A stretched start or a joint limit can be a dead end: try from another posture.
        targets = {name: sot.State(opened, opened.home).pose(name) for name in held}
        if found := sot.solve_ik(opened, targets | {frame: (x, y, z)}, q0=log.q):
            detour = PostureTask(found.q)
            stack.insert(-2, detour)
            _settle(log, goal)
            stack.remove(detour)
            miss = _settle(log, goal)
    names = (", ".join(task.name for task in level) for level in stack.levels)
    cli.print_table(
        ("level", "error", "tasks"),
        zip(range(len(stack.levels)), stack.errors(), names, strict=True),
    )
    cli.say("\nq = " + " ".join(f"{value:.6g}" for value in log.q))
    log.finish(save)
    if miss > TOLERANCE:
        cli.say(f"Not reached: {frame} ended {miss:.4g} m from the target.", error=True)
        raise typer.Exit(1)
    cli.say(f"Reached in {log.time:.2f} s.")


def _settle(log: RunLog, goal: sot.Task) -> float:
    """Run until the goal is met or the robot rests. Returns the distance left, in m."""
    deadline = log.time + LONGEST_RUN
    while True:
        speed = np.abs(log.step().velocity).max(initial=0.0)
        miss = float(np.linalg.norm(log.stack.error(goal)))
        is_resting = speed < AT_REST and not log.stack.in_transition
        if miss <= TOLERANCE or is_resting or log.time >= deadline:
            return miss


def _feet(robot: sot.Robot, moving: str) -> list[str]:
    """The lowest frame on the last joint of each limb that ends lowest, except the moving limb."""
    model, home = robot.model, sot.State(robot, robot.home)
    ends: dict[int, tuple[float, str]] = {}
    for name, index in robot.frames.items():
        joint = model.frames[index].parentJoint
        if joint > 1 and not len(model.children[joint]):
            ends[joint] = min(ends.get(joint, (np.inf, "")), (home.position(name)[2], name))
    ground = min((height for height, _ in ends.values()), default=0.0)
    ends.pop(model.frames[robot.frame_id(moving)].parentJoint, None)
    return [name for height, name in ends.values() if height < ground + SUPPORT_HEIGHT]
