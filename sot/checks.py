"""Argument checks for tasks, constraints and other plugins.

Each takes `what`, the name of the thing as a user would say it, and raises a `SotError` that
starts with it.
"""

import difflib
import importlib
import math
from collections.abc import Iterable
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
import pinocchio as pin
from numpy.typing import NDArray

from sot._copies import pose_copy
from sot._edits import Vetted
from sot._errors import SotError
from sot._native import copy_rigid_pose as _copy_rigid_pose

__all__ = [
    "Array",
    "Vetted",
    "array",
    "direction",
    "extra",
    "is_pose",
    "items",
    "missing_extra",
    "number",
    "pose",
    "pose_copy",
    "reals",
    "rotation",
    "unit_quaternion",
    "unknown",
    "whole",
]

Array: TypeAlias = NDArray[np.float64]
"""The type of a NumPy array of doubles."""

_LARGEST = 1e15  # beyond any robot, and far from overflow
_NAMES_LISTED = 12
_QUATERNION_ADVICE = "For a quaternion, use sot.pose(position, xyzw=...) or wxyz=..., by its order."


def reals(value: object, shape: tuple[int | None, ...] | None, what: str) -> Array:
    """A new float array of this shape. `None` stands for any length, or any shape."""
    try:
        given = np.asarray(value)
        if given.dtype.kind not in "biuf":
            raise TypeError
        result = np.array(given, dtype=float, order="C")
    except (TypeError, ValueError):
        raise SotError(f"{what} must be real numbers, not {_brief(value)}.") from None
    if shape is not None and result.shape != shape and not _fits(result.shape, shape):
        raise SotError(f"{what} must be {_describe(shape)}, not {_describe(result.shape)}.")
    return result


def array(
    value: object, shape: tuple[int | None, ...] | None, what: str, *, infinite: bool = False
) -> Array:
    """As `reals`, with no NaN, and no infinity unless `infinite`."""
    result = reals(value, shape, what)
    good = ~np.isnan(result) if infinite else np.abs(result) <= _LARGEST
    if not good.all():
        where = np.argwhere(~good)[0]
        place = f" at index {', '.join(map(str, where))}" if result.ndim else ""
        need = "a number" if infinite else f"finite and within {_LARGEST:g}"
        raise SotError(f"{what} must be {need}, but is {result[tuple(where)]}{place}.")
    return result


def number(
    value: object, what: str, *, minimum: float = -math.inf, positive: bool = False
) -> float:
    """A finite number, at least `minimum`, and above zero if `positive`."""
    is_plain = type(value) is float and abs(value) <= _LARGEST
    result: float = value if is_plain else float(array(value, (), what))  # type: ignore[assignment]
    if result < minimum or (positive and result <= 0):
        need = "positive" if positive else f"at least {minimum:g}"
        raise SotError(f"{what} must be {need}, not {result:g}.")
    return result


def whole(value: object, what: str, least: int, most: int) -> int:
    """A whole number from `least` to `most`."""
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        raise SotError(
            f"{what} must be a whole number from {least} to {most}, not {_brief(value)}."
        )
    return int(value)


def items(value: object, what: str) -> list[Any]:
    """A list of what is in any collection. One string is one item."""
    if isinstance(value, str):
        return [value]
    if not isinstance(value, Iterable):
        raise SotError(f"{what} must be a list, not {_brief(value)}.")
    return list(value)


def direction(value: object, what: str) -> Array:
    """A unit vector along three numbers."""
    vector = array(value, (3,), what)
    length = math.hypot(*vector)
    if length < 1e-12:
        raise SotError(f"{what} must have a direction, but its length is zero.")
    return vector / length


def pose(value: Any, what: str, out: Array | None = None) -> Array:
    """A rigid pose, given as a `pin.SE3`, a SciPy `RigidTransform` or a 4x4, as a 4x4. On an error
    `out` is left alone."""
    if out is None:
        out = np.empty((4, 4))
    if _copy_rigid_pose(value, out):
        return out
    matrix = getattr(value, "homogeneous", value)
    if _copy_rigid_pose(matrix, out):
        return out
    matrix = value.as_matrix() if hasattr(value, "as_matrix") else matrix
    try:
        matrix = array(matrix, (4, 4), f"{what} (a pin.SE3 or 4x4 pose)")
    except SotError as error:
        is_point = "length 3" in str(error)
        hint = (
            "For a position alone, use sot.pose(position) or a PositionTask."
            if is_point
            else _QUATERNION_ADVICE
        )
        raise SotError(f"{error} {hint}") from None
    if _copy_rigid_pose(matrix, out):
        return out
    raise SotError(
        f"{what} is not a rigid pose: it needs a rotation matrix (orthonormal, right-handed), "
        "a translation within 1e9 m, and the last row 0 0 0 1."
    )


