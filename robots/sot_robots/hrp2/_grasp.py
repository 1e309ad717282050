"""Grasping while walking: section V-B of Stasse et al."""

import warnings
from collections.abc import Callable, Generator, Iterable
from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot_constraints import CollisionAvoidance
from sot_robots._clock import Clock
from sot_robots._motion import base_yaw
from sot_robots.hrp2 import _arms
from sot_robots.hrp2._arms import APPROACH, CAMERA, HAND, LEFT, RIGHT, Arms
from sot_robots.hrp2._guidance import AHEAD, SPEED, Anchored, Guidance, Smooth
from sot_robots.walking import Walker
from sot_tasks import AxisAlignmentTask, GazeTask, JointTask, PositionTask, PostureTask

DT = 0.005  # s
CAMERA_PERIOD = 0.025  # s
# Of the gripper, in the axes of the walk. In line with the forearm, HRP-2's wrist is singular.
HEADING = np.array([np.cos(0.35), 0.0, -np.sin(0.35)])
STAND_OFF, LINED_UP, NEAR = 0.08, 0.015, 0.006  # m
BLINK = 0.5  # s that it goes on without seeing the target
HOLDING = 0.3  # of the gripper's most torque
TRIES, PATIENCE = 4, 20.0  # and s, for each wait
# Weights in the reaching level. Alone in it, a hand that the ball holds back would get all of the
# body to strain after it. Clear of the ball, the hand's weight grows from 1.
PELVIS, TRUNK, OTHER_ARM, ARM, EXTENDED_ARM, FREE_HAND = 2.0, 0.5, 0.2, 0.005, 0.4, 10.0
_DAMPING = 2.0  # m: the weights above were chosen with it
_DECAY, _GROWTH = 0.98, 1.012  # of the hand's weight, in each DT
# Levels, from the bottom.
_ORIENTATION, _REACHING = -3, -2


