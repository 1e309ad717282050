"""What an export's caller may change between steps, and where that lies in its struct."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

import sot
from sot.checks import Array
from sot.collision import Scene
from sot.plan import Entry, Role
from sot_codegen._origin import Origin, entries_of, filter_settings
from sot_codegen._writing.text import Identifiers, comment

_MEANINGS = {
    "target": "as the task's target; a pose is 4 x 4, by rows",
    "velocity": "the target's rate; linear, then angular",
    "acceleration": "the rate of that, at the acceleration level",
    "gain": "1/s",
    "weight": "of each row's squared error, within its level",
    "tuning": "two poles in 1/s, then the margin",
    "motion": "its pose (4 x 4, by rows), then its linear and angular velocity",
    "planes": "each a normal and an offset",
    "boxes": "each obstacle's box: its centre, then its half-extents",
    "margin": "m or rad",
    "cushion": "how far beyond its margin a pair comes to rest",
    "ramp": "how far beyond that it starts to slow",
    "speed": "m/s or rad/s, at which it may close there",
    "return_speed": "the most that is asked of a pair that is too near",
    "threshold": "m or rad, by row of the scene",
    "stiffness": "N/m or N m/rad, likewise",
    "damping": "N s/m or N m s/rad, likewise",
    "max_torque": "N m or N",
}


@dataclass
class Group:
    """The settings of one part or obstacle."""

    name: str
    member: str
    values: dict[str, Array] = field(default_factory=dict)
    members: dict[str, str] = field(default_factory=dict)


class Settings:
    def __init__(self, origin: Origin, unset: float) -> None:
        self.groups: list[Group] = []
        self._names, self._of = Identifiers("unused"), dict[object, Group]()
        if of_filter := filter_settings(origin):
            lower, upper, weights = of_filter.inputs
            self._add(origin, "input", "", {"lower": lower, "upper": upper, "weights": weights})
        held: list[object] = []
        for entry in entries_of(origin):
            parameters = entry.parameters
            values = {key: each for key, each in parameters.items() if isinstance(each, np.ndarray)}
            if entry.unset:
                values[entry.unset] = np.full(values[entry.unset].shape, unset)
            if entry.role in (Role.TASK, Role.CONSTRAINT):
                values[weight_key(entry)] = entry.weight.copy()
            self._add(entry, entry.name, entry.role, values)
            held += parameters.values()
        scenes = [entry.scene for entry in entries_of(origin) if entry.scene]
        scenes += [origin.context] if isinstance(origin, Scene) else []
        for each in (*held, *(obstacle for scene in scenes for obstacle in scene.obstacles)):
            if isinstance(each, sot.Obstacle) and each not in self._of:
                self._add(each, each.name, "obstacle", {"motion": np.array(each.motion)})

    def member(self, owner: Entry) -> str:
        return self._of[owner].member

    def place(self, owner: Origin | Entry | sot.Obstacle, key: str) -> str:
        """A pointer to a setting, in C, from the controller `c`. Null for one that is empty."""
        group = self._of[owner]
        return f"c->settings.{group.member}.{group.members[key]}" if key in group.values else "0"

    def declaration(self, real: str) -> str:
        lines = []
        for group in filter(lambda group: group.values, self.groups):
            lines.append(f"    struct {{ /* {comment(group.name)} */")
            for key, values in group.values.items():
                meaning = f" /* {_MEANINGS[key]} */" if key in _MEANINGS else ""
                lines.append(f"        {real} {group.members[key]}[{values.size}];{meaning}")
            lines.append(f"    }} {group.member};")
        return "\n".join(lines or [f"    {real} unused[1];"])

    def flat(self) -> Array:
        """The first values, in the struct's order."""
        parts = [values.ravel() for group in self.groups for values in group.values.values()]
        return np.concatenate(parts or [np.zeros(1)])

    def layout(self) -> list[dict[str, Any]]:
        """For the manifest."""
        return [
            {
                "name": g.name,
                "member": g.member,
                "shapes": {key: list(v.shape) for key, v in g.values.items()},
            }
            for g in self.groups
        ]

    def _add(self, owner: object, name: str, role: str, values: dict[str, Any]) -> None:
        group, members = Group(name, self._names.make(name, role)), Identifiers()
        for key, each in values.items():
            if np.isnan(each).any():
                raise sot.SotError(f"The {key} of {name} holds NaN, and cannot be exported.")
            if each.size:
                group.values[key], group.members[key] = each, members.make(key)
        self._of[owner] = group
        self.groups.append(group)


def weight_key(entry: Entry) -> str:
    return "row weight" if "weight" in entry.parameters else "weight"
