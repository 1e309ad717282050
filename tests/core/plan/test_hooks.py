"""What runs in C and what in Python, and that no override is passed over."""

import functools

import numpy as np
import pytest

import sot
import sot_codegen
from sot_capsule import CapsuleModel
from sot_constraints import (
    CollisionAvoidance,
    CollisionBarrier,
    FloorBarrier,
    FrameInHalfSpace,
    SafetyTorque,
)
from sot_tasks import FrameTask, JointLimitCost, JointTask, PositionTask, PostureTask
from support.robots import HAND, Run, moved, pose_of, stack_of

HELPERS = ["error", "jacobian", "safety", "derivatives", "compute", "measure", "solve"]


def lowest(robot, floor):
    """How far under a floor 5 cm down the hand gets, when it is sent 30 cm down."""
    start = pose_of(robot, robot.home, HAND).translation
    stack = stack_of(robot, PositionTask(HAND, start - (0, 0, 0.3)))
    stack.constrain(*[floor(start - (0, 0, 0.05))] if floor else [])
    return start[2] - 0.05 - Run(stack).seconds(2).positions(HAND)[:, 2].min()


@pytest.mark.parametrize("helper", HELPERS)
def test_a_helper_of_any_name_leaves_a_constraint_in_force(panda, helper):
    kind = type("Floor", (FrameInHalfSpace,), {helper: lambda self, state: 0.0})
    assert -1e-3 < lowest(panda, lambda point: kind(HAND, (0, 0, 1), point)) < 1e-6
    assert lowest(panda, None) > 0.24


@pytest.mark.parametrize("helper", HELPERS[:2] + HELPERS[3:])
def test_a_helper_leaves_a_barrier_compiled_and_exportable(panda, helper):
    barrier = type("Floor", (FloorBarrier,), {helper: lambda self: 0.0})(HAND, 0.3)
    safety = sot.SafetyFilter(panda, [barrier])
    safety(np.zeros(9), panda.home, np.zeros(9))
    assert safety.plan.entries[0].kernel
    assert safety.plan_for_export().entries[0].source.symbol == "sot_plane_barrier"


def raised(rows):
    return sot.Rows(rows.matrix, rows.lower + 10 * 0.02, clearance=rows.clearance - 0.02)


class Raised(FrameInHalfSpace):
    def rows(self, state):
        return raised(super().rows(state))


class Wrapped(FrameInHalfSpace):
    @functools.wraps(FrameInHalfSpace.rows)
    def rows(self, state):
        return raised(super().rows(state))


class RaisingMixin:
    def rows(self, state):
        return raised(super().rows(state))


def patched(*arguments):
    floor = FrameInHalfSpace(*arguments)
    floor.rows = lambda state: raised(FrameInHalfSpace.rows(floor, state))
    return floor


@pytest.mark.parametrize(
    "make", [Raised, Wrapped, type("Mixed", (RaisingMixin, FrameInHalfSpace), {}), patched]
)
def test_rows_written_over_a_kernel_are_used_and_refused_by_an_export(panda, make, tmp_path):
    assert lowest(panda, lambda point: make(HAND, (0, 0, 1), point)) == pytest.approx(
        -0.02, abs=1e-3
    )
    stack = stack_of(panda, PostureTask())
    stack.constrain(make(HAND, (0, 0, 1), (0, 0, 0)))
    with pytest.raises(sot.SotError, match="exists only in Python"):
        sot_codegen.export(stack, tmp_path)


def test_a_hook_that_is_assigned_while_running_takes_over(panda):
    task = JointTask("panda_joint1", 1.0)
    run = Run(stack_of(panda, task)).ticks(3)
    task.rows = lambda state: sot.Rows(np.eye(9)[0], -0.25, -0.25)
    assert run.ticks(1).commands[-1, 0] == pytest.approx(-0.25)


def test_an_attribute_that_is_only_named_like_a_hook_is_no_override(panda):
    task = FrameTask(HAND, moved(panda, HAND, 0.05, 0, 0))
    task.error = 0.0
    assert Run(stack_of(panda, task)).seconds(3).stack.errors()[0] < 1e-6


class Padded(CapsuleModel):
    def measure(self, state, within):
        found = super().measure(state, within + 0.05)
        padding = 0.05 * (np.arange(len(found.distances)) >= len(self.self_pairs))
        return found._replace(distances=found.distances - padding)


def test_a_models_own_measure_is_what_the_laws_keep(panda):
    centre = moved(panda, HAND, 0.3, 0, 0).translation
    plain, gaps = CapsuleModel(panda), []
    plain.add(sot.Obstacle(sot.Shape.sphere(0.08), centre))
    for kind in (CapsuleModel, Padded):
        stack = stack_of(panda, PositionTask(HAND, centre))
        ball = sot.Obstacle(sot.Shape.sphere(0.08), centre)
        stack.constrain(CollisionAvoidance(kind(panda), obstacles=[ball]))
        q = Run(stack, dt=0.02).seconds(1.5).q
        gaps.append(plain.evaluate(q).distances[len(plain.self_pairs) :].min())
    assert gaps == pytest.approx([0.006, 0.056], abs=1.5e-3)
    with pytest.raises(sot.SotError, match="needs a compiled model"):
        sot.SafetyFilter(panda, [CollisionBarrier(Padded(panda))])
    layers = [SafetyTorque(panda, kind(panda), obstacles=[ball]) for kind in (CapsuleModel, Padded)]
    bare, padded = (np.abs(layer.torque(q, np.zeros(9))).max() for layer in layers)
    assert bare == 0 < padded


