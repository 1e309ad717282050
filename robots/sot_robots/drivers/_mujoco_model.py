"""A robot's bodies and joints as a MuJoCo model."""

from collections.abc import Iterable, Mapping
from typing import Any

import coal
import numpy as np
import pinocchio as pin

import sot
from sot import checks
from sot.checks import Array
from sot.collision import find_solids, read_solids

_LEAST_MASS, _LEAST_INERTIA = 1e-4, 1e-9  # kg, kg m^2: MuJoCo refuses a body with none
_LOOSE_MASS = 0.1  # kg
_ROBOT, _TERRAIN = 1, 2  # bits of what may touch


def library() -> Any:
    return checks.extra("mujoco", "mujoco", "Simulation")


class Builder:
    """Bodies, joints and motors at first: with no geoms nothing can touch, and no joint has ends.
    Each body is named as its joint, and so is each motor."""

    def __init__(self, robot: sot.Robot, dt: float) -> None:
        self._mujoco, self._robot = library(), robot
        spec = self.spec = self._mujoco.MjSpec()
        spec.compiler.degree, spec.compiler.balanceinertia = False, True
        spec.compiler.boundmass, spec.compiler.boundinertia = _LEAST_MASS, _LEAST_INERTIA
        spec.option.timestep, spec.option.gravity = dt, robot.model.gravity.linear
        spec.option.integrator = self._mujoco.mjtIntegrator.mjINT_IMPLICITFAST
        self._bodies = {0: spec.worldbody}
        self._joints = {name: self._add_joint(joint) for name, joint in robot.joints.items()}

    def compile(self, max_torque: Any, armature: Any, friction: Any) -> Any:
        """Each is one number, or one for each motor: in N m, kg m^2 and N m s/rad."""
        try:
            built = self.spec.compile()
        except ValueError as error:
            raise sot.SotError(f"MuJoCo refuses {self._robot.name!r}: {error}") from None
        driven = built.jnt_dofadr[built.actuator_trnid[:, 0]]
        built.dof_armature[driven], built.dof_damping[driven] = armature, friction
        built.actuator_forcerange[:] = np.multiply.outer(np.minimum(max_torque, 1e9), (-1, 1))
        self._mujoco.mj_setConst(built, self._mujoco.MjData(built))
        return built

    def add_limits(self) -> None:
        """The joints' ends, and mimic joints."""
        limits = self._robot.limits()
        for joint in self._robot.select(None):
            ends = np.clip([limits.lower[joint.v.start], limits.upper[joint.v.start]], -1e9, 1e9)
            if ends[0] < ends[1]:
                self._joints[joint.name].range, self._joints[joint.name].limited = ends, True
        for name, leader, multiplier, offset in self._robot.mimics:
            equality = self.spec.add_equality(
                type=self._mujoco.mjtEq.mjEQ_JOINT, name1=name, name2=leader
            )
            equality.data[:5] = offset, multiplier, 0, 0, 0

    def add_contacts(
        self,
        terrain: Iterable[sot.Obstacle],
        floor: bool,
        friction: float,
        by_link: Mapping[str, float],
    ) -> None:
        """Each shape is its convex hull, and touches only the terrain."""
        grip = {"friction": (friction, 0.005, 0.0001)}
        of_robot, of_terrain = (
            {"contype": a, "conaffinity": b} | grip
            for a, b in ((_ROBOT, _TERRAIN), (_TERRAIN, _ROBOT))
        )
        solids = read_solids(self._robot)
        own = {
            solids[index]: checks.number(value, "grip", positive=True)
            for link, value in by_link.items()
            for index in find_solids(self._robot, solids, link)
        }
        for solid in solids:
            if solid.joint:
                geom = self._bodies[solid.joint].add_geom(
                    **_placed(pin.SE3(solid.placement)), **of_robot
                )
                self._shape(geom, solid.points, solid.margin, solid.geometry)
                if solid in own:
                    geom.friction[0], geom.priority = own[solid], 1
        for each in terrain:
            self._shape(
                self.spec.worldbody.add_geom(**_placed(each.pose), **of_terrain),
                each.shape.points,
                each.shape.margin,
            )
        if floor:
            self.spec.worldbody.add_geom(
                type=self._mujoco.mjtGeom.mjGEOM_PLANE, size=(0, 0, 1), **of_terrain
            )

    def add_loose(self, obstacle: sot.Obstacle, friction: float) -> None:
        """A weightless body in thick air, which the robot can push and hold."""
        body = self.spec.worldbody.add_body(gravcomp=1.0, **_placed(obstacle.pose))
        body.add_joint(type=self._mujoco.mjtJoint.mjJNT_FREE)
        geom = body.add_geom(
            contype=_TERRAIN,
            conaffinity=_ROBOT,
            mass=_LOOSE_MASS,
            condim=6,
            friction=(friction, 0.005, 0.005),
            solref=(0.005, 1.0),
            priority=1,
        )
        self._shape(geom, obstacle.shape.points, obstacle.shape.margin)

    def add_sensors(self, frame: str, *kinds: str) -> list[Any]:
        """At a frame, by MuJoCo's names for them."""
        found = self._robot.model.frames[self._robot.frame_id(frame)]
        site = self._bodies[found.parentJoint].add_site(
            name=f"site {len(self.spec.sites)}", **_placed(found.placement)
        )
        where = {"objtype": self._mujoco.mjtObj.mjOBJ_SITE, "objname": site.name}
        return [
            self.spec.add_sensor(type=getattr(self._mujoco.mjtSensor, f"mjSENS_{kind}"), **where)
            for kind in kinds
        ]

    def _add_joint(self, joint: sot.Joint) -> Any:
        model, types = self._robot.model, self._mujoco.mjtJoint
        is_free = joint.is_floating_base
        if joint.nv > 1 and not is_free:
            raise sot.SotError(f"Joint {joint.name!r} is {joint.kind}, which cannot be simulated.")
        inertia, placement = model.inertias[joint.id], model.jointPlacements[joint.id]
        if is_free and not placement.isIdentity():
            raise sot.SotError(
                "A floating base can be simulated only if it is placed at the origin."
            )
        moments, axes = np.linalg.eigh(inertia.inertia)
        body = self._bodies[joint.id] = self._bodies[model.parents[joint.id]].add_body(
            name=joint.name,
            **_placed(placement),
            explicitinertial=True,
            mass=inertia.mass,
            ipos=inertia.lever,
            iquat=_quaternion(axes * np.sign(np.linalg.det(axes))),
            inertia=np.maximum(moments, _LEAST_INERTIA),
        )
        if is_free:
            return body.add_joint(name=joint.name, type=types.mjJNT_FREE)
        jacobian = pin.computeJointJacobian(model, model.createData(), self._robot.home, joint.id)
        twist = np.reshape(jacobian, (6, -1))[:, joint.v.start]
        self.spec.add_actuator(
            target=joint.name,
            trntype=self._mujoco.mjtTrn.mjTRN_JOINT,
            forcelimited=True,
            forcerange=(-1, 1),
        )
        kind = types.mjJNT_SLIDE if joint.kind == "prismatic" else types.mjJNT_HINGE
        return body.add_joint(name=joint.name, type=kind, axis=twist[:3] + twist[3:])

    def _shape(self, geom: Any, points: Array, margin: float, geometry: Any = None) -> None:
        types, corner = self._mujoco.mjtGeom, np.abs(points).max(axis=0)
        if isinstance(geometry, coal.Cylinder):
            geom.type, geom.size = types.mjGEOM_CYLINDER, (geometry.radius, geometry.halfLength, 0)
        elif margin and not corner[:2].any() and points[:, 2].sum() == 0:
            geom.type, geom.size = (
                types.mjGEOM_CAPSULE if corner[2] else types.mjGEOM_SPHERE,
                (margin, corner[2], 0),
            )
        elif not margin and corner.all() and len(points) == 8 and (np.abs(points) == corner).all():
            geom.type, geom.size = types.mjGEOM_BOX, corner
        else:
            ball = np.vstack([np.eye(3), -np.eye(3)])  # it also gives a flat mesh a volume
            is_flat = np.linalg.matrix_rank(points - points[0], 1e-6) < 3
            grown = points[:, None] + max(margin, 1e-4) * ball if margin or is_flat else points
            hull = sot.Shape(grown.reshape(-1, 3)).points
            geom.type, geom.meshname = types.mjGEOM_MESH, f"mesh {len(self.spec.meshes)}"
            self.spec.add_mesh(name=geom.meshname, uservert=hull.ravel())


def _quaternion(rotation: Array) -> Array:
    return np.asarray(np.roll(pin.Quaternion(rotation).coeffs(), 1))


def _placed(pose: Any) -> dict[str, Array]:
    return {"pos": pose.translation, "quat": _quaternion(pose.rotation)}
