"""Which of ros2_control's forward controllers moves which joints."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import sot
from sot import checks

INTERFACES = {"position": "position", "velocity": "velocity", "torque": "effort"}
_NAME = re.compile(r"(/[A-Za-z_]\w*)+", re.ASCII)


class Controller(NamedTuple):
    """
    Attributes:
        name: Of its node, in full.
        kind: The entry of a command that it is sent.
    """

    name: str
    kind: str
    joints: list[str]

    def verify(self, joints: list[str], interface: str) -> None:
        """Against the parameters of the running one, since a command is only a row of numbers."""
        if joints != self.joints:
            raise sot.SotError(
                f"Controller {self.name} has the joints {joints}, not {self.joints}. "
                "List them in its order."
            )
        if interface != INTERFACES[self.kind]:
            raise sot.SotError(
                f"Controller {self.name} has the interface_name {interface!r}, and a {self.kind} "
                f"needs {INTERFACES[self.kind]!r}."
            )


def full_name(name: object, what: str) -> str:
    if not isinstance(name, str) or not _NAME.fullmatch(full := "/" + name.removeprefix("/")):
        raise sot.SotError(f"{what} must be a ROS name, such as '/arm/name', not {name!r:.80}.")
    return full


def described(table: Mapping[str, Iterable[str]], kind: str, what: str) -> list[Controller]:
    if not isinstance(table, Mapping) or not table:
        raise sot.SotError(f"{what} must give each controller's name with a list of its joints.")
    found = [
        Controller(full_name(name, "A controller's name"), kind, checks.items(joints, what))
        for name, joints in table.items()
    ]
    for each in found:
        if not each.joints or not all(isinstance(joint, str) for joint in each.joints):
            raise sot.SotError(f"Controller {each.name} needs a list of joints' names.")
    return found


def all_joints(robot: sot.Robot, controllers: list[Controller], read_only: list[str]) -> list[str]:
    """The controllers' in turn, then the read-only ones."""
    names = [joint for each in controllers for joint in each.joints] + read_only
    for listed in (names, [each.name for each in controllers]):
        if twice := [name for name, count in Counter(listed).items() if count > 1]:
            raise sot.SotError(f"{', '.join(twice)}: listed more than once.")
    for each in controllers:
        if each.kind == "torque":
            robot.select(each.joints)  # one that the model lacks could not be held
    return names
