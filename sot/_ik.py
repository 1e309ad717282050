"""Inverse kinematics in one call."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sot import checks, plugins
from sot._errors import SotError
from sot._model.joints import Limits, made_legal
from sot._model.robot import Robot
from sot._parts.part import Constraint, Task
from sot._stack.stack import Stack
from sot.checks import Array

# Each iteration is a tick of one second that asks for the whole error.
_LONGEST_STEP = 0.7  # rad or m
_DAMPING = 0.05
_LIMIT_GAIN = 20.0
_MAX_ITERATIONS = 200
_PATIENCE = 10  # iterations within which an attempt must gain a tenth, or be given up
_PROGRESS = 0.9
_SETTLING_DAMPING, _SETTLING_PROGRESS = 1.0, 0.9999


class IkResult(NamedTuple):
    """Its truth value is `converged`.

    Attributes:
        q: Within the limits. If it did not converge, the nearest found.
        position_error: The largest among the frames, in m.
        orientation_error: The largest among the frames, in rad.
    """

    q: Array
    converged: bool
    position_error: float
    orientation_error: float
    attempts: int

    def __bool__(self) -> bool:
        return self.converged


def solve_ik(
    robot: Robot,
    frame: str | Mapping[str, Any],
    target: Any = None,
    q0: ArrayLike | None = None,
    *,
    tolerance: float = 1e-6,
    restarts: int = 100,
    seed: int = 0,
) -> IkResult:
    """A configuration within the joint limits that puts frames at their targets.

    Mimic and locked joints hold. Collisions are not considered.

    Args:
        robot: What to solve for. A floating base is free, so give the feet targets too.
        frame: A frame's name, or a mapping from names to targets.
        target: In the world: a `pin.SE3` or 4x4 pose, or three numbers for a position alone.
        q0: Where the first attempt starts; by default `robot.home`.
        tolerance: In m and rad.
        restarts: How many more attempts may start from random configurations.
        seed: For those. The same call gives the same answer.
    """
    if not isinstance(frame, Mapping if target is None else str) or not frame:
        raise SotError(
            "solve_ik takes a frame and its target, or a mapping from frames to targets."
        )
    targets = frame if isinstance(frame, Mapping) else {frame: target}
    tolerance = checks.number(tolerance, "tolerance", positive=True)
    attempts = 1 + int(checks.number(restarts, "restarts", minimum=0))
    tasks = [_task(name, goal) for name, goal in targets.items()]
    search = _Search(robot, tasks, tolerance, _DAMPING, _PROGRESS)
    given = robot.check_configuration(robot.home if q0 is None else q0, "q0")
    first = made_legal(given, robot.limits(), robot.joints, robot.mimics)
    rng = np.random.default_rng(int(checks.number(seed, "seed", minimum=0)))
    bystanders = _bystanders(robot, list(targets))
    best = search.descend(first)
    for attempt in range(1, attempts):
        if best.converged:
            break
        start = robot.random_configuration(rng, first)
        start[bystanders] = first[bystanders]
        best = min(best, search.descend(start), key=_distance)._replace(attempts=attempt + 1)
    if best.converged:
        return best
    # Long steps do not come to rest at a target that is out of reach.
    settling = _Search(robot, tasks, tolerance, _SETTLING_DAMPING, _SETTLING_PROGRESS)
    return settling.descend(best.q)._replace(attempts=attempts)


def _task(frame: str, target: Any) -> Task:
    is_pose = hasattr(target, "homogeneous") or checks.reals(target, None, "The target").ndim > 1
    task: Task = plugins.get("task", "frame" if is_pose else "position")(frame, target, gain=1.0)
    return task


def _distance(result: IkResult) -> tuple[bool, float]:
    return not result.converged, math.hypot(result.position_error, result.orientation_error)


class _StepBounds(Constraint):
    def __init__(self, limits: Limits) -> None:
        self._limits = limits

    def tighten(self, robot: Robot, limits: Limits) -> None:
        limits.lower, limits.upper = self._limits.lower, self._limits.upper
        limits.velocity[:] = _LONGEST_STEP


class _Search:
    def __init__(
        self, robot: Robot, tasks: list[Task], tolerance: float, damping: float, progress: float
    ) -> None:
        self._tasks, self._tolerance, self._progress = tasks, tolerance, progress
        self._stack = Stack(robot, joint_limits=False, limit_gain=_LIMIT_GAIN, damping=damping)
        self._stack.constrain(_StepBounds(robot.limits()))
        self._stack.push(*tasks)

    def descend(self, q: Array) -> IkResult:
        best = IkResult(q, False, math.inf, math.inf, 1)
        milestone, waited = math.inf, 0
        for _ in range(_MAX_ITERATIONS):
            step = self._stack.step(q, 1.0)
            errors = [self._stack.error(task).tolist() for task in self._tasks]
            position = max(math.hypot(*error[:3]) for error in errors)
            orientation = max(math.hypot(*error[3:]) for error in errors)
            converged = max(position, orientation) <= self._tolerance
            here = IkResult(q, converged, position, orientation, 1)
            best = min(best, here, key=_distance)
            distance, waited = _distance(here)[1], waited + 1
            if distance < self._progress * milestone:
                milestone, waited = distance, 0
            if converged or waited > _PATIENCE:
                break
            q = step.q
        return best


def _bystanders(robot: Robot, frames: list[str]) -> list[int]:
    """The entries of q that move none of the frames: a restart leaves them alone."""
    model = robot.model
    carriers = (model.frames[robot.frame_id(frame)].parentJoint for frame in frames)
    chain = {
        model.joints[index].idx_v for last in carriers for index in list(model.supports[last])[1:]
    }
    moving = {name for name, joint in robot.joints.items() if joint.v.start in chain}
    for mimic in (*reversed(robot.mimics), *robot.mimics):
        if mimic.joint in moving or mimic.leader in moving:
            moving |= {mimic.joint, mimic.leader}
    still = (joint for name, joint in robot.joints.items() if name not in moving)
    return [index for joint in still for index in range(joint.q.start, joint.q.stop)]
