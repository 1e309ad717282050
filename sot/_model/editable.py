"""Pinocchio's model, made to tell when it may have been edited."""

from typing import Any, NoReturn

import numpy as np
import pinocchio as pin

from sot import _native
from sot._edits import warn_of_unknown
from sot._errors import SotError

_LIMITS = (
    "lowerPositionLimit",
    "upperPositionLimit",
    "velocityLimit",
    "lowerVelocityLimit",
    "effortLimit",
    "positionLimitMargin",
)
# Too large to compare at every tick. To edit one of these, a program must first ask for it.
_BULKY = ("jointPlacements", "inertias", "frames")
_ADDERS = ("addFrame", "addBodyFrame", "addJointFrame", "appendBodyToJoint")
# These would change the length of q, and move the memory that `snapshot` reads.
_RESIZERS = ("addJoint", "loadFromBinary", "loadFromString", "loadFromText", "loadFromXML")


class EditableModel(pin.Model):  # type: ignore[misc]
    """`snapshot` is current for as long as no limit has changed and nothing else was in reach."""

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        own: Any = vars(self)
        own["in_reach"] = np.zeros(1)
        limits = (getattr(self, name) for name in _LIMITS)
        own["snapshot"] = _native.Snapshot([self.in_reach, *limits])

    def __setattr__(self, name: str, value: Any) -> None:
        held = getattr(self, name, None)
        if held is None and not hasattr(self, name):
            warn_of_unknown("model", name, dir(pin.Model), stacklevel=3)
        if isinstance(held, np.ndarray) and np.size(value) != held.size:
            raise SotError(f"The model's {name} has {held.size} entries, not {np.size(value)}.")
        self.in_reach[0] = 1
        super().__setattr__(name, value)

    def __reduce__(self) -> Any:
        return self.copy().__reduce__()

    def settle(self) -> None:
        """Its edits so far have been taken up."""
        self.in_reach[0] = 0
        self.snapshot.take()


def _noted(name: str) -> property:
    member = getattr(pin.Model, name)

    def get(model: EditableModel) -> Any:
        model.in_reach[0] = 1
        return member.__get__(model, pin.Model)

    return property(get, getattr(member, "__set__", None))


def _refuse_resizing(*_: object, **__: object) -> NoReturn:
    raise SotError("A Robot's joints are fixed. Change robot.model.copy(), and make a new Robot.")


for _name in (*_BULKY, *_ADDERS):
    setattr(EditableModel, _name, _noted(_name))
for _name in _RESIZERS:
    setattr(EditableModel, _name, _refuse_resizing)
