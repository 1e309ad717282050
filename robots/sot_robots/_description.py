"""Writing a URDF with its meshes and its SRDF, from figures."""

from collections.abc import Iterable, Mapping, Sequence
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull

from sot.checks import Array

Section = tuple[float, float, float, float, float]
"""A height, and there the back, front, right and left, in m."""


def prism(*sections: Section, chamfer: float = 0.25) -> Array:
    """The corners of a polyhedron with octagonal sections."""
    corners = []
    for z, back, front, right, left in sections:
        cut = chamfer * min(front - back, left - right)
        for x, inward_x in ((back, cut), (front, -cut)):
            for y, inward_y in ((right, cut), (left, -cut)):
                corners += [(x + inward_x, y, z), (x, y + inward_y, z)]
    return np.unique(np.round(corners, 6), axis=0)


class Description:
    def __init__(self, name: str, remark: str) -> None:
        self._name, self._meshes = name, dict[str, str]()
        self._urdf, self._srdf = (ElementTree.Element("robot", name=name) for _ in range(2))
        self._urdf.append(ElementTree.Comment(f" {remark} "))

    def link(self, name: str, mass: float, shapes: Sequence[Array] = ()) -> None:
        """The mass, in kg, is spread evenly through the shapes; or else through a ball of 4 cm."""
        link, solids = _add(self._urdf, "link", name=name), list(map(_triangles, shapes))
        centre, inertia = (
            _moments(np.vstack(solids)) if solids else (np.zeros(3), np.eye(3) * 64e-5)
        )
        inertial = _add(link, "inertial")
        _add(inertial, "origin", xyz=centre)
        _add(inertial, "mass", value=mass)
        pairs = zip(*np.triu_indices(3), strict=True)
        _add(
            inertial,
            "inertia",
            **{f"i{'xyz'[i]}{'xyz'[j]}": mass * inertia[i, j] for i, j in pairs},
        )
        for index, triangles in enumerate(solids):
            file = f"meshes/{name}{f'_{index}' * bool(index)}.obj"
            vertices, faces = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
            lines = [f"v {_text(vertex)}" for vertex in vertices]
            lines += sorted(f"f {_text(face + 1)}" for face in faces.reshape(-1, 3))
            self._meshes[file] = "\n".join(lines) + "\n"
            for kind in ("visual", "collision"):
                _add(_add(_add(link, kind), "geometry"), "mesh", filename=file)

    def ball(self, name: str, mass: float, radius: float) -> None:
        """A link that is a solid ball."""
        inertial = _add(link := _add(self._urdf, "link", name=name), "inertial")
        _add(inertial, "mass", value=mass)
        moments = dict.fromkeys(("ixx", "iyy", "izz"), 0.4 * mass * radius**2)
        _add(inertial, "inertia", **moments, ixy=0, ixz=0, iyz=0)
        for kind in ("visual", "collision"):
            _add(_add(_add(link, kind), "geometry"), "sphere", radius=radius)

    def joint(
        self,
        name: str,
        kind: str,
        links: tuple[str, str],
        place: ArrayLike,
        axis: ArrayLike,
        **limits: float,
    ) -> None:
        joint = _add(self._urdf, "joint", name=name, type=kind)
        _add(joint, "parent", link=links[0])
        _add(joint, "child", link=links[1])
        _add(joint, "origin", xyz=place)
        _add(joint, "axis", xyz=axis)
        _add(joint, "limit", **limits)

    def posture(self, name: str, positions: Mapping[str, ArrayLike]) -> None:
        state = _add(self._srdf, "group_state", name=name, group="all")
        for joint, value in positions.items():
            _add(state, "joint", name=joint, value=value)

    def group(self, name: str, links: Iterable[str]) -> None:
        group = _add(self._srdf, "group", name=name)
        for link in links:
            _add(group, "link", name=link)

    def neighbours(self, first: str, second: str) -> None:
        _add(self._srdf, "disable_collisions", link1=first, link2=second, reason="Adjacent")

    def files(self) -> dict[str, str]:
        texts = {}
        for suffix, root in (("urdf", self._urdf), ("srdf", self._srdf)):
            ElementTree.indent(root)
            text = ElementTree.tostring(root, encoding="unicode")
            texts[f"{self._name}.{suffix}"] = f'<?xml version="1.0"?>\n{text}\n'
        return texts | self._meshes


def _add(parent: ElementTree.Element, tag: str, **attributes: ArrayLike) -> ElementTree.Element:
    texts = {key: v if isinstance(v, str) else _text(v) for key, v in attributes.items()}
    return ElementTree.SubElement(parent, tag, texts)


def _text(values: ArrayLike) -> str:
    return " ".join(f"{value + 0.0:.9g}" for value in np.ravel(values).astype(float).round(9))


def _triangles(points: Array) -> Array:
    """Of the hull, facing out."""
    hull = ConvexHull(points)
    a, b, c = (triangles := points[hull.simplices]).transpose(1, 0, 2)
    is_inward = np.sum(np.cross(b - a, c - a) * hull.equations[:, :3], axis=1) < 0
    triangles[is_inward] = triangles[is_inward, ::-1]
    return np.asarray(triangles)


def _moments(triangles: Array) -> tuple[Array, Array]:
    """The centre, and the inertia about it for 1 kg, by tetrahedra from the origin."""
    shares, sums = np.linalg.det(triangles), triangles.sum(axis=1)
    shares /= shares.sum()
    centre, points = shares @ sums / 4, np.concatenate([triangles, sums[:, None]], axis=1)
    spread = np.einsum("t,tki,tkj->ij", shares / 20, points, points) - np.outer(centre, centre)
    return centre, np.trace(spread) * np.eye(3) - spread
