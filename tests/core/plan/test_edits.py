"""An edit takes effect, or is refused, or draws a warning. A copy that has a name stays a copy."""

import copy
import dataclasses
import pickle

import coal
import numpy as np
import pinocchio as pin
import pytest

import sot
import sot_constraints
import sot_robots
import sot_tasks
from sot_constraints import (
    CollisionAvoidance,
    FloorBarrier,
    FootholdBarrier,
    FrameInHalfSpace,
    JointLimitBarrier,
    SafetyTorque,
    VelocityLimits,
)
from sot_tasks import ComTask, FrameTask, JointTask, PositionTask, PostureTask, SymbolicTask
from support.robots import HAND, Run, com_of, moved, pose_of, stack_of


def in_place(model, name, value):
    getattr(model, name)[0] = value


def assigned(model, name, value):
    setattr(model, name, np.r_[value, getattr(model, name)[1:]])


@pytest.mark.parametrize("edit", [in_place, assigned])
@pytest.mark.parametrize("ticks", [0, 3])
def test_a_limit_that_is_edited_in_the_model_holds_from_the_next_tick(panda, edit, ticks):
    model = panda.model
    runs = [Run(stack_of(panda, JointTask("panda_joint1", 2.0))).ticks(ticks) for _ in range(2)]
    edit(model, "velocityLimit", 0.5)
    edit(model, "upperPositionLimit", 0.3)
    for run in runs:
        assert run.stack.limits.upper[0] == 0.3
        assert run.seconds(2).commands[ticks:, 0].max() == pytest.approx(0.5)
        assert 0.299 < run.path[:, 0].max() < 0.3


def test_a_window_on_the_limits_that_was_taken_long_before_counts_too(panda):
    speeds = panda.model.velocityLimit
    run = Run(stack_of(panda, JointTask("panda_joint1", 2.0))).ticks(5)
    speeds *= 0.1
    assert run.ticks(1).commands[-1, 0] == pytest.approx(0.1 * run.commands[0, 0])


def test_limits_that_nothing_can_meet_stop_the_tick_until_they_are_mended(panda):
    run = Run(stack_of(panda, PostureTask())).ticks(2)
    panda.model.upperPositionLimit[0] = -9.0
    for _ in range(2):
        with pytest.raises(sot.SotError, match="'panda_joint1' with limits that nothing can meet"):
            run.ticks(1)
    panda.model.upperPositionLimit[0] = 1.0
    assert run.ticks(1).steps[-1].ok


def test_a_filter_and_a_layer_follow_the_models_limits(panda):
    safety = sot.SafetyFilter(panda, [JointLimitBarrier()], command="velocity")
    ball = sot.Obstacle(sot.Shape.sphere(0.1), moved(panda, HAND, 0.05, 0.05, 0))
    layer, still = SafetyTorque(panda, "capsule", obstacles=[ball]), np.zeros(9)
    assert safety(np.eye(9)[0], panda.home).input[0] == pytest.approx(1)
    assert np.abs(layer.torque(panda.home, still)).max() > 5
    panda.model.velocityLimit[0], panda.model.effortLimit[:] = 0.2, 1.0
    assert safety(np.eye(9)[0], panda.home).input[0] == pytest.approx(0.2)
    assert np.abs(layer.torque(panda.home, still)).max() == 1


def test_joints_that_are_locked_or_coupled_later_are_so_at_once(panda):
    run = Run(stack_of(panda, PostureTask(panda.home + 0.01))).ticks(2)
    safety = sot.SafetyFilter(panda, command="velocity", upper=0.5)
    safety(np.ones(9), panda.home)
    panda.locked = ["panda_joint2"]
    panda.mimics += (sot.Mimic("panda_joint3", "panda_joint1", 2.0),)
    q, filtered = run.seconds(2).q, safety(np.ones(9), panda.home).input
    assert not run.commands[2:, 1].any()
    assert q[2] == pytest.approx(2 * q[0]) != 0
    assert filtered[:3] == pytest.approx([0.25, 0, 0.5])
    with pytest.raises(sot.SotError, match="no joint 'elbow'"):
        panda.locked = ["elbow"]


