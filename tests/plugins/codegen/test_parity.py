"""An export against the Python controller that it came from."""

import itertools
import re

import casadi as ca
import coal
import numpy as np
import pinocchio as pin
import pytest
from sot_keep_above import KeepAbove

import sot
import sot_codegen
import sot_robots
from sot_constraints import (
    AccelerationLimits,
    CollisionAvoidance,
    CollisionBarrier,
    FloorBarrier,
    FootholdBarrier,
    FrameInHalfSpace,
    JointLimitBarrier,
    SphereBarrier,
    SymbolicBarrier,
    SymbolicSystem,
)
from sot_robots.drivers import Kinematic
from sot_ssat import BoxBarrier
from sot_tasks import FrameTask, GazeTask, PositionTask, PostureTask, SymbolicTask
from support.collisions import Judge, robot_of
from support.exports import (
    LOOPS,
    difference,
    panda_filter,
    panda_stack,
    pressing_gaps,
    pressing_stack,
    solo_layer,
)
from support.robots import HAND, LEFT_HAND, Run, every_joint_kind, moved, stack_of, standing


def assert_same_ticks(stack, loaded, ticks, between=lambda tick: None, q=None, dt=0.005):
    postures = [stack.robot.home if q is None else q] * 2
    for tick in range(ticks):
        between(tick)
        ours, theirs = (each.step(q, dt) for each, q in zip((stack, loaded), postures, strict=True))
        assert difference((ours.q, ours.velocity), (theirs.q, theirs.velocity)) < 1e-9, tick
        assert ours.ok == theirs.ok
        postures = [ours.q, theirs.q]
    return theirs


@pytest.mark.tools
@pytest.mark.parametrize("make", LOOPS)
def test_doubles_match_over_10000_closed_loop_ticks(make, exported, monkeypatch):
    monkeypatch.setenv("CFLAGS", "-O1")
    controller = make()
    assert LOOPS[make](controller, exported(controller), 10_000).max() < 1e-9


@pytest.mark.parametrize("make", LOOPS)
@pytest.mark.tools
def test_floats_stay_close_in_closed_loop(make, exported):
    controller = make()
    errors = LOOPS[make](controller, exported(controller, precision="single"), 1000)
    assert 1e-9 < np.median(errors) < 1e-3
    assert errors.max() < 0.05


@pytest.mark.tools
def test_floats_stay_close_while_a_saturated_arm_presses_on_things(exported, monkeypatch):
    monkeypatch.setenv("CFLAGS", "-O1")
    stack = pressing_stack("panda")
    loaded = exported(stack, precision="single")
    speeds, angles = np.transpose([pressing_gaps(stack, loaded, seed) for seed in range(20)])
    assert np.median(speeds) < 0.05 and np.median(angles) < 2e-3


@pytest.mark.parametrize("kind", ["capsule", "stpbv", "ssat", "hybrid"])
@pytest.mark.tools
def test_a_collision_model(kind, exported):
    robot = robot_of("solo12" if kind == "hybrid" else "panda")
    model, rng = sot.collision_model(robot, kind), np.random.default_rng(0)
    loaded = exported(model)
    for _ in range(20):
        q = robot.random_configuration(rng)
        ours, theirs = model.evaluate(q), loaded.evaluate(q)
        apart = ours.distances > 0
        assert np.array_equal(theirs.distances > 0, apart)
        np.testing.assert_allclose(theirs.distances[apart], ours.distances[apart], atol=1e-9)
        np.testing.assert_allclose(theirs.jacobian[apart], ours.jacobian[apart], atol=1e-6)
    assert (loaded.evaluate(robot.home).distances > 0).all()


@pytest.mark.parametrize("kind", ["capsule", "stpbv", "ssat", "hybrid"])
@pytest.mark.tools
def test_floats_miss_no_contact(kind, exported):
    robot = robot_of("solo12" if kind == "hybrid" else "panda")
    loaded, rng = (
        exported(sot.collision_model(robot, kind), precision="single"),
        np.random.default_rng(0),
    )
    judge = Judge(robot)
    touching = [
        q for q in (robot.random_configuration(rng) for _ in range(300)) if judge.touches(q)
    ]
    assert len(touching) > 5
    assert all(loaded.evaluate(q).distances.min() <= 0 for q in touching)


