"""Reading a URDF. It is checked here first, because Pinocchio's parser prints its reasons rather
than raising them, and drops a mass or a collision shape that it cannot read."""

import copy
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import pinocchio as pin

from sot import checks
from sot._errors import SotError
from sot._model.joints import Mimic
from sot._model.xml_file import PathLike, XmlFile, read_robot_xml

MAX_LINKS = 4000

_JOINT_TYPES = ("revolute", "continuous", "prismatic", "fixed", "floating", "planar")
# tag -> attribute -> (how many numbers, whether it must be there)
_NUMBERS: dict[str, dict[str, tuple[int, bool]]] = {
    "origin": {"xyz": (3, False), "rpy": (3, False), "quat_xyzw": (4, False)},
    "axis": {"xyz": (3, True)},
    "limit": dict.fromkeys(("lower", "upper", "effort", "velocity"), (1, False)),
    "dynamics": dict.fromkeys(("damping", "friction"), (1, False)),
    "mimic": dict.fromkeys(("multiplier", "offset"), (1, False)),
    "mass": {"value": (1, True)},
    "inertia": dict.fromkeys(("ixx", "ixy", "ixz", "iyy", "iyz", "izz"), (1, True)),
    "box": {"size": (3, True)},
    "sphere": {"radius": (1, True)},
    "cylinder": {"radius": (1, True), "length": (1, True)},
    "mesh": {"scale": (3, False)},
}
_SHAPES = ("box", "sphere", "cylinder", "mesh")
# Everything else (visuals, Gazebo, transmissions) has no bearing on control.
_KEPT = {
    "link": ("inertial", "collision", "collision_checking"),
    "joint": ("origin", "parent", "child", "axis", "limit", "dynamics", "mimic"),
}


@dataclass(frozen=True)
class Urdf:
    file: XmlFile
    robot: Element  # the links and joints, checked and stripped
    mimics: tuple[Mimic, ...]
    notes: tuple[str, ...]

    def model(self, floating_base: bool) -> Any:
        text = ElementTree.tostring(self.robot, encoding="unicode")
        root = [pin.JointModelFreeFlyer()] if floating_base else []
        try:
            return pin.buildModelFromXML(text, *root)
        except (ValueError, RuntimeError) as error:
            reason = " ".join(str(error).split())[-300:]
            raise SotError(
                f"Pinocchio cannot build a model from {self.file.path}: {reason}"
            ) from None


def read_urdf(path: PathLike) -> Urdf:
    file = read_robot_xml(path, "URDF")
    for element in file.root.iter():
        if element.tag.startswith("xacro:"):
            raise file.error(element, f"<{element.tag}> is a macro. Run xacro on the file first.")
    links, joints = _by_name(file, "link"), _by_name(file, "joint")
    if not 0 < len(links) <= MAX_LINKS:
        raise file.error(
            file.root, f"a URDF needs 1 to {MAX_LINKS} links, and this has {len(links)}."
        )
    _check_tree(file, links, joints)
    robot = Element("robot", name=file.root.get("name") or file.path.stem)
    if "version" in file.root.attrib:
        robot.set("version", file.text(file.root, "version"))
    robot.extend([_checked_link(file, link) for link in links.values()])
    robot.extend([_checked_joint(file, joint) for joint in joints.values()])
    return Urdf(file, robot, *_read_mimics(file, joints))


def _by_name(file: XmlFile, tag: str) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in file.root.findall(tag):
        name = file.text(element, "name")
        if name in found:
            raise file.error(
                element, f"{tag} {name!r} is already on line {file.lines[found[name]]}."
            )
        found[name] = element
    return found


def _child(file: XmlFile, element: Element, tag: str) -> Element:
    child = element.find(tag)
    if child is None:
        name = f" {element.get('name')!r}" if element.get("name") else ""
        raise file.error(element, f"<{element.tag}>{name} needs a <{tag}>.")
    return child


