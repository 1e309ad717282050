import numpy as np
import pinocchio as pin
import pytest

import sot
import sot_tasks as tasks
from support.robots import HAND, Run, every_joint_kind, jacobian_of, model_of, pose_of, stack_of


@pytest.mark.parametrize(
    "joint", [pin.JointModelRUBZ, pin.JointModelSpherical, pin.JointModelPlanar]
)
def test_posture_takes_the_short_way_across_pi(joint):
    robot = sot.Robot(model_of(joint()))
    start, goal = (
        robot.integrate(robot.home, np.eye(robot.nv)[-1], angle) for angle in (3.0, -3.0)
    )
    run = Run(stack_of(robot, tasks.PostureTask(goal, joints=["j0"])), start).seconds(4)
    assert run.commands[:, -1].sum() * run.dt == pytest.approx(2 * np.pi - 6, abs=1e-6)
    assert np.abs(pin.difference(robot.model, run.q, goal)).max() < 1e-6


def test_posture_leaves_a_floating_base_alone_and_brings_every_other_joint():
    robot, rng = every_joint_kind(), np.random.default_rng(0)
    goal = robot.integrate(robot.home, rng.uniform(-2, 2, robot.nv))
    q = Run(stack_of(robot, tasks.PostureTask(goal))).seconds(5).q
    np.testing.assert_allclose(q[:7], robot.home[:7], atol=1e-14)
    assert np.abs(pin.difference(robot.model, q, goal)[6:]).max() < 1e-6


def test_a_joint_coupling_holds(panda):
    run = Run(stack_of(panda, tasks.JointTask("panda_joint1", 0.5)))
    run.stack.constrain(tasks.JointCouplingTask("panda_joint3", "panda_joint1", -2.0, 0.1))
    np.testing.assert_allclose(run.seconds(4).q[[0, 2]], [0.5, -0.9], atol=1e-6)


def test_a_gear_between_continuous_joints_holds_across_whole_turns():
    robot = sot.Robot(
        model_of(pin.JointModelRUBZ(), pin.JointModelRUBX()), mimics=[sot.Mimic("j1", "j0", 0.3)]
    )
    commands = (
        Run(stack_of(robot, tasks.JointTask("j0", gain=0.0, target_velocity=5.0)))
        .seconds(3)
        .commands
    )
    np.testing.assert_allclose(commands, np.tile([5.0, 1.5], (600, 1)))


def test_damping_weights_choose_which_joints_work(panda):
    weight = np.array([100.0, 1, 1, 1, 1, 1, 1, 1, 1])
    hand = tasks.PositionTask(HAND, target_velocity=(0, 0.05, 0))
    step = stack_of(panda, hand, tasks.DampingTask(weight=weight), damping=0.0).step(
        panda.home, 0.01
    )
    scaled = jacobian_of(panda, panda.home, HAND)[:3] / np.sqrt(weight)
    np.testing.assert_allclose(
        step.velocity, np.linalg.pinv(scaled) @ [0, 0.05, 0] / np.sqrt(weight), atol=1e-9
    )


COSTS = {
    "joint limits": lambda frame: tasks.JointLimitCost(0.45),
    "manipulability": tasks.ManipulabilityTask,
    "linear manipulability": lambda frame: tasks.ManipulabilityTask(frame, mask="x y z"),
}


@pytest.mark.parametrize("name", COSTS)
def test_a_costs_gradient_matches_finite_differences(panda, name):
    for robot, frame in ((panda, HAND), (every_joint_kind(), "l8"), (every_joint_kind(), "l2")):
        task, q = COSTS[name](frame), robot.random_configuration(np.random.default_rng(3))
        costs = [
            [
                task.cost(sot.State(robot, pin.integrate(robot.model, q, h * way)))
                for h in (1e-6, -1e-6)
            ]
            for way in np.eye(robot.nv)
        ]
        expected = -np.diff(costs)[:, 0] / 2e-6
        np.testing.assert_allclose(
            task.gradient(sot.State(robot, q)), expected, rtol=1e-5, atol=1e-6
        )


def test_a_cost_as_the_last_level_is_gradient_projection(ur5, solver):
    """Stasse et al., eq. 8: -kappa P g."""
    cost, q = tasks.JointLimitCost(0.5, gain=2.0), ur5.home
    step = stack_of(ur5, tasks.PositionTask("tool0"), cost, solver=solver, damping=0.0).step(
        q, 0.01
    )
    jacobian = jacobian_of(ur5, q, "tool0")[:3]
    gradient = q / (ur5.model.upperPositionLimit - ur5.model.lowerPositionLimit)
    expected = -2.0 * (np.eye(6) - np.linalg.pinv(jacobian) @ jacobian) @ gradient
    np.testing.assert_allclose(step.velocity, expected, atol=1e-8)
    assert np.abs(expected).max() > 0.1


def test_manipulability_rises_while_the_hand_stays(panda):
    def measure(q):
        jacobian = jacobian_of(panda, q, HAND)
        return np.sqrt(np.linalg.det(jacobian @ jacobian.T))

    start = np.array([0.5, -0.3, 1.0, -1.2, 1.3, 1.5, 0, 0.01, 0.01])
    run = Run(
        stack_of(panda, tasks.PositionTask(HAND), tasks.ManipulabilityTask(HAND)), start, 0.01
    ).seconds(8)
    assert measure(run.q) > 1.2 * measure(start)
    assert np.abs(run.positions(HAND) - pose_of(panda, start, HAND).translation).max() < 1e-4
