import numpy as np
import pinocchio as pin
import pytest
from scipy.optimize import minimize

import sot
import sot_robots
from support.robots import HAND, LEFT_HAND, SOLES, moved, pose_of


def miss(robot, q, frame, target):
    return np.abs(pin.log6(pose_of(robot, q, frame).actInv(target)).vector).max()


def test_a_thousand_reachable_poses(panda, seeds):
    lower, upper = panda.model.lowerPositionLimit, panda.model.upperPositionLimit
    solved, restarted = [], 0
    for seed in seeds(1000):
        target = pose_of(panda, np.random.default_rng(seed).uniform(lower, upper), HAND)
        result = sot.solve_ik(panda, HAND, target, nearest=seed % 20 == 0)
        assert np.all((lower <= result.q) & (result.q <= upper))
        assert result.converged == (miss(panda, result.q, HAND, target) <= 2e-6)
        assert result.q[7:] == pytest.approx(panda.home[7:])
        solved.append(result.converged)
        restarted += result.attempts > 1
    assert np.mean(solved) >= 0.995
    assert restarted > 0.005 * len(solved)  # so without restarts the mark would be missed


def test_out_of_reach_it_says_so_and_comes_as_near_as_it_can(ur5):
    result = sot.solve_ik(ur5, "wrist_1_link", (0, 0, 5), restarts=3)
    assert not result
    assert result.attempts == 4
    nearest = pose_of(ur5, np.array([0, -np.pi / 2, 0, 0, 0, 0]), "wrist_1_link").translation
    assert result.position_error == pytest.approx(np.linalg.norm(nearest - [0, 0, 5]), abs=1e-4)


def test_several_frames_on_a_floating_base(talos):
    targets = {sole: moved(talos, sole, 0, 0, 0) for sole in SOLES}
    targets[LEFT_HAND] = moved(talos, LEFT_HAND, 0.3, 0.1, -0.3)
    result = sot.solve_ik(talos, targets)
    assert result.converged
    assert max(miss(talos, result.q, *target) for target in targets.items()) < 2e-6


def test_it_is_repeatable_and_keeps_locked_joints():
    robot = sot_robots.load("panda", locked=["panda_joint3"])
    first, second = (sot.solve_ik(robot, HAND, (-0.4, -0.3, 0.1)) for _ in range(2))
    assert first.converged
    assert np.array_equal(first.q, second.q)
    assert first.q[2] == robot.home[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((HAND,), "a frame and its target"),
        (("hand", np.eye(4)), "no frame 'hand'"),
        ((HAND, (1, 2)), "length 3"),
    ],
)
def test_bad_arguments(panda, arguments, message):
    with pytest.raises(sot.SotError, match=message):
        sot.solve_ik(panda, *arguments)


def test_no_joint_makes_a_needless_turn_and_few_answers_have_a_nearer_one(ur5, seeds):
    further = 0
    for seed in seeds(30):
        source = (ur5.random_configuration(seed) - ur5.home + np.pi) % (2 * np.pi) - np.pi
        found = sot.solve_ik(ur5, "tool0", pose_of(ur5, ur5.home + source, "tool0")).q - ur5.home
        assert np.abs(np.delete(found, 2)).max() <= np.pi  # the elbow has only one turn
        further += np.linalg.norm(found) > np.linalg.norm(source) + 1e-3 and source[2] < np.pi / 2
    assert further <= len(seeds(30)) / 15


def test_with_joints_to_spare_it_finds_what_an_optimiser_finds(panda):
    target = np.array([0.4, 0.3, 0.3])
    reached = {"type": "eq", "fun": lambda q: pose_of(panda, q, HAND).translation - target}
    best = minimize(
        lambda q: np.sum((q - panda.home) ** 2), panda.home, constraints=reached, tol=1e-12
    )
    np.testing.assert_allclose(sot.solve_ik(panda, HAND, target).q, best.x, atol=5e-3)


@pytest.mark.parametrize(("name", "frame"), [("ur5", "tool0"), ("panda", HAND)])
def test_along_a_path_it_keeps_its_branch(name, frame, request, seeds):
    robot = request.getfixturevalue(name)
    for seed in seeds(2):
        q = start = robot.random_configuration(seed)
        for source in np.linspace(
            start, start + (robot.random_configuration(seed + 50) - start) / 3, 40
        ):
            found = sot.solve_ik(robot, frame, pose_of(robot, source, frame), q)
            assert found and np.linalg.norm(found.q - q) <= np.linalg.norm(source - q) + 1e-3
            q = found.q