def _check_tree(file: XmlFile, links: dict[str, Element], joints: dict[str, Element]) -> None:
    children: dict[str, list[str]] = {name: [] for name in links}
    roots = dict.fromkeys(links)
    for joint in joints.values():
        parent, child = (file.text(_child(file, joint, end), "link") for end in ("parent", "child"))
        for name in (parent, child):
            if name not in links:
                raise file.error(joint, str(checks.unknown("The robot", "link", name, links)))
        if child not in roots:
            raise file.error(
                joint, f"link {child!r} has two parents. Cut the loop, and add a ClosedLoopTask."
            )
        del roots[child]
        children[parent].append(child)
    if len(roots) > 1:
        names = ", ".join(map(repr, list(roots)[:6]))
        raise file.error(file.root, f"a URDF has one root link, but nothing holds {names}.")
    reached = list(roots)
    for name in reached:
        reached += children[name]
    if loop := links.keys() - set(reached):
        raise file.error(links[min(loop)], f"link {min(loop)!r} hangs from a loop of joints.")


def _stripped(file: XmlFile, element: Element) -> Element:
    """A copy with only what control needs, its numbers checked and plainly written."""
    kept = Element(element.tag, element.attrib)
    for child in element:
        if child.tag not in _KEPT[element.tag]:
            continue
        kept.append(copy.deepcopy(child))
        for original, duplicate in zip(child.iter(), kept[-1].iter(), strict=True):
            for attribute, (count, required) in _NUMBERS.get(original.tag, {}).items():
                if required or attribute in original.attrib:
                    values = file.numbers(original, attribute, count)
                    duplicate.set(attribute, " ".join(map(repr, values)))
    return kept


def _checked_link(file: XmlFile, link: Element) -> Element:
    for inertial in link.findall("inertial"):
        _child(file, inertial, "inertia")
        if file.numbers(_child(file, inertial, "mass"), "value", 1)[0] < 0:
            raise file.error(inertial, f"link {link.get('name')!r} has a negative mass.")
    for collision in link.findall("collision"):
        shapes = list(_child(file, collision, "geometry"))
        if len(shapes) != 1 or shapes[0].tag not in _SHAPES:
            raise file.error(collision, f"<geometry> must hold one of: {', '.join(_SHAPES)}.")
        if shapes[0].tag == "mesh":
            file.text(shapes[0], "filename")
    return _stripped(file, link)


def _checked_joint(file: XmlFile, joint: Element) -> Element:
    kind, name = file.text(joint, "type"), joint.get("name")
    if kind not in _JOINT_TYPES:
        raise file.error(joint, str(checks.unknown("URDF", "joint type", kind, _JOINT_TYPES)))
    if kind in ("revolute", "prismatic"):
        _child(file, joint, "limit")
    kept = _stripped(file, joint)
    for limit in kept.findall("limit"):
        limit.attrib = {"effort": "0", "velocity": "0"} | limit.attrib
        if float(limit.attrib["velocity"]) < 0:
            raise file.error(joint, f"joint {name!r} has a negative velocity limit.")
    for dynamics in kept.findall("dynamics"):
        dynamics.attrib = {"damping": "0"} | dynamics.attrib
    for mimic in kept.findall("mimic"):
        kept.remove(mimic)  # the stack couples them: Pinocchio refuses many orders of joints
    axis = joint.find("axis")
    if axis is not None and kind not in ("fixed", "floating"):
        values = file.numbers(axis, "xyz", 3)
        if not any(values):
            raise file.error(axis, f"joint {name!r} has an axis of length zero.")
        if kind == "planar" and any(values[:2]):
            raise file.error(
                axis, f"planar joint {name!r} must have the axis 0 0 1. Turn its <origin> instead."
            )
    return kept


def _read_mimics(
    file: XmlFile, joints: dict[str, Element]
) -> tuple[tuple[Mimic, ...], tuple[str, ...]]:
    mimics, notes = [], []
    for name, joint in joints.items():
        mimic = joint.find("mimic")
        if mimic is None or joint.get("type") == "fixed":
            continue
        leader = file.text(mimic, "joint")
        if leader not in joints or joints[leader].get("type") == "fixed":
            notes.append(f"{name} mimics {leader!r}, which is no moving joint, so it moves freely")
            continue
        multiplier, offset = (
            file.numbers(mimic, attribute, 1)[0] if attribute in mimic.attrib else default
            for attribute, default in (("multiplier", 1.0), ("offset", 0.0))
        )
        mimics.append(Mimic(name, leader, multiplier, offset))
    return tuple(mimics), tuple(notes)
