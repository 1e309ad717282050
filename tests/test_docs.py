"""The pages' code blocks run, their links lead somewhere, and the reference is current."""

import re
import runpy
import shlex
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

import sot
from sot._loop import run_file

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
REFERENCE = SimpleNamespace(**runpy.run_path(str(ROOT / ".ci/reference.py")))

# Appended, so that a server takes a free port and ends, and training is short.
BRIEFLY = {
    "view": "--port 0 --duration 0.5",
    "replay": "--port 0 --duration 0.5",
    "film": "--end 0.3",
    "convert": "--end 0.3",
    "learn": "--samples 1000 --effort 0.02 --workers 1",
}
# Those that install, or are CI's own steps. docs/architecture.md accounts for them.
NOT_RUN = re.compile(r"make [a-z][\w-]*$|(\S*/)?pip install |\S+ -m venv |sudo ")


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    split = (shlex.split(line, comments=True) for line in lines)
    return [words for words in split if words and not NOT_RUN.match(" ".join(words))]


def anchors(page):
    prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))
    headings = re.findall(r"(?m)^#+ (.*)", prose)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def each_page(having=lambda page: True):
    pages = list(filter(having, PAGES))
    names = [page.relative_to(ROOT).as_posix() for page in pages]
    return pytest.mark.parametrize("page", pages, ids=names)


def run_python(page):
    names = {}
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), names)
    return names


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A working folder with the files that the pages name, and room for those that they write."""
    for folder in ("examples", "tests/samples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CFLAGS", "-O0")  # optimising an export takes most of the time
    return tmp_path


@each_page()
def test_python_blocks_run_and_links_lead_somewhere(page, checkout):
    run_python(page)
    links = re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8"))
    for path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@pytest.mark.tools
@each_page(commands)
def test_shell_blocks_run(page, checkout, sot_command):
    if page.name == "tutorial.md":
        run_python(page)  # which writes the files that its commands read
    for program, *arguments in commands(page):
        if Path(program).name == "sot":
            if arguments[0] == "demo" and "--view" in arguments:  # a demo cannot take a free port
                assert "--view" in sot_command(*arguments[:2], "--help")[1]
                arguments.remove("--view")
            code, output = sot_command(*arguments, *BRIEFLY.get(arguments[0], "").split())
        else:
            assert program == "make", f"Nothing runs {program}."
            done = subprocess.run([program, *arguments], capture_output=True, text=True)
            code, output = done.returncode, done.stdout + done.stderr
        assert code == 0, f"{program} {shlex.join(arguments)}\n{output}"


@each_page(lambda page: blocks(page, "toml"))
def test_toml_blocks_load_as_run_files(page, checkout, monkeypatch):
    monkeypatch.setenv("HOME", str(checkout))
    for owners in ("odri/bin/python", "solo12.yaml"):  # named, but opened only with the driver
        (checkout / owners).parent.mkdir(parents=True, exist_ok=True)
        (checkout / owners).touch(0o700)
    for block in blocks(page, "toml"):
        (checkout / "run.toml").write_text(block, encoding="utf-8")
        assert run_file.load(checkout / "run.toml").stack.levels


@pytest.mark.tools
def test_the_c_block_runs_against_its_pages_export(checkout):
    page = ROOT / "docs/export.md"
    run_python(page)
    (block,) = blocks(page, "c")
    (checkout / "main.c").write_text(block, encoding="utf-8")
    library = ["arm/arm_controller.c", *Path("arm/kernel").glob("*.c")]
    subprocess.run(["cc", "-std=c89", "-Iarm", "main.c", *library, "-lm"], check=True)
    assert subprocess.run(["./a.out"]).returncode == 0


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
    assert REFERENCE.PAGE.read_text(encoding="utf-8") == REFERENCE.page(), "Run make reference."


def test_every_public_name_has_a_docstring():
    names = [(module, name) for module in REFERENCE.public_modules() for name in module.__all__]
    assert (sot, "Stack") in names
    assert [name for module, name in names if not REFERENCE.summary(module, name)] == []
