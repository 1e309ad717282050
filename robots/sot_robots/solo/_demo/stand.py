"""Solo-12 on a stand, in MuJoCo, and coal as the judge of what touched."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pinocchio as pin

import sot
from sot.checks import Array
from sot.collision import Pair
from sot_robots.drivers import _mujoco_model as mujoco_model
from sot_robots.solo._controller import Layer, SafePD
from sot_robots.solo._model import ARMATURE, FRICTION, MAX_TORQUE, load

DT = 0.001  # s
_OK = sot.Status.of(())

# From the tick, q and v: the controller's reference, and the torques of outside forces.
Drive = Callable[[int, Array, Array], tuple[sot.Command, Array]]


class Trace(NamedTuple):
    """A row for each tick."""

    q: Array
    v: Array
    layer_torque: Array
    motor_torque: Array


class Stand:
    """
    Attributes:
        watcher: It sees the runs as one, with the layer's torque in `layer_torque`.
    """

    def __init__(self) -> None:
        self._mujoco = mujoco_model.library()
        self.robot = load(floating_base=False)
        self.simulated = mujoco_model.Builder(self.robot, DT).compile(
            MAX_TORQUE, ARMATURE, FRICTION
        )
        self.watcher: Callable[[sot.Tick], None] | None = None
        self.layer_torque, self._ticks = np.zeros(self.robot.nv), 0
        geometry = self.robot.geometry
        self._judge = (
            self.robot.model,
            self.robot.model.createData(),
            geometry,
            geometry.createData(),
        )

    def run(
        self,
        drive: Drive,
        ticks: int,
        layer: Layer | None,
        start: tuple[Array, Array] | None = None,
    ) -> Trace:
        """From `start` (q, v), or from rest at home."""
        data, rows = self._mujoco.MjData(self.simulated), []
        data.qpos[:], data.qvel[:] = start or (self.robot.home, 0.0)
        controller = SafePD(self.robot, layer=layer)
        for tick in range(ticks):
            q, v, now = data.qpos.copy(), data.qvel.copy(), self._ticks * DT
            began, reading = time.perf_counter(), sot.Reading(now, q, v, data.actuator_force)
            controller.reference, data.qfrc_applied[:] = drive(tick, q, v)
            command = controller(reading)
            data.ctrl[:], added = command.torque, controller.layer_torque.copy()
            if self.watcher:
                self.layer_torque[:], self._ticks = added, self._ticks + 1
                self.watcher(sot.Tick(now, reading, command, _OK, time.perf_counter() - began))
            self._mujoco.mj_step(self.simulated, data)
            rows.append((q, v, added, data.actuator_force.copy()))
        return Trace(*np.transpose(rows, (1, 0, 2)))

    def contacts(self, q: Array) -> list[Pair]:
        """The meshes that touch."""
        *_, geometry, found = self._judge
        if not pin.computeCollisions(*self._judge, q, False):
            return []
        shapes = geometry.geometryObjects
        return [
            Pair(shapes[pair.first].name, shapes[pair.second].name)
            for pair, result in zip(geometry.collisionPairs, found.collisionResults, strict=True)
            if result.isCollision()
        ]
