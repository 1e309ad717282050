"""Rows, the one currency of tasks and constraints, and the kernels that write them."""

import math
from collections.abc import Mapping, Sequence
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sot import _native
from sot._errors import SotError
from sot.checks import Array


class RowKind(IntEnum):
    """What a row bounds: `matrix @ velocity`, or `matrix @ acceleration`."""

    VELOCITY = 0
    ACCELERATION = 1


class Rows:
    """`lower <= matrix @ velocity <= upper`. An equality has `lower == upper`.

    Args:
        matrix: m x nv, or one row of nv.
        lower, upper: One number, or one for each row.
        error: What the part wants at zero, for reports.
        clearance: For a constraint, the quantity that must stay positive, whose gradient is the
            row. Give it, and the stack also checks it at the next configuration.
        gain: In 1/s, for equalities that are a feed-forward less `gain * error`. The acceleration
            level makes a second-order reference of that; with no gain it follows their rate.
        on_acceleration: The rows bound `matrix @ acceleration`. Only for a state with a `v`.

    Attributes:
        kind: A `RowKind`, or one for each row.
    """

    __slots__ = ("_gain", "clearance", "error", "kind", "lower", "matrix", "upper")

    def __init__(
        self,
        matrix: ArrayLike,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
        *,
        error: ArrayLike | None = None,
        clearance: ArrayLike | None = None,
        gain: ArrayLike | None = None,
        on_acceleration: bool = False,
    ) -> None:
        try:
            given = np.asarray(matrix)
        except ValueError:
            raise SotError("The rows of a matrix must all have the same length.") from None
        self.matrix: Array = given[None] if given.ndim == 1 else given
        self.lower: Any = lower
        self.upper: Any = upper
        self.error: Any = error
        self.clearance: Any = clearance
        self._gain: Any = gain
        self.kind: Any = _ACCELERATION if on_acceleration else _VELOCITY

    @property
    def gain(self) -> Any:
        """It reads -1 for a row on the acceleration, and given to new rows, that makes them so.
        Programs written before rows had a `kind` pass it on in this way."""
        if not np.any(self.kind):
            return self._gain
        return np.where(self.kind, _native.ON_ACCELERATION, self._gain if np.ndim(self.kind) else 0)

    @gain.setter
    def gain(self, gain: ArrayLike | None) -> None:
        self._gain = gain

    def fields(self, weight: object) -> tuple[object, ...]:
        """In the order in which a plan's compiled side reads them."""
        kind = None if self.kind is _VELOCITY else self.kind * 1.0
        return (
            self.matrix,
            self.lower,
            self.upper,
            self.error,
            self.clearance,
            self._gain,
            weight,
            kind,
        )


_VELOCITY, _ACCELERATION = RowKind  # an enum's members are slow to look up


class KernelSource(NamedTuple):
    """Where an export finds a kernel's C.

    Attributes:
        symbol: The name of its struct, such as a `sot_row_kernel`.
        files: A folder of C files, or their texts by name. Only those that it needs are taken.
        compiled: Its capsule, if it is also built into a module.
    """

    symbol: str
    files: Path | Mapping[str, str]
    compiled: object = None

    @classmethod
    def of(cls, folder: Path, **capsules: object) -> dict[str, "KernelSource"]:
        """What the `sot_kernels` hook returns, from capsules by their symbols."""
        return {symbol: cls(symbol, folder, capsule) for symbol, capsule in capsules.items()}


class Kernel(NamedTuple):
    """A compiled writer of rows, with its arguments. See `sot/kernel/sot_rows.h`.

    Attributes:
        function: A capsule that holds a `sot_row_kernel`; or for `exported`, a `KernelSource`.
        indices: Whole numbers, such as frames and joints.
        parameters: Float arrays, in the kernel's order. The part may go on writing to them.
        context: The `context` of a collision model's scene, for a kernel that reads one.
    """

    function: object
    indices: Sequence[int]
    parameters: Mapping[str, Array]
    context: object = None


def bind(
    kernel: Kernel, tables: _native.Model, owner: str, *, is_layer: bool = False
) -> _native.Kernel:
    """The kernel with its arguments checked against a robot's tables."""
    try:
        arguments = list(kernel.indices), list(kernel.parameters.values())
        scene = getattr(kernel.context, "native", kernel.context)
        return _native.Kernel(tables, kernel.function, *arguments, scene, is_layer)
    except ValueError as error:
        raise SotError(f"The kernel of {owner} cannot be used: {error}.") from None
    except (TypeError, AttributeError):
        raise SotError(
            f"The kernel of {owner} must be a sot.Kernel with integer indices and writable, "
            "contiguous float arrays."
        ) from None
