"""All that a program could name in the release is still there, and is used in the same way."""

import subprocess

import pytest
import typer

import sot
from release import headers, surface
from release.observed import pinned
from support.exports import require

HEADERS = pinned("headers")
PRELUDE = """
import abc, dataclasses, enum, typing
class Mode(enum.StrEnum):
    FAST = "fast"
    SLOW = "slow"
class Base: ...
"""
TUPLE, DATA = "class X(typing.NamedTuple): ", "@dataclasses.dataclass\nclass X: "
ABSTRACT = "class X(abc.ABC):\n @abc.abstractmethod\n def f(self): ..."
PROPERTY = "class X:\n @property\n def a(self): ..."
ATTRIBUTE = "class X:\n def __init__(self): self.a = 1"


def test_python_and_the_command_line_are_compatible():
    old = surface.expand(pinned("surface"))
    modules = [name for name in old if any(key.startswith(f"{name}.") for key in old)]
    modules = [name for name in modules if "bases" not in old[name]] + surface.PACKAGES
    assert {"sot.cli", "sot_tasks.FrameTask.weight", "$ sot demo reach --save"} <= old.keys()
    (corrected,) = surface.breaks(old, surface.describe(dict.fromkeys(modules)))
    assert corrected.startswith("sot.Stack") and "damping" in corrected  # it assumed a robot of 2 m


def breaks_between(*sources):
    surfaces = []
    for source in sources:
        exec(PRELUDE + source, names := {"__name__": "sot_example"})
        things = {f"m.{name}": names[name] for name in ("Base", "X") if name in names}
        surfaces.append(surface.describe_things(things))
    return surface.breaks(surface.expand(surface.compact(surfaces[0])), surfaces[1])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("X = 1", "", "m.X is gone"),
        ("X = 1", "X = 2", "had value 1"),
        ("X = {'a': 1}", "X = {'b': 1}", "lost a"),
        ("def X(a, b): ...", "def X(a): ...", "lost the parameter b"),
        ("def X(a, b): ...", "def X(b, a): ...", "moved the parameter a"),
        ("def X(a, b=1): ...", "def X(a, c=0, b=1): ...", "moved the parameter b"),
        ("def X(a, b=1): ...", "def X(a, *, b=1): ...", "moved the parameter b"),
        ("def X(a): ...", "def X(a, /): ...", "lost the parameter a"),
        ("def X(a=1): ...", "def X(a=2): ...", "changed the default"),
        ("def X(a=1): ...", "def X(a): ...", "changed the default"),
        ("def X(a='fast'): ...", "def X(a=Mode.SLOW): ...", "changed the default"),
        ("def X(a): ...", "def X(a, *, b): ...", "now requires b"),
        ("def X(*a): ...", "def X(b=1, *a): ...", "ahead of *args"),
        ("def X(**a): ...", "def X(): ...", "lost **options"),
        ("class X(Base): ...", "class X: ...", "lost m.Base"),
        ("class X: ...", "class X:\n def __init__(self, a): ...", "now requires a"),
        ("class X:\n def f(self): ...", "class X: ...", "m.X.f is gone"),
        ("class X:\n def f(self): ...", ABSTRACT, "now requires f"),
        ("class X:\n def a(self): ...", PROPERTY, "is not called"),
        (PROPERTY, "class X:\n def a(self): ...", "must now be called"),
        (ATTRIBUTE, "class X: ...", "m.X.a is gone"),
        (ATTRIBUTE, PROPERTY, "had writable"),
        ("class X: A = 1", "class X: A = 2", "had value 1"),
        ("class X: f = staticmethod(lambda: 0)", "class X: f = lambda self: 0", "had of_class"),
        (
            "Base.f = lambda self, a: 0\nclass X(Base): ...",
            "Base.f = lambda self, a: 0\nclass X(Base): f = lambda self: 0",
            "m.X.f lost the parameter a",
        ),
        (TUPLE + "a: int", TUPLE + "a: int; b: int = 0", "had items"),
        (TUPLE + "a: int", DATA + "a: int", "lost tuple"),
        (DATA + "a: int; b: int", DATA + "b: int; a: int", "had fields"),
    ],
)
def test_a_break_is_found(old, new, message):
    assert message in "\n".join(breaks_between(old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", "X = 1"),
        ("def X(a, *, b=1): ...", "def X(a=0, b=1.0, c=None, *, d=2): ..."),
        ("def X(a, /): ...", "def X(b): ..."),
        ("def X(a='fast'): ...", "def X(a=Mode.FAST): ..."),
        ("class X: A = ('fast',)", "class X(Base): A = (Mode.FAST,); B = 2"),
        (PROPERTY, ATTRIBUTE),
        (ABSTRACT, "class X:\n def f(self): ..."),
        (DATA + "a: int", DATA + "a: int; b: int = 0"),
    ],
)
def test_an_addition_is_no_break(old, new):
    assert breaks_between(old, new) == []


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ("name: str, fast: bool = False, size: int = 1, more: int = 0", ""),
        ("name: str, size: int = 1", "$ x --fast is gone"),
        ("name: str, fast: bool = False, size: int = 2", "--size had value 1"),
        ("name: str, fast: str = False, size: int = 1", "--fast had words 0"),
        ("name: str, other: str, fast: bool = False, size: int = 1", "now requires argument1"),
    ],
)
def test_a_break_of_a_command_is_found(parameters, message):
    surfaces = []
    for text in ("file: str, fast: bool = False, size: int = 1", parameters):
        exec(f"def x({text}): ...", names := {})
        (app := typer.Typer()).command()(names["x"])
        surfaces.append(surface.describe_command("$ x", typer.main.get_command(app)))
    found = "\n".join(surface.breaks(*surfaces))
    assert message in found
    assert bool(found) == bool(message)


def complaints(header, described, folder):
    require("cc")
    return subprocess.run(
        [
            "cc",
            "-std=c89",
            "-pedantic",
            "-Wall",
            "-Werror",
            "-fsyntax-only",
            "-I",
            folder,
            "-xc",
            "-",
        ],
        input=headers.user_of(header, described),
        capture_output=True,
        text=True,
    ).stderr


@pytest.mark.parametrize("header", HEADERS)
def test_a_kernel_can_use_all_that_a_header_gave(header):
    assert complaints(header, HEADERS, sot.blueprint.CORE_KERNELS) == ""


OLD_HEADER = """#define SOT_A 1
typedef struct sot_pose { int a, b; } sot_pose;
int sot_f(sot_pose *pose);
"""


@pytest.mark.parametrize(
    ("before", "after", "name"),
    [
        ("sot_f(sot_pose", "sot_f(const sot_pose", None),
        ("a, b;", "a, b, c;", None),
        ("SOT_A", "SOT_B", "SOT_A"),
        ("sot_f", "sot_g", "sot_f"),
        ("*pose", "*pose, int more", "sot_f"),
        ("a, b;", "b, a;", "place_of_sot_pose_a"),
        ("a, b;", "a; float b;", "use_sot_pose_b"),
    ],
)
def test_a_break_of_a_header_is_found(before, after, name, tmp_path):
    (tmp_path / "a.h").write_text(OLD_HEADER)
    described = headers.describe(tmp_path, ["a.h"])
    (tmp_path / "a.h").write_text(OLD_HEADER.replace(before, after))
    found = complaints("a.h", described, tmp_path)
    assert name in found if name else found == ""
