"""What looks wrong in a robot's description."""

from collections.abc import Iterator

import numpy as np

from sot._errors import SotError
from sot._model.geometry import find_mesh
from sot._model.joints import coupled_ranges
from sot._model.robot import Robot

_PLACEHOLDER_RANGE = 4.1 * np.pi  # rad: more than two turns
_PLACEHOLDER_SPEED = 100.0  # rad/s or m/s
_LONGEST_LINK = 20.0  # m: longer is likely millimetres
_LIMIT_ROUNDING = 1e-6


def diagnose(robot: Robot) -> list[str]:
    return [
        *robot.origin.notes,
        *_joints(robot),
        *_mimics(robot),
        *_postures(robot),
        *_files(robot),
    ]


def _joints(robot: Robot) -> Iterator[str]:
    limits, model = robot.limits(), robot.model
    found: dict[str, list[str]] = {}
    for joint in robot.joints.values():
        span = float(np.max(limits.upper[joint.v] - limits.lower[joint.v]))
        speed = float(np.max(limits.velocity[joint.v]))
        inertia = model.inertias[joint.id]
        moments = np.linalg.eigvalsh(inertia.inertia)
        offset = np.linalg.norm(model.jointPlacements[joint.id].translation)
        suspicions = {
            "a range of over two turns (degrees, or a placeholder?)": (
                joint.kind == "revolute" and _PLACEHOLDER_RANGE < span < np.inf
            ),
            "no range to move in": span == 0,
            "no velocity limit": speed == np.inf,
            "a velocity limit that looks like a placeholder": _PLACEHOLDER_SPEED <= speed < np.inf,
            "an inertia that no body can have": moments[0] + moments[1] < 0.999 * moments[2],
            "nothing with mass to move": not any(
                model.inertias[index].mass for index in model.subtrees[joint.id]
            ),
            f"over {_LONGEST_LINK:g} m from the parent (millimetres?)": offset > _LONGEST_LINK,
        }
        for suspicion in (text for text, applies in suspicions.items() if applies):
            found.setdefault(suspicion, []).append(joint.name)
    for suspicion, names in found.items():
        yield f"{suspicion}: {', '.join(names)}"


def _mimics(robot: Robot) -> Iterator[str]:
    limits = robot.limits()
    for mimic in robot.mimics:
        leader, follower = robot.joint(mimic.leader).v.start, robot.joint(mimic.joint).v.start
        own = np.array([limits.lower[leader], limits.upper[leader]])
        if not np.isfinite(own).all():
            continue
        needed = mimic.multiplier * own + mimic.offset
        low, high = limits.lower[follower], limits.upper[follower]
        if needed.min() < low - _LIMIT_ROUNDING or needed.max() > high + _LIMIT_ROUNDING:
            left = coupled_ranges(limits, robot.joints, [mimic])
            apart = needed.min() > high or needed.max() < low
            effect = "nothing" if apart else f"{left.lower[leader]:g} to {left.upper[leader]:g}"
            yield f"the limits of {mimic.joint} cut its leader {mimic.leader} to {effect}"


def _postures(robot: Robot) -> Iterator[str]:
    limits = robot.limits()
    for name, q in robot.postures.items():
        outside = [
            joint.name
            for joint in robot.joints.values()
            if joint.nq == joint.nv
            and np.max([limits.lower[joint.v] - q[joint.q], q[joint.q] - limits.upper[joint.v]])
            > _LIMIT_ROUNDING
        ]
        if outside:
            yield f"posture {name!r} is outside the limits of {', '.join(outside)}"


def _files(robot: Robot) -> Iterator[str]:
    named = {link for pair in robot.origin.disabled_pairs for link in pair}
    if strangers := sorted(named - robot.frames.keys()):
        yield f"the SRDF disables pairs of links that the robot lacks: {', '.join(strangers)}"
    if robot.origin.urdf is None:
        return
    meshes = robot.origin.urdf.robot.iterfind("link/collision/geometry/mesh")
    missing = []
    for filename in dict.fromkeys(mesh.attrib["filename"] for mesh in meshes):
        try:
            find_mesh(filename, robot.origin.urdf.file.path, robot.origin.package_dirs)
        except SotError:
            missing.append(filename)
    if missing:
        yield f"collision meshes that were not found: {', '.join(missing)}"
    if robot.origin.urdf.robot.find("link/collision") is None:
        yield "no link has collision geometry"
