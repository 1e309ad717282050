"""Reading an SRDF: named postures, groups, and the pairs of links that need no watching."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pinocchio as pin

from sot._model.joints import Joint
from sot._model.xml_file import PathLike, XmlFile, read_robot_xml
from sot.checks import Array


@dataclass(frozen=True)
class Srdf:
    file: XmlFile

    def disabled_pairs(self) -> frozenset[frozenset[str]]:
        return frozenset(
            frozenset(self.file.text(pair, end) for end in ("link1", "link2"))
            for pair in self.file.root.findall("disable_collisions")
        )

    def groups(self, model: Any, frames: Mapping[str, int]) -> dict[str, tuple[str, ...]]:
        """The links of each <group>. A joint stands for all the links that are fixed to it."""
        carriers = {name: model.frames[index].parentJoint for name, index in frames.items()}
        links = [
            name for name, index in frames.items() if model.frames[index].type == pin.FrameType.BODY
        ]
        elements = {
            self.file.text(group, "name"): group for group in self.file.root.findall("group")
        }

        def links_of(member: Element) -> list[str]:
            name, joints = member.get("name", ""), set()
            if member.tag == "link":
                return [name] if name in frames else []
            if member.tag == "joint" and model.existJointName(name):
                joints = {model.getJointId(name)}
            base, tip = member.get("base_link", ""), member.get("tip_link", "")
            if member.tag == "chain" and base in frames and tip in frames:
                joints = set(model.supports[carriers[tip]]) - set(model.supports[carriers[base]])
            return [link for link in links if carriers[link] in joints]

        own = {
            name: [link for each in group for link in links_of(each)]
            for name, group in elements.items()
        }
        groups = {}
        for name in elements:
            reached = [name]
            for inner in reached:
                named = (each.get("name", "") for each in elements[inner].findall("group"))
                reached += [other for other in named if other in elements and other not in reached]
            groups[name] = tuple(dict.fromkeys(link for inner in reached for link in own[inner]))
        return groups

    def postures(self, joints: dict[str, Joint], rest: Array) -> dict[str, Array]:
        """Each <group_state> over `rest`. States of one name, for several groups, add up."""
        # MoveIt names the base after its <virtual_joint>.
        bases = {joint.kind: joint for joint in reversed(joints.values()) if joint.is_base}
        virtual = {
            joint.get("name", ""): base
            for joint in self.file.root.findall("virtual_joint")
            if (base := bases.get(joint.get("type", "")))
        }
        known = virtual | joints
        postures: dict[str, Array] = {}
        for state in self.file.root.findall("group_state"):
            name = self.file.text(state, "name")
            for entry in state.findall("joint"):
                # One SRDF often serves several URDFs, so it may name joints that this one lacks.
                if joint := known.get(self.file.text(entry, "name")):
                    q = postures.setdefault(name, rest.copy())
                    q[joint.q] = self._coordinates(entry, joint)
        return postures

    def _coordinates(self, entry: Element, joint: Joint) -> Array:
        values = self.file.numbers(entry, "value")
        if joint.kind in ("continuous", "planar") and len(values) == joint.nv:
            values = [*values[:-1], math.cos(values[-1]), math.sin(values[-1])]
        if joint.kind == "floating" and len(values) == joint.nv:
            values = [*values[:3], *pin.Quaternion(pin.rpy.rpyToMatrix(*values[3:])).coeffs()]
        if len(values) != joint.nq:
            raise self.file.error(
                entry, f"joint {joint.name!r} takes {joint.nq} values, not {len(values)}."
            )
        coordinates = np.array(values)
        if joint.nq != joint.nv:
            rotation = (
                coordinates[-2:] if joint.kind in ("continuous", "planar") else coordinates[-4:]
            )
            if not rotation.any():
                raise self.file.error(entry, f"the rotation of joint {joint.name!r} is all zeros.")
            rotation /= np.linalg.norm(rotation)
        return coordinates


def read_srdf(path: PathLike) -> Srdf:
    file = read_robot_xml(path, "SRDF")
    if (link := file.root.find("link")) is not None:
        raise file.error(link, "this is a URDF, where an SRDF was expected.")
    return Srdf(file)
