"""How fast a Cartesian task goes, which way, and with which joints. Pinocchio is the judge."""

import pickle

import numpy as np
import pinocchio as pin
import pytest

import sot
from sot_constraints import AccelerationLimits, CollisionAvoidance, FrameInHalfSpace
from sot_tasks import ComTask, FrameTask, GazeTask, PositionTask, PostureTask
from support.robots import (
    HAND,
    LEFT_HAND,
    SOLES,
    Run,
    com_of,
    jacobian_of,
    moved,
    pose_of,
    stack_of,
)

FAR = (0.1, 0.5, -0.3)  # m: it saturates the Panda at a high gain


def off_line(run, start, end):
    way, offsets = (end - start) / np.linalg.norm(end - start), run.positions(HAND) - start
    return np.linalg.norm(np.cross(offsets, way), axis=1).max()


def speeds(run):
    robot, before = run.stack.robot, [run.stack.robot.home, *run.path[:-1]]
    twists = [jacobian_of(robot, q, HAND) @ v for q, v in zip(before, run.commands, strict=True)]
    return np.linalg.norm(np.reshape(twists, (-1, 2, 3)), axis=2).max(axis=0)


def turned(robot, *turn):
    start = pose_of(robot, robot.home, HAND)
    return pin.SE3(pin.exp3(np.array(turn, dtype=float)) @ start.rotation, start.translation)


@pytest.mark.parametrize("command", ["velocity", "acceleration"])
@pytest.mark.parametrize("keeps", [False, True])
def test_max_speed_holds_and_is_used(panda, command, keeps):
    goal = pin.SE3(turned(panda, 0, 0, 2.0).rotation, moved(panda, HAND, *FAR).translation)
    hand = FrameTask(HAND, goal, max_speed=(0.25, 1.0), keep_direction=keeps)
    run = Run(stack_of(panda, hand, PostureTask(), command=command), dt=0.01).seconds(6)
    linear, angular = speeds(run)
    assert 0.245 < linear <= 0.25 + 1e-6 and (0.8 if keeps else 0.98) < angular <= 1 + 1e-6
    assert pose_of(panda, run.q, HAND).isApprox(goal, 1e-4)


def test_a_saturated_turn_does_not_drag_the_hand_past_its_max_speed(panda):
    def fastest(**options):
        hand = FrameTask(HAND, turned(panda, 1.5, 0, 0), gain=50, **options)
        return speeds(Run(stack_of(panda, hand, PostureTask()), dt=0.01).seconds(1))[0]

    assert fastest(max_speed=(0.05, 50.0)) <= 0.05 + 1e-6 < 0.3 < fastest()


@pytest.mark.parametrize("dt", [1 / 30, 0.005, 0.001])
@pytest.mark.parametrize("kind", [FrameTask, PositionTask])
def test_a_saturated_hand_keeps_its_line(panda, kind, dt):
    def stray(keeps):
        start, goal = moved(panda, HAND, 0, 0, 0), moved(panda, HAND, *FAR)
        hand = kind(HAND, goal, gain=20, keep_direction=keeps)
        run = Run(stack_of(panda, hand, PostureTask()), dt=dt).seconds(1.5)
        assert run.positions(HAND)[-1] == pytest.approx(goal.translation, abs=1e-4)
        return off_line(run, start.translation, goal.translation)

    assert stray(True) < 3e-3 < 0.02 < stray(False)


@pytest.mark.parametrize("dt", [1 / 30, 0.005])
@pytest.mark.parametrize("turn", [(1.5, 0, 0), (0, -1.2, 0), (0, 0, 2.5)])
def test_a_pure_turn_leaves_the_hand_where_it_is(panda, turn, dt):
    def stray(keeps):
        hand = FrameTask(HAND, goal := turned(panda, *turn), gain=20, keep_direction=keeps)
        run = Run(stack_of(panda, hand, PostureTask()), dt=dt).seconds(2.5)
        assert np.allclose(pose_of(panda, run.q, HAND).rotation, goal.rotation, atol=1e-3)
        return np.linalg.norm(run.positions(HAND) - goal.translation, axis=1).max()

    assert stray(True) < 3e-3 < 0.02 < stray(False)


@pytest.mark.parametrize(("dt", "acceleration"), [(0.05, None), (0.005, 2.0), (0.02, 10.0)])
@pytest.mark.parametrize(("name", "frame"), [("panda", HAND), ("ur5", "tool0")])
def test_it_keeps_its_line_with_long_ticks_or_weak_motors(
    name, frame, dt, acceleration, request, seeds
):
    robot = request.getfixturevalue(name)
    start = pose_of(robot, robot.home, frame).translation
    for seed in seeds(8):
        way = np.random.default_rng(seed).normal(size=3)
        way /= np.linalg.norm(way)
        hand = PositionTask(frame, start + 0.5 * way, gain=20, keep_direction=True)
        stack = stack_of(robot, hand, PostureTask())
        if acceleration:
            stack.constrain(AccelerationLimits(acceleration))
        offsets = Run(stack, dt=dt).seconds(3).positions(frame) - start
        assert np.linalg.norm(np.cross(offsets, way), axis=1).max() < 3e-3
        assert offsets[-1] @ way > 0.05


@pytest.mark.parametrize("acceleration", [2.0, 10.0])
@pytest.mark.parametrize("kind", [FrameTask, PositionTask])
def test_a_hand_brakes_in_time_for_its_target(panda, kind, acceleration):
    jump = np.array([0.15, 0.2, -0.1])
    goal = moved(panda, HAND, *jump)
    stack = stack_of(panda, kind(HAND, goal, gain=20), PostureTask())
    stack.constrain(AccelerationLimits(acceleration))
    past = (Run(stack).seconds(2).positions(HAND) - goal.translation) @ jump / np.linalg.norm(jump)
    assert -1e-4 < past[-1] <= past.max() < 1e-3


