import numpy as np
import pinocchio as pin
import pytest

import sot
import sot_tasks as tasks
from support.robots import (
    HAND,
    LEFT_HAND,
    Run,
    com_of,
    every_joint_kind,
    from_text,
    jacobian_of,
    moved,
    pose_of,
    stack_of,
)

POSE = pin.SE3(pin.exp3(np.array([0.4, -0.8, 0.5])), np.array([0.1, 0.2, 0.3]))
TASKS = {
    "frame": lambda **k: tasks.FrameTask("l8", **k),
    "masked": lambda **k: tasks.FrameTask("l8", mask="x z ry", **k),
    "position": lambda **k: tasks.PositionTask("l8", **k),
    "orientation": lambda **k: tasks.OrientationTask("l8", **k),
    "relative": lambda **k: tasks.RelativeFrameTask("l8", "l1", **k),
    "com": lambda **k: tasks.ComTask(**k),
    "gaze": lambda **k: tasks.GazeTask("l8", axis=(1, 2, 3), **k),
    "axis": lambda **k: tasks.AxisAlignmentTask("l8", **k),
    "distance": lambda **k: tasks.DistanceTask("l8", "l3", **k),
    "distance to a point": lambda **k: tasks.DistanceTask("l8", (1, 2, 3), **k),
    "posture": lambda **k: tasks.PostureTask(joints=[f"j{i}" for i in range(9)], **k),
    "joint": lambda **k: tasks.JointTask("j3", **k),
}


@pytest.mark.parametrize("name", TASKS)
def test_the_jacobian_matches_finite_differences(name):
    robot, rng = every_joint_kind(), np.random.default_rng(5)
    for _ in range(3):
        q = robot.integrate(robot.home, rng.uniform(-2, 2, robot.nv))
        assert sot.testing.check_jacobian(TASKS[name](), robot, q) < 1e-6


@pytest.mark.parametrize("name", TASKS)
def test_with_no_target_it_holds_the_first_tick_and_returns_there_exponentially(name):
    robot, rng = every_joint_kind(), np.random.default_rng(1)
    task, first = TASKS[name](gain=2.0), robot.random_configuration(rng)
    run = Run(stack_of(robot, task), first, dt=0.001)
    assert task.target is None
    assert np.abs(run.ticks(1).commands).max() < 1e-12
    run.q = robot.integrate(first, rng.uniform(-0.05, 0.05, robot.nv))
    before = run.ticks(1).stack.errors()[0]
    assert before > 1e-3
    assert run.seconds(1).stack.errors()[0] == pytest.approx(before * np.exp(-2), rel=5e-3)


@pytest.mark.parametrize("name", TASKS)
def test_the_feed_forward_cancels_the_targets_motion(name):
    """With gain 0, the rows ask for the rate that keeps the error as it is."""
    robot, rng, dt = every_joint_kind(), np.random.default_rng(2), 1e-6
    task = TASKS[name](gain=0.0)
    task.check(robot)
    task.rows(sot.State(robot, robot.home))
    velocity, target = rng.normal(size=np.shape(task.target_velocity)), task.target
    if name == "axis":
        velocity = np.cross(velocity, target)
    task.target_velocity = velocity
    state = sot.State(robot, robot.random_configuration(rng))
    rows = task.rows(state)
    if name == "posture":
        task.target = pin.integrate(robot.model, target, velocity * dt)
    elif name == "orientation":
        task.target = pin.exp3(velocity * dt) @ target
    elif isinstance(target, pin.SE3):
        turned = pin.exp3(velocity[3:] * dt) @ target.rotation
        task.target = pin.SE3(turned, target.translation + velocity[:3] * dt)
    else:
        task.target = target + velocity * dt
    np.testing.assert_allclose(rows.lower, (rows.error - task.error(state)) / dt, atol=1e-4)


