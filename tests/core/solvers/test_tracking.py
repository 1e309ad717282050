"""With the defaults a stack follows, comes back, and comes to rest. A small form of the sweep."""

import numpy as np
import pinocchio as pin
import pytest

import sot
import sot_robots
from sot_constraints import CollisionAvoidance
from sot_tasks import FrameTask, JointTask, PositionTask, PostureTask
from support import tracking
from support.robots import HAND, LIMIT, Run, chain, jacobian_of, moved, pose_of, stack_of
from support.tracking import SUBJECTS, Ours


@pytest.mark.parametrize("name", SUBJECTS)
def test_every_robot_follows_comes_back_and_rests(name, seeds):
    for seed in seeds(1):
        path = tracking.reachable_path(name, 0.01, seed)
        assert tracking.worst_miss(path, tracking.run(path, Ours(path))) < 0.5e-3
        trip = tracking.out_and_back(name, 1 / 30, seed)
        assert not tracking.is_stuck(trip, tracking.run(trip, Ours(trip, gain=10)))
        wait = tracking.fixed_target(name, 0.02, seed, has_obstacle=True)
        assert tracking.last_speeds(wait, tracking.run(wait, Ours(wait)))[1] < tracking.AT_REST


@pytest.mark.parametrize("name", ["finger", "allegro"])
def test_a_small_robot_needs_its_own_damping_at_30_hz(name):
    path = tracking.reachable_path(name, 1 / 30, 0)
    own, large = (tracking.run(path, Ours(path, damping=each)) for each in (None, 2.0))
    assert tracking.worst_miss(path, own) < 1e-3 < 3e-3 < tracking.worst_miss(path, large)


def test_a_joint_or_a_light_posture_in_the_same_level_does_not_bring_its_damping():
    path = tracking.reachable_path("allegro", 1 / 30, 0)
    ours = Ours(path)
    ours.stack.remove(*ours.stack.levels[1])
    ours.stack.add_to(0, PostureTask(weight=1e-8), JointTask("joint_3.0", weight=1e-8))
    assert tracking.worst_miss(path, tracking.run(path, ours)) < 0.5e-3


def test_reach_is_the_length_of_the_links(tmp_path):
    robot = chain(tmp_path, ("prismatic", LIMIT), *[("revolute", LIMIT)] * 3)
    assert robot.reach() == robot.reach("tip") == pytest.approx(0.9)
    assert robot.reach("tip", "l1") == robot.reach("tip", joints=["j2"]) == pytest.approx(0.6)


@pytest.mark.parametrize("elbow", [-1.0, 1.0])
@pytest.mark.parametrize("by", ["posture", "elbow"])
def test_a_lower_level_chooses_the_branch(ur5, solver, elbow, by):
    stretched, bent = np.array(
        [[0, -1.0, -0.01 * elbow, 0, 1, 0], [0, -1 - elbow / 2, elbow, 0, 1, 0]]
    )
    lower = PostureTask(bent)
    if by == "elbow":
        lower = PositionTask("forearm_link", pose_of(ur5, bent, "forearm_link").translation)
    wrist = PositionTask("wrist_1_link", pose_of(ur5, bent, "wrist_1_link").translation)
    run = Run(stack_of(ur5, wrist, lower, solver=solver), stretched, dt=0.05)
    wrist.gain = 2.0
    assert run.ticks(16).q[2] * elbow > 0.5  # though it started on the other side


@pytest.mark.parametrize("has_bent_posture", [True, False])
@pytest.mark.parametrize("name", ["g1", "talos"])
def test_a_humanoid_squats_from_straight_knees(name, has_bent_posture):
    robot, feet = tracking.robot_of(name), SUBJECTS[name].feet
    straight = robot.configuration(
        {j: 0.0 for j in robot.joints if "leg" in j or "hip" in j or "knee" in j or "ankle" in j}
    )
    start = pose_of(robot, straight, "root_joint")
    pelvis = FrameTask("root_joint", pin.SE3(start.rotation, start.translation - (0, 0, 0.15)))
    posture = PostureTask(robot.home if has_bent_posture else None)
    run = Run(stack_of(robot, tuple(map(FrameTask, feet)), pelvis, posture), straight, dt=0.01)
    assert run.seconds(3).positions("root_joint")[-1] == pytest.approx(
        pelvis.target.translation, abs=1e-4
    )


