"""One run of Tachyon 3 in MuJoCo, judged by the simulator's contacts and the true stairs."""

from collections.abc import Generator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import sot
from sot_robots._demos.trial import Trial
from sot_robots.drivers import Mujoco
from sot_robots.perception import Lidar, Perception
from sot_robots.tachyon._climber import DT, Climber
from sot_robots.tachyon._demo.stairs import Stairs
from sot_robots.tachyon._figures import HEIGHT, IS_DRIVEN, LEGS, WHEEL_RADIUS
from sot_robots.tachyon._model import load

SPEED, LOW = 0.2, 0.225  # m/s; m, of the hips over the wheels' centres
_IN_USE = 50.0  # m: a barrier with a greater h is of a tile that is parked
_OMNI_GRIP = 0.02
_PATIENCE = 4.0  # s at a standstill


@dataclass
class ClimbTrial(Trial):
    """In m, rad and s.

    Attributes:
        body_goals: For each tick, the height to which the body is led.
        clearances: For each tenth tick: the least h of the body and of the joints, and the number
            of barriers in use.
        touches: By link, other than a tyre: the ticks in which it touches the ground.
        footfalls: A wheel's height over the ground, and its distance from the nearest edge.
        height_error: The most, of any foothold that was perceived.
    """

    stairs: Stairs
    climber: Climber
    body_goals: list[float] = field(default_factory=list)
    clearances: list[tuple[float, float, int]] = field(default_factory=list)
    touches: dict[str, int] = field(default_factory=dict)
    footfalls: list[tuple[float, float]] = field(default_factory=list)
    height_error: float = 0.0

    @property
    def has_climbed(self) -> bool:
        last = sot.State(self.climber.robot, self.ticks[-1].reading.q)
        heights = np.array([last.position(f"{leg}_wheel")[2] for leg in LEGS]) - WHEEL_RADIUS
        return bool(np.abs(heights - self.stairs.steps * self.stairs.rise).max() < 0.01)

    def joint_margin(self) -> float:
        """The least of the measured hips and knees to their ends, in rad or m."""
        robot, q = self.climber.robot, self.q
        at = [robot.joint(f"{leg}_{part}").q.start for leg in LEGS for part in ("hip", "knee")]
        lower, upper = robot.model.lowerPositionLimit[at], robot.model.upperPositionLimit[at]
        return float(min((q[:, at] - lower).min(), (upper - q[:, at]).min()))

    @property
    def has_good_footfalls(self) -> bool:
        return all(abs(gap) < 0.005 and room > 0.02 for gap, room in self.footfalls)

    @property
    def is_safe(self) -> bool:
        """Upright and in range, with only its tyres on the ground, and each footfall on a tread."""
        is_in_order = self.joint_margin() > 0 and self.tilt() < 0.2
        is_in_order &= all(tick.status == "ok" for tick in self.ticks)
        return is_in_order and self.has_good_footfalls and not self.touches and not self.stopped

    def tilt(self) -> float:
        return float(2 * np.arcsin(np.linalg.norm(self.q[:, 3:5], axis=1).max()))


def run(
    stairs: Stairs,
    *,
    seed: int = 0,
    is_low: bool = False,
    guards_body: bool = True,
    script: Any = None,
    view: bool = False,
    record: Path | None = None,
) -> ClimbTrial:
    """`script` is from the `Climber` to a sequence. By default it drives until up or stuck."""
    robot, world = load(), stairs.boxes()
    omnis = [leg for leg, is_driven in zip(LEGS, IS_DRIVEN, strict=True) if not is_driven]
    grip = {f"{leg}_tyre": _OMNI_GRIP for leg in omnis}
    driver = Mujoco(robot, DT, terrain=world, grip=grip, passive=[f"{leg}_wheel" for leg in omnis])
    with Perception(Lidar(world, seed=seed), lockstep=True) as perception:
        height = LOW if is_low else HEIGHT
        climber = Climber(robot, perception.update, height=height, guards_body=guards_body)
        trial = ClimbTrial(stairs, climber)
        judge, shown = _Judge(trial, driver), (climber.filter, *world)
        sequence = script(climber) if script else _climb(trial)
        trial.run(climber, driver, judge, shown, view=view, record=record, sequence=sequence)
    return trial


def _climb(trial: ClimbTrial) -> Generator[Any, Any, None]:
    def is_up(reading: sot.Reading) -> bool:
        along = trial.stairs.foot.actInv(reading.q[:3])[0]
        return bool(along > (trial.stairs.steps - 1) * trial.stairs.tread + 0.55)

    trial.climber.velocity = SPEED, 0.0
    place = -np.inf
    while (yield [is_up, _PATIENCE]) is not is_up:
        before, place = place, trial.ticks[-1].reading.q[0]
        if place < before + 0.01:
            break
    trial.climber.velocity = 0.0, 0.0
    yield 1.0


class _Judge:
    def __init__(self, trial: ClimbTrial, driver: Mujoco) -> None:
        self._trial, self._data, self._terrain = trial, driver.data, trial.climber.terrain
        self._names = [
            driver.model.body(body).name.replace("root_joint", "body")
            for body in driver.model.geom_bodyid
        ]
        self._is_frail = np.array([not name.endswith(("wheel", "world")) for name in self._names])

    def __call__(self, tick: sot.Tick) -> None:
        trial, climber = self._trial, self._trial.climber
        trial.body_goals.append(climber.body_goal)
        if len(trial.ticks) % 10 == 1:
            found = climber.filter.clearances()
            joints = min(h.min() for name, h in found.items() if "hip" in name or name == "knees")
            count = sum(int((h < _IN_USE).sum()) for h in found.values())
            trial.clearances.append((min(found.get("body", [np.nan])), joints, count))
        geoms = self._data.contact.geom.ravel()
        for name in {self._names[geom] for geom in geoms[self._is_frail[geoms]]}:
            trial.touches[name] = trial.touches.get(name, 0) + 1
        for leg in climber.landed:
            centre = sot.State(climber.robot, tick.reading.q).position(f"{leg}_wheel")
            height, room = trial.stairs.ground(centre)
            trial.footfalls.append((centre[2] - WHEEL_RADIUS - height, room))
        if climber.terrain is not self._terrain:
            self._terrain = climber.terrain
            for foothold in climber.terrain.footholds:
                error = foothold.height - trial.stairs.ground(foothold.corners.mean(axis=0))[0]
                trial.height_error = max(trial.height_error, abs(error))
