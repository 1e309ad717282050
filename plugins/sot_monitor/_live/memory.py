"""Where a controller's compiled memory is. No other module reads it."""

from collections.abc import Iterator
from typing import Any, Literal, TypeAlias

import sot
from sot.checks import Array

Controller: TypeAlias = sot.Stack | sot.SafetyFilter


def plan_attribute(controller: Controller) -> str:
    """The attribute that holds a new object whenever the memory is laid out anew. It is a name
    and not a getter, because every tick looks at it."""
    return "_plan" if isinstance(controller, sot.Stack) else "_program"


def windows(controller: Controller) -> Iterator[tuple[Any, Literal["error", "clearance"], Array]]:
    """Each task with its errors, and each constraint or barrier with its clearances, in place."""
    if not (plan := getattr(controller, plan_attribute(controller))):
        return
    if isinstance(controller, sot.SafetyFilter):
        yield from ((barrier, "clearance", values) for barrier, values in plan.clearances())
        return
    spans, buffers = plan._spans, plan._buffers  # noqa: SLF001
    in_levels = [part for level in controller.levels for part in level]
    tasks = [part for part in in_levels if not isinstance(part, sot.Constraint)]
    limits = [*controller.constraints, *(p for p in in_levels if isinstance(p, sot.Constraint))]
    for part in tasks:
        span = spans.get(id(part), range(0))
        yield part, "error", buffers["error"][span.start : span.stop]
    for part in limits:
        span = spans.get(id(part), range(0))
        yield part, "clearance", buffers["clearance"][span.start : span.stop]