@pytest.mark.parametrize("has_posture", [True, False])
def test_a_limb_that_is_exactly_straight_bends_though_nothing_prefers_a_side(
    tmp_path, solver, has_posture
):
    robot = chain(tmp_path, *[("revolute", LIMIT)] * 4)
    straight = np.zeros(4)
    target = 0.8 * pose_of(robot, straight, "tip").translation
    stack = stack_of(
        robot, PositionTask("tip", target), *[PostureTask()] * has_posture, solver=solver
    )
    run = Run(stack, straight, dt=0.02).seconds(3)
    assert run.positions("tip")[-1] == pytest.approx(target, abs=1e-3)


@pytest.mark.parametrize("name", ["finger", "ur10", "g1"])
def test_a_long_tick_ends_on_a_target_that_it_is_asked_to_reach(name):
    path = tracking.reachable_path(name, 0.05, 0)
    assert tracking.worst_miss(path, tracking.run(path, Ours(path))) < 0.3e-3


@pytest.mark.parametrize(("dt", "gain"), [(0.05, 10.0), (0.01, 100.0)])
def test_a_softer_gain_or_a_shorter_tick_gets_exactly_its_rate(ur5, dt, gain):
    start = pose_of(ur5, ur5.home, "tool0").translation
    hand = PositionTask("tool0", start + np.array([0, 0.5, 0.5]) / gain, gain=gain)
    v = stack_of(ur5, hand, PostureTask()).step(ur5.home, dt).velocity
    slope = jacobian_of(ur5, ur5.home, "tool0")
    assert slope[:3] @ v == pytest.approx([0, 0.5, 0.5], abs=1e-9)


def test_out_of_reach_the_posture_costs_the_hand_nothing_in_the_end(panda, seeds):
    for seed in seeds(3):
        way = np.random.default_rng(seed).normal(size=3) * (0.3, 0.3, 0.1) + (1, 0, 0)
        target = moved(panda, HAND, *way).translation
        alone, with_posture = (
            Run(stack_of(panda, PositionTask(HAND, target), *lower), dt=0.01).seconds(8).q
            for lower in ((), [PostureTask()])
        )
        gap = (
            pose_of(panda, alone, HAND).translation - pose_of(panda, with_posture, HAND).translation
        )
        assert np.linalg.norm(gap) < 1e-4


def at_table(name, kind, task):
    table = sot.Obstacle(sot.Shape.box((1.0, 1.6, 0.1)), (0.7, 0, 0))
    stack = stack_of(sot_robots.load(name), task, PostureTask())
    stack.constrain(CollisionAvoidance(kind, obstacles=[table]))
    return stack


@pytest.mark.parametrize("kind", ["stpbv", "capsule", "ssat"])
@pytest.mark.parametrize(
    ("name", "frame", "target"),
    [
        ("ur5", "tool0", (-0.33, -0.28, 0.17)),
        ("panda", "panda_hand_tcp", (0.16, 0.1, -0.04)),
        ("panda", "panda_hand_tcp", (0.5, 0.0, -0.1)),
    ],
)
def test_it_comes_to_rest_at_a_tables_edge(name, frame, target, kind):
    run = Run(at_table(name, kind, PositionTask(frame, target))).seconds(10)
    assert run.largest_jump(-400) < 0.02
    assert np.abs(run.q - run.stack.robot.home).max() > 0.3


def test_a_link_that_turns_beside_a_long_table_is_not_taken_to_cross_it(ur5):
    stack = at_table("ur5", "stpbv", JointTask("shoulder_pan_joint", 3.0, gain=50.0))
    assert Run(stack, dt=0.01).ticks(60).commands[:, 0] == pytest.approx(3.15)


def test_a_calmed_level_sets_off_at_full_speed_for_a_new_target():
    hand = PositionTask("panda_hand_tcp", (0.5, 0.0, -0.1))
    run = Run(at_table("panda", "ssat", hand)).seconds(5)
    hand.target = (0.3, 0.4, 0.7)
    assert np.abs(run.ticks(1).commands[-1]).max() > 2.0


def test_a_noisy_target_is_followed_exactly_where_it_can_be(panda):
    hand, rng = PositionTask(HAND, gain=100.0), np.random.default_rng(0)
    run, centre = Run(stack_of(panda, hand, PostureTask()), dt=0.01), moved(panda, HAND, 0, 0, 0)
    for _ in range(200):
        hand.target = centre.translation + rng.normal(0, 5e-4, 3)
        assert pose_of(panda, run.ticks(1).q, HAND).translation == pytest.approx(
            hand.target, abs=5e-5
        )
