import gc
import weakref

import numpy as np
import pytest

import sot
from sot_constraints import FrameInHalfSpace
from sot_tasks import FrameTask, JointTask, OrientationTask, PositionTask, PostureTask
from support.robots import (
    HAND,
    LEFT_HAND,
    SOLES,
    Run,
    jacobian_of,
    moved,
    pose_of,
    stack_of,
    standing,
)

# Times in s, and what happens then. `near` and `far` pull one hand to different places.
SCRIPTS = {
    "push": {0.0: lambda s, t: s.push(t["turn"])},
    "insert": {0.0: lambda s, t: s.insert(1, t["turn"])},
    "add_to": {0.0: lambda s, t: s.add_to(1, t["turn"])},
    "remove": {0.0: lambda s, t: s.remove(t["near"])},
    "swap": {0.0: lambda s, t: s.swap(t["near"], t["far"])},
    "overlapping": {
        0.0: lambda s, t: s.swap(t["near"], t["far"]),
        0.12: lambda s, t: s.insert(1, t["turn"]),
        0.2: lambda s, t: s.remove(t["far"]),
        0.32: lambda s, t: s.push(t["far"]),
        0.4: lambda s, t: s.remove(t["turn"]),
    },
}


def play(robot, script, dt, **options):
    tasks = {
        "top": OrientationTask(HAND),
        "near": PositionTask(HAND, moved(robot, HAND, 0, 0, 0)),
        "far": PositionTask(HAND, moved(robot, HAND, 0.1, 0.1, -0.05), gain=3.0),
        "turn": JointTask("panda_joint3", 0.3, gain=3.0),
    }
    run = Run(stack_of(robot, tasks["top"], tasks["near"], tasks["far"], **options), dt=dt).ticks(2)
    for tick in range(round(1 / dt)):
        script.get(round(tick * dt, 9), lambda *_: None)(run.stack, tasks)
        run.ticks(1)
    return run


@pytest.mark.parametrize("name", SCRIPTS)
def test_the_largest_jump_shrinks_in_proportion_to_dt(panda, name):
    jumps = [play(panda, SCRIPTS[name], dt).largest_jump() for dt in (0.004, 0.001, 0.00025)]
    assert jumps[0] / jumps[1] == pytest.approx(4, rel=0.1)
    assert jumps[1] / jumps[2] == pytest.approx(4, rel=0.1)
    abrupt = play(panda, SCRIPTS[name], 0.001, transition_time=0.0).largest_jump()
    assert abrupt > 50 * jumps[1]


def test_every_solver_is_smooth(panda, solver):
    coarse, fine = (play(panda, SCRIPTS["overlapping"], dt, solver=solver) for dt in (0.04, 0.01))
    assert coarse.largest_jump() / fine.largest_jump() == pytest.approx(4, rel=0.2)


def test_limits_and_untouched_levels_hold_under_a_storm_of_changes(talos, seeds):
    limits = talos.limits()
    for seed in seeds(3):
        rng = np.random.default_rng(seed)
        spare = [
            FrameTask(frame, moved(talos, frame, *rng.uniform(-0.6, 0.6, 3)), gain=20.0)
            for frame in (LEFT_HAND, "gripper_right_base_link", "head_2_link", "base_link")
        ] + [PostureTask(talos.random_configuration(rng))]
        run = Run(standing(talos)).ticks(1)
        stack, feet = run.stack, run.stack.levels[0]
        for _ in range(400):
            task, other = (spare[i] for i in rng.integers(len(spare), size=2))
            if rng.random() < 0.2:
                if task not in stack:
                    stack.insert(rng.integers(2, len(stack.levels) + 1), task)
                elif other in stack and other is not task:
                    stack.swap(task, other)
                else:
                    stack.remove(task)
            q, step = run.q, run.ticks(1).steps[-1]
            assert step.ok
            for sole, foot in zip(SOLES, feet, strict=True):
                rate = jacobian_of(talos, q, sole)[:3] @ step.velocity
                np.testing.assert_allclose(rate, -5 * stack.error(foot)[:3], atol=1e-9)
        assert np.all(np.abs(run.commands) <= limits.velocity)
        assert np.all((limits.lower[6:] < run.path[:, 7:]) & (run.path[:, 7:] < limits.upper[6:]))
        assert np.abs(run.commands).max() > 1


def test_a_transition_ends_on_time_in_the_command_of_a_fresh_stack(panda):
    run = play(panda, {}, 0.01)
    _, (near,), (far,) = run.stack.levels
    run.stack.swap(near, far)
    assert run.ticks(49).stack.in_transition
    assert not run.ticks(2).stack.in_transition
    fresh = stack_of(panda, *run.stack.levels).step(run.q, 0.01)
    np.testing.assert_allclose(run.ticks(1).steps[-1].velocity, fresh.velocity, atol=1e-12)


