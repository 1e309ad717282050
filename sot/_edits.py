"""An edit takes effect, or draws a word: assignments are vetted, and changes are passed on."""

import difflib
import functools
import inspect
import warnings
import weakref
from collections.abc import Iterable
from typing import Any, ClassVar

from sot import _native
from sot._errors import SotError, SotWarning
from sot._hooks import Hook, names_of

_LIKENESS = 0.75  # of a name to the one that it misspells


def is_ours(kind: type) -> bool:
    """Whether a class is of this library, or of a plugin that is named as its own are."""
    package = kind.__module__.partition(".")[0]
    return package == "sot" or package.startswith("sot_")


def _settable(kind: type) -> set[str]:
    members = (each for base in filter(is_ours, kind.__mro__[1:]) for each in vars(base).items())
    return {name for name, member in members if isinstance(member, property) and member.fset}


def _hides(kind: type, name: str) -> bool:
    member = inspect.getattr_static(kind, name, None)
    is_settable = member.fset if isinstance(member, property) else hasattr(member, "__set__")
    return name in _settable(kind) and not is_settable


class Vetted:
    """A base class that refuses, or warns of, an assignment that only looks like a change of a
    setting. A subclass lists in `READ_ONLY` the attributes that only its own methods may assign."""

    READ_ONLY: ClassVar[tuple[str, ...]] = ()
    _properties: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        members = {name: inspect.getattr_static(cls, name, None) for name in dir(cls)}
        cls._properties = frozenset(n for n, each in members.items() if isinstance(each, property))
        if any(
            "__setattr__" in vars(base) for base in cls.__mro__[cls.__mro__.index(Vetted) + 1 : -1]
        ):
            cls._properties = frozenset()  # that mixin must see every assignment
        for name in sorted(_settable(cls) - {"name"}):
            # A base that hides it has had the warning.
            if _hides(cls, name) and not any(_hides(base, name) for base in cls.__bases__):
                warnings.warn(
                    f"{cls.__name__}.{name} hides the {name} that a controller reads, and so has "
                    f"no effect on it. Assign self.{name} in __init__ instead, or rename it.",
                    SotWarning,
                    stacklevel=2,
                )

    __setattr__ = _native.set_vetted  # sets one of `_properties` at once, and else calls this:

    def _set_attribute(self, name: str, value: Any) -> None:
        if name[:1] == "_":
            super().__setattr__(name, value)
            return
        is_new = name not in vars(self) and not hasattr(type(self), name)
        if (is_new or name in self.READ_ONLY) and not _is_caller(self):
            _vet_attribute(self, name, value)
        super().__setattr__(name, value)
        self._edited(name)

    def _edited(self, name: str) -> None:
        """A public attribute has been assigned."""


class Watched(Vetted):
    """Something whose structure can change under those that use it."""

    _STRUCTURE: ClassVar[tuple[str, ...]] = ()  # more attributes that a plan reads only once

    def watch(self, watcher: Any) -> None:
        """Have `watcher.changed()` called with its own, for as long as the watcher lives."""
        if (watchers := vars(self).get("_watchers")) is None:
            watchers = vars(self)["_watchers"] = _Watchers()
        watchers[id(watcher)] = weakref.ref(watcher, functools.partial(watchers.pop, id(watcher)))

    def changed(self) -> None:
        """Say that its kernel must be made again. Targets and gains need no such call."""
        for reference in list(vars(self).get("_watchers", {}).values()):
            if (watcher := reference()) is not None:
                watcher.changed()

    def _edited(self, name: str) -> None:
        kind: type = type(self)
        if name in self._STRUCTURE or name in _read_once(kind):
            self.changed()


class Watch:
    """Tells whether any of some things has changed since it was made. A copy says that one has."""

    has_changed = True

    def __init__(self, things: Iterable[object]) -> None:
        self.has_changed = False
        for thing in things:
            if isinstance(thing, Watched):
                thing.watch(self)

    def changed(self) -> None:
        self.has_changed = True

    def __getstate__(self) -> None:
        return None


class _Watchers(dict[int, weakref.ref[Any]]):
    """Each leaves when it dies. A copy of the watched thing starts with none."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Watchers, ()


def _arguments(kinds: Iterable[type]) -> set[str]:
    makers = (vars(kind).get("__init__") for kind in kinds)
    return {
        name
        for maker in filter(inspect.isfunction, makers)
        for name, argument in list(inspect.signature(maker).parameters.items())[1:]
        if argument.kind not in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL)
    }


@functools.lru_cache(maxsize=1024)
def _read_once(kind: type) -> frozenset[str]:
    """Its hooks, and the arguments of the classes that make its kernel or its limits."""
    once = {*names_of(kind, Hook.COMPILED), *names_of(kind, Hook.LIMITS)}
    makers = [i for i, base in enumerate(kind.__mro__) if once & vars(base).keys()]
    above = kind.__mro__[makers[0] :] if makers else ()
    return frozenset({*once, *names_of(kind, Hook.PYTHON), *_arguments(above)})


def _is_caller(thing: object) -> bool:
    """Whether the assignment under way is in one of the thing's own methods."""
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name in ("_is_caller", "_set_attribute", "__setattr__"):
        frame = frame.f_back
    if not (frame and frame.f_code.co_argcount and "." in frame.f_code.co_qualname):
        return False
    owner = frame.f_code.co_qualname.split(".")[-2]
    first = frame.f_code.co_varnames[0]
    return (first == "self" or owner != "<locals>") and frame.f_locals.get(first) is thing


def _vet_attribute(thing: Vetted, name: str, value: object) -> None:
    kind = type(thing)
    fixed = _arguments(filter(is_ours, kind.__mro__))
    if name in fixed or name in kind.READ_ONLY:
        can_move = name in getattr(getattr(kind, "move", None), "__annotations__", ())
        advice = "Use its move(), or make" if can_move else "Make"
        why = f"reads its {name} only when it is made" if name in fixed else f"sets its own {name}"
        raise SotError(
            f"The {kind.__name__} {why}, so assigning it would do nothing. {advice} a new one."
        )
    known = fixed | _settable(kind) | {key for key in vars(thing) if key[0] != "_"}
    is_label = isinstance(value, str) or not is_ours(kind)
    if not is_label or nearest(name, known):
        warn_of_unknown(kind.__name__, name, known, stacklevel=4)


def nearest(name: str, known: Iterable[str]) -> list[str]:
    return difflib.get_close_matches(name.lower(), known, n=1, cutoff=_LIKENESS)


def warn_of_unknown(owner: str, name: str, known: Iterable[str], stacklevel: int) -> None:
    close = nearest(name, known)
    hint = f"Did you mean {close[0]!r}?" if close else "Assigning it has no effect."
    warnings.warn(f"The {owner} has no setting {name!r}. {hint}", SotWarning, stacklevel)
