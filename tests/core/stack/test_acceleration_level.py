import numpy as np
import pinocchio as pin
import pytest

import sot
import sot_constraints as constraints
import sot_tasks as tasks
from support.collisions import Judge, model_of, robot_of
from support.robots import (
    HAND,
    LEFT_HAND,
    SOLES,
    Run,
    every_joint_kind,
    moved,
    pose_of,
    stack_of,
    standing,
)

LEVEL = {"command": "acceleration"}


class Height(sot.Task):
    def error(self, state):
        return state.position("l8")[2:] - 0.1

    def jacobian(self, state):
        return state.jacobian("l8")[2:3]


def test_a_task_gets_its_second_order_reference_with_j_dot_v(solver, panda):
    rng, model, data = np.random.default_rng(0), panda.model, panda.model.createData()
    task = tasks.PositionTask(HAND, (0.4, 0.1, 0.5), target_velocity=(0.1, 0, -0.2), gain=4.0)
    task.target_acceleration = (0.5, -1.0, 0.3)
    q, v = panda.home, np.append(rng.normal(size=7), [0, 0])
    step = stack_of(panda, task, solver=solver, joint_limits=False, damping=0, **LEVEL).step(
        q, 1e-4, v
    )
    pin.forwardKinematics(model, data, q, v, step.acceleration)
    frame = model, data, panda.frame_id(HAND), pin.LOCAL_WORLD_ALIGNED
    error, rate = (
        pose_of(panda, q, HAND).translation - task.target,
        pin.getFrameVelocity(*frame).linear - task.target_velocity,
    )
    wanted = task.target_acceleration - 8 * rate - 16 * error
    assert pin.getFrameClassicalAcceleration(*frame).linear == pytest.approx(wanted, abs=1e-2)
    assert step.velocity == pytest.approx(v + 1e-4 * step.acceleration)


@pytest.mark.parametrize(
    "make",
    [
        lambda: tasks.FrameTask("l8"),
        lambda: tasks.RelativeFrameTask("l8", "l2"),
        lambda: tasks.ComTask(),
        lambda: tasks.PostureTask(),
        lambda: tasks.GazeTask("l8"),
        lambda: tasks.DistanceTask("l8", "l1"),
        lambda: tasks.JointCouplingTask("j1", "j3"),
        Height,
    ],
)
def test_every_error_decays_as_a_critically_damped_spring(make):
    robot, task, rng = every_joint_kind(), make(), np.random.default_rng(0)
    task.gain, dt = 5.0, 2e-4
    task.start(sot.State(robot, robot.home))
    stack = stack_of(robot, task, joint_limits=False, damping=0, velocity_gain=1.0, **LEVEL)
    q, v = robot.integrate(robot.home, 0.2 * rng.normal(size=robot.nv)), rng.normal(size=robot.nv)
    error, rate = task.error(sot.State(robot, q)), task.jacobian(sot.State(robot, q)) @ v
    stack.reset(v)
    end = Run(stack, q, dt).seconds(0.3).q
    assert task.error(sot.State(robot, end)) == pytest.approx(
        (error + 0.3 * (rate + 5 * error)) * np.exp(-1.5), abs=2e-3
    )


def test_a_circle_is_followed_with_no_lag_only_with_its_acceleration(panda):
    def lag(is_fed):
        task = tasks.PositionTask(HAND, gain=10.0)
        run, centre = (
            Run(stack_of(panda, task, tasks.PostureTask(), **LEVEL), dt=0.001),
            moved(panda, HAND, 0, 0, 0).translation,
        )
        for tick in range(2000):
            out, along = (
                0.1 * np.array([0, np.cos(4e-3 * tick + turn), np.sin(4e-3 * tick + turn)])
                for turn in (0, np.pi / 2)
            )
            task.target, task.target_velocity, task.target_acceleration = (
                centre + out,
                4 * along,
                -16 * out * is_fed,
            )
            run.ticks(1)
        return run.stack.errors()[0]

    assert lag(True) < 5e-4 < 1e-2 < lag(False)


