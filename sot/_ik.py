"""Inverse kinematics in one call."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin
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
_NEAR = 0.5  # rad or m from the seed, for every joint: such an answer ends the search
_CANDIDATES = 32  # attempts in all, after which any answer does
_FIRST_SPREAD = 0.15  # of the way from the seed to a random configuration; it doubles up to 1
_SLIDING_GAIN, _MAX_SLIDES, _SLID = 0.5, 40, 1e-3  # 1/s, iterations, and rad or m
_SETTLING_DAMPING, _SETTLING_PROGRESS = 1.0, 0.9999


class IkResult(NamedTuple):
    """Its truth value is `converged`.

    Attributes:
        q: Within the limits. If it did not converge, the nearest found.
        position_error: The largest among the frames, in m.
        orientation_error: The largest among the frames, in rad.
        attempts: How many it took to find a first answer, or to give up.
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
    nearest: bool = True,
) -> IkResult:
    """A configuration within the joint limits that puts frames at their targets: the nearest to
    `q0` that it finds.

    Mimic and locked joints hold. Collisions are not considered.

    Args:
        robot: What to solve for. A floating base is free, so give the feet targets too.
        frame: A frame's name, or a mapping from names to targets.
        target: In the world: a pose as for a `FrameTask`, or three numbers for a position alone.
        q0: Where the first attempt starts; by default `robot.home`.
        tolerance: In m and rad.
        restarts: How many more attempts may start from random configurations.
        seed: For those. The same call gives the same answer.
        nearest: Whether to look on for a nearer answer when the first is far from `q0`. Without it,
            the call is several times faster.
    """
    if not isinstance(frame, Mapping if target is None else str) or not frame:
        raise SotError(
            "solve_ik takes a frame and its target, or a mapping from frames to targets."
        )
    targets = frame if isinstance(frame, Mapping) else {frame: target}
    tolerance = checks.number(tolerance, "tolerance", positive=True)
    attempts = 1 + int(checks.number(restarts, "restarts", minimum=0))
    tasks = [_task(name, goal) for name, goal in targets.items()]
    given = robot.check_configuration(robot.home if q0 is None else q0, "q0")
    limits = Limits(*map(np.array, vars(robot.limits()).values()))
    first = made_legal(given, limits, robot.joints, robot.mimics)
    rng = np.random.default_rng(int(checks.number(seed, "seed", minimum=0)))
    search = _Search(robot, tasks, first, limits, tolerance)
    best, needed = search.descend(first), 1
    starts = _starts(robot, list(targets), first, rng)
    for attempt in range(1, attempts):
        if best.converged and (not nearest or attempt >= _CANDIDATES or search.is_near(best)):
            break
        needed += not best.converged
        best = min(best, search.descend(next(starts)), key=search.rank)
    if best.converged:
        return (search.slide(best) if nearest else best)._replace(attempts=needed)
    # Long steps do not come to rest at a target that is out of reach.
    settling = _Search(robot, tasks, first, limits, tolerance, is_settling=True)
    return settling.descend(best.q)._replace(attempts=attempts)


def _starts(
    robot: Robot, frames: list[str], first: Array, rng: np.random.Generator
) -> Iterator[Array]:
    """Random configurations: near `first` to begin with, and then anywhere."""
    bystanders, spread = _bystanders(robot, frames), _FIRST_SPREAD
    while True:
        start = robot.random_configuration(rng, first)
        start[bystanders] = first[bystanders]
        yield start if spread >= 1 else pin.interpolate(robot.model, first, start, spread)
        spread = min(2 * spread, 1.0)


def _task(frame: str, target: Any) -> Task:
    is_pose = checks.is_pose(target, "The target")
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
        self,
        robot: Robot,
        tasks: list[Task],
        seed: Array,
        limits: Limits,
        tolerance: float,
        *,
        is_settling: bool = False,
    ) -> None:
        self._robot, self._tasks, self._seed, self._limits = robot, tasks, seed, limits
        self._tolerance, self._progress = (
            tolerance,
            _SETTLING_PROGRESS if is_settling else _PROGRESS,
        )
        damping = _SETTLING_DAMPING if is_settling else _DAMPING
        self._stack = Stack(robot, joint_limits=False, limit_gain=_LIMIT_GAIN, damping=damping)
        self._stack.constrain(_StepBounds(limits))
        self._stack.push(*tasks)
        # With no gain it moves nothing, but still chooses the seed's side of a singularity.
        self._posture = plugins.get("task", "posture")(seed, joints=robot.joints, gain=0.0)
        self._stack.push(self._posture)
        coupled = {*robot.locked, *(name for mimic in robot.mimics for name in mimic[:2])}
        self._turning = [
            joint
            for joint in robot.joints.values()
            if joint.kind == "revolute" and joint.name not in coupled
        ]

    def is_near(self, result: IkResult) -> bool:
        return bool(np.abs(self._offset(result.q)).max(initial=0.0) <= _NEAR)

    def rank(self, result: IkResult) -> tuple[bool, float]:
        if not result.converged:
            return _distance(result)
        return False, float(np.linalg.norm(self._offset(result.q)))

    def slide(self, found: IkResult) -> IkResult:
        """A robot with joints to spare goes on towards the seed, with its frames where they are."""
        self._posture.gain, q = _SLIDING_GAIN, found.q
        for _ in range(_MAX_SLIDES):
            step = self._stack.step(q, 1.0)
            if np.abs(step.velocity).max(initial=0.0) < _SLID:
                break
            q = step.q
        self._posture.gain = 0.0
        return found if q is found.q else min(found, self.descend(q), key=self.rank)

    def _offset(self, q: Array) -> Array:
        return np.asarray(pin.difference(self._robot.model, self._seed, q))

    def _unwound(self, q: Array) -> Array:
        """With each joint as few whole turns from the seed as its limits allow."""
        q = q.copy()
        for joint in self._turning:
            index, dof = joint.q.start, joint.v.start
            if turns := round((self._seed[index] - q[index]) / math.tau):
                least = np.ceil((self._limits.lower[dof] - q[index]) / math.tau)
                most = np.floor((self._limits.upper[dof] - q[index]) / math.tau)
                q[index] += math.tau * min(max(turns, least), most)
        return q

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
        return best._replace(q=self._unwound(best.q))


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