@pytest.mark.parametrize(("precision", "error"), [("double", 1e-12), ("single", 1e-5)])
def test_a_learned_field(precision, error, exported):
    field = next(iter(solo_layer().model.fields.values()))
    loaded = exported(field, precision=precision)
    for positions in np.random.default_rng(0).uniform(-4, 4, (200, 2)):
        (value, slope), (expected, expected_slope) = (
            loaded.evaluate(positions),
            field.evaluate(positions),
        )
        assert value == pytest.approx(expected, abs=error)
        np.testing.assert_allclose(slope, expected_slope, atol=20 * error)


def test_a_humanoid_holds_the_targets_that_were_not_given(talos, exported):
    stack = standing(
        talos, FrameTask(LEFT_HAND, moved(talos, LEFT_HAND, 0.2, 0.1, 0.2)), PostureTask()
    )
    stack.push(GazeTask("rgbd_optical_frame", (1.0, 0.5, 1.2)))
    stack.constrain(AccelerationLimits(30.0))
    start = talos.integrate(talos.home, 0.01 * np.random.default_rng(0).normal(size=talos.nv))
    assert np.abs(assert_same_ticks(stack, exported(stack), 60, q=start).velocity).max() > 0.1


def test_every_kind_of_joint(exported):
    robot = every_joint_kind()
    stack = stack_of(robot, FrameTask("l8", moved(robot, "l8", 0.3, 0.1, 0.2)), PostureTask())
    assert_same_ticks(stack, exported(stack), 100)


def test_the_acceleration_level(exported):
    stack = panda_stack("capsule", command="acceleration")
    stack.constrain(FloorBarrier(HAND, 0.55))
    last = assert_same_ticks(stack, exported(stack), 300, dt=0.002)
    assert np.abs(last.acceleration).max() > 1e-3
    assert sot.State(stack.robot, last.q).position(HAND)[2] > 0.55


def test_switches_fade_as_removing_and_inserting_do(panda, exported):
    hand, posture = FrameTask(HAND, moved(panda, HAND, 0.2, 0.1, -0.1)), PostureTask(panda.home)
    stack = stack_of(panda, hand, posture, transition_time=0.2)
    loaded = exported(stack)

    def between(tick):
        if tick in (20, 120):
            stack.remove(hand)
            loaded.switch(hand, False)
        if tick in (90, 135):  # the second turns a fade back
            stack.insert(0, hand)
            loaded.switch(hand, True)

    assert_same_ticks(stack, loaded, 220, between)


@pytest.mark.tools
def test_restless_switching_makes_no_jump(panda, exported):
    tasks = [
        FrameTask(f, moved(panda, f, 0.05, 0.05, 0.0), mask="x y", gain=2.0)
        for f in (HAND, "panda_link4", "panda_link6")
    ]
    loaded, jumps = exported(stack_of(panda, *tasks, PostureTask(panda.home), damping=0.1)), []
    for ticks in (20, 80):
        loaded.reset()
        q, commands, rng = panda.home, [], np.random.default_rng(0)
        for _ in range(20):
            for _ in range(ticks):
                q, velocity = loaded.step(q, 0.08 / ticks)[:2]
                commands.append(velocity)
            loaded.switch(tasks[rng.integers(3)], rng.integers(2))
        jumps.append(np.abs(np.diff(commands, axis=0)).max())
    assert 0 < jumps[1] < 0.35 * jumps[0]


def test_gains_and_weights_can_be_set(panda, exported):
    hand, elbow = (FrameTask(f, moved(panda, f, 0.1, 0.1, 0.0)) for f in (HAND, "panda_link4"))
    stack = stack_of(panda, (hand, elbow))
    loaded, before = exported(stack), stack.step(panda.home, 0.005).velocity
    loaded.set(hand, gain=1.0, weight=9.0)
    hand, elbow = (
        FrameTask(HAND, hand.target, gain=1.0, weight=9.0),
        FrameTask("panda_link4", elbow.target),
    )
    after = assert_same_ticks(stack_of(panda, (hand, elbow)), loaded, 1).velocity
    assert np.abs(after - before).max() > 0.01
    with pytest.raises(sot.SotError, match="gian"):
        loaded.set(hand, gian=1.0)


