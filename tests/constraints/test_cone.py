import pickle

import coal
import numpy as np
import pinocchio as pin
import pytest

import sot
from sot_constraints import AxisInCone, CollisionAvoidance
from sot_tasks import OrientationTask, PositionTask, PostureTask
from support.collisions import Judge
from support.robots import HAND, Run, every_joint_kind, moved, pose_of, stack_of

COMMANDS = ("velocity", "acceleration")


def centre(robot):
    """The hand's z at home."""
    return pose_of(robot, robot.home, HAND).rotation[:, 2].copy()


def tilts(run, direction):
    model, axes = run.stack.robot.model, []
    data, frame = model.createData(), model.getFrameId(HAND)
    for q in run.path:
        pin.forwardKinematics(model, data, q)
        axes.append(pin.updateFramePlacement(model, data, frame).rotation[:, 2].copy())
    return np.arctan2(np.linalg.norm(np.cross(axes, direction), axis=1), axes @ direction)


def tipping(robot, angle, *constraints, **options):
    """The hand goes somewhere, and a lower level asks it to tip by `angle`."""
    goal = moved(robot, HAND, 0.1, 0.15, -0.1)
    tipped = pin.exp3(angle * np.array([0.8, -0.6, 0])) @ goal.rotation
    levels = PositionTask(HAND, goal.translation), OrientationTask(HAND, tipped), PostureTask()
    stack = stack_of(robot, *levels, **options)
    if constraints:
        stack.constrain(*constraints)
    return stack


@pytest.mark.parametrize("max_angle", [0.01, 1.0, 2.5])
def test_rows_match_finite_differences(max_angle):
    cone = AxisInCone("l8", max_angle, (1, 2, 3), (-1, 0.5, 0.2))
    assert sot.testing.check_jacobian(cone, every_joint_kind(), samples=6) < 1e-7


def test_the_rows_are_right_at_the_very_centre(panda):
    cone = AxisInCone(HAND, 0.01, direction=centre(panda))
    assert sot.testing.check_jacobian(cone, panda, panda.home) < 1e-7
    np.testing.assert_allclose(cone.rows(sot.State(panda, panda.home)).clearance, 0.01, rtol=0.005)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("max_angle", "dt"),
    [(0.01, 0.05), (0.01, 0.001), (0.4, 0.05), (0.4, 0.01), (1.7, 0.05), (1.7, 0.01)],
)
def test_the_hand_arrives_within_the_cone_and_rests(panda, max_angle, dt, command):
    cone = AxisInCone(HAND, max_angle, direction=centre(panda))
    run = Run(tipping(panda, max_angle + 0.4, cone, command=command), dt=dt)
    angles = tilts(run.seconds(4 if dt < 0.01 else 12), centre(panda))
    assert 0.995 * max_angle < angles[-1] <= angles.max() <= max_angle + 2e-8
    assert all(step.ok for step in run.steps)
    assert run.stack.errors()[0] < 1e-5
    assert np.abs(run.commands[-10:]).max() < 1e-3


def test_without_it_the_hand_tips_over(panda):
    assert tilts(Run(tipping(panda, 2.1), dt=0.05).seconds(8), centre(panda))[-1] > 2.0


@pytest.mark.parametrize("command", COMMANDS)
def test_a_narrow_cone_holds_while_targets_jump(panda, command):
    rng, hand, posture = np.random.default_rng(0), PositionTask(HAND, gain=20.0), PostureTask()
    run = Run(stack_of(panda, hand, posture, command=command), dt=0.05)
    run.stack.constrain(AxisInCone(HAND, 0.01, direction=centre(panda)))
    for _ in range(2):
        hand.target = moved(panda, HAND, *rng.uniform(-0.15, 0.15, 3)).translation
        posture.target = panda.random_configuration(rng)
        assert run.ticks(20).stack.errors()[0] < 5e-3
    assert tilts(run, centre(panda)).max() <= 0.01 + 2e-8


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(("start", "max_angle"), [(1.0, 0.01), (np.pi, 0.01), (np.pi, 2.0)])
def test_an_axis_outside_returns_gently(panda, start, max_angle, command):
    rotation = pose_of(panda, panda.home, HAND).rotation
    direction = rotation @ [0, np.sin(start), np.cos(start)]
    cone = AxisInCone(HAND, 0.1, direction=centre(panda), return_speed=1.0)
    run = Run(stack_of(panda, PositionTask(HAND), PostureTask(), command=command), dt=0.02)
    run.stack.constrain(cone)
    assert run.ticks(1).steps[0].ok
    cone.move(max_angle, direction)
    speeds = -np.diff(angles := tilts(run.seconds(12), direction)) / run.dt
    (violation,) = run.steps[1].status.violations
    assert violation.amount == pytest.approx(start - max_angle, rel=0.01)
    assert speeds[angles[1:] > max_angle + 0.2] == pytest.approx(1.0, rel=0.1)
    assert angles[-1] <= max_angle + 1e-6
    assert run.steps[-1].ok
    assert np.abs(run.commands[-10:]).max() < 1e-3


def test_a_cup_is_carried_past_an_obstacle(panda):
    ball, goal = moved(panda, HAND, 0.12, 0.22, -0.1), moved(panda, HAND, 0, 0.45, 0).translation
    shape, judge = coal.Sphere(0.1), Judge(panda)

    def carry(*constraints):
        run = Run(stack_of(panda, PositionTask(HAND, goal), PostureTask()), dt=0.02)
        run.stack.constrain(*constraints)
        touches = any(judge.touches_obstacle(q, shape, ball) for q in run.seconds(4).path[::3])
        assert run.stack.errors()[0] < 1e-3
        return touches, tilts(run, centre(panda)).max() > 0.05 + 2e-8

    cone = AxisInCone(HAND, 0.05, direction=centre(panda))
    avoidance = CollisionAvoidance("capsule", obstacles=[sot.Obstacle(shape, ball)])
    assert carry(cone) == (True, False)
    assert carry(avoidance) == (False, True)
    assert carry(cone, avoidance) == (False, False)


def test_a_copy_goes_on_alike_and_has_a_cone_of_its_own(panda):
    cone = sot.plugins.get("constraint", "axis_in_cone")(HAND, 0.1, direction=centre(panda))
    run = Run(tipping(panda, 0.5, cone)).ticks(50)
    twins = [Run(s, run.q) for s in (run.stack.copy(), pickle.loads(pickle.dumps(run.stack)))]
    run.ticks(100)
    cone.move(0.3)
    for twin in twins:
        assert np.array_equal(twin.ticks(100).q, run.q)
    assert tilts(run.seconds(2), centre(panda))[-1] > 0.29


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: AxisInCone(HAND, 0), "must be positive.*AxisAlignmentTask"),
        (lambda: AxisInCone(HAND, 15), "in rad and must be below pi"),
        (lambda: AxisInCone(HAND, 0.1, axis=(0, 1)), "axis .* length 3"),
        (lambda: AxisInCone(HAND, 0.1).move(direction=(0, 0, 0)), "length is zero"),
        (lambda: AxisInCone(HAND, 0.1, gain=0), "gain .* positive"),
        (lambda: AxisInCone("panda_hnd", 0.1), "Did you mean 'panda_hand'"),
        (lambda: setattr(AxisInCone(HAND, 0.1), "max_angle", 0.2), r"Use its move\(\)"),
    ],
)
def test_bad_input_is_refused(panda, make, message):
    with pytest.raises(sot.SotError, match=message):
        sot.Stack(panda).constrain(make())
