"""A collision model's compiled form."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sot import _native
from sot._errors import SotError
from sot._model.state import State
from sot.checks import Array
from sot.collision._field import FieldTable, JointField
from sot.collision._obstacle import Obstacle
from sot.collision._shape import Shape, ShapeTable


class Body(NamedTuple):
    """A convex volume in a scene.

    Attributes:
        joint: The index of the joint that carries it; 0 for the world.
        placement: 4x4, in that joint or in its obstacle.
        obstacle: The one that it moves with, if any.
    """

    shape: Shape
    joint: int
    placement: Array
    obstacle: Obstacle | None = None


class CompiledScene:
    """Bodies and the pairs of them to measure, as a law's kernel reads them.

    Attributes:
        model: The collision model that it was made from.
        bodies: Each a `Body`.
        pairs: Indices of two bodies; or -1, and the index of a field.
        fields: Each a `JointField`, with the indices of its joints.
        native: The compiled side, which remembers its last query to speed up the next.
    """

    def __init__(
        self,
        model: Any,
        bodies: Sequence[Body],
        pairs: Sequence[tuple[int, int]],
        fields: Sequence[tuple[JointField, list[int]]],
    ) -> None:
        self.model, self.bodies, self.pairs, self.fields = model, bodies, pairs, fields
        self.tables: _native.Model | None = model.robot.tables
        self._saved: bytes | None = None
        if len(pairs) > _native.MAX_ROWS:
            raise SotError(
                f"There are {len(pairs)} pairs of volumes, and the limit is {_native.MAX_ROWS}."
            )
        rows = [(b.shape.native, *b[1:3], b.obstacle and b.obstacle.motion) for b in bodies]
        watched = [(field.native, joints) for field, joints in fields]
        try:
            self.native = _native.Scene(model.robot.tables, rows, pairs, watched)
        except ValueError as error:
            raise SotError(f"This {type(model).__name__} cannot be compiled: {error}.") from None

    @property
    def obstacles(self) -> list[Obstacle]:
        """In the order of their bodies."""
        return [body.obstacle for body in self.bodies if body.obstacle]

    def measure(self, state: State, within: float, *, gradients: bool = True) -> Array:
        """A row for each pair: distance, two points, normal; then its rate and its gradient."""
        return self.native.measure(state.kinematics, within, gradients)

    def body_table(self) -> list[tuple[ShapeTable, int, int, tuple[list[float], list[float]]]]:
        """For an exporter: the members of each `sot_body`."""
        numbers = itertools.count()
        return [
            (
                shape.table(),
                joint,
                next(numbers) if obstacle else -1,
                (placement[:3, :3].ravel().tolist(), placement[:3, 3].tolist()),
            )
            for shape, joint, placement, obstacle in self.bodies
        ]

    def field_table(self) -> list[tuple[FieldTable, list[int]]]:
        """For an exporter: the members of each `sot_watched_field`."""
        return [
            (field.table(), joints + [0] * (JointField.MAX_JOINTS - len(joints)))
            for field, joints in self.fields
        ]

    def memory_needed(self, *, looks_ahead: bool) -> tuple[int, int]:
        """The reals and bytes that it asks for at set-up."""
        return _native.scene_memory(self.native, looks_ahead)

    def remembered(self) -> bytes:
        """What its queries have left."""
        return self.native.save() if self._saved is None else self._saved

    def resume(self, last: "CompiledScene | None") -> None:
        """Go on from where another left off, if that has the very same bodies and pairs."""
        if last and last is not self and (last.model, last.pairs) == (self.model, self.pairs):
            ours, theirs = (
                [body.obstacle or body.shape for body in scene.bodies] for scene in (self, last)
            )
            if ours == theirs:
                self.native.resume(last.remembered())

    def __getstate__(self) -> dict[str, Any]:
        """A copy serves only for a new scene to resume from."""
        return vars(self) | {"native": None, "tables": None, "_saved": self.remembered()}


class Scene(NamedTuple):
    """A compiled model, for a law's kernel. A pair has a row for each two of its pieces.

    Attributes:
        context: For a `sot.Kernel`.
        pair_of_row: The index, in the model's `pairs`, of each row.
    """

    context: CompiledScene
    pair_of_row: NDArray[np.intp]
