"""A copy goes on exactly as its original would, and neither disturbs the other."""

import copy
import gc
import pickle
import subprocess
import sys
import weakref

import coal
import numpy as np
import pinocchio as pin
import pytest

import sot
import sot_robots
from sot_constraints import (
    AccelerationLimits,
    CollisionAvoidance,
    CollisionBarrier,
    CollisionCost,
    FloorBarrier,
    JointLimitBarrier,
    SafetyTorque,
    SphereBarrier,
    SymbolicBarrier,
    SymbolicSystem,
)
from sot_ssat import BoxBarrier
from sot_tasks import FrameTask, JointLimitCost, JointTask, PositionTask, PostureTask
from support.collisions import Judge
from support.robots import HAND, Run, moved, pose_of, stack_of

WAYS = {
    "copy": lambda thing: thing.copy(),
    "deepcopy": copy.deepcopy,
    "pickle": lambda thing: pickle.loads(pickle.dumps(thing)),
}
each_way = pytest.mark.parametrize("clone", WAYS.values(), ids=WAYS)


class Ceiling(sot.Constraint):
    def rows(self, state):
        clearance = 0.65 - state.position(HAND)[2]
        return sot.Rows(-state.jacobian(HAND)[2], -10 * clearance, clearance=clearance)


def busy_stack(robot, model, **options):
    """Its hand is sent through a ball, so that the rows of the scene are in use."""
    ball = sot.Obstacle(sot.Shape.sphere(0.07), moved(robot, HAND, 0.17, 0.02, -0.05), name="ball")
    hand = FrameTask(HAND, moved(robot, HAND, 0.3, 0, -0.05))
    stack = stack_of(robot, hand, JointTask("panda_joint1", 0.5), PostureTask(), **options)
    stack.constrain(CollisionAvoidance(model, obstacles=[ball]), AccelerationLimits(60.0))
    return stack


def change(stack, rng):
    """By place alone, so that twins get the same."""
    tasks, kind = [task for level in stack.levels for task in level], rng.integers(12)
    first, second = (tasks[i] for i in rng.choice(len(tasks), 2, replace=False))
    if kind == 0:
        stack.swap(first, second)
    elif kind == 1 and len(tasks) < 6:
        stack.insert(int(rng.integers(2)), PositionTask("panda_link4"))
    elif kind == 2 and len(tasks) > 3:
        stack.remove(first)
    elif kind == 3:
        stack.constraints[0].model.obstacles[0].move(rng.uniform(0.3, 0.6, 3), rng.normal(size=3))
    elif kind == 4 and len(stack.constraints) == 2:
        stack.constrain(Ceiling())
    elif kind == 5:
        stack.remove(*stack.constraints[2:])
    elif kind == 6:
        first.weight = rng.uniform(0.5, 2)


def go_on(stack, q, seed, ticks):
    rng, steps = np.random.default_rng(seed), []
    for _ in range(ticks):
        steps.append(step := stack.step(q, 0.01))
        q = step.q
        change(stack, rng)
    return q, [(step.q.tolist(), step.velocity.tolist(), str(step.status)) for step in steps]


@each_way
@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("stpbv", {}),
        ("capsule", {"transition": "offset"}),
        ("ssat", {"command": "acceleration"}),
        pytest.param("convex", {"solver": "daqp"}, marks=pytest.mark.tools),
    ],
)
def test_a_stack_in_the_middle_of_its_changes_goes_on_to_the_last_bit(clone, model, options, seeds):
    robot, transitions = sot_robots.load("panda"), 0
    for seed in seeds(1 if model == "convex" else 3):
        stack = busy_stack(robot, model, **options)
        q, _ = go_on(stack, robot.home, seed, 15 + seed)
        twin = clone(stack)
        transitions += stack.in_transition
        assert (twin.in_transition, repr(twin)) == (stack.in_transition, repr(stack))
        np.testing.assert_array_equal(twin.errors(), stack.errors())
        assert go_on(twin, q, seed + 100, 20)[1] == go_on(stack, q, seed + 100, 20)[1]
    assert transitions or "transition" in options


