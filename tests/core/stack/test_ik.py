import numpy as np
import pinocchio as pin
import pytest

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
        result = sot.solve_ik(panda, HAND, target)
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
