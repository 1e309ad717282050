"""The plugin host.

A plugin is a module or object with hooks marked `@sot.plugins.hook`. Each hook takes no argument
and returns a mapping from names to what it offers. Installed packages are found through the entry
point group `sot`; a script calls `register`.
"""

import inspect
import threading
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any

import pluggy

from sot import checks
from sot._errors import SotError, SotWarning
from sot._parts.part import Constraint, Task
from sot._parts.rows import KernelSource
from sot._problem import Solver

__all__ = ["failures", "get", "hook", "make", "offered", "register", "unregister"]

KINDS = (
    "task",
    "constraint",
    "layer",
    "collision_model",
    "solver",
    "robot",
    "driver",
    "watcher",
    "demo",
    "exporter",
    "command",
    "kernel",
)
_BASES: dict[str, type] = {"task": Task, "constraint": Constraint, "solver": Solver}
_CORE_COMMANDS = ("demo", "fit", "inspect", "plugins", "run")
_DISTRIBUTION = "stack-of-tasks"

hook = pluggy.HookimplMarker("sot")
"""The decorator that marks a function or method as a hook."""
_spec = pluggy.HookspecMarker("sot")
_Offers = Mapping[str, Callable[..., Any]]


class _Hooks:
    @_spec
    def sot_tasks(self) -> _Offers | None:
        """Subclasses of `sot.Task`."""

    @_spec
    def sot_constraints(self) -> _Offers | None:
        """Subclasses of `sot.Constraint`."""

    @_spec
    def sot_layers(self) -> _Offers | None:
        """Torque layers, each made from a `Robot` and options."""

    @_spec
    def sot_collision_models(self) -> _Offers | None:
        """Callables that take a robot and return a collision model."""

    @_spec
    def sot_solvers(self) -> _Offers | None:
        """Subclasses of `sot.Solver` that can be made with no argument."""

    @_spec
    def sot_robots(self) -> _Offers | None:
        """Callables that return a `sot.Robot`."""

    @_spec
    def sot_drivers(self) -> _Offers | None:
        """Callables that take a robot and return a driver."""

    @_spec
    def sot_watchers(self) -> _Offers | None:
        """Callables that take a robot and the things to watch, and return a watcher."""

    @_spec
    def sot_demos(self) -> _Offers | None:
        """Functions run as `sot demo NAME`, their parameters declared as for Typer."""

    @_spec
    def sot_exporters(self) -> _Offers | None:
        """Callables that take a controller and a directory."""

    @_spec
    def sot_commands(self) -> _Offers | None:
        """Functions run as `sot NAME`, their parameters declared as for Typer."""

    @_spec
    def sot_kernels(self) -> Mapping[str, KernelSource] | None:
        """The C source of each compiled kernel, for an export."""


