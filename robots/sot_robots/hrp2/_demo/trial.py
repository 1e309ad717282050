"""One run of the grasp, and its judgement by Pinocchio and coal."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import coal
import numpy as np
import pinocchio as pin
from scipy.spatial import ConvexHull

import sot
from sot.checks import Array
from sot_robots._demos.trial import Trial
from sot_robots.hrp2._arms import HAND, LEFT, RIGHT
from sot_robots.hrp2._demo.rigs import Rig
from sot_robots.hrp2._demo.world import BALL_RADIUS, World
from sot_robots.hrp2._grasp import DT, Grasp

DODGE = np.array([0.06, 0.0, 0.05])  # m: how the target is pulled away


@dataclass
class GraspTrial(Trial):
    """In m, rad and s.

    Attributes:
        support: For each tick, the soles that are on the ground.
        out_of_view: The ticks, until the grasp, in which the camera did not see the target.
    """

    world: World
    grasp: Grasp
    support: list[tuple[str, ...]] = field(default_factory=list)
    out_of_view: int = 0

    @property
    def velocity(self) -> Array:
        """The command's."""
        return np.array([tick.command.velocity for tick in self.ticks])

    @property
    def travel(self) -> float:
        return float(np.linalg.norm(self.ticks[-1].reading.q[:2] - self.ticks[0].reading.q[:2]))

    @property
    def holds_target(self) -> bool:
        """At the end: it is in the hand, and the gripper feels it."""
        last = self.ticks[-1].reading
        hand = sot.State(self.world.rig.robot, last.q).position(HAND)
        is_near = np.linalg.norm(hand - self.world.target.pose.translation) < 0.04
        return self.grasp.has_grasped and self.grasp.is_holding(last) and bool(is_near)

    def tilt(self) -> float:
        """The most, of a sole that should be on the ground."""
        return max(float(np.arccos(min(pose.rotation[2, 2], 1))) for _, _, pose in self._stances())

    def slip(self) -> float:
        """The furthest that a corner of a standing sole gets from where it landed."""
        corners, landed, most = sole_corners(self.world.rig), dict[str, Array](), 0.0
        for index, sole, pose in self._stances():
            placed = corners @ pose.rotation.T + pose.translation
            if not index or sole not in self.support[index - 1]:
                landed[sole] = placed
            most = max(most, float(np.linalg.norm(placed - landed[sole], axis=1).max()))
        return most

    def zmp_margins(self) -> Array:
        soles: list[list[Any]] = [[] for _ in self.ticks]
        for index, _, pose in self._stances():
            soles[index].append(pose)
        return zmp_margins(self.world.rig.robot, self.q, soles, sole_corners(self.world.rig))

    def contacts(self, stride: int = 1) -> dict[str, int]:
        """By pair of meshes, the ticks in which they touch."""
        model, geometry = self.world.rig.robot.model, self.world.rig.robot.geometry.copy()
        ball = pin.GeometryObject("ball", 0, self.world.ball.pose, coal.Sphere(BALL_RADIUS))
        for shape in range(last := geometry.addGeometryObject(ball)):
            geometry.addCollisionPair(pin.CollisionPair(shape, last))
        data, found, counts = model.createData(), geometry.createData(), dict[str, int]()
        names = [shape.name for shape in geometry.geometryObjects]
        for q in self.q[::stride]:
            if pin.computeCollisions(model, data, geometry, found, q, False):
                for pair, result in zip(
                    geometry.collisionPairs, found.collisionResults, strict=True
                ):
                    if result.isCollision():
                        name = f"{names[pair.first]} / {names[pair.second]}"
                        counts[name] = counts.get(name, 0) + 1
        return counts

    def _stances(self) -> Iterator[tuple[int, str, Any]]:
        robot = self.world.rig.robot
        data, frames = robot.model.createData(), {s: robot.frame_id(s) for s in (LEFT, RIGHT)}
        for index, (tick, soles) in enumerate(zip(self.ticks, self.support, strict=True)):
            pin.forwardKinematics(robot.model, data, tick.reading.q)
            for sole in soles:
                yield index, sole, pin.updateFramePlacement(robot.model, data, frames[sole]).copy()


def zmp_margins(
    robot: sot.Robot, path: Array, soles: Sequence[Sequence[Any]], corners: Array
) -> Array:
    """How far inside the support the whole body's ZMP is, by inverse dynamics, at each tick of a
    path but its ends. `soles` are the poses of those on the ground, which is at z = 0."""
    model, data, margins = robot.model, robot.model.createData(), []
    rates = [pin.difference(model, a, b) / DT for a, b in itertools.pairwise(path)]
    for q, before, after, poses in zip(path[1:], rates, rates[1:], soles[1:], strict=False):
        needed = pin.rnea(model, data, q, (before + after) / 2, (after - before) / DT)[:6]
        wrench = pin.XYZQUATToSE3(q[:7]).act(pin.Force(needed))
        zmp = np.array([-wrench.angular[1], wrench.angular[0], wrench.linear[2]]) / wrench.linear[2]
        points = np.vstack([corners @ pose.rotation.T + pose.translation for pose in poses])
        margins.append(-(ConvexHull(points[:, :2]).equations @ zmp).max())
    return np.array(margins)


def sole_corners(rig: Rig) -> Array:
    back, front, side = rig.sole
    return np.array([(x, y, 0.0) for x in (-back, front) for y in (-side, side)])


def run(
    rig: Rig,
    seed: int = 0,
    driver: str = "kinematic",
    *,
    model: str | None = "stpbv",
    balance: bool | None = None,
    dodge: bool = False,
    view: bool = False,
    record: Path | None = None,
) -> GraspTrial:
    """With `dodge` the target is pulled away as the gripper first closes. By default there is
    balance feedback wherever there is physics."""
    if dodge and driver == "mc-udp":
        raise sot.SotError("--dodge cannot reach the target inside the server.")
    world = World(rig, seed)
    has_balance = driver != "kinematic" if balance is None else balance
    grasp = Grasp(
        rig.robot,
        look=world.look,
        obstacles=[world.ball],
        arms=rig.arms,
        model=model,
        pairs=rig.pairs if model else None,
        balance=has_balance,
    )
    trial, has_dodged = GraspTrial(world, grasp), False

    def note(tick: sot.Tick) -> None:
        nonlocal has_dodged
        trial.support.append(grasp.walker.support)
        trial.out_of_view += not grasp.has_grasped and world.look(tick.reading) is None
        if dodge and not has_dodged and grasp.is_closing:
            has_dodged = True
            world.target.move(world.target.pose.translation + DODGE)

    shown, sequence = (grasp.stack, world.ball, world.target), grasp.until_done()
    with world.driver(driver) as link:
        trial.run(
            grasp, link, note, shown, view=view, record=record, sequence=sequence, timeout=5.0
        )
    return trial
