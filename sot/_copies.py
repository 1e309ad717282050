"""Copies that refuse an edit which could reach no one, such as `obstacle.velocity[0] = 1`.

A copy that has a name is its holder's to edit, as in `v = obstacle.velocity; v[0] = 1`. The two are
told apart by the count of references, as pandas tells a chained assignment.
"""

import inspect
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike, NDArray

from sot._errors import SotError


def array_copy(values: ArrayLike, advice: str, pose: object = None) -> NDArray[np.float64]:
    """`advice` says what to do instead. With a `pose`, this is no copy but a window on that."""
    array = (np.array(values) if pose is None else np.asarray(values)).view(_ArrayCopy)
    array.advice, array.pose = advice, pose
    return array


def pose_copy(matrix: NDArray[np.float64], advice: str) -> Any:
    """A 4x4 as a new `pin.SE3`, for a property to return. An edit that would be lost, such as
    `thing.pose.translation[0] = 1`, raises a `SotError` that ends with `advice`."""
    pose = _PoseCopy(matrix)
    pose.advice = advice
    return pose


def list_copy(items: Iterable[Any], advice: str) -> list[Any]:
    copy = _ListCopy(items)
    copy.advice = advice
    return copy


class Copy:
    """A mixin for a copy whose attributes can be assigned. It needs `advice`."""

    advice = ""

    def __setattr__(self, name: str, value: Any) -> None:
        of_value = _OF_WINDOW * (getattr(value, "pose", None) is self)  # as in `.translation += 1`
        if self.advice and sys.getrefcount(self) - of_value <= _UNNAMED:
            _refuse_unless_local(self, self.advice)
        super().__setattr__(name, value)


class _ArrayCopy(np.ndarray):
    advice = ""  # an array that is derived from it has none
    pose: object = None

    def __setitem__(self, key: Any, value: Any) -> None:
        of_value = getattr(value, "base", None) is self  # as in `copy[:2] += 1`
        is_unnamed = self.advice and sys.getrefcount(self) - of_value <= _UNNAMED
        if is_unnamed and (self.pose is None or sys.getrefcount(self.pose) <= _OF_WINDOW + 1):
            _refuse_unless_local(self, self.advice)
        super().__setitem__(key, value)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array if array is self else array.view(np.ndarray)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self.view(np.ndarray).__reduce_ex__(protocol)


def _window(name: str) -> property:
    member = getattr(pin.SE3, name)
    return property(
        lambda pose: array_copy(member.__get__(pose), pose.advice, pose), member.__set__
    )


def _guarded(base: type, name: str) -> Any:
    def edit(copy: Any, *arguments: object) -> Any:
        if copy.advice and sys.getrefcount(copy) <= _UNNAMED_IN_CALL:
            _refuse_unless_local(copy, copy.advice)
        return getattr(base, name)(copy, *arguments)

    return edit


class _ListCopy(list[Any]):
    advice = ""
    append, clear, extend, insert, remove = (
        _guarded(list, name) for name in ("append", "clear", "extend", "insert", "remove")
    )


class _PoseCopy(Copy, pin.SE3):  # type: ignore[misc]
    setIdentity = _guarded(pin.SE3, "setIdentity")
    translation, rotation = _window("translation"), _window("rotation")

    @property
    def homogeneous(self) -> NDArray[np.float64]:
        return array_copy(super().homogeneous, self.advice)

    def __reduce__(self) -> Any:
        return self.copy().__reduce__()


def _refuse_unless_local(copy: object, advice: str) -> None:
    """From Python 3.14 on, a local variable's reference need not be counted."""
    if sys.version_info < (3, 14) or not any(
        each is copy for each in inspect.stack(0)[2].frame.f_locals.values()
    ):
        raise SotError(f"This edits a copy that nothing keeps, so it would be lost. {advice}")


def _count_references() -> tuple[int, int, int]:
    """To a thing with no name in an assignment and in a call; and to a pose from a window on it."""
    counts = []

    class Probe:
        def __setitem__(self, key: int, value: int) -> None:
            counts.append(sys.getrefcount(self))

        def call(self, *arguments: object) -> None:
            counts.append(sys.getrefcount(self))

    Probe()[0] = 0
    Probe().call(0)
    pose = _PoseCopy(np.eye(4))
    alone, _held, with_window = sys.getrefcount(pose), pose.translation, sys.getrefcount(pose)
    return counts[0], counts[1], with_window - alone


_UNNAMED, _UNNAMED_IN_CALL, _OF_WINDOW = _count_references()
