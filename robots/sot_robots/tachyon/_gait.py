"""Reference motion from a velocity command: section III-B of Takasugi et al.

Wheels roll at their usual places beside the body. One that reaches the end of its foothold waits,
and steps once the next is within reach and the other tripod is down. The body waits for the wheels.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sot.checks import Array
from sot_robots._motion import eased
from sot_robots.tachyon import _ground_model as entry
from sot_robots.tachyon._figures import (
    BODY_HALF,
    HEIGHT,
    HIP_X,
    HIP_Y,
    OUTWARD,
    SPREAD,
    WHEEL_RADIUS,
)
from sot_robots.tachyon._ground_model import FEET_X, FEET_Z, FRONT, REAR, GroundModel
from sot_robots.tachyon._lanes import Lanes, Stretch
from sot_robots.tachyon._safety import Safety

# By the axle that carries the robot, the sets of wheels that are then free to step.
FREE = {FRONT: ((3, 5), (1,)), REAR: ((0, 2), (4,))}
USUAL = HIP_X + OUTWARD * SPREAD  # m ahead of the body's centre
PLAY, INSET = 0.125, 0.008  # m: from a wheel's usual place; inside its foothold
WIDEST_SPREAD, LOWEST = 0.41, 0.69  # m: between the wheels' heights; of a wheel under its hip
STEP_TIME, TURN_TIME, LIFT = 0.9, 1.5, 0.035  # s, s, m
MOST_SPEED, MOST_TURN, MOST_ACCELERATION = 0.25, 0.5, 0.5  # m/s, rad/s, m/s^2
_FOOT_RATE, _BODY_RATE, _CLOSING = 25.0, 6.0, 2.5  # 1/s
# m. A foothold ends 9 cm before a wall, which this leaves 5 cm from the body.
_OVERHANG = BODY_HALF[0] - 0.04
_PLANNING, _PLANNING_TICKS = 0.025, 8  # s between two plans; the ticks that one takes
_PATIENCE, _CRAWL = 2.0, 0.1  # s for which it may keep under this share of its speed, unremarked
_NOT_LEVEL = "does not turn, since its wheels are not all rolling on one level"
_NO_ROOM = "does not turn, since a wheel or the body would leave the level ground that it knows"


@dataclass
class Swing:
    """
    Attributes:
        goals: By wheel. None lifts it in place, for a turn.
    """

    goals: dict[int, Stretch | None]
    duration: float
    turn: float
    lifts: Array
    rises: Array
    spans: Array
    time: float = 0.0
    is_lowering: bool = False


class Gait:
    """`height` is of the hips over the highest wheel's centre, in m.

    Attributes:
        landed: The wheels that came down at the last tick.
        is_lost: For each wheel, whether no foothold is known under it. Then the robot stops.
    """

    def __init__(
        self, model: GroundModel, safety: Safety, dt: float, height: float = HEIGHT
    ) -> None:
        self._model, self._safety, self._dt, self._height = model, safety, dt, height
        self.speed = self.turn_rate = 0.0
        self._planning = max(round(_PLANNING / dt), _PLANNING_TICKS)
        self._waited, self._refusal = 0.0, ""
        self.swing: Swing | None = None
        self.landed: list[int] = []
        self.body_goal = float(model.places[entry.HEIGHT] + model.places[entry.BODY_Z])
        self._latest, self._ticks, self._top = Lanes(()), 0, -np.inf
        self._floors = model.places[entry.HEIGHT] + model.places[FEET_Z] - WHEEL_RADIUS
        self._under: list[Any] = [None] * 6
        self.is_lost = [True] * 6
        self._body_ends = [0.0] * 6  # by the odometer: what each wheel's lane leaves its body
        here = model.odometer + model.places[FEET_X]
        self._spans = np.array([here, here])  # where each wheel may be, by the odometer
        self._own_spans = self._spans.copy()  # likewise, but for the other wheel of its axle
        self._last_goals = here, self._floors + WHEEL_RADIUS
        safety.set_floors(self._floors)

    @property
    def blocked(self) -> str:
        """Why it does not go at its speed and its rate of turn; or nothing."""
        if self._waited > _PATIENCE:
            if any(self.is_lost):
                return "stays, since no foothold is known under a wheel"
            if self.speed < 0:
                return "stops, since the ground behind is not level or not known"
            if self.speed > 0:
                return "stops, since no foothold that it can step to is known ahead"
        return self._refusal if self.turn_rate else ""

    def see(self, footholds: Any) -> None:
        self._latest = Lanes(footholds)

    def nominal(self) -> Array:
        """The next input of the ground model."""
        self.landed = []
        if self.swing and self.swing.time >= self.swing.duration:
            self._land(self.swing)
        self._plan(self._ticks % self._planning)
        self._ticks += 1
        places, v, odometer = self._model.places, self._model.v, self._model.odometer
        body, heights, spans = (
            odometer + places[entry.BODY_X],
            self._floors + WHEEL_RADIUS,
            self._spans,
        )
        goals, yaw_acceleration = np.clip(body + USUAL, *spans), -_FOOT_RATE * v[entry.YAW]
        if swing := self.swing:
            swing.time += self._dt
            up, across, down = (
                _ramp(swing.time / swing.duration, *each) for each in self._phases(swing)
            )
            goals += across * (np.clip(body + USUAL, *swing.spans) - goals) * (swing.lifts > 0)
            spans = spans + across * (swing.spans - spans) * (swing.lifts > 0)
            heights = heights + up * (swing.rises + swing.lifts) - down * swing.lifts
            yaw_acceleration += _FOOT_RATE * _turn_rate(swing)
            if down > 0 and not swing.is_lowering:
                self._lower(swing)

        behind = max((spans[0] - USUAL).max() - PLAY, *self._body_ends[3:]) - body
        ahead = min((spans[1] - USUAL).min() + PLAY, *self._body_ends[:3]) - body
        speed = min(max(self.speed, min(_CLOSING * behind, 0.0)), max(_CLOSING * ahead, 0.0))
        is_held = speed * self.speed < _CRAWL * self.speed**2 and not swing
        is_held = is_held or (any(self.is_lost) and bool(self.speed or self.turn_rate))
        self._waited = self._waited + self._dt if is_held else 0.0
        push = 2 * _BODY_RATE * (speed * (not any(self.is_lost)) - v[entry.AHEAD] - v[entry.BODY_X])
        rates = [
            (new - old) / self._dt
            for new, old in zip((goals, heights), self._last_goals, strict=True)
        ]
        self._last_goals = goals, heights
        np.clip(rates[0], -1.0, 1.0, out=rates[0])
        along = _spring(goals - odometer - places[FEET_X], rates[0] - v[entry.AHEAD] - v[FEET_X])
        nominal, base = np.zeros(entry.SIZE), places[entry.HEIGHT]
        nominal[entry.AHEAD], nominal[entry.YAW] = along[self._model.axle], yaw_acceleration
        nominal[FEET_X] = along - along[self._model.axle]
        nominal[FEET_Z] = _spring(heights - base - places[FEET_Z], rates[1] - v[FEET_Z])
        nominal[entry.BODY_X] = min(max(push, -MOST_ACCELERATION), MOST_ACCELERATION) - nominal[0]
        for index, goal in ((entry.BODY_Z, self.body_goal - base), (entry.PITCH, 0.0)):
            nominal[index] = _spring(goal - places[index], -v[index], _BODY_RATE)
        return nominal

    def _phases(self, swing: Swing) -> list[tuple[float, float]]:
        """Up, across and down, as shares of its time."""
        return (
            [(0, 0.15), (0, 1), (0.8, 0.95)]
            if swing.turn
            else [(0, 0.45), (0.35, 0.7), (0.7, 0.92)]
        )

    def _plan(self, part: int) -> None:
        """A little at each tick, so that none is long."""
        model = self._model
        if part == 0:
            self._lanes, self._here = self._latest, model.odometer + model.places[FEET_X]
            self._lanes.look(model.feet(), model.q[2:4])
        elif part <= 6:
            self._follow_foothold(part - 1)
        elif part == 7:
            if not self.swing and not any(self.is_lost):
                if all(self._under):
                    self._begin_swing(self._here)
                else:  # a wheel is at the very edge of its foothold
                    self._refusal = _NO_ROOM
            self._aim_body()

    def _follow_foothold(self, foot: int) -> None:
        found = self._lanes.under(foot, self._floors[foot], self.speed)
        if self.swing and self.swing.goals.get(foot):
            return
        self.is_lost[foot] = not found
        if not found:
            return
        if OUTWARD[foot] > 0:
            self._body_ends[foot] = self._here[foot] + self._lanes.reach(foot, found) - _OVERHANG
        else:
            self._body_ends[foot] = self._here[foot] + found.start + _OVERHANG
        self._own_spans[:, foot] = _span(found, self._here[foot])
        self._spans[:] = _coupled(self._own_spans)
        if found.foothold is not self._under[foot] and found.start <= 0 <= found.end:
            self._under[foot] = found.foothold
            self._safety.hold(foot, found.foothold.corners)

    def _aim_body(self) -> None:
        floors = self._floors + (self.swing.rises if self.swing else 0.0)
        top = max(floors.max(), self._top)
        self.body_goal = WHEEL_RADIUS + min(top + self._height, self._floors.min() + LOWEST)

    def _begin_swing(self, here: Array) -> None:
        model, self._top = self._model, -np.inf
        usual = model.odometer + model.places[entry.BODY_X] + USUAL
        for axle in (REAR - model.axle, model.axle):
            goals: dict[int, Stretch | None] = {}
            for wheels in FREE[axle] * (self.speed > 0):
                goals |= self._next_for(wheels, here, usual)
            if goals:
                self._refusal = _NOT_LEVEL if self.turn_rate else ""
                self._lift(axle, goals, STEP_TIME, 0.0, here)
                return
        axle, self._refusal = REAR - model.axle, ""
        if not self.turn_rate:
            return
        if np.ptp(self._floors) >= 0.02:
            self._refusal = _NOT_LEVEL
        elif not self._has_room_to_turn(axle):
            self._refusal = _NO_ROOM
        else:
            tripod = [wheel for each in FREE[axle] for wheel in each]
            self._lift(axle, dict.fromkeys(tripod), TURN_TIME, self.turn_rate * TURN_TIME, here)

    def _has_room_to_turn(self, axle: int) -> bool:
        """Whether the wheels would stay on their footholds, and the body over level ground."""
        model, floor = self._model, self._floors[0]
        pivot = model.places[FEET_X][axle]
        corners = model.places[entry.BODY_X] + _OVERHANG * np.array([1, -1]) + 1j * BODY_HALF[1]
        points = (
            np.concatenate([model.places[FEET_X] + 1j * HIP_Y, corners, corners.conj()]) - pivot
        )
        turns = np.exp(1j * self.turn_rate * TURN_TIME * np.linspace(0.1, 1, 5))[:, None]
        swept = np.vstack([(points + way) * turns for way in (0, self.speed * TURN_TIME)])
        swept = np.vstack([swept, points * turns + self.speed * TURN_TIME])
        placed = (swept + pivot) * complex(*model.q[2:4]) + complex(*model.q[:2])
        paths = np.stack([placed.real.T, placed.imag.T], axis=2)
        return self._lanes.hold(paths[6:].reshape(-1, 2), floor) and all(
            self._lanes.hold(path, floor, under)
            for path, under in zip(paths, self._under, strict=False)
        )

    def _next_for(self, wheels: tuple[int, ...], here: Array, usual: Array) -> dict[int, Stretch]:
        """Where these wheels can step now; or nothing."""
        goals, first = {}, wheels[0]
        if usual[first] < self._spans[1, first] - PLAY / 2:
            return {}
        for wheel in wheels:
            under = self._lanes.under(wheel, self._floors[wheel], 1.0)
            end = under.end if under else self._spans[1, wheel] - here[wheel]
            if not (goal := self._lanes.beyond(wheel, self._floors[wheel], end)):
                return {}
            goals[wheel] = goal
        spans = np.array([_span(goal, here[wheel]) for wheel, goal in goals.items()])
        heights = [goal.foothold.height for goal in goals.values()]
        if spans[:, 0].max() > spans[:, 1].min() or np.ptp(heights) > 0.02:
            return {}
        if max(heights) - self._floors.min() > WIDEST_SPREAD:
            return {}
        self._top = max(self._top, *heights)  # the body rises first
        body = self._model.places[entry.HEIGHT] + self._model.places[entry.BODY_Z]
        is_high = (
            body
            > min(max(heights) + self._height, self._floors.min() + LOWEST) + WHEEL_RADIUS - 0.05
        )
        return goals if is_high and spans[:, 0].max() - usual[first] <= PLAY else {}

    def _lift(
        self, axle: int, goals: dict[int, Stretch | None], duration: float, turn: float, here: Array
    ) -> None:
        self._model.shift(axle)
        self._safety.stand_on(axle)
        lifts, rises, spans = np.zeros(6), np.zeros(6), self._spans if turn else self._spans.copy()
        for wheel, goal in goals.items():
            lifts[wheel] = LIFT / 2 if turn else LIFT
            if goal:
                rises[wheel] = goal.foothold.height - self._floors[wheel]
                spans[:, wheel] = _span(goal, here[wheel])
                self._safety.hold(wheel, None)
        self.swing = Swing(goals, duration, turn, lifts, rises, spans if turn else _coupled(spans))

    def _lower(self, swing: Swing) -> None:
        swing.is_lowering = True
        self._safety.set_floors(self._floors + swing.rises)
        for wheel, goal in swing.goals.items():
            if goal:
                self._under[wheel] = goal.foothold
                self._safety.hold(wheel, goal.foothold.corners)

    def _land(self, swing: Swing) -> None:
        self.swing, self.landed, self._floors = None, list(swing.goals), self._floors + swing.rises
        self._spans[:, self.landed] = self._own_spans[:, self.landed] = swing.spans[:, self.landed]


def _span(stretch: Stretch, here: float) -> tuple[float, float]:
    return here + stretch.start + INSET, here + stretch.end - INSET


def _coupled(own: Array) -> Array:
    """The wheels of an axle share what both may do."""
    spans = own.copy()
    for left in (FRONT, REAR):
        start, end = (
            max(spans[0, left], spans[0, left + 2]),
            min(spans[1, left], spans[1, left + 2]),
        )
        spans[0, left : left + 3 : 2], spans[1, left : left + 3 : 2] = min(start, end), end
    return spans


def _ramp(time: float, start: float, end: float) -> float:
    share = min(max((time - start) / (end - start), 0.0), 1.0)
    return eased(share)


def _turn_rate(swing: Swing) -> float:
    """Of a cubic spline, at rest while the other axle lifts and lands."""
    share = min(max((swing.time / swing.duration - 0.12) / 0.66, 0.0), 1.0)
    return 6 * share * (1 - share) * swing.turn / (0.66 * swing.duration)


def _spring(error: Any, rate: Any, pace: float = _FOOT_RATE) -> Any:
    return pace * (pace * error + 2 * rate)