def test_priority_and_limits_hold_and_an_unreachable_target_ends_at_rest(talos):
    hand = tasks.PositionTask(LEFT_HAND, (2.0, 1.0, 1.0))
    run = Run(standing(talos, hand, tasks.PostureTask(), **LEVEL), dt=0.002)
    run.stack.constrain(constraints.AccelerationLimits(40.0))
    limits = run.seconds(6).stack.limits
    assert all(step.ok for step in run.steps)
    assert np.abs([step.acceleration for step in run.steps]).max() <= 40 + 1e-6
    assert (np.array(run.path)[:, 7:] >= limits.lower[6:]).all() and (
        np.array(run.path)[:, 7:] <= limits.upper[6:]
    ).all()
    for sole in SOLES:
        assert (
            np.ptp([pose_of(talos, q, sole).translation for q in run.path[::20]], axis=0).max()
            < 2e-3
        )
    assert np.abs([step.velocity for step in run.steps[-100:]]).max() < 0.05


def test_the_acceleration_is_continuous_through_changes_and_free_motion_dies_away(panda):
    def largest_jump(dt):
        first, second = (
            tasks.PositionTask(HAND, moved(panda, HAND, *by).translation, gain=2.0)
            for by in ((0.1, 0, 0), (0, 0.2, 0))
        )
        run = Run(stack_of(panda, first, **LEVEL), dt=dt).seconds(0.3)
        for change in (
            lambda s: s.push(second),
            lambda s: s.swap(first, second),
            lambda s: s.remove(first, second),
        ):
            change(run.stack)
            run.seconds(0.3)
        assert np.abs(run.seconds(1).steps[-1].velocity).max() < 1e-6
        return np.abs(np.diff([step.acceleration for step in run.steps], axis=0)).max()

    assert largest_jump(0.0005) < 0.35 * largest_jump(0.002)


@pytest.mark.parametrize("command", ["velocity", "acceleration"])
def test_a_barrier_in_a_stack_has_the_degree_of_its_level(panda, command, solver):
    start = pose_of(panda, panda.home, HAND).translation
    floor = constraints.FloorBarrier(HAND, start[2] - 0.1, poles=(3.0, 6.0), margin=0.0)
    run = Run(
        stack_of(
            panda,
            tasks.PositionTask(HAND, start - (0, 0, 0.4), gain=20.0),
            command=command,
            solver=solver,
        ),
        dt=0.002,
    )
    run.stack.constrain(floor)
    height = pose_of(panda, run.seconds(0.4).q, HAND).translation[2] - start[2] + 0.1
    expected = np.exp(-1.2) if command == "velocity" else 2 * np.exp(-1.2) - np.exp(-2.4)
    assert height == pytest.approx(0.1 * expected, abs=1e-3)
    assert all(step.ok for step in run.steps)


@pytest.mark.parametrize(
    "law", [constraints.CollisionBarrier, constraints.CollisionAvoidance, None]
)
def test_solos_shoulder_is_kept_out_of_its_body(law):
    robot = robot_of("solo12")
    target = robot.home
    target[7:13] = (-2.2, 0.8, -0.3, -1.2, 0.8, -1.6)
    run = Run(stack_of(robot, tasks.PostureTask(target, gain=10.0), **LEVEL), dt=0.002)
    run.stack.constrain(*[law(model_of("solo12", "hybrid"))] if law else ())
    assert any(map(Judge(robot).touches, run.seconds(1).path[::2])) == (law is None)
    assert all(step.ok for step in run.steps)


def test_a_bad_velocity_is_named_and_changes_nothing(panda):
    stacks = [stack_of(panda, tasks.PositionTask(HAND, (0.4, 0, 0.3)), **LEVEL) for _ in range(2)]
    for stack in stacks:
        stack.step(panda.home, 0.01)
    for v in (np.full(9, np.nan), np.zeros(3), "fast"):
        with pytest.raises(sot.SotError, match="v of robot 'panda'"):
            stacks[0].step(panda.home, 0.01, v)
    assert np.array_equal(*(stack.step(panda.home, 0.01).acceleration for stack in stacks))
    assert stacks[0].step(panda.home, 0.01, [0] * 9).acceleration.any()
    assert sot.Stack(panda).step(panda.home, 0.01).acceleration is None
    with pytest.raises(sot.SotError, match='command="acceleration"'):
        sot.Stack(panda).step(panda.home, 0.01, np.zeros(9))
