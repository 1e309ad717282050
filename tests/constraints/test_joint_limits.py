from collections import deque

import numpy as np
import pytest

import sot
import sot_robots
from sot_constraints import AccelerationLimits, LockedJoints, PositionLimits, VelocityLimits
from sot_tasks import FrameTask, JointTask, PositionTask, PostureTask
from support.robots import HAND, LEFT_HAND, LIMIT, Run, chain, moved, pose_of, stack_of


@pytest.fixture
def hinge(tmp_path):
    """One joint, j0: from -1 to 1 rad, at 2 rad/s."""
    return chain(tmp_path, ("revolute", LIMIT))


@pytest.mark.parametrize("dt", [1e-3, 0.02, 0.5, 30.0, 1e6])
def test_a_joint_driven_into_its_limit_stays_strictly_inside(hinge, dt, solver):
    def furthest(**options):
        stack = stack_of(hinge, JointTask("j0", 3.0), solver=solver, damping=0.0, **options)
        return Run(stack, [0.99], dt).ticks(3000 if solver == "hqp" else 100).path.max()

    assert 0.995 < furthest() < 1.0
    assert furthest(joint_limits=False) > 1.0


@pytest.mark.parametrize("start", [1.5, -1.001])
def test_a_joint_outside_returns_at_a_legal_speed_and_the_status_says_so(hinge, start, solver):
    run = Run(stack_of(hinge, JointTask("j0", 3 * start), solver=solver), [start], 0.01).seconds(
        1.5
    )
    (violation,) = run.steps[0].status.violations
    assert (violation.kind, violation.name) == ("position_limit", "j0")
    assert violation.amount == pytest.approx(abs(start) - 1)
    assert np.abs(run.commands).max() <= 2.0
    assert abs(run.q[0]) < 1.0
    assert [step.ok for step in run.steps[1:]] == list(np.abs(run.path[:-1, 0]) <= 1)


@pytest.mark.parametrize("lag", [1, 3, 6])
def test_no_oscillation_at_a_limit_when_the_measurement_lags(hinge, lag):
    def drive(**options):
        stack, path = stack_of(hinge, JointTask("j0", 3.0), **options), [0.0]
        measured = deque([0.0] * (lag + 1), maxlen=lag + 1)
        for _ in range(600):
            path.append(path[-1] + 0.005 * stack.step([measured[0]], 0.005).velocity[0])
            measured.append(path[-1])
        return np.array(path)

    assert np.diff(drive()).min() >= 0
    assert 0.999 < drive().max() < 1.0
    assert drive(limit_gain=1e6).max() > 1.0


def test_a_floating_base_is_slow_too(talos):
    def speeds(*constraints, **options):
        stack = stack_of(talos, FrameTask(LEFT_HAND, moved(talos, LEFT_HAND, 50, 30, 9)), **options)
        stack.constrain(*constraints)
        commands = np.abs(Run(stack).ticks(200).commands)
        return commands[:, :3].max(), commands[:, 3:6].max()

    assert speeds() == (1.0, 2.0)
    assert speeds(VelocityLimits(base=(0.2, 0.3))) == (0.2, 0.3)
    assert speeds(joint_limits=False)[0] > 10


def test_a_velocity_limit_holds_with_no_position_limit(tmp_path):
    wheel = chain(tmp_path, ("continuous", '<limit velocity="0.5" effort="1"/>'))
    assert Run(stack_of(wheel, JointTask("j0", 3.0))).seconds(1).commands.max() == 0.5
    assert (
        Run(stack_of(wheel, JointTask("j0", 3.0), joint_limits=False)).ticks(1).commands.max() > 10
    )


def test_all_three_limits_together_brake_in_time_at_any_dt(hinge, seeds):
    for seed in seeds(60):
        rng = np.random.default_rng(seed)
        dt, acceleration = 10 ** rng.uniform(-2.5, 0.3), 10 ** rng.uniform(-0.5, 2)
        task = JointTask("j0", gain=50.0)
        run = Run(stack_of(hinge, task, damping=0.0), rng.uniform(-1, 1, 1), dt)
        run.stack.constrain(AccelerationLimits(acceleration))
        for _ in range(4):
            task.target = rng.choice([-9.0, 9.0])
            run.ticks(rng.integers(5, 200))
        assert all(step.ok for step in run.steps), seed
        assert np.abs(run.path).max() < 1
        assert np.abs(run.commands).max() <= 2
        assert np.abs(np.diff(run.commands[:, 0], prepend=0)).max() <= acceleration * dt + 1e-9
        task.target = 9.0
        assert run.seconds(10).ticks(10).q[0] > 0.999


