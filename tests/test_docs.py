"""The pages' code blocks run, their links lead somewhere, and the reference is current."""

import re
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import sot
from release import manual
from release.manual import blocks, run_python

ROOT = Path(__file__).parents[1]
PAGES = manual.pages(ROOT)
REFERENCE = SimpleNamespace(**runpy.run_path(str(ROOT / ".ci/reference.py")))


def anchors(page):
    prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))
    headings = re.findall(r"(?m)^#+ (.*)", prose)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    manual.enter_checkout(ROOT, tmp_path, monkeypatch)


@manual.each_page(ROOT, "python")
def test_python_blocks_run(page, checkout):
    assert run_python(page)


@pytest.mark.tools
@manual.each_page(ROOT, "sh")
def test_shell_blocks_run(page, checkout):
    assert manual.failed_commands(page) == []


@manual.each_page(ROOT, "toml")
def test_toml_blocks_load_as_run_files(page, checkout):
    assert manual.refused_run_files(page) == []


@pytest.mark.tools
@manual.each_page(ROOT, "c")
def test_the_c_block_runs_against_its_pages_export(page, checkout):
    assert manual.run_c(page) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8"))
    for path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_no_block_is_of_a_language_that_nothing_runs():
    fences = {
        (page.name, language)
        for page in PAGES
        for language in re.findall(r"(?m)^ *```(.*)", page.read_text(encoding="utf-8"))[::2]
    }
    others = {fence for fence in fences if fence[1] not in ("python", "sh", "toml", "text")}
    assert others == {("export.md", "c")}


def test_every_example_has_a_test():
    tests = "".join(file.read_text(encoding="utf-8") for file in ROOT.glob("tests/*/**/test_*.py"))
    examples = [f"examples/{file.name}" for file in ROOT.glob("examples/[!_.]*")]
    assert [example for example in examples if example not in tests] == []


def test_the_first_stack_reaches_its_target_in_ten_lines():
    assert len(blocks(PAGES[0], "python")[0].splitlines()) <= 10
    assert max(run_python(PAGES[0])["stack"].errors()[:2]) < 1e-4


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


def test_the_reference_is_current():
    assert REFERENCE.PAGE.read_text(encoding="utf-8") == REFERENCE.page(), "Run make generate."


def test_every_public_name_has_a_docstring():
    names = [(module, name) for module in REFERENCE.public_modules() for name in module.__all__]
    assert (sot, "Stack") in names
    assert [name for module, name in names if not REFERENCE.summary(module, name)] == []


def test_the_reference_covers_sub_packages_enums_and_lazy_names(tmp_path, monkeypatch, request):
    files = {
        "__init__.py": '''"""Top."""
            import importlib
            __all__ = ["LIMIT", "Late"]
            def __getattr__(name):
                if name not in __all__:
                    raise AttributeError(name)
                return getattr(importlib.import_module("sot_sample._late"), name)''',
        "_late.py": '''LIMIT = 3
            """The most."""
            class Late:
                """It comes late."""''',
        "arm/__init__.py": '''"""An arm."""
            from sot_sample.arm._model import JOINTS, Mode, Side, load
            __all__ = ["JOINTS", "Mode", "Side", "load"]''',
        "arm/_model.py": '''import enum
            JOINTS = ("a",)
            """Their names."""
            class Mode(enum.StrEnum):
                """How it moves."""
                FAST = "fast"
            class Side(enum.IntEnum):
                """Which."""
                LEFT, RIGHT = 1, 2
            def load(mode=Mode.FAST, side=Side.LEFT):
                """Loads it."""''',
        "arm/hand.py": '"""A hand."""\n__all__ = []',
        "_hidden/__init__.py": "",
        "_hidden/inner.py": "",
    }
    for name, text in files.items():
        (file := tmp_path / "sot_sample" / name).parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text.replace("\n" + 12 * " ", "\n"))
    monkeypatch.syspath_prepend(tmp_path)
    request.addfinalizer(lambda: [sys.modules.pop(n) for n in [*sys.modules] if "sot_sample" in n])
    text = REFERENCE.page(list(REFERENCE.modules_in(tmp_path / "sot_sample", "sot_sample")))
    assert [line for line in text.splitlines() if line.startswith(("## ", "- "))] == [
        "## `sot_sample`",
        "- `LIMIT`: The most.",
        "- `Late`: It comes late.",
        "## `sot_sample.arm`",
        "- `JOINTS`: Their names.",
        "- `Mode`: How it moves. One of `FAST = 'fast'`.",
        "- `Side`: Which. One of `LEFT`, `RIGHT`.",
        "- `load(mode='fast', side=Side.LEFT)`: Loads it.",
        "## `sot_sample.arm.hand`",
    ]


def test_the_pages_name_only_targets_and_measurements_that_exist():
    makefile = (ROOT / "Makefile").read_text(encoding="utf-8")
    text = " ".join(" ".join(page.read_text(encoding="utf-8").split()) for page in PAGES)
    targets = set(re.findall(r"`make ([a-z][\w-]*)", text))
    assert "test" in targets
    assert targets - set(re.search(r"\.PHONY:(.*)", makefile)[1].split()) == set()
    measurements = runpy.run_path(str(ROOT / "benchmarks/__main__.py"))["MEASUREMENTS"]
    assert set(re.findall(r"make bench NAME=([\w-]+)", text)) - set(measurements) == set()
    scripts = {each.command.split()[0] for each in measurements.values()} - {"-m"}
    assert [script for script in scripts if not (ROOT / script).exists()] == []
    programs = {
        p for p in ROOT.glob("benchmarks/sweeps/*.py") if "__main__" in p.read_text("utf-8")
    }
    assert programs <= {ROOT / script for script in scripts}
