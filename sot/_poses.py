"""Poses as people have them."""

import math
from typing import Any, Literal

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from sot import checks
from sot._errors import SotError

_UNIT_TOLERANCE = 0.01  # of a quaternion's length: enough for two printed decimals


def pose(
    position: ArrayLike = (0.0, 0.0, 0.0),
    rotation: Any = None,
    *,
    xyzw: ArrayLike | None = None,
    wxyz: ArrayLike | None = None,
) -> Any:
    """A `pin.SE3` from a position in m and at most one orientation.

    Args:
        rotation: A 3x3, a SciPy `Rotation` or a `pin.Quaternion`.
        xyzw: A unit quaternion with its scalar last, as in ROS, SciPy and Pinocchio.
        wxyz: One with its scalar first, as in MuJoCo and Isaac.
    """
    given = {"rotation": rotation, "xyzw": xyzw, "wxyz": wxyz}
    named = [name for name, value in given.items() if value is not None]
    if len(named) > 1:
        raise SotError(f"A pose takes one orientation, not both {named[0]} and {named[1]}.")
    matrix = np.eye(3)
    if rotation is not None:
        matrix = checks.rotation(rotation, "The rotation of a pose")
    elif named:
        matrix = _from_quaternion(given[named[0]], "xyzw" if wxyz is None else "wxyz")
    return pin.SE3(matrix, checks.array(position, (3,), "The position of a pose"))


def _from_quaternion(given: Any, order: Literal["xyzw", "wxyz"]) -> Any:
    values = checks.array(given, (4,), f"The quaternion {order}")
    length = math.hypot(*values)
    if abs(length - 1) > _UNIT_TOLERANCE:
        raise SotError(f"The quaternion {order} must have unit length, not {length:.4g}.")
    return pin.Quaternion(np.roll(values, -(order == "wxyz")) / length).matrix()