@pytest.mark.parametrize("is_symbolic", [False, True])
def test_a_calibration_of_the_model_moves_the_hand_as_pinocchio_says(panda, is_symbolic):
    target = moved(panda, HAND, 0, 0, -0.05).translation
    task = PositionTask(HAND, target)
    task = SymbolicTask(lambda state: state.position(HAND) - target) if is_symbolic else task
    run = Run(stack_of(panda, task), dt=0.05).seconds(3)
    panda.model.jointPlacements[4].translation[0] += 0.02
    panda.model.frames[panda.frame_id(HAND)].placement.translation[2] += 0.03
    assert np.linalg.norm(pose_of(panda, run.q, HAND).translation - target) > 0.01
    assert pose_of(panda, run.seconds(3).q, HAND).translation == pytest.approx(target, abs=1e-6)


def test_a_payload_and_a_new_frame_in_the_model_are_seen(panda):
    run = Run(stack_of(panda, task := ComTask()), dt=0.05).ticks(2)
    panda.model.appendBodyToJoint(7, pin.Inertia.FromSphere(2.0, 0.05), pin.SE3.Identity())
    assert com_of(panda, run.seconds(4).q) == pytest.approx(task.target, abs=1e-6)
    assert np.abs(run.q - panda.home).max() > 0.05
    panda.model.addFrame(pin.Frame("tip", 7, 0, pin.SE3.Random(), pin.FrameType.OP_FRAME))
    assert sot.State(panda, run.q).pose("tip").isApprox(pose_of(panda, run.q, "tip"))


def test_a_placement_that_was_taken_long_before_counts_within_a_thousand_ticks(panda):
    placement = panda.model.jointPlacements[1]
    run = Run(stack_of(panda, task := PositionTask(HAND))).ticks(5)
    placement.translation[2] += 0.02
    run.ticks(1001).seconds(3)
    assert pose_of(panda, run.q, HAND).translation == pytest.approx(task.target, abs=1e-6)


def test_a_model_can_be_replaced_but_its_joints_cannot(panda):
    run, slow = Run(stack_of(panda, JointTask("panda_joint1", 2.0))).ticks(2), panda.model.copy()
    slow.velocityLimit[0] = 0.1
    panda.model = slow
    assert run.ticks(1).commands[-1, 0] == pytest.approx(0.1)
    with pytest.raises(sot.SotError, match="joints are fixed"):
        panda.model = pin.buildSampleModelManipulator()
    with pytest.raises(sot.SotError, match="joints are fixed"):
        panda.model.addJoint(0, pin.JointModelRX(), pin.SE3.Identity(), "more")
    with pytest.raises(sot.SotError, match="has 9 entries, not 2"):
        panda.model.velocityLimit = np.ones(2)
    assert type(pickle.loads(pickle.dumps(panda.model))) is pin.Model


def test_a_one_sided_speed_limit_draws_a_warning(panda):
    run = Run(stack_of(panda, PostureTask())).ticks(2)
    panda.model.lowerVelocityLimit[0] = -0.1
    with pytest.warns(sot.SotWarning, match="lowerVelocityLimit is NOT enforced"):
        run.ticks(1)


def add_shape(robot):
    robot.geometry.addGeometryObject(
        pin.GeometryObject("tool", 7, pin.SE3.Identity(), coal.Sphere(1))
    )


def drop_pair(robot):
    robot.geometry.removeCollisionPair(robot.geometry.collisionPairs[0])


def move_joint(robot):
    robot.model.jointPlacements[3].translation[0] += 0.01


@pytest.mark.parametrize("edit", [add_shape, drop_pair, move_joint])
def test_a_collision_model_says_once_that_it_does_not_follow_the_geometry(panda, edit):
    run = Run(stack_of(panda, PostureTask()))
    run.stack.constrain(CollisionAvoidance("capsule"))
    panda.model.velocityLimit[0], panda.model.inertias[2].mass = 1.0, 3.0  # these are no matter
    run.ticks(2)
    edit(panda)
    with pytest.warns(sot.SotWarning, match="does NOT follow. Make a new one"):
        run.ticks(1)
    run.ticks(3)


