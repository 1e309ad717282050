"""`make generate`: writes docs/api.md from the public modules' `__all__` and docstrings."""

import ast
import enum
import functools
import importlib
import inspect
import itertools
import pkgutil
import re
import sys
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs/api.md"
HEAD = """# API reference

These are the public names of each module; any other may change. `help()` on one gives its types
and the rest of its description. A class is followed by its methods and properties, less those that
it has from a public base. `make generate` writes this page from the source.
"""


def public_modules() -> Iterator[ModuleType]:
    """Each package of the wheel, and all below it that has no leading underscore."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    for folder in project["tool"]["scikit-build"]["wheel"]["packages"]:
        yield from modules_in(ROOT / folder, Path(folder).name)


def modules_in(folder: Path, package: str) -> Iterator[ModuleType]:
    yield importlib.import_module(package)
    for found in pkgutil.iter_modules([str(folder)]):
        if not found.name.startswith("_"):
            yield from modules_in(folder / found.name, f"{package}.{found.name}")


def is_defined(thing: object) -> bool:
    """Whether it is made by `class` or `def`, and so carries its own docstring."""
    return inspect.isclass(thing) or inspect.isfunction(thing)


def summary(module: ModuleType, name: str) -> str:
    """The first sentence of a name's docstring, or nothing if it has none."""
    thing = getattr(module, name)
    if not (is_defined(thing) or inspect.ismodule(thing)):
        texts = (assigned_docstrings(holder).get(name, "") for holder in holders(module, name))
        return first_sentence(next(filter(None, texts), ""))
    text = thing.__doc__ or ""
    is_generated = text.startswith(f"{name}(")  # by NamedTuple or dataclass
    return "" if is_generated else first_sentence(text)


def holders(module: ModuleType, name: str) -> Iterator[ModuleType]:
    """The module, and those of ours from which it may have the name: by import, or on demand."""
    thing = getattr(module, name)
    yield module
    for key, other in sorted(sys.modules.items()):
        is_ours = key.startswith("sot") and str(getattr(other, "__file__", "")).endswith(".py")
        if is_ours and name in vars(other) and vars(other)[name] is thing:
            yield other


def assigned_docstrings(module: ModuleType) -> dict[str, str]:
    """The strings that follow assignments, which Python does not keep."""
    found = {}
    for pair in itertools.pairwise(ast.parse(inspect.getsource(module)).body):
        match pair:
            case (
                ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)),
                ast.Expr(value=ast.Constant(value=str(text))),
            ):
                found[name] = text
    return found


def first_sentence(text: str) -> str:
    paragraph = " ".join(text.strip().split("\n\n")[0].split())
    return re.split(r"(?<=[^.]\.)(?<!\bal\.)(?<!\b[Ee]q\.)(?<!\bFig\.) ", paragraph)[0]


class Spelt(str):
    """Text that a signature shows as it is."""

    def __repr__(self) -> str:
        return str(self)


def named(member: enum.Enum) -> str:
    return f"{type(member).__name__}.{member.name}"


def parameters(thing: Any) -> str:
    """The signature without its types, and with only the defaults that are short."""
    if isinstance(thing, enum.EnumType):
        return ""
    if inspect.isclass(thing) and not any(
        inspect.isfunction(getattr(thing, maker)) for maker in ("__init__", "__new__")
    ):
        return ""
    shown = []
    for parameter in inspect.signature(thing).parameters.values():
        if parameter.name.startswith("_"):
            continue
        default = parameter.default
        if isinstance(default, enum.Enum):
            default = default.value if isinstance(default, str) else Spelt(named(default))
        is_plain = isinstance(default, int | float | str | tuple | None) and len(repr(default)) < 25
        if default is not parameter.empty and not (is_plain or isinstance(default, Spelt)):
            default = Spelt("...")
        shown.append(parameter.replace(annotation=parameter.empty, default=default))
    return str(inspect.Signature(shown))


def members(kind: type, homes: dict[int, str]) -> str:
    """A class's public bases, and the methods and properties that it adds to them."""
    bases = [base for base in kind.__mro__[1:] if id(base) in homes]
    callables = (property, functools.cached_property, classmethod, staticmethod)
    names = {
        name
        for owner in kind.__mro__
        if owner.__module__.startswith("sot")
        for name, value in vars(owner).items()
        if (inspect.isfunction(value) or isinstance(value, callables))
        and not name.startswith("_")
        and not any(hasattr(base, name) for base in bases)
    }
    nearest = [base for base in bases if not any(base in other.__mro__[1:] for other in bases)]
    text = f" Base: `{'`, `'.join(base.__name__ for base in nearest)}`." if bases else ""
    if issubclass(kind, enum.Enum):
        spelt = (f"{m.name} = {m.value!r}" if isinstance(m, str) else m.name for m in kind)
        text += f" One of `{'`, `'.join(spelt)}`."
    return text + (f" Has `{'`, `'.join(sorted(names))}`." if names else "")


def page(modules: Sequence[ModuleType] = ()) -> str:
    """Names are read from `__all__` with `getattr`, so a module may resolve them on demand."""
    modules = modules or list(public_modules())
    homes: dict[int, str] = {}
    for module in modules:
        for name in module.__all__:
            if is_defined(thing := getattr(module, name)):
                homes.setdefault(id(thing), f"{module.__name__}.{name}")
    lines = [HEAD]
    for module in modules:
        lines.append(f"## `{module.__name__}`\n\n{first_sentence(module.__doc__ or '')}\n")
        entries = []
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.ismodule(thing):
                continue
            if not is_defined(thing):
                entries.append(f"- `{name}`: {summary(module, name)}")
            elif (home := homes[id(thing)]) != f"{module.__name__}.{name}":
                entries.append(f"- `{name}`: The same as `{home}`.")
            else:
                more = members(thing, homes) if inspect.isclass(thing) else ""
                entries.append(f"- `{name}{parameters(thing)}`: {summary(module, name)}{more}")
        lines += [*entries, ""] if entries else []
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
