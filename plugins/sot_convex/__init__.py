"""coal's own primitives and convex hulls: the reference for the other models. It runs in Python."""

from typing import Any

import coal
import numpy as np
import pinocchio as pin
from scipy.spatial import ConvexHull, QhullError

import sot
from sot.checks import Array
from sot.collision import CollisionModel, Distances, Obstacle, Shape, Solid

__all__ = ["ConvexModel"]

_THICKNESS = 1e-6  # m, given to a flat mesh so that it has a hull


class ConvexModel(CollisionModel):
    """Exact between convex shapes, to coal's tolerance. Its gradients jump where faces are parallel.

    Args:
        pairs: As for any collision model.
    """

    def __init__(self, robot: sot.Robot, pairs: Any = None) -> None:
        super().__init__(robot, pairs)
        self.hulls = [_convex(solid) for solid in self.solids]
        """A coal shape for each of `solids`."""
        self._balls = [_ball(solid.points, solid.margin) for solid in self.solids]
        self._obstacles: dict[Obstacle, tuple[Any, Array]] = {}
        self._request = coal.DistanceRequest()
        self._request.gjk_tolerance = self._request.epa_tolerance = 1e-9

    def add(self, obstacle: Obstacle) -> None:
        if isinstance(obstacle, Obstacle):
            shape = obstacle.shape
            if type(shape) is not Shape and len(shape.points) > 2:
                raise sot.SotError(
                    f"coal has no {type(shape).__name__}, the shape of {obstacle.name!r}."
                )
            self._obstacles[obstacle] = (
                _hull(shape.points, shape.margin),
                _ball(shape.points, shape.margin),
            )
        super().add(obstacle)

    def remove(self, obstacle: Obstacle) -> None:
        super().remove(obstacle)
        del self._obstacles[obstacle]

    def measure(self, state: sot.State, within: float) -> Distances:
        model, data, obstacles = self.robot.model, state.data, self.obstacles
        poses = [data.oMi[solid.joint] * pin.SE3(solid.placement) for solid in self.solids]
        poses += [obstacle.pose for obstacle in obstacles]
        shapes = self.hulls + [self._obstacles[obstacle][0] for obstacle in obstacles]
        balls = np.array(self._balls + [self._obstacles[obstacle][1] for obstacle in obstacles])
        place = {obstacle: len(self.solids) + i for i, obstacle in enumerate(obstacles)}
        pairs = [*self.self_pairs, *((a, place[obstacle]) for a, obstacle in self.obstacle_pairs)]
        first, second = np.array(pairs, dtype=int).reshape(-1, 2).T

        origins, radii = np.array([pose.translation for pose in poses]), balls[:, 3]
        centres = origins + np.einsum("nij,nj->ni", [pose.rotation for pose in poses], balls[:, :3])
        distances = (
            np.linalg.norm(centres[first] - centres[second], axis=1) - radii[first] - radii[second]
        )
        points_a, points_b, normals = np.zeros((3, len(pairs), 3))
        placed, result = (
            [coal.Transform3s(pose.rotation, pose.translation) for pose in poses],
            coal.DistanceResult(),
        )
        near = np.flatnonzero(distances <= within)
        for row in near:
            a, b = pairs[row]
            result.clear()
            distances[row] = coal.distance(
                shapes[a], placed[a], shapes[b], placed[b], self._request, result
            )
            points_a[row], points_b[row] = result.getNearestPoint1(), result.getNearestPoint2()
            normals[row] = result.normal

        # A unit force along the normal, against each body's twist about the world's origin.
        wrenches = np.hstack([normals, np.cross(points_a, normals)])
        twists = np.zeros((len(poses), 6, model.nv + 1))
        for index, solid in enumerate(self.solids):
            if solid.joint:
                twists[index, :, :-1] = pin.getJointJacobian(
                    model, data, solid.joint, pin.WORLD
                ).reshape(6, -1)
        for obstacle, index in place.items():
            linear, angular = np.split(obstacle.velocity, 2)
            twists[index, :, -1] = [*(linear + np.cross(origins[index], angular)), *angular]
        rates = np.zeros((len(pairs), model.nv + 1))
        rates[near] = np.einsum(
            "ni,nij->nj", wrenches[near], twists[second[near]] - twists[first[near]]
        )
        return Distances(distances, rates[:, :-1], points_a, points_b, normals, rates[:, -1])


def _ball(points: Array, margin: float) -> Array:
    """A centre and a radius that hold the shape."""
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    return np.append(
        centre, np.linalg.norm(points - centre, axis=1).max() + margin + 2 * _THICKNESS
    )


def _convex(solid: Solid) -> Any:
    return (
        solid.geometry if isinstance(solid.geometry, coal.ShapeBase) else _hull(solid.points, 0.0)
    )


def _hull(points: Array, margin: float) -> Any:
    if len(points) == 1 and not points.any():
        return coal.Sphere(margin)
    try:
        hull = ConvexHull(points)
    except (QhullError, ValueError):
        corners = _THICKNESS * np.vstack([np.eye(3), -np.ones(3)])
        hull = ConvexHull((points[:, None] + corners).reshape(-1, 3))
    vertices = coal.StdVec_Vec3s()
    vertices.extend(list(hull.points[hull.vertices]))
    convex = coal.Convex.convexHull(vertices, True, "Qt")
    convex.setSweptSphereRadius(margin)
    return convex