@pytest.mark.parametrize("is_in_the_way", [True, False])
@pytest.mark.tools
def test_an_obstacle_moved_in_c_is_avoided(is_in_the_way, exported):

    stack = panda_stack()
    robot, loaded = stack.robot, exported(stack, precision="single")
    goal = moved(robot, HAND, 0.0, -0.4, 0.0)
    loaded.set("hand", target=goal)
    if is_in_the_way:
        loaded.move("ball", goal.translation)
    q, judge, ball = (
        robot.home,
        Judge(robot),
        (coal.Sphere(0.08), pin.SE3(np.eye(3), goal.translation)),
    )
    path = [q := loaded.step(q, 0.005).q for _ in range(200)]
    assert any(judge.touches_obstacle(q, *ball) for q in path[::4]) != is_in_the_way


def test_a_casadi_task_and_barrier(panda, exported):
    reach = SymbolicTask(lambda s: s.position(HAND) - s.parameter, (0.5, 0.0, 0.3), name="reach")
    stack = stack_of(panda, reach, PostureTask())
    stack.constrain(SymbolicBarrier(lambda s: s.position(HAND)[2] - 0.45))
    loaded = exported(stack)

    def between(tick):
        if tick == 50:
            reach.move((0.4, 0.2, 0.3))
            loaded.set(reach, parameter=(0.4, 0.2, 0.3))

    last = assert_same_ticks(stack, loaded, 400, between)
    np.testing.assert_allclose(sot.State(panda, last.q).position(HAND), (0.4, 0.2, 0.45), atol=5e-3)


def test_a_casadi_task_is_the_frame_task_that_it_spells(panda):
    goal = moved(panda, HAND, 0.1, 0.1, -0.1)
    tasks = (
        SymbolicTask(lambda s: s.position(HAND) - goal.translation),
        FrameTask(HAND, goal, mask="x y z", gain=5.0),
    )
    sot.testing.check_jacobian(tasks[0], panda)
    np.testing.assert_allclose(
        *(Run(stack_of(panda, task)).ticks(100).path for task in tasks), atol=1e-3
    )


@pytest.mark.parametrize("precision", ["double", "single"])
def test_a_users_system(precision, exported):
    x = ca.SX.sym("x", 3)
    cart = SymbolicSystem(x, f=[x[1], x[2], -ca.sin(x[0])], g=[0, 0, 1])
    safety = sot.SafetyFilter(cart, [cart.barrier(1 - x[0], poles=(2, 3, 4))], lower=-90, upper=90)
    loaded, state = exported(safety, precision=precision), np.zeros(3)
    for _ in range(2000):
        ours, theirs = safety([50.0], state), loaded([50.0], state)
        assert theirs.input == pytest.approx(
            ours.input, abs=1e-9 if precision == "double" else 1e-4
        )
        assert theirs.active == ours.active
        state = state + 0.002 * np.array([*state[1:], theirs.input[0] - np.sin(state[0])])
    assert 0.99 < state[0] < 1


