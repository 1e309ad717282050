"""What the readers of a plan are given."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest

import sot
from sot.plan import FilterSettings, LayerSettings, Plan, Role, StackSettings
from sot_constraints import AccelerationLimits, FloorBarrier, SafetyTorque, SphereBarrier
from sot_tasks import FrameTask, JointTask, PostureTask
from support.robots import HAND, Run, moved, stack_of

ROOT = Path(__file__).parents[3]


def test_a_stack_a_filter_and_a_layer_have_the_same_kind_of_plan(panda):
    stack = stack_of(panda, FrameTask(HAND), command="acceleration")
    safety = sot.SafetyFilter(panda, [FloorBarrier(HAND)], command="velocity")
    layer = SafetyTorque(panda, "capsule")
    assert stack.plan is safety.plan is layer.plan is None
    stack.step(panda.home, 0.01)
    safety(np.zeros(9), panda.home)
    layer.torque(panda.home, np.zeros(9))
    plans = [each.plan for each in (stack, safety, layer)]
    assert [(type(plan), type(plan.settings), plan.variables.mode) for plan in plans] == [
        (Plan, StackSettings, sot.Mode.ACCELERATION),
        (Plan, FilterSettings, sot.Mode.VELOCITY),
        (Plan, LayerSettings, sot.Mode.TORQUE),
    ]
    assert stack.plan.variables.blocks == {"velocity": slice(0, 9)}
    assert (stack.command, f"{stack.command!r}") == ("acceleration", "'acceleration'")


def test_entries_give_each_parts_role_level_and_rows(panda):
    hand, posture = FrameTask(HAND, moved(panda, HAND, 0.1, 0, 0)), PostureTask()
    run = Run(stack_of(panda, hand, posture))
    run.stack.constrain(AccelerationLimits(9.0), FloorBarrier(HAND, 0.1))
    entries = run.ticks(1).stack.plan.entries
    assert [(entry.role, entry.level, entry.rows) for entry in entries] == [
        (Role.COUPLING, 0, slice(0, 1)),
        (Role.CONSTRAINT, 1, slice(1, 2)),
        (Role.TASK, 2, slice(2, 8)),
        (Role.TASK, 3, slice(8, 17)),
    ]
    assert entries[2].error == pytest.approx([-0.1, 0, 0, 0, 0, 0])
    assert entries[1].clearance == pytest.approx(moved(panda, HAND, 0, 0, -0.1).translation[2:])
    run.stack.remove(hand)
    assert [(e.part, e.level) for e in run.ticks(1).stack.plan.entries[2:]] == [
        (posture, 2),
        (hand, None),
    ]
    assert len(run.seconds(0.6).stack.plan.entries) == 3


def test_a_transition_runs_on_one_plan(panda):
    first, second = JointTask("panda_joint1", 0.1), JointTask("panda_joint1", -0.1)
    run = Run(stack_of(panda, first, second)).ticks(1)
    run.stack.swap(first, second)
    plan = run.ticks(1).stack.plan
    assert run.seconds(3).stack.plan is plan
    assert run.q[0] == pytest.approx(-0.1, abs=1e-5)


def test_an_exports_plan_names_the_obstacle_whose_motion_a_kernel_reads(panda):
    ball = sot.Obstacle(sot.Shape.sphere(0.1))
    twin = sot.SafetyFilter(panda, [SphereBarrier({HAND: 0.1}, [ball])]).copy()
    (entry,) = twin.plan_for_export().entries
    assert entry.parameters["motion 0"] is twin.barriers[0].obstacles[0] is not ball


def test_a_trial_leaves_the_targets_unset(panda):
    stack = stack_of(panda, hand := FrameTask(HAND))
    with stack.trial() as twin:
        twin.step(panda.home, 0.01)
        assert hand.target is not None
    assert hand.target is None and stack.plan is None


def test_a_subclass_may_have_a_plan_of_its_own(panda):
    class Mine(sot.Stack):
        def __init__(self, robot):
            super().__init__(robot)
            self.plan = ["reach", "grasp"]

    assert Run(stack := Mine(panda)).ticks(2).steps[-1].ok and stack.plan == ["reach", "grasp"]


def sources(*patterns):
    folders = ("sot", "tasks", "constraints", "plugins", "robots")
    return [file for f in folders for p in patterns for file in (ROOT / f).rglob(p)]


def test_no_attribute_is_described_where_help_cannot_show_it():
    hidden = [
        f"{file.name}:{line.lineno}"
        for file in sources("*.py")
        for kind in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(kind, ast.ClassDef)
        for body in (kind.body, *(f.body for f in kind.body if isinstance(f, ast.FunctionDef)))
        for line in body[1:]
        if isinstance(line, ast.Expr) and isinstance(getattr(line.value, "value", None), str)
    ]
    assert hidden == []


def test_the_kernels_use_each_other_one_way():
    """A module is a header with its source, and uses those whose headers it includes."""
    uses = {}
    for file in sources("*.c", "*.h"):
        included = re.findall(r'#include "(?:[^"]*/)?(sot_\w+)\.h"', file.read_text())
        uses.setdefault(file.stem, set()).update(set(included) - {file.stem})
    assert "sot_guard" in uses["sot_tick"]
    while leaves := {name for name, used in uses.items() if not used & uses.keys()}:
        uses = {name: used for name, used in uses.items() if name not in leaves}
    assert uses == {}
