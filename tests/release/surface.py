"""What a program can name in Python and on the command line, as data; and what broke in it.

A surface maps each name to an entry. `sot.Stack` is a name of a module, `sot.Stack.step` a member,
`task:frame` a plugin's offer, `$ sot run` a command and `$ sot run --view` its option.
"""

import dataclasses
import dis
import enum
import functools
import importlib
import inspect
import itertools
import numbers
import pkgutil
import re
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from unittest import mock

import numpy as np
import typer

import sot

PACKAGES = ["sot", "sot_tasks", "sot_constraints", "sot_capsule", "sot_codegen", "sot_convex"]
PACKAGES += ["sot_learned", "sot_ssat", "sot_stpbv", "sot_robots"]
CALLED_OFFERS = ["task", "constraint", "layer", "collision_model", "solver", "robot", "driver"]
CALLED_OFFERS += ["exporter"]
NAMED_OFFERS = ["demo", "command", "kernel"]
OPERATORS = {"__call__", "__bool__", "__getitem__", "__iter__", "__len__", "__enter__", "__exit__"}


def public_modules():
    for package in PACKAGES:
        yield package
        folder = Path(importlib.import_module(package).__file__).parent
        for found in pkgutil.iter_modules([str(folder)]):
            if not found.name.startswith("_"):
                yield f"{package}.{found.name}"


def describe(modules):
    """The installed code's surface. A name is public if it is in its module's `__all__`."""
    surface, things = {}, {}
    for name in modules:
        try:
            module = importlib.import_module(name)
        except ModuleNotFoundError:
            continue
        things[name] = module
        things |= {f"{name}.{key}": getattr(module, key) for key in module.__all__}
    for kind in CALLED_OFFERS:
        things |= {f"{kind}:{key}": sot.plugins.get(kind, key) for key in sot.plugins.offered(kind)}
    for kind in NAMED_OFFERS:
        surface |= {f"{kind}:{key}": {} for key in sot.plugins.offered(kind)}
    return describe_things(things) | surface | describe_command("$ sot", command_line())


def describe_things(things):
    surface = {}
    for name, thing in things.items():
        if inspect.isclass(thing):
            surface[name] = _class(name, thing, things)
            surface |= {f"{name}.{key}": entry for key, entry in _members(thing).items()}
        elif inspect.isroutine(thing) or isinstance(thing, functools.partial):
            surface[name] = {"takes": _parameters(thing)}
        elif isinstance(thing, Mapping):
            surface[name] = {"keys": sorted(thing)}
        else:
            surface[name] = _constant(thing)
    return surface


def _is_ours(kind):
    return kind.__module__.startswith("sot")


def _class(name, kind, things):
    bases = [
        other
        for other, thing in things.items()
        if other != name and ":" not in other and any(thing is base for base in kind.__mro__)
    ]
    bases += [
        base.__name__
        for base in kind.__mro__[:-1]
        if base.__module__ in ("builtins", "collections.abc")
    ]
    entry = {"bases": bases, "abstract": sorted(getattr(kind, "__abstractmethods__", ()))}
    if any(inspect.isfunction(getattr(kind, maker)) for maker in ("__init__", "__new__")):
        entry["takes"] = _parameters(kind)
    elif kind.__init__ is object.__init__:
        entry["takes"] = []
    if dataclasses.is_dataclass(kind):
        entry["fields"] = [f.name for f in dataclasses.fields(kind) if f.name[0] != "_"]
    elif issubclass(kind, tuple):
        entry["items"] = list(getattr(kind, "_fields", ()))
    return entry