@pytest.mark.tools
def test_every_barrier_in_a_filter(panda, exported):
    box = [sot.Obstacle(sot.Shape.box((0.1, 0.1, 0.1)), (0.55, 0.0, 0.35))]
    barriers = [
        JointLimitBarrier(),
        BoxBarrier(HAND, (0.04, 0.1, 0.05), box),
        SphereBarrier({"panda_link4": 0.05}, box),
        CollisionBarrier("ssat", box),
        FootholdBarrier(HAND, [(0, -0.1), (0.6, -0.1), (0.6, 0.1), (0, 0.1)], slack=1e3),
        SymbolicBarrier(lambda s: 1.0 - ca.sumsqr(s.v), poles=20.0),
    ]
    limits = np.ones((1, panda.nv)), [25.0]
    safety = sot.SafetyFilter(panda, barriers, lower=-30.0, upper=30.0, limits=limits)
    loaded, rng, active = exported(safety), np.random.default_rng(0), set()
    for _ in range(200):
        q = panda.integrate(panda.home, 0.3 * rng.normal(size=panda.nv) * (np.arange(9) < 7))
        given = 30 * rng.normal(size=panda.nv), q, 0.3 * rng.normal(size=panda.nv)
        ours, theirs = safety(*given), loaded(*given)
        np.testing.assert_allclose(theirs.input, ours.input, atol=1e-5 if ours.relaxed else 1e-8)
        assert (theirs.ok, set(theirs.relaxed)) == (ours.ok, set(ours.relaxed))
        active |= {re.match(r"\w+", name)[0] for name in theirs.active}
    assert {"BoxBarrier", "CollisionBarrier", "FootholdBarrier", "SymbolicBarrier"} <= active


def test_a_plugins_own_kernel(panda, exported):
    stack = stack_of(panda, FrameTask(HAND, moved(panda, HAND, 0.0, 0.0, -0.3)))
    stack.constrain(KeepAbove(HAND, 0.5))
    last = assert_same_ticks(stack, exported(stack), 300)
    assert sot.State(panda, last.q).position(HAND)[2] == pytest.approx(0.5, abs=1e-3)


def test_a_status_names_what_python_names(panda, exported):
    stack = stack_of(panda, PostureTask(panda.home))
    stack.constrain(
        CollisionAvoidance(
            "capsule",
            obstacles=[sot.Obstacle(sot.Shape.sphere(0.1), moved(panda, HAND, 0.1, 0, 0))],
        )
    )
    q = panda.home + 3.0 * np.eye(panda.nq)[6]
    ours, theirs = (each.step(q, 0.005).status for each in (stack, exported(stack)))
    assert (
        {"position_limit", "violated"}
        <= {each.kind for each in theirs.violations}
        == {each.kind for each in ours.violations}
    )


@pytest.mark.parametrize("make", [solo_layer, panda_filter, lambda: panda_stack("capsule")])
@pytest.mark.tools
def test_bad_numbers_are_refused_with_a_safe_output_and_no_lasting_harm(make, exported):
    controller = make()
    robot, raw = (
        getattr(controller, "plant", None) or controller.robot,
        exported(controller)._controller,
    )
    good = [robot.home if name == "q" else np.full(size or (), 0.01) for name, size in raw._ports]
    raw.step(*good)
    expected = [each.copy() for each in raw.outputs]
    for (index, (name, _)), bad in itertools.product(
        enumerate(raw._ports), (np.nan, np.inf, -1e200)
    ):
        spoilt = [np.array(each) for each in good]
        spoilt[index].flat[-1] = bad
        with pytest.raises(sot.SotError, match="refused its input"):
            raw.step(*(each if each.ndim else float(each) for each in spoilt))
        assert all(np.isfinite(each).all() for each in raw.outputs)
        brakes = isinstance(controller, sot.SafetyFilter) and name != "v"
        np.testing.assert_allclose(raw.outputs[-1], -0.2 if brakes else 0)
    raw.settings[0], kept = np.nan, raw.settings[0]
    with pytest.raises(sot.SotError, match="a setting is NaN"):
        raw.step(*good)
    raw.settings[0] = kept
    raw.step(*good)
    assert difference(raw.outputs, expected) < 1e-9


def test_a_refused_first_step_sets_no_target(panda, exported):
    loaded = exported(stack_of(panda, FrameTask(HAND), command="acceleration"))
    for dt, v in ((0.005, np.full(9, np.nan)), (1e-30, np.zeros(9))):
        with pytest.raises(sot.SotError):
            loaded.step(panda.home + 0.3 * np.eye(9)[0], dt, v)
    assert np.abs(loaded.step(panda.home, 0.005, np.zeros(9)).acceleration).max() < 1e-6


