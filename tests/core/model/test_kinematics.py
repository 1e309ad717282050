"""The kinematics kernel against Pinocchio."""

import warnings

import numpy as np
import pinocchio as pin
import pytest

import sot
from support.robots import EXAMPLES, every_joint_kind, model_of

URDFS = sorted(EXAMPLES.rglob("*.urdf"))
UNLOADABLE = EXAMPLES / "ur_description/urdf/ur3.urdf"


def assert_equals_pinocchio(robot, model, samples=3):
    rng, data = np.random.default_rng(0), model.createData()

    def same(ours, theirs):
        np.testing.assert_allclose(ours, np.reshape(theirs, np.shape(ours)), rtol=0, atol=1e-10)

    assert (robot.nq, robot.nv) == (model.nq, model.nv)
    for _ in range(samples if model.nv else 0):
        q = pin.integrate(model, pin.neutral(model), rng.uniform(-3, 3, model.nv))
        state = sot.State(robot, q)
        pin.computeJointJacobians(model, data, q)
        pin.updateFramePlacements(model, data)
        assert len(robot.frames) == len({frame.name for frame in model.frames})
        for name, index in robot.frames.items():
            assert model.frames[index].name == name
            same(state.pose(name).homogeneous, data.oMf[index].homogeneous)
            same(state.position(name), data.oMf[index].translation)
            same(
                state.jacobian(name),
                pin.getFrameJacobian(model, data, index, pin.LOCAL_WORLD_ALIGNED),
            )
        if pin.computeTotalMass(model) > 0:
            same(state.com(), pin.centerOfMass(model, data, q))
            same(state.com_jacobian(), pin.jacobianCenterOfMass(model, data, q))
        for dt in (0.0, 1e-9, 1e-4, 0.005, 0.7):
            v = rng.normal(size=model.nv)
            same(robot.integrate(q, v, dt), pin.integrate(model, q, v * dt))


def test_the_collection_is_all_there_and_pinocchio_refuses_one():
    assert len(URDFS) == 69
    with pytest.raises(ValueError, match="valid URDF"):
        pin.buildModelFromUrdf(str(UNLOADABLE))


@pytest.mark.parametrize(
    "floating", [pytest.param(False, marks=pytest.mark.tools), True], ids=["fixed", "floating"]
)
@pytest.mark.parametrize("path", [p for p in URDFS if p != UNLOADABLE], ids=lambda path: path.stem)
def test_every_example_robot(path, floating):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sot.SotWarning)
        robot = sot.Robot.from_urdf(path, floating_base=floating)
    root = [pin.JointModelFreeFlyer()] if floating else []
    assert_equals_pinocchio(robot, pin.buildModelFromUrdf(str(path), *root), samples=2)
    step = sot.Stack(robot).step(robot.home, 0.01)
    assert step.ok, step.status


def test_every_kind_of_joint():
    robot = every_joint_kind()
    assert len({joint.kind for joint in robot.joints.values()}) == 7
    assert_equals_pinocchio(robot, robot.model, samples=20)


@pytest.mark.parametrize("name", ["panda", "baxter", "pr2", "tiago_pro"])
def test_pinocchios_own_mimic_joints(name):
    model = pin.buildModelFromUrdf(str(next(p for p in URDFS if p.stem == name)), mimic=True)
    assert len(model.mimicking_joints)
    assert_equals_pinocchio(sot.Robot(model), model)


@pytest.mark.parametrize("joint", [pin.JointModelRX, pin.JointModelRUBY, pin.JointModelPZ])
@pytest.mark.parametrize("scale", [-1.5, 0.0, 2.0])
def test_a_mimic_with_scale_and_offset(joint, scale):
    model = pin.transformJointIntoMimic(
        model_of(joint(), pin.JointModelRY(), joint()), 1, 3, scale, 0.3
    )
    assert_equals_pinocchio(sot.Robot(model), model)


def test_pinocchios_data_is_there_for_plugins(talos):
    state = sot.State(talos, talos.random_configuration(np.random.default_rng(1)))
    assert state.data.oMf[talos.frame_id("head_2_link")].isApprox(state.pose("head_2_link"), 1e-12)


def test_rotations_stay_unit_over_a_long_run():
    robot = every_joint_kind()
    q, v = robot.home, np.random.default_rng(0).normal(size=robot.nv)
    for _ in range(3000):
        q = robot.integrate(q, v, 0.01)
    assert pin.isNormalized(robot.model, q, 1e-13)