@each_way
@pytest.mark.parametrize("ticks", [0, 2])
@pytest.mark.parametrize("model", ["capsule", "convex"])
def test_an_obstacle_that_is_added_to_a_copy_stops_it_alone(panda, clone, ticks, model):
    centre, judge = moved(panda, HAND, 0.3, 0, 0), Judge(panda)
    stack = stack_of(panda, PositionTask(HAND, centre))
    stack.constrain(CollisionAvoidance(model))
    twin = clone(Run(stack).ticks(ticks).stack)
    twin.step(panda.home, 0.01)
    twin.constraints[0].add(sot.Obstacle(coal.Sphere(0.08), centre))
    guarded, bare = (Run(each, dt=0.03).seconds(1).path for each in (twin, stack))
    assert not any(judge.touches_obstacle(q, coal.Sphere(0.08), centre) for q in guarded)
    assert judge.touches_obstacle(bare[-1], coal.Sphere(0.08), centre)
    assert pose_of(panda, guarded[-1], HAND).translation[0] > centre.translation[0] - 0.25


@each_way
def test_a_copy_forgets_the_gaps_of_an_obstacle_that_was_exchanged(panda, clone):
    centre = moved(panda, HAND, 0.4, 0, 0)
    stack = stack_of(panda, PostureTask())
    stack.constrain(CollisionAvoidance(obstacles=[sot.Obstacle(sot.Shape.sphere(0.01), centre)]))
    twin = clone(Run(stack).ticks(2).stack)
    twin.constraints[0].remove(*twin.constraints[0].model.obstacles)
    twin.constraints[0].add(sot.Obstacle(sot.Shape.sphere(0.39), centre))
    assert "violated" in twin.step(panda.home, 0.01).status


@each_way
def test_targets_limits_and_postures_of_a_copy_are_its_own(panda, clone):
    stack = stack_of(panda, JointTask("panda_joint1", 0.1), JointLimitCost())
    twin = clone(Run(stack).ticks(2).stack)
    twin.levels[0][0].target, twin.robot.model.velocityLimit[0] = -1.0, 0.2
    assert twin.step(panda.home, 0.01).velocity[0] == pytest.approx(-0.2)
    assert stack.step(panda.home, 0.01).velocity[0] == pytest.approx(0.5)


@each_way
def test_a_python_law_keeps_its_scene(panda, clone):
    stack = busy_stack(panda, "stpbv")
    stack.push(CollisionCost(stack.constraints[0].model))
    run = Run(stack).ticks(30)
    twin = clone(stack)
    assert twin.levels[-1][0].model is twin.constraints[0].model
    assert np.array_equal(twin.step(run.q, 0.01).q, stack.step(run.q, 0.01).q)


def above(state):
    return state.position("panda_link4")[2] - 0.5


@each_way
def test_a_filter_goes_on_to_the_last_bit_with_obstacles_of_its_own(panda, clone):
    box = sot.Obstacle(sot.Shape.box((0.1,) * 3), moved(panda, HAND, 0.25, 0, -0.1))
    barriers = [
        SymbolicBarrier(above),
        JointLimitBarrier(),
        FloorBarrier(HAND, 0.5, slack=100.0),
        CollisionBarrier("stpbv", [box]),
        SphereBarrier({HAND: 0.05}, [box]),
        BoxBarrier(HAND, (0.05,) * 3, [box]),
    ]

    def drive(safety, q, v, ticks):
        for _ in range(ticks):
            result = safety(30 * np.eye(9)[1] + 30 * np.eye(9)[3] - 10 * v, q, v)
            v = v + 0.005 * result.input
            q = q + 0.005 * v
        return q, v, result

    safety = sot.SafetyFilter(panda, barriers, dt=0.005, lower=-40, upper=40)
    q, v, last = drive(safety, panda.home, np.zeros(9), 40)
    twin = clone(safety)
    assert twin.last.active == last.active != ()
    assert np.array_equal(drive(twin, q, v, 30)[0], drive(safety, q, v, 30)[0])
    twin.barriers[4].obstacles[0].move((5, 0, 0))
    twin.set_bounds(-1, 1)
    ours, theirs = (drive(each, q, v, 1)[2] for each in (twin, safety))
    assert np.abs(ours.input).max() == 1 < np.abs(theirs.input).max()
    assert twin.clearances()["SphereBarrier"] > 4 > safety.clearances()["SphereBarrier"]


