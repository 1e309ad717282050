"""The plan under every controller, for those that read it: exporters, recorders and viewers.

A stack, a filter and a torque layer each have a `plan` and a `plan_for_export()`.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sot import _native
from sot._errors import SotError
from sot._hooks import defines
from sot._model.robot import Robot
from sot._plan.controller import Controller
from sot._plan.entry import CORE_KERNELS as _CORE_KERNELS
from sot._plan.entry import Entry, Role, source_of
from sot._plan.plan import Plan
from sot._plan.settings import FilterSettings, LayerSettings, StackSettings, Transition
from sot._plan.variables import Variables
from sot._safety.filter import SafetyFilter
from sot._safety.layer import TorqueLayer
from sot._stack.stack import Stack
from sot.collision import CollisionModel, JointField, Scene

__all__ = [
    "CORE_KERNELS",
    "STRUCT_BYTES",
    "Controller",
    "Entry",
    "FilterSettings",
    "LayerSettings",
    "ModelTable",
    "Plan",
    "Role",
    "StackSettings",
    "Transition",
    "Variables",
    "exportable",
    "model_table",
    "source_of",
]

CORE_KERNELS = _CORE_KERNELS
"""The folder of the core's C sources and headers."""
STRUCT_BYTES: Mapping[str, int] = _native.STRUCT_BYTES
"""The size of some kernels' structs here, which no smaller machine or precision exceeds."""

_CALLS: dict[type, str] = {
    Stack: "step",
    SafetyFilter: "__call__",
    TorqueLayer: "torque",
    CollisionModel: "evaluate",
    JointField: "evaluate",
}


class ModelTable(NamedTuple):
    """A robot as the structs of `sot/kernel/robot/sot_model.h`.

    Attributes:
        joints, frames: For each, its members in order.
        state_memory: The reals and bytes that one `sot_state` asks for.
    """

    joints: list[Any]
    frames: list[Any]
    state_memory: tuple[int, int]


def model_table(robot: Robot) -> ModelTable:
    """The constant data of a robot's kinematics."""
    return ModelTable(*_native.model_table(robot.tables))


def exportable(controller: object, hierarchies: int = 1) -> Plan | Scene | JointField:
    """What an export is made from: a controller's plan, a collision model's scene, or a field.
    Whatever exists only in Python is refused by name."""
    name = type(controller).__name__
    for kind, method in _CALLS.items():
        if isinstance(controller, kind) and defines(controller, method, beyond=kind):
            raise SotError(
                f"{name} has a `{method}` of its own, which exists only in Python and cannot be "
                "exported. Export it without, and do that work around the step in C."
            )
    if isinstance(controller, Controller):
        return controller.plan_for_export(hierarchies)
    if isinstance(controller, JointField):
        return controller
    if not isinstance(controller, CollisionModel):
        raise SotError(
            "What can be exported is a Stack, a SafetyFilter, a torque layer, a collision model or "
            f"a learned field, not {name}."
        )
    if (scene := controller.scene()) is None:
        raise SotError(
            f"Collision model {name} exists only in Python, and cannot be exported. Use "
            '"stpbv", "capsule", "hybrid" or "ssat", or subclass FittedModel.'
        )
    return scene