@dataclass
class _Host:
    manager: pluggy.PluginManager = field(default_factory=lambda: pluggy.PluginManager("sot"))
    # kind -> name -> (plugin, what it offers)
    offers: dict[str, dict[str, tuple[str, Callable[..., Any]]]] = field(
        default_factory=lambda: {kind: {} for kind in KINDS}
    )
    failures: dict[str, str] = field(default_factory=dict)

    def discover(self) -> None:
        self.manager.add_hookspecs(_Hooks)
        entries = metadata.entry_points(group="sot")
        # Ours first, so that a stranger's clash of names is the stranger's failure.
        for entry in sorted(entries, key=lambda entry: (not _is_built_in(entry), entry.name)):
            try:
                self.add(entry.load(), entry.name)
            except (Exception, SystemExit) as error:
                self.failures[entry.name] = (
                    str(error)
                    if isinstance(error, SotError) and repr(entry.name) in str(error)
                    else f"Plugin {entry.name!r} failed to load: {type(error).__name__}: {error}"
                )
        for message in self.failures.values():
            warnings.warn(message, SotWarning, stacklevel=2)

    def add(self, plugin: object, name: str) -> None:
        if self.manager.has_plugin(name) or self.manager.is_registered(plugin):
            raise SotError(f"Plugin {name!r} is already registered.")
        try:
            found = self._collect(plugin, name)
        except BaseException:
            if self.manager.has_plugin(name):
                self.manager.unregister(name=name)
            raise
        for kind, offers in found.items():
            self.offers[kind].update({key: (name, value) for key, value in offers.items()})

    def _collect(self, plugin: object, name: str) -> dict[str, _Offers]:
        try:
            self.manager.register(plugin, name)
        except pluggy.PluginValidationError as error:
            raise SotError(f"Plugin {name!r} is invalid: {' '.join(str(error).split())}") from None
        kinds = {f"sot_{kind}s": kind for kind in KINDS}
        found: dict[str, _Offers] = {}
        for caller in self.manager.get_hookcallers(plugin) or []:
            where = f"Plugin {name!r}, hook {caller.name!r}"
            if caller.name not in kinds:
                raise checks.unknown(f"Plugin {name!r} is invalid: sot", "hook", caller.name, kinds)
            kind = kinds[caller.name]
            for implementation in (i for i in caller.get_hookimpls() if i.plugin is plugin):
                try:
                    offers = implementation.function()
                except Exception as error:
                    raise SotError(f"{where}: {type(error).__name__}: {error}") from error
                found[kind] = {**self._checked(offers, kind, where), **found.get(kind, {})}
        if not found:
            raise SotError(f"Plugin {name!r} has no hooks. Mark each with @sot.plugins.hook.")
        for unmarked in (key for key, kind in kinds.items() if kind not in found):
            if inspect.isroutine(getattr(plugin, unmarked, None)):
                message = f"Plugin {name!r}: {unmarked} is ignored. Mark it with @sot.plugins.hook."
                warnings.warn(message, SotWarning, stacklevel=4)
        return found

    def _checked(self, offers: object, kind: str, where: str) -> _Offers:
        if not isinstance(offers, Mapping):
            raise SotError(f"{where}: it must return a mapping, not {type(offers).__name__}.")
        base = _BASES.get(kind)
        for key, value in offers.items():
            if not isinstance(key, str) or not key:
                raise SotError(f"{where}: {key!r} is not a name.")
            if base and not (isinstance(value, type) and issubclass(value, base)):
                raise SotError(f"{where}: {key!r} must be a subclass of sot.{base.__name__}.")
            if kind == "kernel" and not isinstance(value, KernelSource):
                raise SotError(f"{where}: {key!r} must be a sot.KernelSource.")
            if kind != "kernel" and not callable(value):
                raise SotError(f"{where}: {key!r} must be callable.")
            if key in self.offers[kind]:
                owner = self.offers[kind][key][0]
                raise SotError(f"{where}: the name {key!r} is taken by plugin {owner!r}.")
            if kind == "command" and key in _CORE_COMMANDS:
                raise SotError(f"{where}: the name {key!r} is taken by sot itself.")
        return offers


def _is_built_in(entry: metadata.EntryPoint) -> bool:
    return entry.dist is not None and entry.dist.name == _DISTRIBUTION


_lock = threading.RLock()
_loaded: _Host | None = None


def _host() -> _Host:
    global _loaded
    with _lock:
        if _loaded is None:
            _loaded = _Host()  # before discovery: a plugin may look up another as it is imported
            _loaded.discover()
        return _loaded


def _offers_of(kind: str) -> dict[str, tuple[str, Callable[..., Any]]]:
    if kind not in KINDS:
        raise checks.unknown("sot", "kind of plugin", kind, KINDS)
    return _host().offers[kind]


def register(plugin: object, name: str | None = None) -> str:
    """Validate a plugin and add all that it offers, or nothing. Returns its name."""
    name = name or str(getattr(plugin, "__name__", type(plugin).__name__))
    with _lock:
        _host().add(plugin, name)
    return name


def unregister(name: str) -> None:
    """Remove a plugin and what it offers."""
    with _lock:
        host = _host()
        if not host.manager.has_plugin(name):
            raise checks.unknown("sot", "plugin", name, dict(host.manager.list_name_plugin()))
        host.manager.unregister(name=name)
        for kind, offers in host.offers.items():
            host.offers[kind] = {key: offer for key, offer in offers.items() if offer[0] != name}


def get(kind: str, name: str) -> Callable[..., Any]:
    """What is offered under this name, for example `get("task", "frame")`."""
    offers = _offers_of(kind)
    if isinstance(name, str) and name in offers:
        return offers[name][1]
    error = checks.unknown("sot", kind.replace("_", " "), name, sorted(offers))
    raise SotError(" ".join([str(error), *failures().values()]))


def make(kind: str, name: str, /, *arguments: Any, **options: Any) -> Any:
    """Call what is offered under this name. Options that it does not take are a `SotError`."""
    offer = get(kind, name)
    try:
        return offer(*arguments, **options)
    except TypeError as error:
        if "unexpected keyword argument" not in str(error):
            raise
        option = str(error).split("argument ")[-1]
        raise SotError(f"The {kind.replace('_', ' ')} {name!r} has no option {option}.") from None


def offered(kind: str) -> dict[str, str]:
    """The names of one kind, each with the plugin that offers it."""
    return {name: plugin for name, (plugin, _) in sorted(_offers_of(kind).items())}


def failures() -> dict[str, str]:
    """The installed plugins that did not load, each with the reason."""
    return dict(_host().failures)
