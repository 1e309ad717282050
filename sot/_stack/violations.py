"""What a stack's tick could not keep, by name."""

from collections.abc import Iterator

import numpy as np

from sot import _native
from sot._model.robot import Robot
from sot._plan.plan import Plan
from sot._plan.settings import StackSettings
from sot._stack.step import Violation


def violations(plan: Plan, robot: Robot, code: int) -> Iterator[Violation]:
    native = plan.native
    outside, overrun = native.outside, native.overrun
    for dof in np.flatnonzero((outside != 0) | (overrun != 0)):
        name = next(j.name for j in robot.joints.values() if j.v.start <= dof < j.v.stop)
        if amount := abs(float(outside[dof])):
            side = "upper" if outside[dof] > 0 else "lower"
            message = f"joint {name!r} is outside its {side} limit by {amount:.3g}"
            yield Violation("position_limit", name, amount, message)
        if amount := float(overrun[dof]):
            message = f"the acceleration limit of joint {name!r} gave way by {amount:.3g}"
            yield Violation("acceleration_limit", name, amount, message)
    kinds = (
        ("violated", native.depth, "is violated by"),
        ("gave_way", native.shortfall, "gave way: its rate falls short by"),
    )
    for entry in plan.entries:
        for kind, amounts, text in kinds:
            if amount := float(amounts[entry.rows].max(initial=0.0)):
                row = entry.part.row_name(int(np.argmax(amounts[entry.rows])))
                message = f"{entry.name} {text} {amount:.3g}" + (row and f" at {row}")
                yield Violation(kind, entry.name, amount, message)
    if code & _native.SOLVER_TROUBLE:
        assert isinstance(plan.settings, StackSettings)
        name = type(plan.settings.solver).__name__.lower()
        reason = plan.host.solver_failure or "it did not converge within its iterations"
        yield Violation("solver", name, 0.0, f"solver {name!r} stopped early: {reason}")
