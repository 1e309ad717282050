"""What the compiled tasks share: a target, its velocity and a gain, for a kernel to read."""

import warnings
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array

WORLD = -1  # in place of a frame's index
# Dampings: see docs/solvers.md.
REACH_SHARE = 0.5  # of the length that moves, for rows in m
ANGULAR_DAMPING = 0.5
Mask: TypeAlias = str | Sequence[bool] | Sequence[int] | np.ndarray


class TrackingTask(sot.Task):
    """`error' = feed-forward - gain * error`. With no target it holds its first tick's value."""

    # The entries of the kernel's rates that are the task's.
    _SPAN: ClassVar[Any] = ...

    def __init__(
        self,
        shape: tuple[int, ...],
        velocity_shape: tuple[int, ...],
        *,
        gain: float,
        weight: ArrayLike,
        name: str | None,
    ) -> None:
        self.name = name
        self._target, self._velocity = np.zeros(shape), np.zeros(velocity_shape)
        self._acceleration, self._gain = np.zeros(velocity_shape), np.zeros(())
        self._has_target = False
        self.gain, self.weight = gain, weight

    @property
    def gain(self) -> float:
        """In 1/s. A tick uses at most 1 / dt, which removes the whole error."""
        return float(self._gain)

    @gain.setter
    def gain(self, gain: float) -> None:
        self._gain[...] = checks.number(gain, f"The gain of {self.name}", minimum=0)

    @property
    def target(self) -> Any:
        """A copy of the target, or `None` before there is one. Assign to it to change it."""
        return self._load() if self._has_target else None

    @target.setter
    def target(self, target: Any) -> None:
        if target is not None:
            self._store(target)
            if not self._has_target:
                self._has_target = True
        elif self._has_target:
            raise sot.SotError(f"{self.name} has a target, and can only be given another one.")

    @property
    def target_velocity(self) -> Any:
        """The target's rate, fed forward so that a moving target is followed with no lag."""
        return frozen(self._velocity[self._SPAN])

    @target_velocity.setter
    def target_velocity(self, velocity: ArrayLike | None) -> None:
        self._velocity = self._with_rate(self._velocity, velocity, "velocity")

    @property
    def target_acceleration(self) -> Any:
        """The rate of `target_velocity`. Only the acceleration level feeds it forward."""
        return frozen(self._acceleration[self._SPAN])

    @target_acceleration.setter
    def target_acceleration(self, acceleration: ArrayLike | None) -> None:
        self._acceleration = self._with_rate(self._acceleration, acceleration, "acceleration")

    @property
    def unset(self) -> str | None:
        return None if self._has_target else "target"

    def start(self, state: sot.State) -> None:
        if not self._has_target:
            self.target = self._measure(state)

    @abstractmethod
    def _measure(self, state: sot.State) -> Any:
        """The target that would hold the robot as it is."""

    def _store(self, target: Any) -> None:
        self._target[...] = checks.array(target, self._target.shape, f"The target of {self.name}")

    def _load(self) -> Any:
        return frozen(self._target)

    def _with_rate(self, held: Array, rate: ArrayLike | None, name: str) -> Array:
        own, what = held[self._SPAN], f"The target {name} of {self.name}"
        own[...] = 0.0 if rate is None else checks.array(rate, own.shape, what)
        kind = type(self)
        if kind.error is not sot.Task.error and kind.rows is sot.Task.rows and own.any():
            message = f"{what} is NOT fed forward through your error(). Define rows() instead."
            warnings.warn(message, sot.SotWarning, stacklevel=3)
        return held

    def _parameters(self) -> dict[str, Array]:
        rates = {"velocity": self._velocity, "acceleration": self._acceleration}
        return {"target": self._target, **rates, "gain": self._gain}

    def _expect_rows(self, count: int) -> None:
        """Refuse a weight of the wrong length now, rather than when the task is pushed."""
        if np.ndim(self.weight):
            checks.array(self.weight, (count,), f"The weight of {self.name}")


def frozen(values: Array) -> Any:
    """A copy that refuses to be edited in place, where the edit would be lost."""
    if not values.ndim:
        return float(values)
    copy = values.copy()
    copy.flags.writeable = False
    return copy


def axes_of(mask: Mask | None, names: Sequence[str], owner: str) -> list[int]:
    """The axes kept by a mask: a flag for each, or names such as "x y rz"."""
    if mask is None:
        return list(range(len(names)))
    if isinstance(mask, str):
        words = mask.replace(",", " ").split()
        letters = [
            letter for word in words for letter in (word if set(word) <= set("xyz") else [word])
        ]
        for axis in letters:
            if axis not in names:
                raise checks.unknown(f"The mask of {owner}", "axis", axis, names)
        axes = sorted({names.index(axis) for axis in letters})
    else:
        flags = checks.array(mask, (len(names),), f"The mask of {owner}")
        if not np.isin(flags, (0, 1)).all():
            raise sot.SotError(f"The mask of {owner} must hold only True and False.")
        axes = np.flatnonzero(flags).tolist()
    if not axes:
        raise sot.SotError(f"The mask of {owner} keeps no axis.")
    return axes
