"""Help for testing a task, constraint or driver of your own."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from sot._errors import SotError
from sot._loop.conformance import check_driver
from sot._model.robot import Robot
from sot._model.state import State
from sot._parts.part import Part, check_part
from sot._parts.rows import Rows
from sot.checks import Array

__all__ = ["check_driver", "check_jacobian"]

_STEP = 1e-6  # rad or m


def check_jacobian(
    part: Part,
    robot: Robot,
    q: ArrayLike | None = None,
    *,
    value: Callable[[State], ArrayLike] | None = None,
    samples: int = 5,
    tolerance: float = 1e-5,
) -> float:
    """Compare a part's rows with finite differences. Raises a `SotError` if they differ.

    The rows should be the gradient of `value`. By default that is their `clearance`, else their
    `error`, else their bound divided by `-part.gain`.

    Args:
        q: Where to check; by default at `samples` seeded random configurations.
        tolerance: Absolute, and relative to entries above 1.

    Returns:
        The largest difference.
    """
    rng = np.random.default_rng(0)
    places = [robot.random_configuration(rng) for _ in range(samples)] if q is None else [q]
    check_part(part, robot, needs_rows=True)
    part.start(State(robot, robot.home))

    def measure(where: ArrayLike) -> Array:
        state = State(robot, where)
        rows = part.rows(state)
        found = value(state) if value else _quantity(part, rows)
        return np.array(np.broadcast_to(np.asarray(found, dtype=float), len(rows.matrix)))

    largest = 0.0
    for place in places:
        rows = part.rows(State(robot, place))
        on = np.broadcast_to(np.isfinite(rows.lower) | np.isfinite(rows.upper), len(rows.matrix))
        if not on.any() or rows.matrix.shape[1] != robot.nv:
            raise SotError(f"{part.name} needs {robot.nv} columns and a row with a bound to check.")
        for dof, direction in enumerate(np.eye(robot.nv)):
            ahead, behind = (
                measure(robot.integrate(place, direction, h))[on] for h in (_STEP, -_STEP)
            )
            expected, given = (ahead - behind) / (2 * _STEP), rows.matrix[on, dof]
            difference = np.abs(given - expected) / np.maximum(np.abs(expected), 1.0)
            if not (difference <= tolerance).all():
                row = int(np.argmax(difference))
                joint = next(j.name for j in robot.joints.values() if j.v.start <= dof < j.v.stop)
                raise SotError(
                    f"The Jacobian of {part.name} is wrong in row {np.flatnonzero(on)[row]} "
                    f"for joint {joint!r}: it has {given[row]:.6g}, and finite differences "
                    f"give {expected[row]:.6g}."
                )
            largest = max(largest, float(difference.max()))
    return largest


def _quantity(part: Part, rows: Rows) -> ArrayLike:
    for given in (rows.clearance, rows.error):
        if given is not None:
            return np.asarray(given)
    gain = getattr(part, "gain", None)
    if not gain:
        raise SotError(
            f"{part.name} has no clearance, error or gain to tell what its rows are the gradient "
            "of. Pass that function as `value`."
        )
    return np.asarray(np.where(np.isfinite(rows.lower), rows.lower, rows.upper) / -gain)
