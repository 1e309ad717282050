"""What a controller commands, and what its solver finds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from sot import checks


class Mode(StrEnum):
    """What a command is. Each member equals its name in lower case, which may be given instead."""

    POSITION = "position"
    VELOCITY = "velocity"
    ACCELERATION = "acceleration"
    TORQUE = "torque"

    __repr__ = str.__repr__


def checked_mode(given: object, valid: Iterable[str], owner: str, argument: str) -> Mode:
    if not isinstance(given, str) or given not in (valid := list(valid)):
        raise checks.unknown(owner, argument, given, valid)
    return Mode(given)


@dataclass(frozen=True)
class Variables:
    """The layout of the unknowns `x` that a plan's rows bound.

    Attributes:
        mode: What the command is; `None` for the input of a `System`.
        blocks: By name, the entries of x. A stack's "velocity" is the next one, in either mode.
    """

    mode: Mode | None
    blocks: Mapping[str, slice]

    @classmethod
    def of(cls, mode: Mode | None, **sizes: int) -> Self:
        """With blocks of these sizes, one after another."""
        end = 0
        return cls(mode, {name: slice(end, end := end + size) for name, size in sizes.items()})

    @property
    def size(self) -> int:
        return int(max(block.stop for block in self.blocks.values()))

    @property
    def has_velocity(self) -> bool:
        """Whether the velocity is measured, and so is part of the state."""
        return self.mode is Mode.ACCELERATION
