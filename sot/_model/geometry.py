"""Collision geometry: finding a URDF's meshes, loading them, and choosing the pairs."""

import copy
import itertools
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from xml.etree import ElementTree

import pinocchio as pin

from sot._errors import SotError
from sot._model.urdf import Urdf

_PACKAGE_URL = re.compile(r"(?:package|model)://+([^/]+)/+(.*)", re.DOTALL)


def find_mesh(filename: str, urdf_path: Path, package_dirs: Sequence[Path]) -> Path:
    tried: dict[Path, None] = {}
    spelled = filename.strip().replace("\\", "/")
    for spelling in (spelled, unquote(spelled)):
        for candidate in _candidates(spelling, urdf_path, package_dirs):
            if os.path.isfile(candidate):  # noqa: PTH113 (never raises)
                return candidate
            tried[candidate] = None
    places = "".join(f"\n  {place}" for place in tried)
    raise SotError(
        f"Mesh {filename!r} of {urdf_path} was not found. Name the folder that holds its package "
        f"in package_dirs. Looked for:{places}"
    )


def _candidates(filename: str, urdf_path: Path, package_dirs: Sequence[Path]) -> Iterator[Path]:
    above = [*urdf_path.parents, *urdf_path.resolve().parents]
    url = _PACKAGE_URL.fullmatch(filename)
    if not url:
        relative = filename.removeprefix("file://")
        for folder in (urdf_path.parent, *package_dirs, urdf_path.parent.parent):
            yield folder / relative
        return
    package, relative = url.groups()
    search_path = [
        *package_dirs,
        *_folders_in("ROS_PACKAGE_PATH"),
        *(prefix / "share" for prefix in _folders_in("AMENT_PREFIX_PATH")),
    ]
    for folder in (*search_path, *above):
        if folder.name == package:
            yield folder / relative
        yield folder / package / relative
    # A downloaded package's folder often has another name. Further up, a namesake could be found.
    for folder in (*package_dirs, *above[:3]):
        yield folder / relative


def _folders_in(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def load_geometry(urdf: Urdf, model: Any, package_dirs: Sequence[Path]) -> Any:
    robot = copy.deepcopy(urdf.robot)
    for mesh in robot.iterfind("link/collision/geometry/mesh"):
        mesh.set("filename", str(find_mesh(mesh.attrib["filename"], urdf.file.path, package_dirs)))
    text = ElementTree.tostring(robot, encoding="unicode")
    try:
        return pin.buildGeomFromUrdfString(model, text, pin.GeometryType.COLLISION)
    except (ValueError, RuntimeError) as error:
        reason = " ".join(str(error).split("message:")[-1].split())
        raise SotError(f"A mesh of {urdf.file.path} cannot be loaded: {reason}") from None


def add_pairs(geometry: Any, model: Any, disabled: frozenset[frozenset[str]]) -> None:
    """Watch shapes on different joints: all but the disabled, or with none, all but neighbours."""
    bodies = [
        (shape.parentJoint, model.frames[shape.parentFrame].name)
        if shape.parentFrame < model.nframes
        else (shape.parentJoint, shape.name)
        for shape in geometry.geometryObjects
    ]
    parents = list(model.parents)
    for (i, (joint_a, link_a)), (j, (joint_b, link_b)) in itertools.combinations(
        enumerate(bodies), 2
    ):
        if joint_a == joint_b or frozenset((link_a, link_b)) in disabled:
            continue
        if disabled or (parents[joint_a] != joint_b and parents[joint_b] != joint_a):
            geometry.addCollisionPair(pin.CollisionPair(i, j))


def drop_touching_pairs(geometry: Any, model: Any, q: Any) -> list[tuple[str, str]]:
    """With no SRDF to say so, shapes that touch at home are taken to be built that way."""
    found = geometry.createData()
    pin.computeCollisions(model, model.createData(), geometry, found, q, False)
    results = zip(geometry.collisionPairs, found.collisionResults, strict=True)
    touching = [(pair.first, pair.second) for pair, result in results if result.isCollision()]
    for pair in touching:
        geometry.removeCollisionPair(pin.CollisionPair(*pair))
    shapes = geometry.geometryObjects
    return [(shapes[first].name, shapes[second].name) for first, second in touching]
