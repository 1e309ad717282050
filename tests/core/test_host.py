import sys

import numpy as np
import pytest

import sot
import sot_robots
from sot import plugins
from sot_tasks import JointTask
from support.robots import HAND, every_joint_kind, stack_of


def plugin(**hooks):
    """An object with hooks that return these values."""
    methods = {name: plugins.hook(lambda self, value=value: value) for name, value in hooks.items()}
    return type("Plugin", (), methods)()


class Still(sot.Solver):
    def solve(self, problem):
        return sot.Solution(np.zeros(len(problem.lower)))


def test_a_script_can_offer_every_kind_and_take_it_back():
    offers = dict.fromkeys(plugins.KINDS, every_joint_kind)
    offers |= {"task": JointTask, "constraint": sot.Constraint, "solver": Still}
    offers["kernel"] = sot.KernelSource("mine", {})
    plugins.register(
        plugin(**{f"sot_{kind}s": {"mine": value} for kind, value in offers.items()}), "script"
    )
    try:
        assert len(offers) == 12
        assert {kind: plugins.get(kind, "mine") for kind in plugins.KINDS} == offers
        robot = sot_robots.load("mine")
        assert (
            not stack_of(robot, JointTask("j1", 1.0), solver="mine")
            .step(robot.home, 0.01)
            .velocity.any()
        )
    finally:
        plugins.unregister("script")
    assert "mine" not in plugins.offered("solver")


class WrongArgument:
    @plugins.hook
    def sot_tasks(self, robot):
        return {}


class Raises:
    @plugins.hook
    def sot_robots(self):
        raise KeyError("lost")


@pytest.mark.parametrize(
    ("candidate", "message"),
    [
        (plugin(sot_task={}), "no hook 'sot_task'. Did you mean 'sot_tasks'"),
        (plugin(sot_tasks=[JointTask]), "hook 'sot_tasks': it must return a mapping"),
        (plugin(sot_robots={"fine": dict}, sot_solvers={"x": dict}), "subclass of sot.Solver"),
        (plugin(sot_robots={"x": 3}), "'x' must be callable"),
        (plugin(sot_solvers={"hqp": Still}), "'hqp' is taken by plugin 'sot_solvers'"),
        (plugin(sot_commands={"inspect": print}), "taken by sot itself"),
        (plugin(), "has no hooks"),
        (WrongArgument(), "sot_tasks.*robot"),
        (Raises(), "hook 'sot_robots': KeyError"),
    ],
)
def test_an_invalid_plugin_is_refused_whole_by_name(candidate, message):
    before = [plugins.offered(kind) for kind in plugins.KINDS]
    with pytest.raises(sot.SotError, match=f"Plugin 'bad'.*{message}"):
        plugins.register(candidate, "bad")
    assert [plugins.offered(kind) for kind in plugins.KINDS] == before


def test_no_hook_is_dropped_in_silence():
    class Mine:
        @plugins.hook
        def sot_robots(self):
            return {"first": every_joint_kind}

        @plugins.hook(specname="sot_robots")
        def sot_more_robots(self):
            return {"second": every_joint_kind}

        def sot_tasks(self):
            return {"unmarked": JointTask}

    with pytest.warns(sot.SotWarning, match="'Mine': sot_tasks is ignored"):
        plugins.register(Mine())
    try:
        assert {"first", "second"} <= plugins.offered("robot").keys()
    finally:
        plugins.unregister("Mine")


def test_a_missing_extra_is_one_line_with_the_command(panda, monkeypatch):
    monkeypatch.setitem(sys.modules, "quadprog", None)
    with pytest.raises(sot.SotError, match=r"^Solver 'quadprog' .* pip install .*\[quadprog\].*$"):
        sot.Stack(panda, "quadprog")


@pytest.mark.parametrize("gives_clearance", [False, True])
def test_the_jacobian_check_finds_a_wrong_column(panda, gives_clearance):
    class Floor(sot.Constraint):
        gain, scale = 10.0, np.ones(9)

        def rows(self, state):
            height = state.position(HAND)[2]
            row = state.jacobian(HAND)[2] * self.scale
            return sot.Rows(row, -self.gain * height, clearance=height if gives_clearance else None)

    floor = Floor()
    assert sot.testing.check_jacobian(floor, panda) < 1e-8
    floor.scale = np.where(np.arange(9) == 3, 1.01, 1.0)
    with pytest.raises(sot.SotError, match="Floor is wrong in row 0 for joint 'panda_joint4'"):
        sot.testing.check_jacobian(floor, panda)