@pytest.mark.parametrize("period", [1, 7, 150])
def test_removing_and_adding_a_task_a_thousand_times(panda, period):
    task = PositionTask(HAND, moved(panda, HAND, 0.05, 0.05, 0), gain=2.0)
    stack, q, last, largest_jump = stack_of(panda, PostureTask(gain=2.0)), panda.home, 0.0, 0.0
    for change in range(2000):
        for _ in range(period if change < 20 else min(period, 7)):
            q, velocity, *_ = stack.step(q, 0.005)
            last, largest_jump = velocity, max(largest_jump, np.abs(velocity - last).max())
        stack.remove(task) if task in stack else stack.insert(0, task)
        if change == 100:
            gc.collect()
            objects = len(gc.get_objects())
    gc.collect()
    assert len(gc.get_objects()) - objects < 50
    assert 0 < largest_jump < 0.02


def test_a_new_task_at_every_tick_stays_bounded_and_the_old_ones_are_freed(panda):
    run, alive = Run(stack_of(panda, PostureTask())).ticks(1), weakref.WeakSet()
    for _ in range(600):
        task = PositionTask(HAND, moved(panda, HAND, 0.05, 0, 0))
        alive.add(task)
        run.stack.insert(0, task)
        run.ticks(1).stack.remove(task)
    gc.collect()
    assert len(alive) <= 10
    assert run.largest_jump() < 0.05
    assert not run.seconds(1.1).stack.in_transition


def test_a_constraint_acts_at_once_even_on_fading_levels_and_leaves_smoothly(panda):
    down = PositionTask(HAND, moved(panda, HAND, 0, 0, -0.2), gain=2.0)
    run = Run(stack_of(panda, down)).ticks(5)
    run.stack.remove(down)
    here = pose_of(panda, run.q, HAND).translation
    floor = FrameInHalfSpace(HAND, (0, 0, 1), here)
    run.stack.constrain(floor)
    run.stack.push(down)
    assert run.seconds(1).positions(HAND)[5:, 2].min() > here[2] - 1e-8
    run.stack.remove(floor)
    assert run.seconds(2).largest_jump(200) < 0.03
    assert run.positions(HAND)[-1, 2] < here[2] - 0.15


def test_the_papers_law_solves_its_second_order_equation(panda):
    """Eq. 6: e'' + (gain + mu) e' + gain mu e = 0, here from rest."""
    gain, mu, dt = 3.0, 10.0, 0.0005
    run = Run(
        stack_of(panda, PostureTask(), transition="offset", transition_time=5 / mu), dt=dt
    ).ticks(1)
    run.stack.insert(0, JointTask("panda_joint1", 0.4, gain=gain))
    error, t = run.seconds(1).path[:, 0] - 0.4, dt * np.arange(2001)
    expected = -0.4 * (mu * np.exp(-gain * t) - gain * np.exp(-mu * t)) / (mu - gain)
    np.testing.assert_allclose(error, expected, atol=5e-4)


def test_the_papers_law_is_smooth_on_an_insert_and_keeps_the_limits(panda):
    jumps = [
        play(panda, SCRIPTS["insert"], dt, transition="offset").largest_jump()
        for dt in (0.004, 0.001)
    ]
    assert jumps[0] / jumps[1] == pytest.approx(4, rel=0.1)
    run = Run(stack_of(panda, JointTask("panda_joint1", 9.0), transition="offset")).seconds(1.3)
    run.stack.push(PostureTask())
    assert run.seconds(1).path[:, 0].max() < panda.model.upperPositionLimit[0]


def test_changes_before_the_first_tick_or_a_reset_are_immediate(panda):
    stack = sot.Stack(panda)
    stack.push(JointTask("panda_joint1", 0.1))
    assert stack.step(panda.home, 0.01).velocity[0] == pytest.approx(0.5)
    stack.insert(0, JointTask("panda_joint1", -0.1))
    stack.reset()
    assert stack.step(panda.home, 0.01).velocity[0] == pytest.approx(-0.5)


def test_the_papers_law_leaves_untouched_levels_and_the_first_tick_alone(panda):
    top, low = JointTask("panda_joint1", 0.1), PostureTask()
    run = Run(stack_of(panda, top, transition="offset"))
    for _ in range(50):
        before = run.q[0]
        assert run.ticks(1).commands[-1, 0] == pytest.approx(5 * (0.1 - before))
        run.stack.remove(low) if low in run.stack else run.stack.push(low)
