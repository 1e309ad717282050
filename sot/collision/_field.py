"""Distances in joint space."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sot import _native, checks
from sot._errors import SotError
from sot.checks import Array


class FieldTable(NamedTuple):
    """The members of a `sot_field`."""

    kind: object
    joint_count: int
    centre: list[float]
    scale: list[float]
    layout: list[int]
    weights: list[float]
    offset: float


class JointField:
    """A signed distance over a few joints, in rad, computed by a plugin's kernel.

    The arguments are those of `sot/kernel/collision/sot_field.h`, with the joints by name.

    Attributes:
        joints: Their names, in the order of a posture's entries.
        native: The compiled side.
    """

    MAX_JOINTS = _native.FIELD_JOINTS

    def __init__(
        self,
        kernel: object,
        joints: Sequence[str],
        *,
        centres: ArrayLike,
        scales: ArrayLike,
        layout: Sequence[int],
        weights: ArrayLike,
        offset: float,
    ) -> None:
        self.joints, self._kernel = tuple(joints), kernel
        shape = (len(self.joints),)
        try:
            self.native = _native.Field(
                kernel,
                checks.array(centres, shape, "A field's centres"),
                checks.array(scales, shape, "A field's scales"),
                layout,
                checks.array(weights, (None,), "A field's weights"),
                checks.number(offset, "A field's offset"),
            )
        except ValueError as error:
            raise SotError(f"This field cannot be made: {error}.") from None
        except TypeError:
            raise SotError("A field's layout must be small whole numbers.") from None

    def table(self) -> FieldTable:
        """For an exporter."""
        return FieldTable(self._kernel, *_native.field_table(self.native))

    def __deepcopy__(self, memo: Any) -> "JointField":
        return self  # it cannot be changed

    def evaluate(self, positions: ArrayLike) -> tuple[Array, Array]:
        """The distance and its gradient, for one position of `joints` (rad or m) or n of them."""
        given = checks.array(positions, None, "The joints' positions")
        what = f"The positions of {', '.join(self.joints)}"
        rows = checks.reals(np.atleast_2d(given), (None, len(self.joints)), what)
        table = self.native.evaluate(rows)
        return (table[:, 0], table[:, 1:]) if given.ndim == 2 else (table[0, 0], table[0, 1:])
