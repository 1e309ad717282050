"""Targets as people have them. SciPy is the judge of quaternions."""

import numpy as np
import pinocchio as pin
import pytest
from scipy.spatial import transform
from scipy.spatial.transform import Rotation

import sot
from sot_tasks import FrameTask, OrientationTask, PositionTask, PostureTask
from support.robots import HAND, Run, pose_of, stack_of, tiago

TURN, PLACE = Rotation.from_rotvec([2.9, 0.3, -0.2]), (0.4, 0.1, 0.5)
POSES = [
    sot.pose(PLACE, xyzw=TURN.as_quat()),
    sot.pose(PLACE, wxyz=1.005 * np.roll(TURN.as_quat(), 1)),
    sot.pose(PLACE, TURN),
    sot.pose(PLACE, pin.Quaternion(TURN.as_matrix())),
    sot.pose(PLACE, TURN.as_matrix()).homogeneous,
]
if hasattr(transform, "RigidTransform"):
    POSES.append(transform.RigidTransform.from_components(PLACE, TURN))


@pytest.mark.parametrize("given", POSES)
def test_every_form_of_a_pose_is_the_same_everywhere(panda, given):
    q = sot.solve_ik(panda, HAND, given).q
    obstacle = sot.Obstacle(sot.Shape.sphere(0.1), given)
    for pose in (FrameTask(HAND, given).target, obstacle.pose, pose_of(panda, q, HAND)):
        np.testing.assert_allclose(pose.translation, PLACE, atol=1e-6)
        np.testing.assert_allclose(pose.rotation, TURN.as_matrix(), atol=1e-6)
    np.testing.assert_allclose(PositionTask(HAND, given).target, PLACE)
    for orientation in (given, TURN):
        np.testing.assert_allclose(OrientationTask(HAND, orientation).target, TURN.as_matrix())


def test_a_posture_by_name(talos):
    run = Run(stack_of(talos, PostureTask("half_sitting")), talos.random_configuration(0), 0.05)
    np.testing.assert_allclose(run.seconds(6).q[7:], talos.home[7:], atol=1e-5)


def test_a_mapping_leaves_the_other_joints_where_they_are():
    robot = tiago()
    start, posture = robot.random_configuration(0), PostureTask({"arm_1_joint": 1.0})
    run = Run(stack_of(robot, posture), start, 0.05).ticks(1)
    posture.target = {"wheel_left_joint": 2.0, "head_1_joint": 0.5}
    expected = start.copy()
    for name, value in {"arm_1": 1.0, "head_1": 0.5, "wheel_left": (np.cos(2), np.sin(2))}.items():
        expected[robot.joint(f"{name}_joint").q] = value
    np.testing.assert_allclose(run.seconds(5).q, expected, atol=1e-6)


def test_a_follower_goes_with_its_leader(panda):
    assert panda.configuration({"panda_finger_joint1": 0.03})[7:] == pytest.approx([0.03, 0.03])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: sot.pose(PLACE, xyzw=(0, 0, 0, 2)), "unit length, not 2"),
        (lambda s: sot.pose(PLACE, pin.Quaternion(0.0, 0, 0, 0)), "unit length, not 0"),
        (lambda s: PostureTask({"a": 1.0, "b": 0.0}, joints=["a"]), "'b', which is not among"),
        (lambda s: s.progress("hand"), "itself, not its name 'hand'"),
        (lambda s: sot.pose(PLACE, xyzw=(0, 0, 1)), "vector of length 4"),
        (lambda s: sot.pose(PLACE, xyzw=(0, 0, 0, 1), wxyz=(1, 0, 0, 0)), "not both"),
        (lambda s: sot.pose(PLACE, (0, 0, 0, 1)), "order is not known"),
        (lambda s: sot.pose(PLACE, 2 * np.eye(3)), "needs a rotation matrix"),
        (lambda s: FrameTask(HAND, (PLACE, (0, 0, 0, 1))), r"use sot.pose\("),
        (lambda s: FrameTask(HAND, (*PLACE, 0, 0, 0, 1)), r"use sot.pose\("),
        (lambda s: sot.solve_ik(s.robot, HAND, (*PLACE, 0, 0, 0, 1)), r"use sot.pose\("),
        (lambda s: FrameTask(HAND, TURN), "4 x 4, not an array of 3 x 3"),
        (lambda s: OrientationTask(HAND, Rotation.identity(2)), "3 x 3, not an array of 2 x 3"),
        (lambda s: s.push(PostureTask("defualt")), "no posture 'defualt'. Did you mean 'default'"),
        (lambda s: s.push(PostureTask({"panda_jiont1": 0})), "no joint 'panda_jiont1'"),
        (
            lambda s: s.push(PostureTask({"panda_joint1": (0, 1)})),
            "'panda_joint1' must be a vector",
        ),
    ],
)
def test_bad_targets_are_named(panda, call, message):
    with pytest.raises(sot.SotError, match=message):
        call(sot.Stack(panda))
