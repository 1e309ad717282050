"""From a robot and its shapes to what can be drawn."""

from collections.abc import Iterator, Sequence

import numpy as np
import pinocchio as pin
from scipy.spatial import ConvexHull, QhullError

from sot import Robot
from sot.checks import Array
from sot.collision import CollisionModel, Shape, Solid
from sot_monitor._recording.visual import Mesh, VisualJoint, VisualModel

_INDEX = np.arange(300) + 0.5
_HEIGHTS, _TURNS = 1 - 2 * _INDEX / len(_INDEX), np.pi * (1 + 5**0.5) * _INDEX
_DIRECTIONS = np.column_stack([np.cos(_TURNS), np.sin(_TURNS), _HEIGHTS / np.sqrt(1 - _HEIGHTS**2)])
_LEAST_RADIUS = 0.002  # m, so that a point or a flat shape can be seen


def visual_of(robot: Robot, solids: Sequence[Solid]) -> VisualModel:
    q_names, v_names = (
        [
            name if getattr(joint, size) == 1 else f"{name}/{index}"
            for name, joint in robot.joints.items()
            for index in range(getattr(joint, size))
        ]
        for size in ("nq", "nv")
    )
    meshes = list(map(_solid_mesh, solids))
    return VisualModel(robot.name, q_names, v_names, list(_joints(robot)), meshes)


def volumes_of(model: CollisionModel) -> list[Mesh]:
    """The usual ones, if it has any."""
    volumes = getattr(model, "volumes", {})
    return [
        shape_mesh(shape, solid.joint, solid.placement)
        for solid in model.solids
        for shape in volumes.get(solid.name, ())
    ]


def shape_mesh(shape: Shape, joint: int = 0, placement: Array | None = None) -> Mesh:
    """The hull of some of its points, so a little inside it."""
    points = np.vstack([shape.support(_DIRECTIONS), shape.points])
    try:
        hull = ConvexHull(points)
    except QhullError:
        hull = ConvexHull(shape.support(_DIRECTIONS) + _LEAST_RADIUS * _unit(_DIRECTIONS))
    corners = hull.points[hull.simplices]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    is_inward = np.sum(normals * hull.equations[:, :3], axis=1) < 0
    corners[is_inward] = corners[is_inward, ::-1]
    return _mesh(joint, corners, np.eye(4) if placement is None else placement)


def _joints(robot: Robot) -> Iterator[VisualJoint]:
    model, kinds = robot.model, {joint.id: joint.kind for joint in robot.joints.values()}
    leaders = dict(zip(model.mimicking_joints, model.mimicked_joints, strict=True))
    # Pinocchio's own Jacobian gives each joint's axis, whatever its class calls it.
    pin.computeJointJacobians(model, data := model.createData(), pin.neutral(model))
    columns = np.reshape(data.J, (6, -1))
    for index in range(1, model.njoints):
        joint, placement = model.joints[index], model.jointPlacements[index].homogeneous
        motion = data.oMi[index].actInv(pin.Motion(columns[:, joint.idx_vExtended].copy()))
        slides = np.linalg.norm(motion.linear) > np.linalg.norm(motion.angular)
        kind, scale, offset = kinds[leaders.get(index, index)], 1.0, 0.0
        if index in leaders:
            scale, offset = joint.extract().scaling, joint.extract().offset
            if kind != "continuous":
                kind = "prismatic" if slides else "revolute"
        axis = np.array(motion.linear if slides else motion.angular)
        axis /= np.copysign(np.linalg.norm(axis), scale) or 1.0  # the column holds the scale
        if scale == 0:
            placement, offset = data.liMi[index].homogeneous, 0.0
        place = model.parents[index], joint.idx_q, joint.idx_v
        yield VisualJoint(*place, index in leaders, scale, offset, kind, axis, placement)


def _solid_mesh(solid: Solid) -> Mesh:
    if getattr(solid.geometry, "num_tris", 0):
        return _mesh(solid.joint, solid.triangles, solid.placement)
    return shape_mesh(Shape(solid.points, solid.margin), solid.joint, solid.placement)


def _mesh(joint: int, triangles: Array, placement: Array) -> Mesh:
    vertices, faces = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
    placed = vertices @ placement[:3, :3].T + placement[:3, 3]
    return Mesh(joint, placed.astype(np.float32), faces.reshape(-1, 3).astype(np.uint32))


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
