"""Tachyon 3's controller: perception, reference, safety filter, inverse kinematics."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot_robots._clock import Clock
from sot_robots.perception import Terrain
from sot_robots.tachyon._figures import HEIGHT, LEGS
from sot_robots.tachyon._gait import LOWEST, MOST_SPEED, MOST_TURN, Gait
from sot_robots.tachyon._ground_model import BODY_X, SIZE, GroundModel, virtual_robot
from sot_robots.tachyon._lanes import check_terrain
from sot_robots.tachyon._model import require_our_legs
from sot_robots.tachyon._safety import Safety

DT = 0.001  # s
_STALE = 4.0  # s since the latest scan
_ODOMETRY_RATE = 3.0  # 1/s: how fast the model's origin follows the measured base
_LEAST_HEIGHT = 0.22  # m: any lower, and the knees are at their ends
_RETILING = 0.5  # m of travel, after which other edges may be the nearest


class Climber(checks.Vetted):
    """A controller that drives Tachyon 3 at a velocity, and steps up whatever stairs it meets.

    Run it with `sot.run(climber, driver)`, and set `velocity`. Control barrier functions keep the
    joints in range, the wheels on footholds, and the body and the toes off the steps' edges. It
    starts from the first reading, which must be at rest on level ground. It serves one run, and
    has not met hardware.

    Args:
        robot: `sot_robots.tachyon.load()`, or a model with the same joints and dimensions.
        terrain: All that it knows of the ground, in the world of the readings. Either a `Terrain`,
            or a function that returns the latest, such as a `Perception`'s `update`. That is called
            at each tick with the time since the first, in s, and a function that gives the pose of
            the frame `lidar`. It returns the same object until there is a new one.
        dt: The period, from 0.001 to 0.005 s.
        height: Of the hips over the highest wheel's centre, from 0.22 to 0.69 m.
        guards_body: Whether the body has its barrier. Without it a low body hits the steps.

    Attributes:
        robot, dt: As given.
        terrain: The `Terrain` in use.
        blocked: Why it does not go at `velocity`; or empty. Each new reason is also a
            `sot.SotWarning`, unless `status` gives it.
        status: Of the last tick. It is not ok if a barrier gave way, if the terrain is 4 s old, or
            if it no longer has a foothold under a wheel. Velocity limits in `robot.model` are NOT
            enforced: the first command beyond one draws a warning.
        nominal: The accelerations that `filter` was asked for at the last tick.
    """

    READ_ONLY = ("robot", "dt", "terrain", "blocked", "status", "nominal")

    def __init__(
        self,
        robot: sot.Robot,
        terrain: Terrain | Callable[[float, Callable[[], Any]], Terrain],
        *,
        dt: float = DT,
        height: float = HEIGHT,
        guards_body: bool = True,
    ) -> None:
        require_our_legs(robot)
        if not callable(terrain):
            check_terrain(terrain)
        self._height = checks.number(height, "The height of a Climber", minimum=_LEAST_HEIGHT)
        if self._height > LOWEST:
            raise sot.SotError(f"The height of a Climber must be at most {LOWEST}, not {height:g}.")
        self._clock = Clock("Climber", dt, DT, 0.005)
        self.robot, self.dt, self._source = robot, self._clock.dt, terrain
        self._virtual = virtual_robot()
        self._safety = Safety(self._virtual, self.dt, guards_body=guards_body)
        self.terrain, self.blocked, self.nominal = Terrain(), "", np.zeros(SIZE)
        self._has_sped = False
        self.status = self._ok = sot.Status.of(())
        self._velocity, self._has_stood, self._tiled_at = (0.0, 0.0), False, -math.inf

    @property
    def velocity(self) -> tuple[float, float]:
        """Ahead in m/s, and turning left in rad/s: at most 0.25 and 0.5, either way. It steps only
        forwards, and turns only on level ground with room all round."""
        return self._velocity

    @velocity.setter
    def velocity(self, velocity: ArrayLike) -> None:
        speed, turn_rate = checks.array(velocity, (2,), "The velocity of a Climber").tolist()
        if abs(speed) > MOST_SPEED or abs(turn_rate) > MOST_TURN:
            raise sot.SotError(
                f"A Climber goes at most {MOST_SPEED} m/s and turns at most {MOST_TURN} rad/s, "
                f"not {speed:g} and {turn_rate:g}."
            )
        self._velocity = speed, turn_rate

    @property
    def filter(self) -> sot.SafetyFilter:
        """The barriers, on the ground model: for a `sot.Monitor`, or for their clearances."""
        return self._safety.filter

    @property
    def landed(self) -> list[str]:
        """The legs whose wheels came down at the last tick."""
        return [LEGS[wheel] for wheel in self._gait.landed] if self._clock.ticks else []

    @property
    def body_goal(self) -> float:
        """The height in the world, in m, to which the body is led. Its barrier may lift it more."""
        if not self._clock.ticks:
            raise sot.SotError("A Climber has no body_goal before its first tick.")
        return self._gait.body_goal

    def __call__(self, reading: sot.Reading) -> sot.Command:
        """One tick: the next position and velocity of every joint, and of the base."""
        clock = self._clock
        clock.check(reading)
        if not clock.ticks:
            q = self.robot.check_configuration(reading.q)
            self._model = GroundModel(self.robot, self._virtual, q)
            self._gait = Gait(self._model, self._safety, self.dt, self._height)
        model, gait = self._model, self._gait
        self._see(reading.q)
        model.correct(reading.q, _ODOMETRY_RATE * self.dt)
        is_stale = -math.inf < self.terrain.time < clock.time - _STALE
        gait.speed, gait.turn_rate = (0.0, 0.0) if is_stale else self._velocity
        self.nominal = gait.nominal()
        safe = self._safety.filter(self.nominal, model.q, model.v)
        model.advance(safe.input, self.dt)
        clock.ticks += 1
        self._report(self._ok if safe.ok else safe.status, is_stale)
        command = model.command(self.dt)
        if not self._has_sped:
            self._warn_of_speed(command.velocity)
        return command

    def _warn_of_speed(self, velocity: Any) -> None:
        is_over = np.abs(velocity) > self.robot.model.velocityLimit
        if is_over.any():
            self._has_sped = True
            names = ", ".join(j.name for j in self.robot.joints.values() if is_over[j.v].any())
            message = f"The climber does NOT keep velocity limits, and exceeds that of {names}."
            warnings.warn(message, sot.SotWarning, stacklevel=3)

    def _see(self, q: Array) -> None:
        terrain = self._source
        if callable(terrain):
            terrain = terrain(self._clock.time, lambda: sot.State(self.robot, q).pose("lidar"))
        if terrain is not self.terrain:
            check_terrain(terrain)
            self.terrain, self._tiled_at = terrain, -math.inf
            self._gait.see(terrain.footholds)
        travel = self._model.odometer + self._model.places[BODY_X]
        if abs(travel - self._tiled_at) > _RETILING:
            self._tiled_at = travel
            self._safety.cover(np.asarray(terrain.boxes, dtype=float), q[:3])

    def _report(self, status: sot.Status, is_stale: bool) -> None:
        is_lost = any(self._gait.is_lost)
        self._has_stood = self._has_stood or not is_lost
        self.status, blocked = status, self._gait.blocked
        if is_stale or (self._has_stood and is_lost):
            why = "the terrain is out of date" if is_stale else "a wheel is on no known foothold"
            trouble = sot.Violation("violated", "terrain", 0.0, why)
            self.status = sot.Status.of([*status.violations, trouble])
            self.blocked = f"stops, since {why}" if any(self._velocity) else ""
        elif blocked != self.blocked:
            self.blocked = blocked
            if blocked:
                warnings.warn(f"The climber {blocked}.", sot.SotWarning, stacklevel=3)
