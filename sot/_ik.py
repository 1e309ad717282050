"""Inverse kinematics in one call."""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from sot import checks, plugins
from sot._errors import SotError
from sot._model.joints import Limits, made_legal
from sot._model.robot import Robot
from sot._parts.options import RowOptions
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
_ALMOST, _POLISHING_DAMPING = 0.01, 0.002
_NEAR = 0.5  # rad or m from the seed, for every joint: such an answer ends the search
_CLOSE = 1.5  # likewise
_CANDIDATES = 32  # attempts at a nearer answer
_FIRST_SPREAD, _SPREADING = 0.2, 1.4  # rad or m: how far from the seed they start
_GLANCE, _ARRIVED = 12, 0.05  # the iterations that each gets, and the step that ends it sooner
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
    q0: ArrayLike | str | Mapping[str, ArrayLike] | None = None,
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
        q0: Where the first attempt starts; by default `robot.home`. It may be what
            `robot.configuration` takes.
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
    q0 = robot.configuration(q0) if isinstance(q0, str | Mapping) else q0
    given = robot.check_configuration(robot.home if q0 is None else q0, "q0")
    limits = robot.limits().copy()
    first = made_legal(given, limits, robot.joints, robot.mimics)
    rng = np.random.default_rng(int(checks.number(seed, "seed", minimum=0)))
    new_search = functools.partial(_Search, robot, targets, first, limits, tolerance)
    search = new_search(_DAMPING, _PROGRESS)
    bystanders, best, made = _bystanders(robot, list(targets)), search.descend(first), 1
    if not best.converged and _distance(best)[1] < _ALMOST:  # at a singularity, damping is slow
        polishing = new_search(_POLISHING_DAMPING, _SETTLING_PROGRESS)
        best = min(best, polishing.descend(best.q), key=_distance)
    if not best.converged:
        restarting = new_search(_DAMPING, _PROGRESS, is_guided=False)
    while made < attempts and not best.converged:
        start = robot.random_configuration(rng, first)
        start[bystanders] = first[bystanders]
        best, made = min(best, restarting.descend(start), key=_distance), made + 1
    if best.converged and nearest:
        found = search.look_nearer(best, min(attempts - made, _CANDIDATES), bystanders, rng)
        # Programs for release 0.1.0 rely on a restart's far answer, so it stays as it is.
        best = search.slide(found) if made == 1 or search.is_close(found) else found
    if best.converged:
        return best._replace(attempts=made)
    # Long steps do not come to rest at a target that is out of reach.
    settling = new_search(_SETTLING_DAMPING, _SETTLING_PROGRESS)
    return settling.descend(best.q)._replace(attempts=attempts)


@functools.cache
def _unguided(kind: type[Task]) -> Any:
    """With no damping of its own a task gets no wish and no pace. A random start needs neither, and
    then leads to the answer that it did in release 0.1.0."""
    return type(kind.__name__, (kind,), {"row_options": lambda self, robot: RowOptions(0.0)})


def _task(frame: str, target: Any, is_guided: bool) -> Task:
    is_pose = checks.is_pose(target, "The target")
    make = plugins.get("task", "frame" if is_pose else "position")
    make = make if is_guided else _unguided(make)
    task: Task = make(frame, target, gain=1.0, name=f"solve_ik for {frame!r}")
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
        targets: Mapping[str, Any],
        seed: Array,
        limits: Limits,
        tolerance: float,
        damping: float,
        progress: float,
        *,
        is_guided: bool = True,
    ) -> None:
        self._robot, self._seed = robot, seed
        self._tasks = tasks = [_task(name, goal, is_guided) for name, goal in targets.items()]
        self._tolerance, self._progress = tolerance, progress
        self._stack = Stack(robot, joint_limits=False, limit_gain=_LIMIT_GAIN, damping=damping)
        self._stack.constrain(_StepBounds(limits))
        self._stack.push(*tasks)
        # With no gain it moves nothing, but still chooses the seed's side of a singularity.
        self._posture = plugins.get("task", "posture")(seed, joints=robot.joints, gain=0.0)
        if is_guided:
            self._stack.push(self._posture)
        coupled = {*robot.locked, *(name for mimic in robot.mimics for name in mimic[:2])}
        self._free = [
            joint
            for joint in robot.joints.values()
            if joint.name not in coupled and not joint.is_floating_base
        ]
        self._turning = [joint.q.start for joint in self._free if joint.kind == "revolute"]
        self._range = np.outer([-np.inf, np.inf], np.ones(robot.nq))
        for joint in self._free:
            if joint.nq == joint.nv:
                self._range[:, joint.q] = limits.lower[joint.v], limits.upper[joint.v]

    def look_nearer(
        self, best: IkResult, count: int, bystanders: list[int], rng: np.random.Generator
    ) -> IkResult:
        """From starts ever further from the seed, but no further than the best so far. With joints
        to spare the answers are endless, and only one that is close by replaces the first."""
        moving = np.zeros(self._robot.nv)
        for joint in self._free:
            moving[joint.v] = joint.q.start not in bystanders
        is_redundant = moving.sum() > sum(len(self._stack.error(task)) for task in self._tasks)
        close = _CLOSE if is_redundant else math.inf
        furthest, distance = np.abs(self._offset(best.q)).max(initial=0.0), self.rank(best)[1]
        for attempt in range(count):
            if furthest <= _NEAR:
                break
            spread = min(_FIRST_SPREAD * _SPREADING**attempt, distance, math.pi)
            if spread > close:
                break
            move = rng.uniform(-spread, spread, self._robot.nv) * moving
            q = pin.integrate(self._robot.model, self._seed, move).clip(*self._range)
            for _ in range(_GLANCE):
                q, velocity, *_ = self._stack.step(q, 1.0)
                if velocity @ velocity < _ARRIVED**2:
                    break
            offset = self._offset(self._unwound(q))
            if np.linalg.norm(offset) < distance - _ARRIVED and np.abs(offset).max() <= close:
                best = min(best, self.descend(q), key=self.rank)
                furthest, distance = np.abs(self._offset(best.q)).max(), self.rank(best)[1]
        return best

    def is_close(self, result: IkResult) -> bool:
        return bool(np.abs(self._offset(result.q)).max(initial=0.0) <= _CLOSE)

    def rank(self, result: IkResult) -> tuple[bool, float]:
        return not result.converged, float(np.linalg.norm(self._offset(result.q)))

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
        q, places = q.copy(), self._turning
        turns = np.rint((self._seed[places] - q[places]) / math.tau)
        if turns.any():
            least, most = (self._range[:, places] - q[places]) / math.tau
            q[places] += math.tau * np.clip(
                turns, np.minimum(np.ceil(least), 0), np.maximum(np.floor(most), 0)
            )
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