@pytest.mark.parametrize("dt", [0.05, 0.005])
def test_a_fast_posture_below_does_not_carry_the_hand_past_its_max_speed(panda, dt):
    hand = PositionTask(HAND, moved(panda, HAND, 0, 0.1, 0), max_speed=0.05)
    run = Run(stack_of(panda, hand, PostureTask({"panda_joint1": -2.0})), dt=dt).seconds(1.5)
    assert np.abs(run.commands).max() > 1
    assert 0.045 < np.linalg.norm(np.diff(run.positions(HAND), axis=0), axis=1).max() / dt < 0.052


def test_a_jog_into_a_joint_limit_stops_on_its_line(panda):
    hand = FrameTask(HAND, gain=0, target_velocity=(0, 0, 0, 3.0, 0, 0), keep_direction=True)
    run = Run(stack_of(panda, hand, PostureTask())).seconds(6)
    assert np.ptp(run.positions(HAND), axis=0).max() < 3e-3
    assert np.abs(run.q - panda.home).max() > 1 and run.stack.progress(hand).state == "blocked"


def test_it_stops_at_a_wall_with_every_solver_and_other_limits(panda, solver):
    start, goal = (moved(panda, HAND, *each).translation for each in ((0, 0, 0), (0.2, 0.2, -0.3)))
    hand = PositionTask(HAND, goal, keep_direction=True, max_speed=0.5)
    run = Run(stack_of(panda, hand, PostureTask(), solver=solver), dt=0.04)
    wall = FrameInHalfSpace(HAND, (0, 0, 1), start - (0, 0, 0.1), name="wall")
    run.stack.constrain(wall, AccelerationLimits(30.0), CollisionAvoidance("capsule"))
    assert off_line(run.ticks(40), start, goal) < 3e-3
    assert run.positions(HAND)[-1, 2] == pytest.approx(start[2] - 0.1, abs=1e-3)
    assert "wall" in run.stack.progress(hand).by and all(step.ok for step in run.steps)


def test_both_can_change_while_running_and_a_copy_goes_on_alike(panda):
    hand = FrameTask(HAND, moved(panda, HAND, *FAR), max_speed=(0.1, 1.0))
    run = Run(stack_of(panda, hand, PostureTask())).ticks(20)
    hand.keep_direction, hand.max_speed = True, (0.2, 1.0)
    twin = Run(pickle.loads(pickle.dumps(run.ticks(20).stack)), run.q)
    np.testing.assert_array_equal(twin.ticks(100).path, run.ticks(100).path[-100:])
    hand.keep_direction = False
    assert speeds(run.ticks(150))[0] == pytest.approx(0.2) and len(run.stack.levels) == 2
    run.stack.remove(hand)
    assert len(run.ticks(150).stack.plan.entries) == 2


def test_the_other_cartesian_tasks_have_it_too(talos):
    start = com_of(talos, talos.home)
    com = ComTask(start - (0, 0, 0.1), max_speed=0.05, keep_direction=True)
    feet = FrameTask("left_sole_link"), FrameTask("right_sole_link")
    gaze = GazeTask("head_2_link", (1, 1, 1.5), axis=(1, 0, 0), max_speed=0.2)
    run = Run(stack_of(talos, feet, com, gaze, PostureTask()), dt=0.01).ticks(1)
    first = np.linalg.norm(run.stack.error(gaze))
    assert com_of(talos, run.ticks(99).q) == pytest.approx(start - (0, 0, 0.05), abs=1e-4)
    assert first - np.linalg.norm(run.stack.error(gaze)) == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize("is_python", [False, True])
def test_a_confined_task_moves_only_its_joints(talos, is_python):
    class InPython(PositionTask):
        def rows(self, state):
            return super().rows(state)

    arm = [f"arm_left_{k}_joint" for k in range(1, 8)]
    others = np.ones(talos.nv, dtype=bool)
    others[[talos.joint(name).v.start for name in arm]] = False
    goal = moved(talos, LEFT_HAND, 0.15, 0.05, 0.15).translation
    hand = (InPython if is_python else PositionTask)(LEFT_HAND, goal, joints=arm)
    run = Run(stack_of(talos, tuple(map(FrameTask, SOLES)), hand, PostureTask()), dt=0.02).seconds(
        2
    )
    assert np.abs(run.commands[:, others]).max() < 1e-9
    assert run.positions(LEFT_HAND)[-1] == pytest.approx(goal, abs=1e-4)
    hand.confine(None)
    assert np.abs(run.ticks(5).commands[-1, others]).max() > 0.01


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda s: FrameTask(HAND, max_speed=0.2),
            r"in m/s and rad/s\) must be a vector of length 2",
        ),
        (lambda s: PositionTask(HAND, max_speed=0), "must be positive"),
        (lambda s: PositionTask(HAND, max_speed=np.nan), "must be a number"),
        (lambda s: FrameTask(HAND, keep_direction="yes"), "True or False"),
        (lambda s: FrameTask(HAND, joints=[]), "confined to no joint"),
        (lambda s: s.push(FrameTask(HAND, joints=["panda_joint9"])), "no joint 'panda_joint9'"),
        (lambda s: s.constrain(FrameTask(HAND, keep_direction=True)), "only in a level"),
    ],
)
def test_bad_options_are_named(panda, call, message):
    with pytest.raises(sot.SotError, match=message):
        call(sot.Stack(panda))
