"""A controller as dictionaries, for exporters that were written before `sot.plan`.

It is only another view of the plan. New code should read that.
"""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sot import plan as plans
from sot._model.robot import Robot
from sot._parts.rows import KernelSource
from sot.checks import Array
from sot.collision import CompiledScene, JointField, Obstacle, Scene
from sot.plan import Controller, Entry, FilterSettings, Plan, Role, StackSettings

__all__ = ["CORE_KERNELS", "STRUCT_BYTES", "Blueprint", "Piece", "describe"]

CORE_KERNELS = plans.CORE_KERNELS
"""The same as `sot.plan.CORE_KERNELS`."""
STRUCT_BYTES: Mapping[str, int] = plans.STRUCT_BYTES
"""The same as `sot.plan.STRUCT_BYTES`."""

_ONE_DAMPING = 2.0  # m, for a reader that has one damping for all levels


@dataclass
class Piece:
    """A task, constraint, barrier or layer. Its attributes are those of a `sot.plan.Entry`."""

    name: str
    role: str
    source: KernelSource
    indices: list[int]
    parameters: dict[str, Array | Obstacle]
    scene: dict[str, Any] | None
    row_names: list[str] = field(default_factory=list)
    weight: Array | None = None
    unset: str | None = None
    is_reported: bool = False


@dataclass
class Blueprint:
    """All that an exporter needs of one controller.

    Attributes:
        kind: stack, filter, layer, model or field.
        fresh: As a controller's `trial`.
        facts: What only its kind has.
        memory: The reals and bytes that its kernels ask for at set-up, without the scenes'.
        guards: Its constraints or barriers that have rows.
    """

    kind: str
    robot: Robot | None
    fresh: Callable[..., contextlib.AbstractContextManager[Any]]
    pieces: list[Piece] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    memory: tuple[int, int] = (0, 0)
    guards: Sequence[Any] = ()

    @property
    def tables(self) -> dict[str, Any]:
        """The robot's joints and frames."""
        return plans.model_table(self.robot)._asdict() if self.robot else {}


def describe(controller: object, hierarchies: int = 1) -> Blueprint:
    """Refuses, by name, whatever exists only in Python. A stack is described as it will be once any
    transition has ended, with memory for that many orders of priority at once."""
    found = plans.exportable(controller, hierarchies)
    if isinstance(found, Plan) and isinstance(controller, Controller):
        kind, facts = _facts(found)
        guards = [e.part for e in found.entries if e.role in (Role.CONSTRAINT, Role.BARRIER)]
        pieces, memory = list(map(_piece, found.entries)), found.native.memory()
        return Blueprint(kind, found.robot, controller.trial, pieces, facts, memory, guards)

    def itself() -> contextlib.AbstractContextManager[Any]:
        return contextlib.nullcontext(controller)

    if isinstance(found, JointField):
        facts = {"field": _with_source(found.table()), "joints": found.joints}
        return Blueprint("field", None, itself, facts=facts)
    assert isinstance(found, Scene)
    model = found.context.model
    facts = {"scene": _scene(found.context, False), "pair_of_row": found.pair_of_row.tolist()}
    facts |= {"pairs": model.pairs, "angular": model.angular, "leaders": model.leaders.tolist()}
    memory = plans.model_table(model.robot).state_memory
    return Blueprint("model", model.robot, itself, facts=facts, memory=memory)


def _facts(plan: Plan) -> tuple[str, dict[str, Any]]:
    settings, entries, has_velocity = plan.settings, plan.entries, plan.variables.has_velocity
    levels = [entry.level or 0 for entry in entries]
    if isinstance(settings, StackSettings):
        return "stack", {
            "levels": levels,
            "level_count": max([1, *levels]) + 1,
            "limits": np.array(list(vars(settings.limits).values())),
            "transition_time": settings.transition_time,
            "limit_gain": settings.limit_gain,
            "damping": _ONE_DAMPING if settings.damping is None else settings.damping,
            "velocity_gain": settings.velocity_gain * has_velocity,
            "max_iterations": getattr(settings.solver, "max_iterations", None),
        }
    if not isinstance(settings, FilterSettings):
        return "layer", {}
    limits, counts = len(settings.limit_names), [entry.row_count for entry in entries]
    return "filter", vars(settings) | {
        "states": plan.state_size,
        "robot": plan.robot,
        "has_velocity": has_velocity,
        "weights": np.concatenate([*(entry.weight for entry in entries), np.ones(limits)]),
        "levels": np.repeat([*levels, 0], [*counts, limits]).tolist(),
        "row_names": plan.row_names,
    }


def _piece(entry: Entry) -> Piece:
    assert entry.kernel
    return Piece(
        entry.name,
        entry.role.value,
        entry.source,
        [int(index) for index in entry.kernel.indices],
        entry.parameters,
        _scene(entry.scene, entry.role is not Role.LAYER) if entry.scene else None,
        entry.row_names,
        None if entry.role in (Role.BARRIER, Role.LAYER) else entry.weight.copy(),
        entry.unset,
        entry.is_reported,
    )


def _with_source(table: Any) -> dict[str, Any]:
    return dict(table._asdict(), kind=plans.source_of(table.kind, "a shape or field"))


def _scene(scene: CompiledScene, looks_ahead: bool) -> dict[str, Any]:
    return {
        "bodies": [(_with_source(shape), *rest) for shape, *rest in scene.body_table()],
        "pairs": list(scene.pairs),
        "fields": [(_with_source(each), joints) for each, joints in scene.field_table()],
        "motions": scene.obstacles,
        "memory": scene.memory_needed(looks_ahead=looks_ahead),
    }