@pytest.mark.parametrize("angle", [np.pi, np.pi - 1e-9, 3.0, 1e-7, 1e-13, 0.0])
@pytest.mark.parametrize("axis", [(1, 0, 0), (0, 0, 1), (0.6, -0.8, 0)])
def test_an_orientation_error_of_180_degrees_or_nearly_0_converges(talos, angle, axis):
    goal = pin.exp3(angle * np.array(axis, dtype=float))
    task = tasks.OrientationTask("base_link", goal)
    run = Run(stack_of(talos, task), dt=0.01).ticks(1)
    assert run.stack.errors()[0] == pytest.approx(angle, rel=1e-6, abs=1e-16)
    np.testing.assert_allclose(
        pose_of(talos, run.seconds(6).q, "base_link").rotation, goal, atol=1e-7
    )


def test_a_frame_goes_to_a_pose_in_a_straight_line(panda):
    target = moved(panda, HAND, 0.1, 0.1, 0) * pin.SE3(
        pin.exp3(np.array([0.3, 0, 0.4])), np.zeros(3)
    )
    run = Run(stack_of(panda, tasks.FrameTask(HAND, target.homogeneous, gain=2.0))).seconds(9)
    assert pose_of(panda, run.q, HAND).isApprox(target, 1e-6)
    assert np.ptp(run.positions(HAND)[:, 2]) < 3e-4


def test_masked_axes_are_left_to_lower_levels(panda):
    high, low = moved(panda, HAND, 0.1, 0.1, 0.1), moved(panda, HAND, -0.05, -0.05, -0.05)
    top = tasks.FrameTask(HAND, high, mask=[False, False, True, False, False, False])
    found = Run(stack_of(panda, top, tasks.PositionTask(HAND, low))).seconds(4).positions(HAND)[-1]
    np.testing.assert_allclose(found, [*low.translation[:2], high.translation[2]], atol=1e-6)


def test_relative_frame_com_and_distance_arrive(talos):
    right = "gripper_right_base_link"
    between = pose_of(talos, talos.home, right).actInv(moved(talos, LEFT_HAND, 0.1, -0.1, 0.1))
    levels = (
        tasks.RelativeFrameTask(LEFT_HAND, right, between),
        tasks.ComTask((0.1, 0.2, 0.7)),
        tasks.DistanceTask("left_sole_link", "right_sole_link", 0.4),
    )
    q = Run(stack_of(talos, *levels)).seconds(5).q
    assert pose_of(talos, q, right).actInv(pose_of(talos, q, LEFT_HAND)).isApprox(between, 1e-6)
    np.testing.assert_allclose(com_of(talos, q), (0.1, 0.2, 0.7), atol=1e-6)
    soles = [pose_of(talos, q, f"{side}_sole_link").translation for side in ("left", "right")]
    assert np.linalg.norm(soles[0] - soles[1]) == pytest.approx(0.4, abs=1e-6)


@pytest.mark.parametrize("seen", [(0.3, -0.2, 1.0), (1.0, 0.0, 0.0), (0.0, 0.0, -2.0)])
def test_gaze_centres_a_point_ahead_beside_or_straight_behind(talos, seen):
    camera = "rgbd_optical_frame"
    point = pose_of(talos, talos.home, camera).act(np.array(seen))
    q = Run(stack_of(talos, tasks.GazeTask(camera, point))).seconds(5).q
    x, y, z = pose_of(talos, q, camera).actInv(point)
    assert z > 0
    assert np.hypot(x, y) / z < 1e-6


def test_the_gaze_error_is_the_image_point_near_the_centre(talos):
    point = pose_of(talos, talos.home, "rgbd_optical_frame").act(np.array([0.02, -0.04, 2.0]))
    error = tasks.GazeTask("rgbd_optical_frame", point).error(sot.State(talos, talos.home))
    np.testing.assert_allclose(error, [0.01, -0.02], rtol=1e-3)


def test_an_axis_turns_from_exactly_the_opposite_direction(talos):
    q = (
        Run(stack_of(talos, tasks.AxisAlignmentTask("base_link", (-3, 0, 0), axis=(1, 0, 0))))
        .seconds(6)
        .q
    )
    np.testing.assert_allclose(pose_of(talos, q, "base_link").rotation[:, 0], (-1, 0, 0), atol=1e-6)


