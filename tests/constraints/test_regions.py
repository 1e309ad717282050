import numpy as np
import pinocchio as pin
import pytest

import sot
from sot_constraints import ComInPolygon, FrameInBox, FrameInHalfSpace
from sot_tasks import FrameTask, PositionTask, PostureTask
from support.robots import HAND, LEFT_HAND, SOLES, Run, com_of, every_joint_kind, moved, stack_of

SQUARE = 0.04 * np.array([[1, 1], [-1, -1], [1, -1], [0, 0], [-1, 1]])


@pytest.mark.parametrize(
    "constraint",
    [
        FrameInHalfSpace("l8", (1, 2, 3), (0.1, 0, 0)),
        FrameInBox("l8", (-1, -np.inf, 0), (1, 2, 3), pin.SE3(pin.exp3(np.ones(3)), np.ones(3))),
        ComInPolygon(SQUARE, margin=0.01),
    ],
    ids=lambda constraint: constraint.name,
)
def test_rows_match_finite_differences(constraint):
    assert sot.testing.check_jacobian(constraint, every_joint_kind(), samples=2) < 1e-7


def thrash(robot, constraints, seed, dt):
    """Far targets that jump, and a posture that swings the arm along the walls."""
    rng = np.random.default_rng(seed)
    hand, posture = PositionTask(HAND, gain=30.0), PostureTask(gain=30.0)
    run = Run(stack_of(robot, hand, posture), dt=dt)
    run.stack.constrain(*constraints)
    for _ in range(5):
        hand.target, posture.target = rng.uniform(-1, 1, 3), robot.random_configuration(rng)
        run.ticks(60)
    return run


@pytest.mark.parametrize("dt", [0.005, 0.05, 0.5])
def test_a_frame_never_leaves_its_box_however_long_the_step(panda, dt, seeds):
    box = pin.SE3(pin.exp3(np.array([0.3, 0.2, 0.1])), moved(panda, HAND, 0, 0, 0).translation)

    def furthest(run):
        return np.abs((run.positions(HAND) - box.translation) @ box.rotation).max()

    for seed in seeds(5):
        run = thrash(panda, [FrameInBox(HAND, [-0.08] * 3, [0.08] * 3, box)], seed, dt)
        assert 0.07 < furthest(run) <= 0.08 + 1e-8
        assert all(step.ok for step in run.steps)
    assert furthest(thrash(panda, [], 0, dt)) > 0.2


def test_without_the_look_ahead_a_linearised_bound_is_crossed(panda):
    class RateOnly(FrameInHalfSpace):
        def rows(self, state):
            rows = super().rows(state)
            return sot.Rows(rows.matrix, rows.lower)

    floor = moved(panda, HAND, 0, 0, -0.02).translation
    depths = [
        floor[2]
        - thrash(panda, [kind(HAND, (0, 0, 1), floor)], 0, 0.05).positions(HAND)[:, 2].min()
        for kind in (FrameInHalfSpace, RateOnly)
    ]
    assert depths[0] <= 1e-8
    assert depths[1] > 1e-3


def test_a_frame_slides_along_a_wall_and_rests_there(panda, solver):
    wall, target = (
        moved(panda, HAND, 0.05, 0, 0).translation,
        moved(panda, HAND, 0.2, 0.1, 0).translation,
    )
    run = Run(stack_of(panda, PositionTask(HAND, target), PostureTask(), solver=solver), dt=0.02)
    run.stack.constrain(FrameInHalfSpace(HAND, (-1, 0, 0), wall))
    np.testing.assert_allclose(
        run.seconds(4).positions(HAND)[-1], [wall[0], *target[1:]], atol=1e-5
    )
    assert run.largest_jump(-20) < 1e-4


def test_a_frame_outside_returns_gently_and_the_status_says_so(panda):
    floor = FrameInHalfSpace(HAND, (0, 0, 1), (0, 0, 0), return_speed=0.1)
    run = Run(stack_of(panda, PostureTask()))
    run.stack.constrain(floor)
    assert run.ticks(1).steps[-1].ok
    floor.move((0, 0, 1), moved(panda, HAND, 0, 0, 0.1).translation)
    (violation,) = run.seconds(3).steps[1].status.violations
    assert (violation.kind, violation.amount) == ("violated", pytest.approx(0.1))
    assert np.diff(run.positions(HAND)[:, 2]).max() / run.dt == pytest.approx(0.1, rel=0.02)
    assert run.steps[-1].ok


def test_the_centre_of_mass_stays_over_its_polygon(talos):
    def furthest(*constraints):
        hand = PositionTask(LEFT_HAND, moved(talos, LEFT_HAND, 1.0, 0.6, 0))
        run = Run(stack_of(talos, tuple(map(FrameTask, SOLES)), hand, PostureTask()))
        run.stack.constrain(*constraints)
        return max(np.abs(com_of(talos, q)[:2]).max() for q in run.seconds(2).path)

    assert 0.029 < furthest(ComInPolygon(SQUARE, margin=0.01)) <= 0.03 + 1e-8
    assert furthest() > 0.1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: FrameInBox(HAND, (0, 0, 1), (1, 1, 0)), "is empty"),
        (lambda: FrameInHalfSpace(HAND, (0, 0, 0)), r"normal of FrameInHalfSpace\('panda_hand'\)"),
        (lambda: ComInPolygon(SQUARE, margin=0.05), "leaves nothing"),
        (lambda: ComInPolygon([(0, 0), (1, 1), (2, 2)]), "not in a line"),
        (lambda: ComInPolygon(SQUARE[:3], max_edges=3).move(SQUARE), "raise its max_edges"),
    ],
)
def test_impossible_regions_are_refused(make, message):
    with pytest.raises(sot.SotError, match=message):
        make()


@pytest.mark.parametrize("dt", [0.005, 0.05])
@pytest.mark.parametrize("half_height", [0.0, 1e-5])
def test_a_frame_slides_in_a_box_with_no_height(panda, half_height, dt):
    z = moved(panda, HAND, 0, 0, 0).translation[2]
    run = Run(stack_of(panda, PositionTask(HAND, (0.4, 0.3, z))), dt=dt)
    run.stack.constrain(FrameInBox(HAND, (-9, -9, z - half_height), (9, 9, z + half_height)))
    assert np.abs(run.seconds(3).positions(HAND)[:, 2] - z).max() <= half_height + 1e-8
    assert run.stack.errors()[0] < 1e-6
    assert all(step.ok for step in run.steps)


def test_a_constraint_with_no_rows_until_it_is_near_is_not_jumped(panda):
    class Floor(sot.Constraint):
        def rows(self, state):
            clearance = state.position(HAND)[2:] - 0.5
            near = clearance < 0.002
            row = state.jacobian(HAND)[2:3]
            return sot.Rows(row[near], -10 * clearance[near], clearance=clearance[near])

    run = Run(stack_of(panda, PositionTask(HAND, (0.3, 0, 0))), dt=0.05)
    run.stack.constrain(Floor())
    assert 0.5 - 1e-8 <= run.seconds(2).positions(HAND)[:, 2].min() < 0.501
