import copy
import warnings

import numpy as np
import pinocchio as pin
import pytest

import sot
import sot_robots
from sot_tasks import JointTask, PositionTask, PostureTask
from support.robots import EXAMPLES, HAND, LIMIT, SAMPLES, Run, chain, model_of, pose_of, stack_of


@pytest.mark.parametrize("name", ["talos", "solo12", "panda", "ur5", "jvrc1"])
def test_ready_robots_start_strictly_inside_their_limits_and_have_meshes(name):
    robot = sot_robots.load(name)
    first = robot.nq - robot.nv and 7
    assert np.all(robot.home[first:] > robot.model.lowerPositionLimit[first:])
    assert np.all(robot.home[first:] < robot.model.upperPositionLimit[first:])
    assert robot.name == name
    assert len(robot.geometry.collisionPairs) > 0


def test_the_srdf_gives_pinocchios_posture_and_pairs(talos):
    urdf = str(EXAMPLES / "talos_data/robots/talos_reduced.urdf")
    srdf = str(EXAMPLES / "talos_data/srdf/talos.srdf")
    model = pin.buildModelFromUrdf(urdf, pin.JointModelFreeFlyer())
    pin.loadReferenceConfigurations(model, srdf)
    np.testing.assert_allclose(
        talos.home, model.referenceConfigurations["half_sitting"], atol=2e-10
    )
    geometry = pin.buildGeomFromUrdf(
        model, urdf, pin.COLLISION, package_dirs=[str(EXAMPLES.parents[1])]
    )
    geometry.addAllCollisionPairs()
    pin.removeCollisionPairs(model, geometry, srdf)
    ours, theirs = (
        {(p.first, p.second) for p in g.collisionPairs} for g in (talos.geometry, geometry)
    )
    assert ours == theirs
    assert len(ours) == 887


def test_an_srdf_angle_of_a_continuous_joint_becomes_cos_and_sin():
    robot = sot.Robot.from_urdf(SAMPLES / "arm.urdf", srdf=SAMPLES / "arm.srdf")
    np.testing.assert_allclose(robot.home, [0.5, np.cos(1.25), np.sin(1.25)])


def test_with_no_srdf_only_neighbours_are_left_out():
    robot = sot.Robot.from_urdf(SAMPLES / "arm.urdf")
    names = [shape.name for shape in robot.geometry.geometryObjects]
    pairs = [{names[pair.first], names[pair.second]} for pair in robot.geometry.collisionPairs]
    assert pairs == [{"base_0", "avant-bras_0"}]


def test_a_users_model_is_copied_not_changed():
    model = pin.buildSampleModelManipulator()
    model.velocityLimit[0] = 0.0
    with pytest.warns(sot.SotWarning):
        robot = sot.Robot(model, pin.buildSampleGeometryModelManipulator(model))
    assert model.velocityLimit[0] == 0.0
    assert robot.model.velocityLimit[0] == np.inf
    assert len(robot.geometry.collisionPairs) > 0


def test_home_is_a_copy(panda):
    panda.home[0] = 9.0
    assert panda.home[0] == 0.0


def test_zero_limits_are_taken_as_not_given_with_one_warning(tmp_path):
    zeros = ("revolute", '<limit lower="0" upper="0" velocity="0" effort="0"/>')
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        robot = chain(tmp_path, zeros, zeros, ("revolute", LIMIT))
        run = Run(stack_of(robot, (JointTask("j0", 4.0), JointTask("j1", -4.0)))).seconds(4)
    assert len(caught) == 1
    assert "j0, j1" in str(caught[0].message)
    np.testing.assert_allclose(run.q, [4.0, -4.0, 0.0], atol=1e-6)


def test_an_added_frame_can_be_used_by_a_stack_that_is_running(panda):
    run = Run(stack_of(panda, JointTask("panda_joint1"))).ticks(2)
    panda.add_frame("tool", HAND, pin.SE3(np.eye(3), np.array([0.0, 0.0, 0.2])))
    run.stack.push(PositionTask("tool", (0.5, 0.0, 0.3)))
    tool = pose_of(panda, run.seconds(5).q, HAND).act(np.array([0.0, 0.0, 0.2]))
    np.testing.assert_allclose(tool, [0.5, 0.0, 0.3], atol=1e-6)


def test_random_configurations_keep_limits_mimics_and_locks(seeds):
    robot = sot_robots.load("panda", locked=["panda_joint2"])
    drawn = np.array(
        [robot.random_configuration(np.random.default_rng(seed)) for seed in seeds(200)]
    )
    assert np.all(
        (robot.model.lowerPositionLimit <= drawn) & (drawn <= robot.model.upperPositionLimit)
    )
    assert np.all(drawn[:, 1] == robot.home[1])
    assert np.all(drawn[:, 7] == drawn[:, 8])
    assert np.ptp(drawn[:, 0]) > 5.5


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: sot_robots.load("talos").frame_id("left_sole"),
            "Robot 'talos' has no frame 'left_sole'. Did you mean 'left_sole_link'",
        ),
        (lambda: sot_robots.load("pandas"), "Did you mean 'panda'"),
        (lambda: sot_robots.load("panda", locked=["panda_joint9"]), "no joint 'panda_joint9'"),
        (lambda: sot_robots.load("ur5", wheels=4), "wheels"),
        (lambda: sot.Robot.from_urdf(SAMPLES / "arm.urdf", "arm.srdf"), "floating_base must be"),
        (lambda: sot.Robot.from_urdf(SAMPLES / "arm.urdf", package_dirs=3), "must be a list"),
        (lambda: sot.Robot("robot.urdf"), "use Robot.from_urdf"),
        (lambda: sot.Robot(model_of(pin.JointModelSphericalZYX())), "'j0' is a SphericalZYX"),
        (
            lambda: sot.Robot(model_of(pin.JointModelRX()), mimics=[sot.Mimic("j0", "j0")]),
            "in a loop: j0",
        ),
    ],
)
def test_set_up_errors_name_the_thing(make, message):
    with pytest.raises(sot.SotError, match=message):
        make()


def test_no_locked_joints_may_be_written_as_none():
    assert sot_robots.load("panda", locked=None).locked == ()


def test_a_robot_and_its_tasks_can_be_copied(panda):
    task = PostureTask(panda.random_configuration(0))
    step = stack_of(panda, task).step(panda.home, 0.01)
    twin = stack_of(copy.deepcopy(panda), copy.deepcopy(task))
    assert np.array_equal(twin.step(panda.home, 0.01).q, step.q)


def test_position_limits_that_cannot_be_enforced_are_not_dropped_silently():
    model = model_of(pin.JointModelPlanar())
    model.upperPositionLimit[0] = 0.5
    with pytest.warns(sot.SotWarning, match="not enforced .* for j0"):
        sot.Robot(model)


def test_an_enormous_limit_is_no_limit(tmp_path):
    robot = chain(
        tmp_path, ("revolute", LIMIT.replace('"-1"', '"-1e16"').replace('r="1"', 'r="1e16"'))
    )
    assert abs(robot.random_configuration(0)[0]) <= np.pi