def is_pose(value: Any, what: str) -> bool:
    """Whether it is meant as a pose, where a position alone would do too."""
    if hasattr(value, "homogeneous") or hasattr(value, "as_matrix"):
        return True
    try:
        shape = reals(value, None, what).shape
    except SotError as error:
        raise SotError(f"{error} {_QUATERNION_ADVICE}") from None
    return len(shape) > 1 or shape == (7,)


def unit_quaternion(xyzw: Any, what: str) -> Any:
    """A `pin.Quaternion`. Its length may be off by 1%, which is enough for two printed decimals."""
    values = array(xyzw, (4,), what)
    length = math.hypot(*values)
    if abs(length - 1) > 0.01:
        raise SotError(f"{what} must have unit length, not {length:.4g}.")
    return pin.Quaternion(values / length)


def rotation(value: Any, what: str) -> Array:
    """A rotation, given as a 3x3, a SciPy `Rotation` or a `pin.Quaternion`, or as part of a pose,
    as a 3x3."""
    if hasattr(value, "toRotationMatrix"):
        value = unit_quaternion(value.coeffs(), what).matrix()
    elif hasattr(value, "as_matrix") or hasattr(value, "rotation"):
        value = value.as_matrix() if hasattr(value, "as_matrix") else value.rotation
    matrix, whole = array(value, None, what), np.eye(4)
    if matrix.shape == (4,):
        raise SotError(f"{what} is four numbers, whose order is not known. {_QUATERNION_ADVICE}")
    if matrix.shape == (4, 4):
        return pose(matrix, what)[:3, :3]
    whole[:3, :3] = reals(matrix, (3, 3), what)
    if not _copy_rigid_pose(whole, np.empty((4, 4))):
        raise SotError(
            f"{what} is not a rigid pose: it needs a rotation matrix (orthonormal, right-handed)."
        )
    return whole[:3, :3]


def unknown(owner: str, kind: str, name: object, valid: Iterable[str]) -> SotError:
    """The error for a name that `owner` does not have, with the nearest valid ones."""
    names = list(valid)
    lowered = {candidate.lower(): candidate for candidate in names}
    close = difflib.get_close_matches(str(name)[:200].lower(), lowered, n=3)
    if close:
        hint = "Did you mean " + " or ".join(repr(lowered[match]) for match in close) + "?"
    elif names:
        more = len(names) - _NAMES_LISTED
        listed = ", ".join(map(repr, names[:_NAMES_LISTED]))
        hint = f"It has {listed}" + (f" and {more} more." if more > 0 else ".")
    else:
        hint = "It has none."
    return SotError(f"{owner} has no {kind} {_brief(name)}. {hint}")


def missing_extra(name: str, what: str) -> SotError:
    """The error for something that needs the optional extra `name`."""
    return SotError(
        f"{what} needs the '{name}' extra: pip install \"stack-of-tasks[{name}]\", "
        f'or in a checkout pip install ".[{name}]".'
    )


def extra(module: str, name: str, what: str) -> ModuleType:
    """Import a module that the optional extra `name` installs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise missing_extra(name, what) from error


def _fits(actual: tuple[int, ...], wanted: tuple[int | None, ...]) -> bool:
    return len(actual) == len(wanted) and all(
        size in (None, length) for length, size in zip(actual, wanted, strict=True)
    )


def _describe(shape: tuple[int | None, ...]) -> str:
    sizes = ["n" if size is None else str(size) for size in shape]
    if len(sizes) > 1:
        return "an array of " + " x ".join(sizes)
    return f"a vector of length {sizes[0]}" if sizes else "one number"


def _brief(value: object) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 80 else text[:77] + "..."
