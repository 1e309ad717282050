"""The programs of the release's manual, and its examples, run on today's code."""

import runpy

import numpy as np
import pytest

import sot
import sot_codegen
from release import manual
from release.observed import PINNED, sot_command
from sot_tasks import PositionTask
from support.exports import require, run

pytestmark = pytest.mark.usefixtures("checkout")


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    manual.enter_checkout(PINNED, tmp_path, monkeypatch)


@manual.each_page(PINNED, "python")
def test_python_blocks_run(page):
    assert manual.run_python(page)


@pytest.mark.tools
@manual.each_page(PINNED, "sh")
def test_shell_blocks_run(page):
    assert manual.failed_commands(page) == []


@manual.each_page(PINNED, "toml")
def test_toml_blocks_load_as_run_files(page):
    assert manual.refused_run_files(page) == []


@pytest.mark.tools
@manual.each_page(PINNED, "c")
def test_the_c_block_runs_against_its_pages_export(page):
    assert manual.run_c(page) == 0


def test_a_block_that_fails_is_noticed(tmp_path):
    (page := tmp_path / "page.md").write_text(
        "```python\nimport sot\nsot.Heap\n```\n```sh\nsot dance\n```\n```toml\n[robo]\n```\n"
    )
    with pytest.raises(AttributeError, match="Heap"):
        manual.run_python(page)
    assert [text.split("\n")[0] for text in manual.failed_commands(page)] == ["sot dance"]
    assert ["robo" in text for text in manual.refused_run_files(page)] == [True]


def test_the_run_file_runs():
    code, output = sot_command("run", "examples/panda.toml", "--duration", 0.1)
    assert code == 0
    assert "20 ticks" in output


@pytest.mark.tools
def test_the_panda_carries_its_box_through_the_slot():
    with pytest.raises(SystemExit) as stop:
        runpy.run_path("examples/panda_slot.py", run_name="__main__")
    assert not stop.value.code


@pytest.mark.tools
def test_the_plugin_registers_and_its_c_kernel_agrees_with_its_python(panda, tmp_path):
    require("make")
    names = runpy.run_path(str(tmp_path / "examples/keep_above/sot_keep_above/__init__.py"))
    plugin = type("Plugin", (), {"sot_constraints": staticmethod(names["sot_constraints"])})
    sot.plugins.register(plugin, "the release's example")
    try:
        floor = sot.plugins.make("constraint", "keep_above", "panda_hand", 0.4)
    finally:
        sot.plugins.unregister("the release's example")
    stack = sot.Stack(panda)
    stack.constrain(floor)
    stack.push(PositionTask("panda_hand", (0.4, 0.1, 0.1)))
    sot_codegen.export(stack, "floor")
    assert "passed" in run("make", "test", "CFLAGS=-O0", cwd="floor")
    in_c, q = sot_codegen.load("floor"), panda.home
    for _ in range(80):
        q, q_in_c = stack.step(q, 0.02).q, in_c.step(q, 0.02).q
        np.testing.assert_allclose(q_in_c, q, atol=1e-9)
    assert 0.4 - 1e-8 <= sot.State(panda, q).position("panda_hand")[2] < 0.401