LOST = [
    "task.target.translation[0] += 0.1",
    "task.target.translation[:2] += 0.1",
    "task.target.translation += 0.1",
    "task.target.translation = np.ones(3)",
    "task.target.rotation[:] = np.eye(3)[[1, 2, 0]]",
    "task.target.rotation = np.eye(3)[[1, 2, 0]]",
    "task.target.homogeneous[0, 3] = 1",
    "task.target_velocity[0] = 1",
    "point.target[0] = 1",
    "weighted.weight[0] = 2",
    "copy.deepcopy(weighted).weight[0] = 2",
    "ball.pose.translation[0] += 0.1",
    "ball.velocity[0] = 1",
    "ball.velocity[:3] += 1",
    "ball.shape.points[0] = 1",
    "stack.limits.velocity[0] = 0.1",
    "stack.robot.limits().velocity[0] = 0.1",
    "task.target.setIdentity()",
    "stack.limits.velocity *= 0.5",
    "stack.limits.upper = np.zeros(9)",
    "copy.deepcopy(stack.robot).postures['default'][0] = 1",
]


@pytest.mark.parametrize("edit", LOST)
@pytest.mark.parametrize("where", ["{}", "def edit():\n    {}\nedit()"])
def test_an_edit_of_a_copy_that_nothing_keeps_is_refused(panda, edit, where):
    names = {
        "task": FrameTask(HAND, pin.SE3.Identity()),
        "point": PositionTask(HAND, (0, 0, 0)),
        "weighted": PositionTask(HAND, weight=[1, 1, 1]),
        "ball": sot.Obstacle(sot.Shape.sphere(0.1)),
        "stack": sot.Stack(panda),
    }
    with pytest.raises((sot.SotError, ValueError), match=r"would be lost|read-only"):
        exec(where.format(edit), names | {"np": np, "copy": copy})


def test_a_copy_with_a_name_may_be_edited_and_changes_nothing_until_it_is_assigned(panda):
    task, stack = FrameTask(HAND, pin.SE3.Identity()), sot.Stack(panda)
    goal, position, poses, limits = (
        task.target,
        task.target.translation,
        [task.target],
        stack.limits,
    )
    goal.translation[0] += 0.1
    goal.translation += 1.0
    goal.translation[1:] -= 1.0
    position[2] = poses[0].translation[2] = limits.velocity[0] = 5.0
    limits.upper = np.zeros(9)
    assert task.target == pin.SE3.Identity()
    assert stack.limits.velocity[0] == panda.model.velocityLimit[0]
    task.target = goal
    assert task.target.translation == pytest.approx([1.1, 0, 0])
    assert type(goal.translation + 1) is np.ndarray
    assert type(pickle.loads(pickle.dumps(goal))) is pin.SE3
    assert pickle.loads(pickle.dumps(limits)).velocity[0] == 5


def test_an_obstacles_pose_and_velocity_can_be_assigned():
    ball = sot.Obstacle(sot.Shape.sphere(0.1))
    ball.velocity = (1, 0, 0)
    ball.pose = (0, 2, 0)
    assert [*ball.pose.translation, *ball.velocity] == [0, 2, 0, 1, 0, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda _: CollisionAvoidance(), "margin"),
        (lambda _: FrameInHalfSpace(HAND, (0, 0, 1)), "point"),
        (lambda _: FrameInHalfSpace(HAND, (0, 0, 1)), "gain"),
        (lambda _: type("Mine", (FloorBarrier,), {})(HAND), "height"),
        (lambda _: VelocityLimits(1.0), "limits"),
        (lambda _: FrameTask(HAND), "mask"),
        (lambda _: sot_tasks.JointCouplingTask("a", "b"), "offset"),
        (lambda _: sot_constraints.CollisionCost(), "activation"),
        (sot.Stack, "damping"),
        (sot.Stack, "transition_time"),
        (sot.SafetyFilter, "upper"),
        (lambda robot: SafetyTorque(robot, "capsule"), "max_torque"),
        (lambda robot: sot.collision_model(robot, "capsule"), "cuts"),
        (lambda robot: robot, "srdf"),
    ],
)
def test_assigning_an_argument_that_is_read_only_once_is_refused(panda, make, name):
    thing = make(panda)
    with pytest.raises(sot.SotError, match=f"reads its {name} only when it is made"):
        setattr(thing, name, 0.05)


def test_a_misspelt_setting_draws_a_warning_and_a_label_of_ones_own_does_not():
    class Mine(CollisionAvoidance):
        def __init__(self, margin):
            super().__init__(margin=margin)
            self.margin = margin

    task = FrameTask(HAND)
    with pytest.warns(sot.SotWarning, match="no setting 'traget'. Did you mean 'target'"):
        task.traget = pin.SE3.Identity()
    with pytest.warns(sot.SotWarning, match="a gain has no effect"):
        sot_tasks.DampingTask().gain = 2.0
    task.phase = "lift"
    assert (task.phase, Mine(0.01).margin) == ("lift", 0.01)