def test_a_closed_loop_holds_while_a_task_drives_it(tmp_path):
    def joint(name, kind, parent, child, x):
        return (
            f'<link name="{child}"/><joint name="{name}" type="{kind}"><parent link="{parent}"/>'
            f'<child link="{child}"/><origin xyz="{x} 0 0"/><axis xyz="0 0 1"/>'
            '<limit lower="-3" upper="3" velocity="1" effort="1"/></joint>'
        )

    parallelogram = (
        joint("crank", "revolute", "ground", "a", 0)
        + joint("coupler", "revolute", "a", "b", 0.2)
        + joint("b_end", "fixed", "b", "cut_1", 0.4)
        + joint("rocker", "revolute", "ground", "c", 0.4)
        + joint("c_end", "fixed", "c", "cut_2", 0.2)
    )
    robot = from_text(tmp_path, f'<robot name="r"><link name="ground"/>{parallelogram}</robot>')

    def drive(*constraints):
        run = Run(stack_of(robot, tasks.JointTask("crank", 2.0)), [1.0, -1.0, 1.0])
        run.stack.constrain(*constraints)
        return run.seconds(4).q, np.abs(run.positions("cut_1") - run.positions("cut_2")).max()

    q, gap = drive(tasks.ClosedLoopTask("cut_1", "cut_2"))
    np.testing.assert_allclose(q, [2.0, -2.0, 2.0], atol=1e-5)
    assert gap < 2e-5
    assert drive()[1] > 0.1


def test_the_rows_at_the_target_are_pinocchios_jacobian(panda):
    rows = tasks.FrameTask(HAND).jacobian(sot.State(panda, panda.home))
    np.testing.assert_allclose(rows, jacobian_of(panda, panda.home, HAND), atol=1e-12)


def test_a_gain_too_high_for_the_tick_does_not_overshoot(panda):
    run = Run(stack_of(panda, tasks.JointTask("panda_joint1", 0.01, gain=1e6)), dt=0.01).ticks(3)
    np.testing.assert_allclose(run.path[:, 0], 0.01)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: tasks.FrameTask(HAND, mask=[1, 1, 1]),
            r"mask of FrameTask\('panda_hand'\) .* length 6",
        ),
        (lambda: tasks.FrameTask(HAND, mask="x w"), "has no axis 'w'"),
        (lambda: tasks.FrameTask(HAND, mask=[0] * 6), "keeps no axis"),
        (lambda: tasks.ComTask(mask=[0, 1, 2]), "only True and False"),
        (
            lambda: tasks.FrameTask(HAND, weight=[1, 2]),
            r"weight of FrameTask\('panda_hand'\) .* length 6",
        ),
        (lambda: tasks.ComTask(weight=-1), "weight of ComTask must not be negative"),
        (
            lambda: tasks.PostureTask(weight=[1, 2]),
            "weight of PostureTask must be one number, or 9",
        ),
        (lambda: tasks.PostureTask([0, 0]), "target of PostureTask.* length 9"),
        (lambda: tasks.ComTask(gain=-1), "gain of ComTask"),
        (lambda: tasks.ComTask((0, np.nan, 0)), "target of ComTask must be finite"),
        (lambda: tasks.FrameTask(HAND, (1, 2, 3)), "4x4"),
        (lambda: tasks.FrameTask(HAND, 2 * np.eye(4)), "not a rigid pose"),
        (lambda: tasks.FrameTask(HAND, np.diag([1, 1, -1, 1])), "not a rigid pose"),
        (lambda: tasks.FrameTask(HAND, POSE.homogeneous.T), "not a rigid pose"),
        (lambda: tasks.JointTask("panda_joint"), "Did you mean"),
    ],
)
def test_bad_arguments_name_the_task(panda, make, message):
    with pytest.raises(sot.SotError, match=message):
        sot.Stack(panda).push(make())


def test_a_refused_target_or_weight_leaves_the_old_one(panda):
    task = tasks.FrameTask(HAND, POSE)
    stack_of(panda, task)
    for attribute, value in (
        ("target", np.full((4, 4), np.nan)),
        ("target", None),
        ("weight", [1, 2]),
    ):
        with pytest.raises(sot.SotError, match="FrameTask"):
            setattr(task, attribute, value)
    assert (task.target, task.weight) == (POSE, 1.0)
