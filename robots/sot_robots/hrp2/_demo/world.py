"""The ball in the way, the target, and the three ways of running among them."""

import contextlib
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import sot
from sot.checks import Array
from sot_robots import hrp2
from sot_robots.drivers import Kinematic, McUdp, Mujoco
from sot_robots.hrp2 import _arms
from sot_robots.hrp2._arms import CAMERA, HAND
from sot_robots.hrp2._demo import camera
from sot_robots.hrp2._demo.rigs import Rig
from sot_robots.hrp2._grasp import DT

BALL_RADIUS = 0.125  # m
CAPTURE = 0.02  # m from the hand's centre: a target further off slips out
DRIVERS = ("kinematic", "mujoco", "mc-udp")
_SQUEEZE = 0.05  # rad past the target at which the gripper gives its most torque
_LINK_PATIENCE = 5.0  # s: the server waits for no one, but a busy machine may hold it up


class World:
    """Placed by a seed, in m from the right shoulder at home. The hand's straight way to the target
    passes through the ball."""

    def __init__(self, rig: Rig, seed: int) -> None:
        rng, self.rig = np.random.default_rng(seed), rig
        shoulder = sot.State(rig.robot, rig.robot.home).position(rig.arms.shoulder)
        target = shoulder + rng.uniform((1.7, -0.25, -0.22), (2.0, -0.15, -0.12))
        angle, offset = rng.uniform(0.0, np.pi / 2), rng.uniform(0.0, 0.1)
        ball = target - offset * np.array([0.0, np.cos(angle), np.sin(angle)])
        ball[0] = shoulder[0] + _arms.length(rig.robot, rig.arms) + rng.uniform(0.1, 0.25)
        self.ball = sot.Obstacle(sot.Shape.sphere(BALL_RADIUS), ball, name="ball")
        self.target = sot.Obstacle(sot.Shape.sphere(camera.TARGET_RADIUS), target, name="target")

    def look(self, reading: sot.Reading) -> Array | None:
        pose = sot.State(self.rig.robot, reading.q).pose(CAMERA)
        blob = camera.project(pose, self.target.pose.translation)
        return None if blob is None else camera.locate(blob)

    @contextlib.contextmanager
    def driver(self, name: str) -> Iterator[sot.Driver]:
        robot, pinches = self.rig.robot, self.rig.can_pinch
        if name not in DRIVERS:
            raise sot.checks.unknown("The demo", "driver", name, DRIVERS)
        if name == "kinematic":
            yield Grasping(Kinematic(robot, DT), self)
        elif name == "mujoco":
            efforts, strength = robot.model.effortLimit, self.rig.strength
            motors = {each.name: strength * efforts[each.v.start] for each in robot.select(None)}
            loose = [self.target] * pinches
            physics = Mujoco(robot, DT, max_torque=motors, terrain=[self.ball], loose=loose)
            yield physics if pinches else Grasping(physics, self)
        else:
            joints = [*hrp2.JOINTS] if pinches else [j.name for j in robot.select(None)]
            options = ["--joints", ",".join(joints)]
            for flag, each in [("--sphere", self.ball), *[("--loose", self.target)] * pinches]:
                options += [flag, ",".join(map(str, (*each.pose.translation, each.shape.margin)))]
            with _server(self.rig.served_as, options) as (port, control_port):
                ports: dict[str, Any] = {"port": port, "control_port": control_port}
                link = McUdp(robot, DT, joints=joints, timeout=_LINK_PATIENCE, **ports)
                link.enable()  # it is our own simulation
                yield Grasping(link, self, is_felt=pinches)


class Grasping(sot.Driver):
    """A driver with the target in its world: if that is between the fingers as they close, they
    stop and feel it as a spring, and it goes with the hand.

    Args:
        is_felt: Whether the inner driver has a target of its own, which then decides.
    """

    is_hardware = False

    def __init__(self, inner: sot.Driver, world: World, *, is_felt: bool = False) -> None:
        super().__init__(inner.robot, inner.dt)
        self.pace, self._inner, self._world, self._is_felt = inner.pace, inner, world, is_felt
        self._joint, self._closure = inner.robot.joint(world.rig.arms.gripper), 0.0
        self._held: Array | None = None  # in the hand's frame

    def connect(self) -> None:
        self._inner.open()

    def sense(self) -> sot.Reading:
        reading, rig, target = self._inner.read(), self._world.rig, self._world.target
        self._q = reading.q
        torque = np.zeros(self.robot.nv) if reading.torque is None else reading.torque.copy()
        if self._held is not None:
            target.move(sot.State(self.robot, reading.q).pose(HAND).act(self._held))
            if not self._is_felt:
                push = min(self._closure / _SQUEEZE, 1.0) * np.sign(
                    rig.arms.closed - rig.arms.opened
                )
                torque[self._joint.v] = push * _arms.grip_torque(rig.robot, rig.arms)
        return reading._replace(torque=torque)

    def send(self, command: sot.Command) -> None:
        assert command.position is not None
        rig, before = self._world.rig, self._closure
        angle = command.position[self._joint.q][0]
        self._closure = (angle - rig.gripping) * np.sign(rig.arms.closed - rig.arms.opened)
        if self._closure <= 0:
            self._held = None
        elif before < 0:
            hand = sot.State(self.robot, self._q).pose(HAND)
            place = hand.actInv(self._world.target.pose.translation)
            self._held = place if np.linalg.norm(place) < CAPTURE else None
        if self._held is not None and not self._is_felt:
            command = sot.Command(self._blocked(command.position))
        self._inner.write(command)

    def halt(self) -> None:
        self._inner.stop()

    def disconnect(self) -> None:
        self._inner.close()

    def _blocked(self, position: Array) -> Array:
        rig, q = self._world.rig, position.copy()
        q[self._joint.q] = rig.gripping
        self.robot.follow_leaders(q)
        return q


@contextlib.contextmanager
def _server(robot: Sequence[str], options: Sequence[str]) -> Iterator[tuple[int, int]]:
    """`sot serve` on free ports of loopback."""
    sot.checks.extra("mujoco", "mujoco", "Simulation")
    command = [sys.executable, "-m", "sot", "serve", *robot, *options]
    command += ["--port", "0", "--control-port", "0", "--lockstep"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            if not (ports := re.search(r"ports (\d+) and (\d+)", process.stdout.readline())):
                raise sot.SotError("sot serve did not start.")
            yield int(ports[1]), int(ports[2])
        finally:
            process.terminate()