@pytest.mark.parametrize(
    ("base", "name"),
    [
        (FrameTask, "gain"),
        (sot.Task, "weight"),
        (FloorBarrier, "margin"),
        (sot.Barrier, "poles"),
        (sot.Obstacle, "pose"),
    ],
)
@pytest.mark.parametrize("value", [2.0, property(lambda self: 2.0)])
def test_a_class_attribute_that_hides_a_setting_draws_one_warning(base, name, value):
    with pytest.warns(sot.SotWarning, match=f"Mine.{name} hides the {name}"):
        kind = type("Mine", (base,), {name: value})
    type("Further", (kind,), {})


def test_an_attribute_that_a_kernel_or_a_limit_is_made_from_takes_effect(panda):
    @dataclasses.dataclass
    class Slow(sot.Constraint):
        speed: float

        def tighten(self, robot, limits):
            limits.velocity[:] = self.speed

    run = Run(stack_of(panda, JointTask("panda_joint1", 2.0)))
    foothold = FootholdBarrier("panda_link0", [(-0.1, -0.1), (0.1, -0.1), (0, 0.1)])
    run.stack.constrain(slow := Slow(0.5), foothold)
    assert run.ticks(2).steps[-1].ok
    slow.speed = 0.25
    assert run.ticks(1).commands[1:, 0] == pytest.approx([0.5, 0.25])
    foothold.frame = HAND
    assert f"FootholdBarrier('{HAND}') is violated" in run.ticks(1).steps[-1].status


def test_a_solvers_cap_can_be_changed_while_running(panda):
    solver = sot.plugins.get("solver", "hqp")()
    run = Run(stack_of(panda, task := FrameTask(HAND), solver=solver)).ticks(2)
    solver.max_iterations, task.target = 1, moved(panda, HAND, 3, 3, 3)
    assert "stopped early" in run.ticks(1).steps[-1].status


def test_steady_ticks_keep_their_plan_whatever_is_set_or_read():
    robot = sot_robots.load("panda")
    run = Run(stack_of(robot, task := FrameTask(HAND), PostureTask())).ticks(2)
    plan = run.stack.plan
    for tick in range(1100):
        task.target, task.gain, task.weight, task.phase = task.target, 4.0, 2.0, str(tick)
        assert robot.model.frames[1].name
        run.ticks(1)
    assert run.stack.plan is plan


@pytest.mark.parametrize("edit", ["task.kp = 3", "ball.position = 1, 1, 1", "model.speed = 1"])
def test_a_name_that_is_no_setting_draws_a_warning(panda, edit):
    things = {"task": FrameTask(HAND), "ball": sot.Obstacle(coal.Sphere(1)), "model": panda.model}
    with pytest.warns(sot.SotWarning, match="has no setting"):
        exec(edit, things)


def test_a_models_list_of_obstacles_is_a_copy(panda):
    model, ball = (
        sot.plugins.make("collision_model", "capsule", panda),
        sot.Obstacle(coal.Sphere(1)),
    )
    with pytest.raises(sot.SotError, match=r"Call add\(\)"):
        model.obstacles.append(ball)
    mine = model.obstacles
    mine.append(ball)
    assert (mine, model.obstacles) == ([ball], [])


def test_a_copy_takes_up_an_unseen_edit_together_with_its_original(panda):
    stack, placement = (
        stack_of(panda, PositionTask(HAND, (0.4, 0, 0.4))),
        panda.model.jointPlacements[3],
    )
    q = Run(stack).ticks(5).q
    placement.translation[0] += 0.05
    twin = stack.copy()
    np.testing.assert_array_equal(twin.step(q, 0.005).q, stack.step(q, 0.005).q)


def test_a_subclass_builds_on_the_compiled_error_and_is_told_what_it_loses(panda):
    class Higher(PositionTask):
        def error(self, state):
            return super().error(state) - (0, 0, 0.1)

    task = Higher(HAND, (0.4, 0, 0.4))
    q = Run(stack_of(panda, task), dt=0.02).seconds(4).q
    np.testing.assert_allclose(pose_of(panda, q, HAND).translation, (0.4, 0, 0.5), atol=1e-6)
    with pytest.warns(sot.SotWarning, match="NOT fed forward"):
        task.target_velocity = 0, 0, 0.5
