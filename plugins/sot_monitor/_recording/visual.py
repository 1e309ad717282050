"""A robot as a recording holds it: enough to draw it, and to name its columns."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin
from numpy.typing import NDArray

from sot.checks import Array

# By kind of joint, how many entries of a configuration it reads.
_NQ = {
    "revolute": 1,
    "continuous": 2,
    "prismatic": 1,
    "planar": 4,
    "spherical": 4,
    "floating": 7,
    "translation": 3,
}
_Z = np.array([0.0, 0.0, 1.0])


class Mesh(NamedTuple):
    """Triangles in the axes of a joint. Joint 0 is the world, or an obstacle itself."""

    joint: int
    vertices: NDArray[np.float32]
    faces: NDArray[np.uint32]

    def to_json(self) -> dict[str, Any]:
        arrays = {"vertices": self.vertices.astype("<f4"), "faces": self.faces.astype("<u4")}
        return {"joint": self.joint} | {
            key: base64.b64encode(values.tobytes()).decode() for key, values in arrays.items()
        }

    @classmethod
    def from_json(cls, given: Mapping[str, Any]) -> "Mesh":
        vertices, faces = (
            np.frombuffer(base64.b64decode(given[key]), kind).reshape(-1, 3)
            for key, kind in (("vertices", "<f4"), ("faces", "<u4"))
        )
        if faces.max(initial=0) >= len(vertices):
            raise ValueError("a mesh has a face with no vertex")
        return cls(int(given["joint"]), vertices, faces)


class VisualJoint(NamedTuple):
    """The fields are the keys in a file.

    Attributes:
        q, v: Where its entries start. A mimic joint has its leader's.
        scale, offset: Its angle or travel is `scale * coordinate + offset`.
        placement: 4x4, in its parent's axes.
    """

    parent: int
    q: int
    v: int
    is_mimic: bool
    scale: float
    offset: float
    kind: str
    axis: Array
    placement: Array

    def to_json(self) -> dict[str, Any]:
        return self._asdict() | {"axis": self.axis.tolist(), "placement": self.placement.tolist()}

    @classmethod
    def from_json(cls, given: Mapping[str, Any]) -> "VisualJoint":
        return cls(
            int(given["parent"]),
            int(given["q"]),
            int(given["v"]),
            bool(given["is_mimic"]),
            float(given["scale"]),
            float(given["offset"]),
            str(given["kind"]),
            np.array(given["axis"], dtype=float).reshape(3),
            np.array(given["placement"], dtype=float).reshape(4, 4),
        )

    def motion(self, q: Array) -> Any:
        """As a `pin.SE3`, at the robot's configuration."""
        own, rotation, position = q[self.q : self.q + _NQ[self.kind]], np.eye(3), np.zeros(3)
        match self.kind:
            case "revolute":
                rotation = pin.exp3((self.scale * own[0] + self.offset) * self.axis)
            case "continuous":
                angle = np.arctan2(own[1], own[0])
                rotation = pin.exp3((self.scale * angle + self.offset) * self.axis)
            case "prismatic":
                position = (self.scale * own[0] + self.offset) * self.axis
            case "planar":
                rotation, position[:2] = pin.exp3(np.arctan2(own[3], own[2]) * _Z), own[:2]
            case "translation":
                position = own
            case _:  # spherical or floating
                rotation = pin.Quaternion(own[-4:]).normalized().matrix()
                position = own[:3] if self.kind == "floating" else position
        return pin.SE3(rotation, position)


@dataclass(frozen=True, eq=False)
class VisualModel:
    """`joints` leaves out the world, which is joint 0."""

    name: str
    q_names: list[str]
    v_names: list[str]
    joints: Sequence[VisualJoint]
    meshes: Sequence[Mesh]

    def __post_init__(self) -> None:
        for index, joint in enumerate(self.joints, 1):
            if not 0 <= joint.parent < index:
                raise ValueError("a joint must follow its parent")
            if not 0 <= joint.q <= len(self.q_names) - _NQ[joint.kind]:
                raise ValueError("a joint is outside q")

    @property
    def parents(self) -> list[int]:
        return [0, *(joint.parent for joint in self.joints)]

    def poses(self, q: Array) -> Array:
        """A row for each joint, the world first: position, then quaternion (x, y, z, w)."""
        q, poses = np.array(q, dtype=float), [pin.SE3.Identity()]
        for joint in self.joints:
            poses.append(poses[joint.parent] * pin.SE3(joint.placement) * joint.motion(q))
        return np.array([pin.SE3ToXYZQUAT(pose) for pose in poses])

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "q": self.q_names,
            "v": self.v_names,
            "joints": [joint.to_json() for joint in self.joints],
            "meshes": [mesh.to_json() for mesh in self.meshes],
        }

    @classmethod
    def from_json(cls, given: Mapping[str, Any]) -> "VisualModel":
        return cls(
            str(given["name"]),
            list(map(str, given["q"])),
            list(map(str, given["v"])),
            list(map(VisualJoint.from_json, given["joints"])),
            list(map(Mesh.from_json, given["meshes"])),
        )