def test_new_bounds_do_not_unlock_a_joint(exported):
    robot = sot_robots.load("panda", locked=["panda_joint2"])
    loaded = exported(sot.SafetyFilter(robot))
    loaded.set("input", lower=-5.0, upper=5.0)
    assert loaded(np.full(9, 3.0), robot.home, np.zeros(9)).input[:3] == pytest.approx([3, 0, 3])


def test_a_wider_margin_is_kept(panda, exported):
    ball = sot.Obstacle(sot.Shape.sphere(0.05), (0.7, 0.0, 0.5))
    stack = stack_of(panda, FrameTask(HAND, moved(panda, HAND, 0.4, 0.0, 0.0)))
    stack.constrain(avoidance := CollisionAvoidance("capsule", obstacles=[ball], pairs=[]))
    loaded = exported(stack)
    loaded.set(avoidance, margin=0.1)
    q, steps = panda.home, []
    for _ in range(300):
        steps.append(loaded.step(q, 0.005))
        q = steps[-1].q
    assert all(step.ok for step in steps)
    assert avoidance.model.evaluate(q).distances.min() == pytest.approx(0.101, abs=5e-4)


@pytest.mark.parametrize("command", ["velocity", "acceleration"])
@pytest.mark.tools
def test_an_export_stands_in_the_control_loop(command, exported):
    stack, ends = panda_stack("capsule", command=command), []
    for controller in (exported(stack), stack):
        sot.run(controller, driver := Kinematic(stack.robot), duration=0.3)
        ends.append(driver.sense().q)
    assert difference(*ends) < 1e-9 < difference(ends[0], stack.robot.home)


def test_exporting_leaves_the_controller_as_it_was(tmp_path):
    runs = [Run(panda_stack("capsule")).ticks(5) for _ in range(2)]
    sot_codegen.export(runs[0].stack, tmp_path)
    np.testing.assert_allclose(*(run.ticks(30).commands for run in runs), atol=1e-12)


@pytest.mark.tools
def test_the_demo_runs_on_the_exported_layer(sot_command, tmp_path, monkeypatch):
    monkeypatch.setenv("CFLAGS", "-O1")
    code, output = sot_command(
        "demo", "solo-safety", "--exported", "single", "--save", tmp_path / "run.npz"
    )
    assert code == 0, output
    with np.load(tmp_path / "run.npz") as saved:
        assert not any(map(Judge(sot_robots.load("solo12")).touches, saved["q"][::10]))


def test_a_constraint_in_a_level_is_reported_alike(panda, tmp_path):
    stack = sot.Stack(panda)
    stack.push(FrameInHalfSpace("panda_hand", (0, 0, 1), (0, 0, 2.0)))
    sot_codegen.export(stack, tmp_path)
    for step in (each.step(panda.home, 0.005) for each in (stack, sot_codegen.load(tmp_path))):
        assert [found.kind for found in step.status.violations] == ["violated"]


@pytest.mark.parametrize("precision", ["double", "single"])
def test_speed_direction_confinement_and_progress(panda, exported, precision):
    arm = list(panda.joints)[:7]
    goal = moved(panda, HAND, 0.2, 0.2, -0.4)
    hand = FrameTask(HAND, goal, max_speed=(0.4, 1.0), keep_direction=True, name="hand")
    elbow = PositionTask("panda_link4", (0, 1, 0.5), joints=arm[:1], name="elbow")
    stack = stack_of(panda, hand, elbow, PostureTask("home"))
    stack.constrain(FrameInHalfSpace(HAND, (0, 0, 1), (0, 0, 0.4), name="floor"))
    loaded = exported(stack, precision=precision)
    ours, theirs = Run(stack, dt=0.01), Run(loaded, panda.home, dt=0.01)
    for ticks, state in ((10, "moving"), (400, "blocked")):
        gap = np.abs(ours.ticks(ticks).path - theirs.ticks(ticks).path).max()
        assert gap < (1e-9 if precision == "double" else 2e-3)
        assert loaded.progress("hand") == stack.progress(hand)
        assert loaded.progress("hand").state == state
    loaded.switch("hand", False)
    loaded.switch("elbow", False)
    assert np.abs(theirs.seconds(3).q - panda.home).max() < 1e-3  # its direction went with it
