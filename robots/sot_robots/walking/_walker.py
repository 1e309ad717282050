"""The walking level of a stack, and what moves its targets."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot_robots.walking._balance import Balance
from sot_robots.walking._footsteps import LEFT, RIGHT, Footsteps, Gait, Phase
from sot_robots.walking._preview import Preview
from sot_robots.walking._swing import swing, zmp_shifts
from sot_tasks import ComTask, FrameTask, OrientationTask

_FIRST_REST = 0.8  # s, for the centre of mass to get under way before the ZMP moves
_GAIN = 50.0  # 1/s
_CHECKING, _ASTRAY = 10, 0.02  # ticks, m
_SKEW = 0.15  # rad: how far the line between the soles may be from square to the base
_LEVEL = 0.01  # m: how far the soles' heights may differ at the start
_NARROWEST = 0.01  # m between them


class Walker:
    """Push its `tasks` as the top level, and `upright` wherever the pelvis should yield. Give it to
    the loop's `before`; or call it yourself, with the reading and the stack's q, before each tick.

    It starts from the posture of its first call, which must be at rest on flat ground, with the
    feet side by side and the knees bent. The centre of mass stays at its height.

    Args:
        left, right: A frame on each sole, where the ZMP should be while that foot stands.
        dt: The period, in s.
        balance: Whether to add feedback from the readings. Without it they are not used.

    Attributes:
        robot, dt, gait: As given; the gait is by default `Gait()`.
        tasks: Those of the two feet and of the centre of mass.
        upright: A task that keeps the base's first tilt, and turns it with the feet.
        in_place: Whether it keeps stepping at zero velocity. You may set it.
        steps: How many have landed.
    """

    def __init__(
        self,
        robot: sot.Robot,
        left: str,
        right: str,
        dt: float = 0.005,
        *,
        gait: Gait | None = None,
        balance: bool = False,
    ) -> None:
        joints = robot.joints.values() if isinstance(robot, sot.Robot) else ()
        base = next((joint.name for joint in joints if joint.is_floating_base), None)
        if base is None:
            raise sot.SotError("A Walker takes a sot.Robot with a floating base.")
        if not isinstance(gait, Gait | None):
            raise sot.SotError(f"gait must be a Gait, not {gait!r:.80}.")
        if robot.frame_id(left) == robot.frame_id(right):
            raise sot.SotError(f"A Walker needs two soles, and both are {left!r}.")
        self.robot, self.gait, self.dt = (
            robot,
            gait or Gait(),
            checks.number(dt, "dt", minimum=1e-4),
        )
        self._feet = FrameTask(left, gain=_GAIN), FrameTask(right, gain=_GAIN)
        self._com = ComTask(gain=_GAIN)
        self.tasks = (*self._feet, self._com)
        self.upright = OrientationTask(base, name="upright")
        self.in_place = False
        self._velocity, self._has_balance = np.zeros(3), balance
        self._zmp, self._tick = np.zeros((0, 2)), 0
        self._phases: deque[Phase] = deque()
        self.steps = 0

    @property
    def velocity(self) -> Array:
        """Forwards and to the left in m/s, and turning left in rad/s. The gait limits it. Steps are
        planned about 1.6 s ahead, so a change takes that long to show; so does a stop."""
        velocity = self._velocity.copy()
        velocity.flags.writeable = False
        return velocity

    @velocity.setter
    def velocity(self, velocity: ArrayLike) -> None:
        self._velocity = checks.array(velocity, (3,), "The velocity of a Walker")

    @property
    def support(self) -> tuple[str, ...]:
        """The soles that are on the ground."""
        swinging = self._phases[0].swinging if self._phases else None
        return tuple(foot.frame for side, foot in enumerate(self._feet) if side != swinging)

    @property
    def is_standing(self) -> bool:
        """With no step planned."""
        return all(phase.is_rest for phase in self._phases)

    @property
    def destination(self) -> Array:
        """The x, y and yaw, between the feet, at which it would stand if told to stop now."""
        if not self._phases:
            raise sot.SotError("A Walker has no destination before its first tick.")
        return self._footsteps.pose.copy()

    def reset(self) -> None:
        """Start afresh at the next call. Use it before another run."""
        self._phases.clear()

    def __call__(self, reading: sot.Reading | None, q: Array) -> None:
        """Raises a `SotError` if `q` has strayed 2 cm from the walk."""
        if not self._phases:
            self._start(q)
        if self._tick % _CHECKING == 0:
            self._check(q)
        while len(self._zmp) <= self._preview.horizon:
            self._extend(self._footsteps.plan(self._velocity, self.in_place))
        if self._tick == len(self._phases[0].zmp):
            if self._phases.popleft().swinging is not None:
                self.steps += 1
                self._aim_foot()
            self._tick = 0
        phase = self._phases[0]
        if phase.swinging is not None and phase.goal is not None:
            if not self._tick:
                self._lift(phase.swinging, phase.feet, phase.goal, len(phase.zmp))
            self._aim_foot()
        self._aim_com(reading, q)
        self._tick, self._zmp = self._tick + 1, self._zmp[1:]

    def _check(self, q: Array) -> None:
        """A task that is not met is no failure to a stack, but to a walk it is a fall."""
        state = sot.State(self.robot, q)
        misses = {
            foot.frame: state.position(foot.frame) - foot.target.translation for foot in self._feet
        }
        if self._phases[0].swinging is not None:  # its target is a tick old
            del misses[self._feet[self._phases[0].swinging].frame]
        for name, miss in (misses | {"the centre of mass": state.com() - self._aim}).items():
            if miss @ miss > _ASTRAY**2:
                raise sot.SotError(
                    f"The walk has lost {name}, by {np.linalg.norm(miss):.3f} m. Its gait may be "
                    "too much, or its tasks not on top. Before another run, call reset()."
                )

    def _start(self, q: Array) -> None:
        state = sot.State(self.robot, q)
        soles, com = [state.pose(foot.frame) for foot in self._feet], state.com()
        places = np.array([sole.translation for sole in soles])
        across = places[LEFT] - places[RIGHT]
        if abs(across[2]) > _LEVEL or np.linalg.norm(across) < _NARROWEST or com[2] <= places[0, 2]:
            raise sot.SotError(
                "A Walker starts with its soles side by side on flat ground, below the centre of "
                f"mass. They are at {places[LEFT].round(3)} and {places[RIGHT].round(3)}."
            )
        yaw = np.arctan2(-across[0], across[1])
        ahead = state.pose(self.upright.frame).rotation[:, 0]
        if abs(skew := math.remainder(yaw - math.atan2(ahead[1], ahead[0]), math.tau)) > _SKEW:
            raise sot.SotError(
                f"A Walker starts with its left sole to the left of the base's x axis, and "
                f"the right one beside it. The line between them is {abs(skew):.2f} rad off."
            )
        feet = np.column_stack([places[:, :2], [yaw, yaw]])
        # A frame's own axes and height, beside those of its footstep.
        unturn = pin.rpy.rpyToMatrix(0, 0, -yaw)
        self._offsets = [
            pin.SE3(unturn @ sole.rotation, sole.translation * (0, 0, 1)).homogeneous
            for sole in soles
        ]
        self._tilt = unturn @ state.pose(self.upright.frame).rotation
        for foot, sole in zip(self._feet, soles, strict=True):
            foot.target, foot.target_velocity = sole, None
        self.upright.target = state.pose(self.upright.frame).rotation
        self._preview = Preview(com[:2], com[2] - places[:, 2].mean(), self.dt)
        self._footsteps = Footsteps(self.gait, self.dt, feet, com[:2])
        names = self._feet[LEFT].frame, self._feet[RIGHT].frame
        flat = unturn[:2, :2]
        self._shifts = [flat @ shift @ flat.T for shift in zmp_shifts(state, names)]
        self._balance = Balance(self.robot, names, self.dt) if self._has_balance else None
        self._zmp, self._tick, self._aim = np.zeros((0, 2)), 0, com
        self._extend([self._footsteps.rest(_FIRST_REST)])

    def _extend(self, phases: Iterable[Phase]) -> None:
        for phase in phases:
            self._phases.append(phase)
            self._zmp = np.vstack([self._zmp, phase.zmp - self._swing_shift(phase)])

    def _swing_shift(self, phase: Phase) -> Array:
        if phase.swinging is None or phase.goal is None:
            return np.zeros(2)
        _, twists = swing(phase.feet[phase.swinging], phase.goal, 0.0, len(phase.zmp))
        turn = pin.rpy.rpyToMatrix(0, 0, phase.feet[:, 2].mean())[:2, :2]
        accelerations = np.diff(twists[:-1, :2], axis=0, prepend=0.0) / self.dt**2
        return np.asarray(accelerations @ (turn @ self._shifts[phase.swinging] @ turn.T).T)

    def _lift(self, side: int, feet: Array, goal: Array, ticks: int) -> None:
        poses, twists = swing(feet[side], goal, self.gait.height, ticks)
        self._swing = self._feet[side], poses @ self._offsets[side], twists / self.dt
        self._headings = None
        if goal[2] != feet[side, 2]:
            yaws = feet[:, 2].mean() + np.cumsum([0, *twists[:-1, 5]]) / 2
            self._headings = [pin.rpy.rpyToMatrix(0, 0, yaw) @ self._tilt for yaw in yaws]

    def _aim_foot(self) -> None:
        foot, poses, twists = self._swing
        foot.target, foot.target_velocity = poses[self._tick], twists[self._tick]
        if self._headings:
            self.upright.target = self._headings[self._tick]
            self.upright.target_velocity = twists[self._tick, 3:] / 2

    def _aim_com(self, reading: sot.Reading | None, q: Array) -> None:
        self._preview.advance(self._zmp[1 : 1 + self._preview.horizon])
        now, then = self._aim, self._aim.copy()
        then[:2] = self._preview.state[0]
        if self._balance:
            if reading is None:
                raise sot.SotError("A Walker with balance needs the reading.")
            left, right = self._phases[0].feet[:, :2]
            share = (
                (self._phases[0].zmp[self._tick] - right)
                @ (left - right)
                / ((left - right) @ (left - right))
            )
            self._balance.update(reading.q, q, min(max(share, 0.0), 1.0))
            then[:2] += self._balance.shift
        self._com.target, self._com.target_velocity, self._aim = now, (then - now) / self.dt, then