class Grasp(checks.Vetted):
    """A controller that walks a humanoid to a target, and grasps it with the right hand as it goes.

    Run it with `sot.run(grasp, driver, sequence=grasp.until_done())`. It starts from the first
    reading, which must be at rest on flat ground, and walks the way that the robot then faces. It
    passes each obstacle on that obstacle's left. When it has grasped or given up, it stops and
    stands. It serves one run, and has not met hardware.

    Args:
        robot: It has a floating base, and the frames left_sole, right_sole, right_grasp (whose -z
            points out between the fingers) and camera (z ahead, x right, y down).
        target: The target's centre in the world, in m, if that is known. Otherwise give `look`.
        look: From the `Reading` to the target's centre in the frame `camera`, in m, or to None
            while it is not seen. It is called every 25 ms.
        obstacles: `sot.Obstacle`s in the world, which you may move.
        is_holding: From the `Reading` to whether the closed gripper holds something. By default,
            whether its measured torque is over 30% of its effort limit.
        dt: The period, from 0.001 to 0.01 s.
        arms: For a humanoid other than HRP-2.
        model: A collision model's name. With None nothing is avoided, and obstacles only steer.
        pairs: Those that self-collision avoidance watches; by default the robot's.
        balance: Whether to feed back the measured sway and the base's drift, as a robot with
            physics needs.

    Attributes:
        robot, dt: As given.
        stack: Its `sot.Stack`, for a `sot.Monitor` to show.
        walker: The `Walker` of the top level.
        events: What has happened, each with its time in s.
        has_grasped: Whether it has felt the target in the gripper.
        failure: Why it gave up, which is also a `sot.SotWarning`; or empty.
        status: The stack's, at the last tick.
    """

    READ_ONLY = ("robot", "dt", "stack", "walker", "has_grasped", "failure", "status")
    _q: Array
    _eye: Smooth
    _hand: Smooth

    def __init__(
        self,
        robot: sot.Robot,
        target: ArrayLike | None = None,
        *,
        look: Callable[[sot.Reading], ArrayLike | None] | None = None,
        obstacles: Iterable[sot.Obstacle] = (),
        is_holding: Callable[[sot.Reading], bool] | None = None,
        dt: float = DT,
        arms: Arms | None = None,
        model: str | None = "stpbv",
        pairs: Iterable[tuple[str, str]] | None = None,
        balance: bool = True,
    ) -> None:
        if not isinstance(robot, sot.Robot) or not any(
            joint.is_floating_base for joint in robot.joints.values()
        ):
            raise sot.SotError("A Grasp takes a sot.Robot with a floating base.")
        for frame in (LEFT, RIGHT, HAND, CAMERA):
            robot.frame_id(frame)
        if not isinstance(arms, Arms | None):
            raise sot.SotError(f"arms must be an Arms, not {arms!r:.80}.")
        if not (is_holding is None or callable(is_holding)):
            raise sot.SotError(
                f"is_holding must be a function of a Reading, not {is_holding!r:.80}."
            )
        obstacles = checks.items(obstacles, "obstacles")
        if not all(isinstance(each, sot.Obstacle) for each in obstacles):
            raise sot.SotError("obstacles must be a list of sot.Obstacle.")
        if pairs is not None and not model:
            raise sot.SotError("With model=None nothing is avoided, so pairs would do nothing.")
        self._clock = Clock("Grasp", dt, 0.001, 0.01)
        self.robot, self.dt, self._arms = robot, self._clock.dt, arms or Arms()
        self._look, self._feel = _sight(robot, target, look), is_holding
        self._ticks_a_frame = round(CAMERA_PERIOD / self.dt)
        self._arm_length = _arms.length(robot, self._arms)
        # In physics the feet slip, so the stack's world drifts from the one that the ball is in.
        self._anchored = Anchored(obstacles, self.dt) if balance else None
        self._obstacles = self._anchored.copies if self._anchored else obstacles
        self.walker = Walker(robot, LEFT, RIGHT, self.dt, balance=balance)
        self.stack = sot.Stack(robot, damping=_DAMPING)
        self._push_levels(model, pairs)

        self.events: list[tuple[float, str]] = []
        self.has_grasped, self.failure, self.status = False, "", sot.Status.of(())
        self._sequencer = sot.Sequencer(self._script())
        self._is_reaching, self._stand_off = False, STAND_OFF
        self._target: Any = None
        self._aperture: float | None = None

    @property
    def is_done(self) -> bool:
        """Whether it has grasped or given up, and stands still."""
        return self._sequencer.is_done

    @property
    def is_closing(self) -> bool:
        """Whether the gripper is told to close, or to stay closed."""
        return self._aperture == self._arms.closed

    def until_done(self) -> Generator[Any, Any, None]:
        """A `sequence` for `sot.run`, which ends the run once `is_done`."""
        yield lambda _: self.is_done

    def is_holding(self, reading: sot.Reading) -> bool:
        """Whether the gripper feels something in this reading."""
        if self._feel:
            return bool(self._feel(reading))
        most = _arms.grip_torque(self.robot, self._arms)
        if reading.torque is None or not 0 < most < np.inf:
            why = (
                "The driver measures no torques"
                if reading.torque is None
                else f"{self._arms.gripper} has no effort limit"
            )
            raise sot.SotError(f"{why}, so a miss cannot be felt. Give the Grasp is_holding.")
        torque = reading.torque[self.robot.joint(self._arms.gripper).v][0]
        return bool(abs(torque) > HOLDING * most)

    def __call__(self, reading: sot.Reading) -> sot.Command:
        """One tick: the next position and velocity. They go on from the last command."""
        clock = self._clock
        clock.check(reading)
        if not clock.ticks:
            self._start(reading)
        self._sequencer.advance(clock.time, reading)
        self._aim(reading, self._q)
        step = self.stack.step(self._q, self.dt)
        self._q, self.status = step.q.copy(), step.status
        clock.ticks += 1
        return sot.Command(step.q, step.velocity)

    def _push_levels(self, model: str | None, pairs: Iterable[tuple[str, str]] | None) -> None:
        """The grasp's own tasks wait until the target is seen."""
        robot, arms = self.robot, self._arms
        trunk, left_arm = _arms.trunk_and_left_arm(robot, arms)
        self._gaze = GazeTask(CAMERA, gain=5.0, name="image centring")
        self._gripper = JointTask(arms.gripper, gain=20.0, name="gripper")
        self._reach = PositionTask(HAND, gain=4.0, name="reaching")
        ready = _arms.posture(robot, arms.ready)
        self._elbow = PostureTask(ready, joints=arms.ready, gain=3.0, weight=ARM, name="elbow down")
        self._other = PostureTask(joints=left_arm, gain=3.0, weight=OTHER_ARM, name="left arm")
        self._extension = _extension(robot, arms)
        self.walker.upright.weight = PELVIS

        self.stack.push(*self.walker.tasks)
        if model:
            own: dict[str, Any] = {"pairs": pairs, "name": "self-collision"}
            others: dict[str, Any] = {
                "pairs": [],
                "obstacles": self._obstacles,
                "name": "obstacles",
            }
            margin = 0.03 if self._anchored else 0.02  # m: in physics it sways off its command
            self.stack.push(
                CollisionAvoidance(model, margin=0.01, influence=0.05, speed=0.5, **own),
                CollisionAvoidance(model, margin=margin, influence=0.12, speed=0.4, **others),
            )
        self.stack.push(self._gripper)
        waist = [PostureTask(joints=trunk, gain=3.0, weight=TRUNK, name="trunk")] if trunk else []
        self.stack.push(*waist, self._other, self.walker.upright)
        self.stack.push(PostureTask(gain=2.0, name="posture"))

    def _start(self, reading: sot.Reading) -> None:
        if not self._feel:
            self.is_holding(reading)  # to fail now, and not in mid-step
        q = self._q = self.robot.check_configuration(reading.q)
        self._axes = pin.rpy.rpyToMatrix(0, 0, base_yaw(q))
        self._heading = self._axes @ HEADING
        self._fingers = Smooth(float(q[self.robot.joint(self._arms.gripper).q][0]), 12.0, self.dt)

    def _aim(self, reading: sot.Reading, q: Array) -> None:
        """Set every task's target for this tick."""
        self.walker(reading, q)
        if self._anchored:
            self._anchored.update(reading.q, q)
        if not self._clock.ticks:
            shoulder = sot.State(self.robot, q).position(self._arms.shoulder)
            shoulder[:2] -= self.walker.destination[:2]
            self._guidance = Guidance(self._axes, shoulder, self._arm_length, self._obstacles)
        if not self.has_grasped and self._clock.ticks % self._ticks_a_frame == 0:
            self._see(reading, q)
        if self._is_reaching:
            self._eye.lead(self._gaze, self._target)
            wanted = self._target - self._stand_off * self._heading
            self._hand.lead(self._reach, self._guidance.hand_goal(wanted))
            growth = (_DECAY if self._guidance.is_near_obstacle else _GROWTH) ** (self.dt / DT)
            weight = min(max(growth * self._reach.weight, 1), FREE_HAND)
            if weight != self._reach.weight:
                self._reach.weight = weight
        if self._aperture is not None:
            self._fingers.lead(self._gripper, self._aperture)

    def _see(self, reading: sot.Reading, q: Array) -> None:
        """The target is placed from the commanded camera, so any drift of the base cancels."""
        state, seen = sot.State(self.robot, q), self._look(reading)
        self._hand_place, self._is_seen = state.position(HAND), seen is not None
        if seen is not None:
            place = checks.array(seen, (3,), "The target that look returns")
            self._seen_at, self._target = self._clock.ticks, state.pose(CAMERA).act(place)
        if self._target is not None:
            self._miss = self._target - self._hand_place
        lag = self._hand.value - self._hand_place if self._is_reaching else np.zeros(3)
        self._guidance.update(state.com(), self._hand_place, lag, self._ticks_a_frame * self.dt)
        if self._is_reaching:
            self.walker.velocity = self._guidance.velocity(self._target, self.walker.destination)

    def _script(self) -> Generator[Any, Any, None]:
        stack, walker = self.stack, self.walker
        if (yield [lambda _: self._target is not None, 1.0]) == 1.0:
            return self._give_up("sees no target")
        if not self._guidance.is_ahead(self._target):
            return self._give_up("finds that the target is not ahead")
        self._eye = Smooth(self._target, 15.0, self.dt)
        self._hand = Smooth(self._hand_place, 5.0, self.dt)
        self._is_reaching = walker.in_place = True
        axis = AxisAlignmentTask(HAND, self._heading, axis=APPROACH, gain=2.0, name="orientation")
        stack.insert(_ORIENTATION, self._gaze)
        stack.add_to(_ORIENTATION, axis)
        stack.add_to(_REACHING, self._reach, self._elbow)
        self._note("sees the target, and sets off")

        yield from self._try_to_grasp()
        stack.remove(self._gaze, axis, self._reach, self._elbow)
        if self.has_grasped:
            stack.remove(self._other)
            stack.add_to(_REACHING, self._extension)
            self._note("removes the grasp tasks, and extends the arm")
        walker.velocity = SPEED * AHEAD * self.has_grasped
        self._is_reaching = walker.in_place = False
        yield 1.0
        walker.velocity = np.zeros(3)
        yield lambda _: walker.is_standing
        yield 0.5
        return self._note("stands")

    def _try_to_grasp(self) -> Generator[Any, Any, None]:
        # Open fingers would catch on the ball.
        yield [lambda _: np.linalg.norm(self._miss) < 4 * STAND_OFF, self._is_blind, PATIENCE]
        for _ in range(TRIES):
            self._aperture, self._stand_off = self._arms.opened, STAND_OFF
            yield self._fingers_are_there
            for stand_off, event in ((STAND_OFF, self._is_lined_up), (0.0, self._is_there)):
                self._stand_off = stand_off
                if (came := (yield [self._is_blind, event, PATIENCE])) != event:
                    why = "cannot reach" if came == PATIENCE else "has lost sight of"
                    return self._give_up(f"{why} the target, and gives up")
            self._aperture = self._arms.closed
            self._note("closes the gripper")
            yield self._fingers_are_there
            yield 0.1
            if (yield [self.is_holding, 0.1]) != 0.1:
                self.has_grasped = True
                return self._note("feels the target")
            self._note("feels nothing")
        return self._give_up(f"has felt nothing in {TRIES} tries, and gives up")

    def _fingers_are_there(self, _: object) -> bool:
        return bool(abs(self._fingers.value - self._aperture) < 0.01)

    def _is_lined_up(self, _: object) -> bool:
        along = self._miss @ self._heading
        across = np.linalg.norm(self._miss - along * self._heading)
        return bool(along < 2 * STAND_OFF and across < LINED_UP)

    def _is_blind(self, _: object) -> bool:
        return (self._clock.ticks - self._seen_at) * self.dt > BLINK

    def _is_there(self, _: object) -> bool:
        return bool(self._is_seen and self._miss @ self._miss < NEAR**2)

    def _note(self, event: str) -> None:
        self.events.append((self._clock.time, event))

    def _give_up(self, event: str) -> None:
        self.failure = event
        self._note(event)
        warnings.warn(f"The grasp {event}.", sot.SotWarning, stacklevel=2)


def _sight(
    robot: sot.Robot,
    target: ArrayLike | None,
    look: Callable[[sot.Reading], ArrayLike | None] | None,
) -> Callable[[sot.Reading], ArrayLike | None]:
    """Either argument, as a function that gives the target in the camera's frame."""
    if (target is None) == (look is None):
        raise sot.SotError("Give a Grasp either target or look, and not both.")
    if look is not None:
        if not callable(look):
            raise sot.SotError(f"look must be a function of a Reading, not {look!r:.80}.")
        return look
    place = checks.array(target, (3,), "The target of a Grasp")
    return lambda reading: sot.State(robot, reading.q).pose(CAMERA).actInv(place)


def _extension(robot: sot.Robot, arms: Arms) -> PostureTask:
    """It has every joint: a free one would be thrown about to help an arm that is blocked."""
    angles = {**arms.extended, **arms.tucked}
    weight = [EXTENDED_ARM if joint.name in angles else 4 * ARM for joint in robot.select(None)]
    return PostureTask(_arms.posture(robot, angles), gain=1.0, weight=weight, name="extend the arm")