def _members(kind):
    is_frozen = issubclass(kind, tuple) or (
        dataclasses.is_dataclass(kind) and kind.__dataclass_params__.frozen
    )
    variable = {} if is_frozen else {"writable": True}
    owners, found = [owner for owner in reversed(kind.__mro__) if _is_ours(owner)], {}
    for owner in owners:
        found |= dict.fromkeys([*inspect.get_annotations(owner), *_assigned(owner)], variable)
    for key in {key for owner in owners for key in vars(owner)}:
        if key.startswith("_") and key not in OPERATORS:
            continue
        value = inspect.getattr_static(kind, key)
        if key in OPERATORS - {"__call__"}:  # Python itself fixes what these take
            found[key] = {}
        elif isinstance(value, staticmethod | classmethod):
            found[key] = {"takes": _parameters(getattr(kind, key)), "of_class": True}
        elif inspect.isfunction(value):
            found[key] = {"takes": _parameters(functools.partial(value, None))}
        elif isinstance(value, property):
            found[key] = {"writable": True} if value.fset else {}
        else:
            found[key] = variable | _constant(value)
    return {key: found[key] for key in sorted(found) if key[0] != "_" or key in OPERATORS}


@functools.cache
def _assigned(kind):
    """The attributes that its methods give to `self`."""
    names = set()
    for value in vars(kind).values():
        method = value.fset if isinstance(value, property) else value
        if inspect.isfunction(method):
            for load, store in itertools.pairwise(dis.get_instructions(inspect.unwrap(method))):
                # Since Python 3.13 one instruction may load two names.
                owner = load.argval[-1:] if isinstance(load.argval, tuple) else (load.argval,)
                if store.opname == "STORE_ATTR" and owner == ("self",):
                    names.add(store.argval)
    return names


def _constant(value):
    is_plain = isinstance(value, numbers.Real | str | tuple | enum.Enum | None)
    return {"value": spelt(value)} if is_plain else {}


def spelt(value):
    """Text that equal values share: a `StrEnum`'s member is its string, and 1.0 is 1."""
    if isinstance(value, str):
        return repr(str.__str__(value))
    if isinstance(value, bool | None):
        return repr(value)
    if isinstance(value, numbers.Real):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, enum.Enum):
        return f"{type(value).__name__}.{value.name}"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{spelt(key)}: {spelt(value[key])}" for key in value) + "}"
    if dataclasses.is_dataclass(value) and not inspect.isclass(value):
        return spelt(dataclasses.astuple(value))
    if isinstance(value, tuple | list | np.ndarray):
        return f"({', '.join(map(spelt, value))})"
    return f"<{getattr(value, '__name__', type(value).__name__)}>"


def _parameters(function):
    """As in a `def`, with its `/` and `*`, but for its types."""
    parameters = inspect.signature(function).parameters.values()
    words = {kind: [] for kind in type(inspect.Parameter.KEYWORD_ONLY)}
    for each in parameters:
        if not each.name.startswith("_") or each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            default = "" if each.default is each.empty else f"={spelt(each.default)}"
            words[each.kind].append(each.name + default)
    by_place, either, rest, by_name, options = words.values()
    return [
        *by_place,
        *["/"] * bool(by_place),
        *either,
        *(["*args"] if rest else ["*"] * bool(by_name)),
        *by_name,
        *["**options"] * bool(options),
    ]


def command_line():
    """What the `sot` script would run."""
    (script,) = metadata.entry_points(group="console_scripts", name="sot")
    with mock.patch.object(typer.Typer, "__call__", autospec=True) as call:
        script.load()(["--help"])
    return typer.main.get_command(call.call_args.args[0])


def describe_command(name, command):
    context = typer.Context(command)
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each.param_type_name == "option"]
    # Arguments have places only, so their names do not matter.
    takes = [
        f"argument{place}" + ("" if each.required else f"={spelt(each.default)}")
        for place, each in enumerate(arguments)
    ]
    needs = sorted(each.opts[0] for each in options if each.required)
    surface = {name: {"takes": [*takes, "/"] if takes else [], "needs": needs}}
    for each in options:
        entry = {"value": spelt(each.default), "words": 0 if each.is_flag else each.nargs}
        entry |= {"repeats": True} if each.multiple else {}
        usage, _ = each.get_help_record(context) or ("", "")
        if choices := re.search(r"[\w-]+(\|[\w-]+)+", usage):
            entry["choices"] = choices[0].split("|")
        surface |= {f"{name} {flag}": entry for flag in each.opts}
        surface |= {f"{name} {flag}": entry | {"negates": True} for flag in each.secondary_opts}
    if hasattr(command, "list_commands"):
        for key in sorted(command.list_commands(context)):
            surface |= describe_command(f"{name} {key}", command.get_command(context, key))
    return surface