@pytest.mark.parametrize("clone", [WAYS["copy"], WAYS["pickle"]])
def test_a_systems_filter_is_copied(clone):
    ca = sot.symbolic.casadi()
    x = ca.SX.sym("x", 2)
    system = SymbolicSystem(x, ca.vertcat(x[1], 0), [[0], [1]])
    safety = sot.SafetyFilter(system, [system.barrier(x[0], 2.0)])
    first = safety([-9.0], [1.0, -0.5])
    assert clone(safety)([-9.0], [1.0, -0.5]).input == first.input == pytest.approx(-2.0)


@pytest.mark.parametrize(
    "clone", [WAYS["copy"], pytest.param(WAYS["pickle"], marks=pytest.mark.tools)]
)
def test_a_layer_is_copied_with_its_learned_fields_and_takes_new_obstacles(clone):
    robot, rng = sot_robots.load("solo12"), np.random.default_rng(0)
    layer, still = SafetyTorque(robot), np.zeros(robot.nv)
    qs = np.array([robot.random_configuration(rng) for _ in range(50)])
    torques = layer.torque(qs, np.ones((50, robot.nv)))
    twin = clone(layer)
    assert np.array_equal(twin.torque(qs, np.ones((50, robot.nv))), torques) and torques.any()
    foot = sot.State(robot, robot.home).position("FL_FOOT")
    twin.add(sot.Obstacle(sot.Shape.sphere(0.02), foot + (0.05, 0, 0)))
    assert twin.torque(robot.home, still).any()
    assert not layer.torque(robot.home, still).any()


@pytest.mark.parametrize("clone", [WAYS["deepcopy"], WAYS["pickle"]])
def test_robots_states_and_steps_are_copied(panda, clone):
    panda.model.upperPositionLimit[0] = 0.123456789012345678
    state = sot.State(panda, panda.random_configuration(1), 0.02, np.ones(9))
    twin = clone(state)
    assert twin.robot is not panda and twin.robot.model == panda.model
    assert np.array_equal(twin.bias(HAND), state.bias(HAND)) and twin.dt == 0.02
    step = stack_of(panda, JointTask("panda_joint1", 1.0), command="acceleration").step(
        twin.q, 0.01
    )
    for other in (clone(step), step._replace(ok=False)):
        assert np.array_equal(other.acceleration, step.acceleration) and other.acceleration.any()


@pytest.mark.tools
def test_a_pickled_stack_goes_on_in_another_process(panda, tmp_path):
    run = Run(busy_stack(panda, "capsule")).ticks(20)
    run.stack.swap(*(level[0] for level in run.stack.levels[:2]))
    (tmp_path / "stack").write_bytes(pickle.dumps((run.ticks(5).stack, run.q)))
    script = "import pickle, sys; s, q = pickle.load(sys.stdin.buffer); print(*s.step(q, 0.01).q)"
    with (tmp_path / "stack").open("rb") as given:
        printed = subprocess.check_output([sys.executable, "-c", script], stdin=given)
    assert list(map(float, printed.split())) == run.stack.step(run.q, 0.01).q.tolist()


def test_a_part_does_not_keep_or_copy_those_that_use_it(panda):
    task = FrameTask(HAND, pin.SE3.Identity())
    stack = Run(stack_of(panda, task)).ticks(2).stack
    assert len(pickle.dumps(task)) < 2000
    plan = weakref.ref(stack.plan)
    del stack
    gc.collect()
    assert plan() is None


def test_a_stack_cannot_be_copied_from_within_its_tick(panda):
    class Copier(sot.Constraint):
        def rows(self, state):
            return stack.copy()

    stack = stack_of(panda, Copier())
    with pytest.raises(sot.SotError, match="in the middle of a tick"):
        stack.step(panda.home, 0.01)
