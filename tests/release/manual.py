"""Running the code blocks of a manual: today's, or the release's."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from release.observed import SAMPLES, sot_command

# Appended, so that a server takes a free port and ends, and training is short.
BRIEFLY = {
    "view": "--port 0 --duration 0.5",
    "replay": "--port 0 --duration 0.5",
    "film": "--end 0.3",
    "convert": "--end 0.3",
    "learn": "--samples 1000 --effort 0.02 --workers 1",
}
# Those that install, or are the project's own targets. docs/contributing.md accounts for them.
NOT_RUN = re.compile(r"make [a-z][\w-]*( [A-Z]+=.*)?$|(\S*/)?pip install |\S+ -m venv |sudo ")


def pages(root):
    return [root / "README.md", *sorted(root.glob("docs/**/*.md"))]


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    split = (shlex.split(line, comments=True) for line in lines)
    return [words for words in split if words and not NOT_RUN.match(" ".join(words))]


def each_page(root, language):
    """Those with such blocks. Each is marked with all that its run depends on."""
    cases = []
    for page in pages(root):
        if program := commands(page) if language == "sh" else blocks(page, language):
            text = repr((language, page.name, program, blocks(page, "python")))
            named = [root / name for name in re.findall(r"examples/[\w./-]+", text)]
            files = [file.read_bytes() if file.is_file() else file for file in named]
            mark, name = pytest.mark.program(text, *files), page.relative_to(root).as_posix()
            cases.append(pytest.param(page, marks=mark, id=name))
    return pytest.mark.parametrize("page", cases)


def enter_checkout(root, folder, monkeypatch):
    """A working folder with the files that the pages name, and room for those that they write."""
    shutil.copytree(root / "examples", folder / "examples")
    shutil.copytree(SAMPLES, folder / "tests/samples")
    monkeypatch.chdir(folder)
    monkeypatch.setenv("CFLAGS", "-O0")  # optimising an export takes most of the time


def run_python(page):
    """Returns the names that its blocks define."""
    names = {}
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), names)
    return {name: value for name, value in names.items() if name != "__builtins__"}


def failed_commands(page):
    if page.name == "tutorial.md":
        run_python(page)  # which writes the files that its commands read
    failures = []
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
        if code:
            failures.append(f"{program} {shlex.join(arguments)}\n{output}")
    return failures


def refused_run_files(page):
    """Each runs briefly. One whose driver moves hardware is checked, and never enabled."""
    for owners in map(Path, ("odri/bin/python", "solo12.yaml")):  # opened only with the driver
        owners.parent.mkdir(parents=True, exist_ok=True)
        owners.touch(0o700)
    refusals = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(Path.cwd()))
        for block in blocks(page, "toml"):
            Path("run.toml").write_text(block, encoding="utf-8")
            code, output = sot_command("run", "run.toml", "--duration", 0.05)
            if code and "is in order" not in output:
                refusals.append(output)
    return refusals


def run_c(page):
    """Against the export that the page's Python writes. Returns the program's exit code."""
    run_python(page)
    (block,) = blocks(page, "c")
    Path("main.c").write_text(block, encoding="utf-8")
    library = ["arm/arm_controller.c", *Path("arm/kernel").glob("*.c")]
    subprocess.run(["cc", "-std=c89", "-Iarm", "main.c", *library, "-lm"], check=True)
    return subprocess.run(["./a.out"]).returncode
