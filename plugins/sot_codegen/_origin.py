"""What an export is made from: a controller's plan, a collision model's scene, or a field."""

from typing import TypeAlias

import sot
from sot.collision import JointField, Scene
from sot.plan import Entry, FilterSettings, Plan, StackSettings

Origin: TypeAlias = Plan | Scene | JointField


def kind_of(origin: Origin) -> str:
    """As the manifest says it."""
    if not isinstance(origin, Plan):
        return "model" if isinstance(origin, Scene) else "field"
    return {StackSettings: "stack", FilterSettings: "filter"}.get(type(origin.settings), "layer")


def robot_of(origin: Origin) -> sot.Robot | None:
    if isinstance(origin, Scene):
        robot: sot.Robot = origin.context.model.robot
        return robot
    return origin.robot if isinstance(origin, Plan) else None


def entries_of(origin: Origin) -> list[Entry]:
    return origin.entries if isinstance(origin, Plan) else []


def filter_settings(origin: Origin) -> FilterSettings | None:
    settings = origin.settings if isinstance(origin, Plan) else None
    return settings if isinstance(settings, FilterSettings) else None
