"""How far apart two boxes are, smoothly."""

from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot_ssat import _kernels

Method: TypeAlias = Literal["lse-xtanh", "lse-sqrt", "boltzmann-xtanh", "boltzmann-sqrt", "sat"]

ALPHA = 500.0  # 1/m
_ALPHAS = (1e-3, 1e9)
_LARGEST = 1e9  # m
# The kernel's smooth maximum, and smooth absolute value.
_METHODS = {
    "lse-xtanh": (0, 0),
    "lse-sqrt": (0, 1),
    "boltzmann-xtanh": (1, 0),
    "boltzmann-sqrt": (1, 1),
    "sat": (2, 2),
}
# The number of coordinates, and whether there is a Hessian.
_DERIVATIVES = {
    "none": (0, False),
    "position": (3, True),
    "gradient": (12, False),
    "all": (12, True),
}


class Separation(NamedTuple):
    """The twelve coordinates are a's position and rotation, then b's. A rotation is by a small
    vector in the world's axes, about the box's centre. What was not asked for is empty.

    Attributes:
        value: In m. It is never above the boxes' distance, and positive only if they are apart.
    """

    value: Any
    gradient: Array
    hessian: Array


def separation(
    half_a: ArrayLike,
    pose_a: Any,
    half_b: ArrayLike,
    pose_b: Any,
    *,
    method: Method = "lse-xtanh",
    alpha: float = ALPHA,
    derivatives: Literal["all", "gradient", "position", "none"] = "all",
) -> Separation:
    """The separating-axis test between two boxes, or between n pairs of them.

    Args:
        half_a, half_b: Half-extents in m: 3, or n x 3.
        pose_a, pose_b: Of the centres: a `pin.SE3`, a 4x4, or n x 4 x 4.
        method: The smooth maximum and absolute value; or "sat" for neither.
        alpha: In 1/m. The value is up to about `4 / alpha` under that of "sat".
        derivatives: "position" gives the gradient and Hessian in a's position alone.
    """
    if not isinstance(derivatives, str) or derivatives not in _DERIVATIVES:
        raise checks.unknown("separation", "derivatives", derivatives, _DERIVATIVES)
    size, has_hessian = _DERIVATIVES[derivatives]
    halves = half_extents(half_a, "half_a"), half_extents(half_b, "half_b")
    poses = _poses(pose_a, "pose_a"), _poses(pose_b, "pose_b")
    counts = {*(half.shape[:-1] for half in halves), *(pose.shape[:-2] for pose in poses)} - {()}
    if len(counts) > 1:
        raise sot.SotError(f"The boxes come in different numbers: {sorted(n for (n,) in counts)}.")
    (count,) = shape = next(iter(counts), (1,))
    first, second = (
        (np.broadcast_to(half, (*shape, 3)), np.broadcast_to(pose, (*shape, 4, 4)))
        for half, pose in zip(halves, poses, strict=True)
    )
    table = np.empty((count, 1 + size + has_hessian * size**2))
    _kernels.separate(
        *method_codes(method), checked_alpha(alpha), *first, *second, size == 3, table
    )
    side = size * has_hessian
    found = table[:, 0], table[:, 1 : 1 + size], table[:, 1 + size :].reshape(count, side, side)
    return (
        Separation(*found) if counts else Separation(float(table[0, 0]), found[1][0], found[2][0])
    )


def method_codes(method: str) -> tuple[int, int]:
    if not isinstance(method, str) or method not in _METHODS:
        raise checks.unknown("SSAT", "method", method, _METHODS)
    return _METHODS[method]


def checked_alpha(alpha: float) -> float:
    if not _ALPHAS[0] <= (value := checks.number(alpha, "alpha")) <= _ALPHAS[1]:
        raise sot.SotError(
            f"alpha must be from {_ALPHAS[0]:g} to {_ALPHAS[1]:g} 1/m, not {value:g}."
        )
    return value


def half_extents(given: ArrayLike, what: str) -> Array:
    halves = checks.reals(given, None, what)
    if halves.shape[-1:] != (3,) or halves.ndim > 2:
        raise sot.SotError(f"{what} must be three half-extents, or n x 3.")
    if halves.size and not (halves.min() >= 0 and halves.max() <= _LARGEST):
        raise sot.SotError(f"{what} must be from 0 to {_LARGEST:g} m, and not NaN.")
    return halves


def _poses(given: Any, what: str) -> Array:
    is_plain = isinstance(given, np.ndarray) and given.dtype == float
    poses = given if is_plain else checks.reals(getattr(given, "homogeneous", given), None, what)
    if poses.ndim != 3 or poses.shape[1:] != (4, 4):
        return checks.pose(poses, what)
    if (bad := _kernels.first_bad_pose(poses)) >= 0:
        checks.pose(poses[bad], f"{what}[{bad}]")
    return np.asarray(poses)