def test_a_shapes_own_support_is_refused_by_a_compiled_scene(panda):
    class Larger(sot.Shape):
        def support(self, direction):
            return 2 * super().support(direction)

    obstacle = sot.Obstacle(Larger(np.eye(3)), (2, 0, 0))
    with pytest.raises(sot.SotError, match="Larger has a `support` of its own"):
        sot.Stack(panda).constrain(CollisionAvoidance("capsule", obstacles=[obstacle]))


def test_an_error_that_a_built_in_task_would_not_ask_for_draws_a_warning(panda):
    kind = type("Mine", (JointLimitCost,), {"error": lambda self, state: np.ones(9)})
    with pytest.warns(sot.SotWarning, match=r"error\(\) of Mine is not used"):
        stack_of(panda, kind())


def test_a_solvers_own_solve_is_called(panda):
    class Halved(sot.plugins.get("solver", "hqp")):
        def solve(self, problem):
            return sot.Solution(super().solve(problem).x / 2)

    stack = stack_of(panda, JointTask("panda_joint1", 0.2), solver=Halved())
    assert stack.step(panda.home, 0.01).velocity[0] == pytest.approx(0.5)


def test_a_constraint_in_a_level_still_tightens_the_limits(panda):
    class Slow(sot.Constraint):
        def rows(self, state):
            return sot.Rows(np.eye(9)[1], upper=0.0)

        def tighten(self, robot, limits):
            limits.velocity[0] = 0.1

    stack = stack_of(panda, JointTask("panda_joint1", 1.0), slow := Slow(), transition_time=0)
    assert stack.step(panda.home, 0.01).velocity[0] == pytest.approx(0.1)
    stack.remove(slow)
    assert stack.step(panda.home, 0.01).velocity[0] > 2


def test_what_a_filter_or_a_stack_cannot_honour_draws_a_warning(panda):
    limiting = type("Limiting", (FloorBarrier,), {"tighten": lambda *_: None})
    table = sot.Obstacle(sot.Shape.sphere(0.1), ignore="panda_link0")
    for act, message in [
        (lambda: sot.SafetyFilter(panda, [limiting(HAND)]), "filter does NOT call it"),
        (lambda: sot.Stack(panda).constrain(FloorBarrier(HAND, slack=1.0)), "no effect in a stack"),
        (lambda: sot.Stack(panda, velocity_gain=5.0), "velocity_gain has no effect"),
        (lambda: sot.SafetyFilter(sot.System(2, 1), command="velocity"), "command is for a robot"),
        (lambda: sot.plugins.get("constraint", "sphere_barrier")({HAND: 1}, [table]), "ignores"),
    ]:
        with pytest.warns(sot.SotWarning, match=message):
            act()


def test_a_filter_starts_its_barriers(panda):
    class NoLower(FloorBarrier):
        def start(self, state):
            self.move(state.position(HAND)[2] - 0.01)

    safety = sot.SafetyFilter(panda, [NoLower(HAND, name="floor")], command="velocity")
    safety(np.zeros(9), panda.home)
    assert safety.clearances()["floor"] == pytest.approx([0.01])


class OnAcceleration(sot.Constraint):
    def __init__(self, **kind):
        self.kind = kind

    def rows(self, state):
        return sot.Rows(np.eye(9)[0], upper=2.0, **self.kind)


@pytest.mark.parametrize("kind", [{"on_acceleration": True}, {"gain": -1}, {"gain": [-1.0]}])
def test_rows_on_the_acceleration_bound_it_and_are_refused_where_there_is_none(panda, kind):
    fast, slow = (
        stack_of(panda, JointTask("panda_joint1", 1.0), command=command)
        for command in ("acceleration", "velocity")
    )
    assert fast.copy().step(panda.home, 0.01).acceleration[0] > 20
    fast.constrain(OnAcceleration(**kind))
    assert fast.step(panda.home, 0.01).acceleration[0] == pytest.approx(2.0)
    slow.constrain(OnAcceleration(**kind))
    with pytest.raises(sot.SotError, match="do not bound the stack's command, a velocity"):
        slow.step(panda.home, 0.01)


def test_a_compiled_barriers_rows_keep_their_kind_when_passed_on_by_their_gain(panda):
    class Passed(FloorBarrier):
        def rows(self, state):
            rows = super().rows(state)
            assert list(rows.kind) == [sot.RowKind.ACCELERATION]
            return sot.Rows(rows.matrix, rows.lower, clearance=rows.clearance, gain=rows.gain)

    down = -50 * sot.State(panda, panda.home).jacobian(HAND)[2]
    down[7:] = 0
    compiled, passed = (
        sot.SafetyFilter(panda, [kind(HAND, 0.55)])(down, panda.home, np.zeros(9))
        for kind in (FloorBarrier, Passed)
    )
    assert compiled.active
    np.testing.assert_allclose(passed.input, compiled.input, atol=1e-12)
