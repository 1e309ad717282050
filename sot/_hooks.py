"""The one place that decides whether something runs in C or in Python.

A base class marks the methods that a subclass may define. Of a Python hook and a compiled one, the
one that is defined further down the line of classes wins, and in one class the compiled one does.
A method with any other name is a helper, and changes nothing.
"""

import functools
import math
from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import Any, TypeVar

_Method = TypeVar("_Method", bound=Callable[..., Any])


class Hook(Enum):
    PYTHON = auto()  # does the work in Python
    COMPILED = auto()  # gives a kernel, or None
    EXPORTED = auto()  # gives a kernel for an export alone
    LIMITS = auto()  # tightens the joint limits

    def __call__(self, method: _Method) -> _Method:
        """Mark a method as a hook of this kind. What it does itself is only the default."""
        # With the method itself, since `functools.wraps` would copy a plain mark to an override.
        vars(method)["hook"] = self, method
        return method


def defines(thing: object, name: str, *, beyond: type | None = None) -> bool:
    """Whether it has a method of that name other than a hook's default, or that of `beyond`."""
    method = vars(thing).get(name)
    if not callable(method):
        method = getattr(type(thing), name, None)
    if beyond:
        return method is not getattr(beyond, name)
    return callable(method) and _kind_of(method) is None


def defines_any(thing: object, kind: Hook) -> bool:
    return any(defines(thing, name) for name in names_of(thing, kind))


def overrides_kernel(thing: object, *, exported: bool = False) -> bool:
    """Whether its Python hooks win over its compiled ones."""
    python = _least_depth(thing, [Hook.PYTHON])
    compiled = [Hook.COMPILED, Hook.EXPORTED] if exported else [Hook.COMPILED]
    return python < math.inf and python < _least_depth(thing, compiled)


def kernel_of(thing: Any, *arguments: object, exported: bool = False) -> Any:
    """What its compiled hook gives for these arguments; `None` if it runs in Python."""
    names = names_of(thing, Hook.EXPORTED) if exported else ()
    names = names or names_of(thing, Hook.COMPILED)
    if not names or overrides_kernel(thing, exported=exported):
        return None
    return getattr(thing, names[0])(*arguments)


def depth_of(thing: object, name: str) -> float:
    """How far up an attribute is defined: 0 on the thing itself, 1 in its class, and so on."""
    spaces = (vars(thing), *map(vars, type(thing).__mro__))
    return next((depth for depth, space in enumerate(spaces) if name in space), math.inf)


def names_of(thing: object, kind: Hook) -> tuple[str, ...]:
    """The hooks of that kind which a class or an object has."""
    owner: type = thing if isinstance(thing, type) else type(thing)
    return _names_in(owner, kind)


@functools.lru_cache(maxsize=1024)
def _names_in(owner: type, kind: Hook) -> tuple[str, ...]:
    members = (member for base in owner.__mro__ for member in vars(base).items())
    return tuple(dict.fromkeys(name for name, value in members if _kind_of(value) is kind))


def _least_depth(thing: object, kinds: Iterable[Hook]) -> float:
    names = (name for kind in kinds for name in names_of(thing, kind))
    return min((depth_of(thing, name) for name in names if defines(thing, name)), default=math.inf)


def _kind_of(method: object) -> Hook | None:
    match getattr(method, "hook", None):
        case (Hook() as kind, marked) if marked is method:
            return kind
    return None