def test_when_it_is_too_late_to_brake_the_position_wins_and_the_status_says_so(hinge):
    run = Run(stack_of(hinge, JointTask("j0", 3.0)), [0.95], 0.01)
    run.stack.constrain(AccelerationLimits(1.0))
    run.stack.reset(velocity=[2.0])
    assert run.ticks(20).path.max() < 1
    assert any("acceleration limit of joint 'j0' gave way" in step.status for step in run.steps)


def test_limits_tighten_never_loosen_and_go_when_removed(hinge):
    run = Run(stack_of(hinge, JointTask("j0", 3.0)))
    strict = (
        PositionLimits({"j0": (-5.0, 0.5)}, margin=0.1),
        VelocityLimits({"j0": 9.0}, scale=0.25),
    )
    run.stack.constrain(*strict)
    assert (run.stack.limits.lower[0], run.stack.limits.velocity[0]) == (-0.9, 0.5)
    assert run.seconds(3).q[0] == pytest.approx(0.4)
    assert run.commands.max() == 0.5
    run.stack.remove(*strict)
    assert run.seconds(3).q[0] == pytest.approx(1.0)


@pytest.mark.parametrize("by_constraint", [False, True])
def test_locked_joints_stay_exactly_still(by_constraint, solver):
    robot = sot_robots.load("talos")
    still = [name for name in robot.joints if not name.startswith("arm_left")]
    robot = robot if by_constraint else sot_robots.load("talos", locked=still)
    target = moved(robot, LEFT_HAND, 0.2, 0.1, 0.2).translation
    posture = PostureTask(robot.integrate(robot.home, np.full(robot.nv, 0.2)))
    run = Run(stack_of(robot, PositionTask(LEFT_HAND, target), posture, solver=solver), dt=0.05)
    run.stack.constrain(*[LockedJoints(still)] * by_constraint)
    for joint in robot.select(still):
        assert np.all(run.ticks(2).path[:, joint.q] == robot.home[joint.q])
    np.testing.assert_allclose(pose_of(robot, run.q, LEFT_HAND).translation, target, atol=2e-3)


def test_mimic_joints_hold_against_any_task_and_share_their_limits(tmp_path, solver):
    follower = ("revolute", LIMIT + '<mimic joint="j2" multiplier="-2" offset="0.1"/>')
    second = ("continuous", '<mimic joint="j0"/>')
    robot = chain(tmp_path, follower, second, ("revolute", LIMIT))
    stack = stack_of(robot, JointTask("j2", 1.0), JointTask("j0", 1.0), solver=solver)
    path = Run(stack, dt=0.02).seconds(3).path
    np.testing.assert_allclose(path[:, 0], 0.1 - 2 * path[:, 3], atol=1e-9)
    np.testing.assert_allclose(np.arctan2(path[:, 2], path[:, 1]), path[:, 0], atol=1e-9)
    assert -1 < path[-1, 0] < -0.999


def test_a_follower_that_starts_off_its_leader_joins_it(panda):
    q = panda.home
    q[8] = 0.03
    run = Run(stack_of(panda, FrameTask(HAND)), q).seconds(1.5)
    assert "Mimic('panda_finger_joint2') is violated by 0.029" in run.steps[0].status
    assert run.steps[-1].ok
    assert run.q[7] == pytest.approx(run.q[8], abs=1e-9)


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        (VelocityLimits([1.0, 2.0]), "limits of VelocityLimits must be a vector of length 1"),
        (VelocityLimits(-1.0), "VelocityLimits leaves joint 'j0'"),
        (VelocityLimits(base=(1.0, 1.0)), "is fixed"),
        (AccelerationLimits(np.nan), "AccelerationLimits must be a number"),
        (PositionLimits({"j0": (2.0, 3.0)}), "PositionLimits leaves joint 'j0'"),
    ],
)
def test_impossible_limits_are_refused(hinge, constraint, message):
    with pytest.raises(sot.SotError, match=message):
        sot.Stack(hinge).constrain(constraint)
