"""The two sides' shapes, as coal is asked about them in one process."""

import itertools
from typing import Any

import coal
import numpy as np
import pinocchio as pin

from sot.checks import Array
from sot.collision import Solid
from sot_learned._truth.enclosure import Enclosure, is_mesh
from sot_learned._truth.link_pair import LinkPair

_HALVINGS = 2


class Meshes:
    """A *channel* is a gap of its own: between two shapes, or a shape and a quarter of a mesh. A
    hub that is always near would hide every other gap from their minimum."""

    def __init__(self, pair: LinkPair) -> None:
        self._model, self._whole, self._parts = (
            pair.robot.model,
            pin.GeometryModel(),
            pin.GeometryModel(),
        )
        self._enclosures: list[tuple[int, int, Enclosure]] = []
        solids = {index: pair.solids[index] for side in pair.sides for index in side}
        places = {i: _add(self._whole, solid, solid.geometry) for i, solid in solids.items()}
        for a, b in pair.shape_pairs:
            self._whole.addCollisionPair(pin.CollisionPair(places[a], places[b]))
            for outer, inner in itertools.permutations((a, b)):
                if is_mesh(solids[outer]):
                    enclosure = Enclosure(solids[outer], solids[inner])
                    self._enclosures.append((places[outer], places[inner], enclosure))
            near, far = sorted((solids[a], solids[b]), key=lambda solid: solid.joint)
            if is_mesh(near) and not is_mesh(far):
                near, far = far, near
            fixed = _add(self._parts, near, near.geometry)
            for part in _quarters(far):
                self._parts.addCollisionPair(pin.CollisionPair(fixed, _add(self._parts, far, part)))
        self.channels = len(self._parts.collisionPairs)

    def collide(self, qs: Array) -> Array:
        model, data, found = self._model, self._model.createData(), self._whole.createData()
        hits, poses, placements = np.zeros(len(qs)), [], found.oMg
        for index, q in enumerate(qs):
            hits[index] = hit = pin.computeCollisions(model, data, self._whole, found, q, True)
            if self._enclosures and not hit:
                poses.append([each.homogeneous for each in placements])
        apart, world = np.flatnonzero(hits == 0), np.array(poses)
        for outer, inner, enclosure in self._enclosures if poses else ():
            hits[apart[enclosure.holds(np.linalg.solve(world[:, outer], world[:, inner]))]] = 1
        return hits

    def gaps(self, qs: Array, channels: Any) -> Array:
        data, found, gaps = self._model.createData(), self._parts.createData(), np.zeros(len(qs))
        for index, (q, channel) in enumerate(zip(qs, channels.tolist(), strict=True)):
            pin.updateGeometryPlacements(self._model, data, self._parts, found, q)
            gaps[index] = pin.computeDistance(self._parts, found, channel).min_distance
        return gaps


def _add(geometry: Any, solid: Solid, shape: Any) -> int:
    placement = pin.SE3(solid.placement)
    return int(
        geometry.addGeometryObject(pin.GeometryObject(solid.name, solid.joint, placement, shape))
    )


def _quarters(solid: Solid) -> list[Any]:
    if not is_mesh(solid):
        return [solid.geometry]
    parts, meshes = [solid.triangles], []
    for _ in range(_HALVINGS):
        parts = [half for part in parts for half in solid.halves(part, 0)]
    for part in parts:
        mesh = coal.BVHModelOBBRSS()
        mesh.beginModel(len(part), 3 * len(part))
        for corners in part:
            mesh.addTriangle(*corners)
        mesh.endModel()
        meshes.append(mesh)
    return meshes
