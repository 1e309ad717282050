"""Solo's safety torque, beside the same capsules through Pinocchio and coal."""

import time
from collections.abc import Callable
from typing import Any

import coal
import numpy as np
import pinocchio as pin

import sot_robots
from sot.checks import Array
from sot.cli import print_table, say
from sot_constraints import SafetyTorque

REPEATS = 7


class Peer:
    """Only the capsule pairs: it is not charged for the learned ones."""

    def __init__(self, layer: SafetyTorque) -> None:
        model: Any = layer.model
        self.model, self.geometry, places = layer.robot.model, pin.GeometryModel(), []
        for solid, volumes in zip(model.solids, model.volumes.values(), strict=True):
            places.append([self._add(solid, capsule) for capsule in volumes])
        pairs = [
            pair
            for pair, learned in zip(model.self_pairs, model.angular, strict=True)
            if not learned
        ]
        rows = [(i, j) for a, b in pairs for i in places[a] for j in places[b]]
        for row in rows:
            self.geometry.addCollisionPair(pin.CollisionPair(*row))
        self.data, self.found = self.model.createData(), self.geometry.createData()
        self.results = list(self.found.distanceResults)
        joints = np.array([each.parentJoint for each in self.geometry.geometryObjects])[rows]
        carries = np.array(
            [np.isin(np.arange(1, self.model.njoints), list(s)) for s in self.model.supports]
        )
        self.signs = 1.0 * carries[joints[:, 1]] - carries[joints[:, 0]]
        self.spring = next(s for pair, s in layer.springs.items() if pair not in model.fields)

    def _add(self, solid: Any, capsule: Any) -> int:
        start, end = capsule.points
        turn = pin.Quaternion.FromTwoVectors(np.array([0.0, 0.0, 1.0]), end - start + (0, 0, 1e-12))
        pose = pin.SE3(solid.placement) * pin.SE3(turn.matrix(), (start + end) / 2)
        shape = coal.Capsule(capsule.margin, float(np.linalg.norm(end - start)))
        return int(
            self.geometry.addGeometryObject(pin.GeometryObject("", solid.joint, 0, pose, shape))
        )

    def torque(self, q: Array, v: Array) -> Array:
        """Like ours, it makes Jacobians only for the pairs within their threshold."""
        twists = pin.computeJointJacobians(self.model, self.data, q)
        pin.updateGeometryPlacements(self.model, self.data, self.geometry, self.found)
        pin.computeDistances(self.geometry, self.found)
        depths = self.spring.threshold - np.array([each.min_distance for each in self.results])
        if not len(near := np.flatnonzero(depths > 0)):
            return np.zeros(len(v))
        normals = np.array([self.results[i].normal for i in near])
        points = np.array([self.results[i].getNearestPoint1() for i in near])
        jacobian = np.hstack([normals, np.cross(points, normals)]) @ twists * self.signs[near]
        forces = self.spring.stiffness * depths[near] - self.spring.damping * jacobian @ v
        return np.asarray(np.maximum(forces, 0) @ jacobian)


def _seconds(call: Callable[[Array, Array], Array], qs: Array, vs: Array) -> float:
    states, start = list(zip(qs, vs, strict=True)), time.perf_counter()
    for q, v in states:
        call(q, v)
    return (time.perf_counter() - start) / len(qs)


def targets() -> list[tuple[str, float, float]]:
    robot, rng = sot_robots.load("solo12", floating_base=False), np.random.default_rng(0)
    layer = SafetyTorque(robot, "hybrid", max_torque=np.inf)
    peer, times = Peer(layer), np.arange(2000)[:, None] * 1e-3
    paces, phases = rng.uniform(2, 6, (2, 12))
    workloads = {
        "a 1 kHz motion": (
            robot.home + np.sin(paces * times + phases),
            paces * np.cos(paces * times + phases),
        ),
        "unrelated postures": tuple(rng.uniform(-np.pi, np.pi, (2, 2000, 12))),
    }
    say(f"\nSolo-12's safety torque: {len(peer.results)} capsule pairs and 4 networks")
    rows, found = [], []
    for name, (qs, vs) in workloads.items():
        for q, v in zip(qs, vs, strict=True):
            if layer.model.evaluate(q).distances[layer.model.angular].min() > 0.3:
                np.testing.assert_allclose(layer.torque(q, v), peer.torque(q, v), atol=1e-3)
        runs = [
            (
                _seconds(layer.torque, qs, vs),
                _seconds(layer.torque, qs[None], vs[None]) / len(qs),
                _seconds(peer.torque, qs, vs),
            )
            for _ in range(REPEATS)
        ]
        ours, kernel, theirs = 1e6 * np.min(runs, axis=0)
        rows.append((name, ours, kernel, theirs))
        found.append((f"Solo's torque / Pinocchio and coal, {name}", ours / theirs, 0.25))
    print_table(
        ("mean, in us", "from Python", "the kernel (paper: 9.8-38.9)", "Pinocchio and coal"), rows
    )
    return found
