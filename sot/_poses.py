"""Poses as people have them."""

from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from sot import checks
from sot._errors import SotError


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
        what = f"The quaternion {named[0]}"
        values = np.roll(checks.array(given[named[0]], (4,), what), -(wxyz is not None))
        matrix = checks.unit_quaternion(values, what).matrix()
    return pin.SE3(matrix, checks.array(position, (3,), "The position of a pose"))