def _inherited(surface, name):
    """The members that a class would have if it added nothing to the classes listed before it."""
    earlier = list(surface)[: list(surface).index(name)]
    bases = [base for base in earlier if base in surface[name].get("bases", ())]
    bases.sort(key=lambda base: len(surface[base]["bases"]))
    return {
        name + key.removeprefix(base): entry
        for base in bases
        for key, entry in surface.items()
        if key.startswith(f"{base}.")
    }


def compact(surface):
    """Without the members that are as in a base."""
    repeated = {
        key
        for name in surface
        if surface[name].get("bases")
        for key, entry in _inherited(surface, name).items()
        if surface[key] == entry
    }
    return {name: entry for name, entry in surface.items() if name not in repeated}


def expand(stored):
    surface = dict(stored)
    for name in stored:
        if stored[name].get("bases"):
            surface |= {k: v for k, v in _inherited(surface, name).items() if k not in stored}
    return surface


def breaks(old, new):
    """One line for each change that could stop a program written for the `old` surface."""
    found = []
    for name, was in old.items():
        if name in new:
            found += [f"{name} {change}" for change in _changes(was, new[name])]
        elif (owner := name.rpartition(".")[0]) in new or owner not in old:
            found.append(f"{name} is gone")
    return found


def _changes(was, now):
    if "takes" in was:
        yield from (
            _call_changes(was["takes"], now["takes"]) if "takes" in now else ["is not called"]
        )
    elif "takes" in now and "bases" not in was:
        yield "must now be called"
    for key in ("bases", "keys"):
        yield from (f"lost {x} of its {key}" for x in was.get(key, ()) if x not in now.get(key, ()))
    if "choices" in was and "choices" in now:
        yield from (f"lost the choice {x}" for x in was["choices"] if x not in now["choices"])
    for key in ("abstract", "needs"):
        yield from (f"now requires {x}" for x in now.get(key, ()) if x not in was.get(key, ()))
    # A tuple is unpacked, so it cannot even grow.
    for key in ("value", "items", "words", "writable", "of_class", "repeats", "negates"):
        if key in was and now.get(key) != was[key]:
            yield f"had {key} {was[key]}, and has {now.get(key)}"
    if "fields" in was and now.get("fields", [])[: len(was["fields"])] != was["fields"]:
        yield f"had fields {was['fields']}, and has {now.get('fields')}"


def _parsed(words):
    """The parameters that have a place, those that can be named, and each one's default."""
    names = [word.partition("=")[0] for word in words]
    defaults = {
        name: word.partition("=")[2]
        for name, word in zip(names, words, strict=True)
        if name[0] not in "*/"
    }
    star = next((i for i, name in enumerate(names) if name[0] == "*"), len(names))
    slash = names.index("/") if "/" in names else 0
    placed, named = ([n for n in part if n in defaults] for part in (names[:star], names[slash:]))
    return placed, named, defaults


def _call_changes(was, now):
    old_placed, old_named, old_defaults = _parsed(was)
    placed, named, defaults = _parsed(now)
    yield from (
        f"lost {word}" for word in ("*args", "**options") if word in was and word not in now
    )
    if "*args" in was and len(placed) > len(old_placed):
        yield f"takes {placed[len(old_placed)]} ahead of *args"
    heirs = {name: name for name in old_named if name in named}
    for old, new in zip(old_placed, placed, strict=False):
        heirs |= {} if old in old_named else {old: new}
    for name, default in old_defaults.items():
        if name not in heirs:
            yield f"lost the parameter {name}"
        elif name in old_placed and placed[old_placed.index(name) :][:1] != [heirs[name]]:
            yield f"moved the parameter {name}"
        elif default and defaults[heirs[name]] != default:
            yield f"changed the default of {name} from {default} to {defaults[heirs[name]]!r}"
    for name, default in defaults.items():
        if not default and name not in heirs.values():
            yield f"now requires {name}"
