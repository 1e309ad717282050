"""Robots that are ready to load, and the demos that run on them."""

import inspect
from typing import Any

import sot

__all__ = ["load", "names"]


def load(name: str, **options: Any) -> sot.Robot:
    """A new `Robot` by name, from any plugin. Ours take `floating_base` and `locked`."""
    loader = sot.plugins.get("robot", name)
    try:
        inspect.signature(loader).bind(**options)
    except TypeError as error:
        raise sot.SotError(f"Robot {name!r} cannot be loaded that way: {error}.") from None
    robot = loader(**options)
    if not isinstance(robot, sot.Robot):
        raise sot.SotError(f"The loader of robot {name!r} returned {type(robot).__name__}.")
    return robot


def names() -> list[str]:
    return list(sot.plugins.offered("robot"))
