"""A planar root joint is a base, but unlike a floating one it follows its command."""

import numpy as np
import pinocchio as pin
import pytest

import sot
from sot_constraints import AccelerationLimits, FloorBarrier, VelocityLimits
from sot_robots._demos.stance import stand
from sot_robots.drivers import Kinematic
from sot_robots.drivers._joint_order import JointOrder
from sot_robots.walking import Walker
from sot_tasks import DampingTask, PositionTask, PostureTask
from support.robots import LIMIT, Run, chain, model_of, moved, stack_of, tiago

TOOL = "arm_tool_link"


class Stuck(Kinematic):
    """Its base stays where it is."""

    def send(self, command):
        super().send(command._replace(position=np.append([0, 0, 1, 0], command.position[4:])))


def far_hand(robot):
    return PositionTask(TOOL, moved(robot, TOOL, 2, 1, 0).translation, gain=2.0)


def test_only_a_planar_joint_on_the_world_is_a_base():
    robot = sot.Robot(model_of(pin.JointModelPlanar(), pin.JointModelPlanar()))
    assert [joint.is_base for joint in robot.joints.values()] == [True, False]
    assert not robot.joint("j0").is_floating_base
    assert len(DampingTask().rows(sot.State(robot, robot.home)).matrix) == 3


def test_the_base_carries_a_posture_within_its_limits():
    robot = tiago()
    run = Run(stack_of(robot, far_hand(robot), PostureTask()), dt=0.02)
    run.stack.constrain(VelocityLimits(base=(0.3, 0.5)), AccelerationLimits(np.inf, base=(2, 3)))
    assert run.stack.limits.velocity[:3].tolist() == [0.3, 0.3, 0.5]
    assert run.stack.limits.acceleration[:4].tolist() == [2, 2, 3, np.inf]
    assert np.abs(run.seconds(15).commands[:, :2]).max() == pytest.approx(0.3)
    assert max(run.stack.errors()) < 1e-4


@pytest.mark.parametrize(
    ("kind", "value", "base"),
    [("planar", "1 2 0", [1, 2, 1, 0]), ("floating", "1 2 3 0 0 0 1", [0, 0, 1, 0])],
)
def test_an_srdf_places_it_by_a_virtual_joint_of_its_kind(tmp_path, kind, value, base):
    (srdf := tmp_path / "robot.srdf").write_text(
        f'<robot name="chain"><virtual_joint name="odom" type="{kind}"/><group_state name="home">'
        f'<joint name="odom" value="{value}"/><joint name="j1" value="0.5"/></group_state></robot>'
    )
    robot = chain(tmp_path, ("planar", ""), ("revolute", LIMIT), srdf=srdf)
    assert robot.home.tolist() == [*base, 0.5]


def test_random_configurations_move_it():
    assert tiago().random_configuration(0)[[0, 1, 3]].all()


def test_the_loop_stops_when_it_does_not_follow():
    robot = tiago()
    with pytest.raises(sot.Stopped, match="root_joint"):
        sot.run(stack_of(robot, far_hand(robot)), Stuck(robot, 0.01), duration=2.0)


def test_a_filter_sees_where_it_really_is():
    robot, seen = tiago(), []
    safety = sot.SafetyFilter(robot, [FloorBarrier(TOOL, 0.0)], command="velocity", dt=0.01)
    stages = {"before": [lambda _, q: seen.append(q[0])], "after": [safety]}
    sot.run(stack_of(robot, far_hand(robot)), Stuck(robot, 0.01), duration=0.2, **stages)
    assert not any(seen)


def test_it_has_no_feet_to_stand_or_walk_on():
    assert stand(sot.Stack(tiago()), None, [TOOL]) == []
    with pytest.raises(sot.SotError, match="floating base"):
        Walker(tiago(), "wheel_left_link", "wheel_right_link")


def test_a_driver_of_single_joints_takes_it_only_if_it_is_locked():
    with pytest.raises(sot.SotError, match="cannot move the planar base 'root_joint'"):
        JointOrder(tiago())
    assert "root_joint" not in JointOrder(tiago(locked=["root_joint"])).names
