"""The public class, with nothing of the demo's world."""

import re
import subprocess
import sys

import numpy as np
import pinocchio as pin
import pytest

import sot
from sot_robots import hrp2
from sot_robots.drivers import Kinematic, McUdp, Mujoco
from sot_robots.hrp2 import Arms, Grasp

TARGET = np.array([0.9, -0.45, 1.0])


@pytest.fixture(scope="module")
def robot():
    return hrp2.load()


def ball(place, radius=0.03, **options):
    return sot.Obstacle(sot.Shape.sphere(radius), place, **options)


def always(_):
    return True


def path_of(grasp, driver, **options):
    path = []
    watchers = [lambda tick: path.append(tick.reading.q)]
    report = sot.run(grasp, driver, sequence=grasp.until_done(), watchers=watchers, **options)
    assert report.troubled_ticks == 0
    return np.array(path)


def miss_at_the_grasp(grasp, path, target):
    time = next(time for time, event in grasp.events if event == "feels the target")
    hand = sot.State(grasp.robot, path[round(time / grasp.dt)]).position("right_grasp")
    return np.linalg.norm(hand - target)


def test_the_stack_is_in_the_papers_order(robot):
    grasp = Grasp(robot, TARGET, obstacles=[ball((0.7, -0.9, 1.0))], is_holding=always)
    sot.run(grasp, Kinematic(robot), duration=0.05)
    wanted = ["ComTask", "self-collision", "image centring", "orientation", "reaching", "posture"]
    for name, level in zip(wanted, grasp.stack.levels, strict=True):
        assert name in [task.name for task in level]


def test_it_does_the_same_from_any_place_and_heading(robot):
    paths = []
    for yaw, place in ((0.0, (0, 0, 0)), (2.5, (3.0, -1.0, 0))):
        start, q = pin.SE3(pin.rpy.rpyToMatrix(0, 0, yaw), np.array(place, dtype=float)), robot.home
        q[:7] = pin.SE3ToXYZQUAT(start * pin.XYZQUATToSE3(q[:7]))
        # The second is far to the left, and no reason to step aside.
        others = [ball(start.act(np.array(at)), 0.1) for at in ((0.6, -0.5, 0.8), (0.8, 2.0, 1.0))]
        grasp = Grasp(robot, start.act(TARGET), obstacles=others, is_holding=always, dt=0.01)
        paths.append(path_of(grasp, Kinematic(robot, 0.01, q=q)))
        assert (grasp.has_grasped, grasp.is_done, grasp.failure) == (True, True, "")
        assert miss_at_the_grasp(grasp, paths[-1], start.act(TARGET)) < 0.006
    np.testing.assert_allclose(paths[0][:, 7:], paths[1][:, 7:], atol=1e-3)


def test_in_physics_it_pinches_a_ball_and_carries_it_off(robot):
    grasp, target = Grasp(robot, TARGET), ball(TARGET)
    path = path_of(grasp, Mujoco(robot, grasp.dt, loose=[target]))
    hand = sot.State(robot, path[-1]).position("right_grasp")
    assert grasp.has_grasped
    assert np.linalg.norm(hand - target.pose.translation) < 0.04
    assert np.linalg.norm(hand - TARGET) > 0.3


@pytest.mark.tools
@pytest.mark.parametrize(("dt", "mode"), [(0.001, "position"), (0.005, "velocity")])
def test_it_grasps_at_other_periods_and_in_velocity_mode(robot, dt, mode):
    grasp = Grasp(robot, TARGET, is_holding=always, dt=dt)
    assert miss_at_the_grasp(grasp, path_of(grasp, Kinematic(robot, dt, mode)), TARGET) < 0.006


@pytest.mark.tools
def test_it_grasps_through_mc_udp_on_loopback(robot):
    command = [sys.executable, "-m", "sot", "serve", "hrp2", "--port", "0", "--control-port", "0"]
    command += ["--lockstep", "--joints", ",".join(hrp2.JOINTS)]
    command += ["--loose", ",".join(map(str, (*TARGET, 0.03)))]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            ports = re.search(r"ports (\d+) and (\d+)", server.stdout.readline())
            port, control_port = map(int, ports.groups())
            driver = McUdp(
                robot, port=port, control_port=control_port, joints=hrp2.JOINTS, timeout=5.0
            )
            driver.enable()
            path = path_of(grasp := Grasp(robot, TARGET), driver, timeout=5.0)
        finally:
            server.kill()
    assert miss_at_the_grasp(grasp, path, TARGET) < 0.02


@pytest.mark.parametrize(
    ("target", "words"),
    [((-1.0, -0.45, 1.0), "not ahead"), ((0.5, -0.4, 1.0), "felt nothing in 4 tries")],
)
def test_it_says_why_it_gives_up(robot, target, words):
    grasp = Grasp(robot, target, is_holding=lambda _: False, dt=0.01, model=None, balance=False)
    with pytest.warns(sot.SotWarning, match=words):
        path_of(grasp, Kinematic(robot, 0.01))
    assert words in grasp.failure
    assert (grasp.has_grasped, grasp.walker.is_standing) == (False, True)


def test_with_balance_an_obstacle_keeps_what_it_ignores_and_follows_a_turn(robot):
    floor = sot.Obstacle(sot.Shape.box((3, 3, 0.1)), (0, 0, -0.05), ignore=["RLEG_LINK5"])
    grasp = Grasp(robot, TARGET, obstacles=[floor], is_holding=always)
    floor.move(pin.SE3(pin.rpy.rpyToMatrix(0, 0, 1.0), floor.pose.translation))
    grasp(sot.Reading(0.0, robot.home, np.zeros(robot.nv)))
    (known,) = grasp.stack.levels[1][1].model.obstacles
    assert known.ignore == floor.ignore
    np.testing.assert_allclose(known.pose.homogeneous, floor.pose.homogeneous, atol=1e-12)


def test_bad_set_ups_are_named(robot, panda, talos):
    for make, message in [
        (lambda: Grasp(panda, TARGET), "floating base"),
        (lambda: Grasp(talos, TARGET), "no frame 'left_sole'"),
        (lambda: Grasp(robot), "either target or look"),
        (lambda: Grasp(robot, TARGET, look=always), "either target or look"),
        (lambda: Grasp(robot, (1, 0)), "target of a Grasp must be a vector of length 3"),
        (lambda: Grasp(robot, look=TARGET), "look must be a function"),
        (lambda: Grasp(robot, TARGET, is_holding=True), "is_holding must be a function"),
        (lambda: Grasp(robot, TARGET, obstacles=[TARGET]), "list of sot.Obstacle"),
        (lambda: Grasp(robot, TARGET, dt=0.02), "at most 0.01"),
        (lambda: Grasp(robot, TARGET, model=None, pairs=[]), "pairs would do nothing"),
        (lambda: Grasp(robot, TARGET, arms={}), "must be an Arms"),
        (lambda: Grasp(robot, TARGET, arms=Arms(gripper="RARM_JOINT7")), "Did you mean"),
        (lambda: Grasp(robot, TARGET, arms=Arms(shoulder="LARM_JOINT1")), "does not carry"),
        (lambda: Grasp(robot, TARGET, arms=Arms(extended={"ELBOW": 0.0})), "no joint 'ELBOW'"),
        (lambda: Arms(closed=0.7), "must differ"),
        (lambda: Arms(ready=[0.0]), "angles by joint"),
        (lambda: Arms(tucked={"LARM_JOINT0": np.nan}), "must be finite"),
        (lambda: sot.run(Grasp(robot, TARGET), Kinematic(robot, 0.001)), "made for dt=0.005"),
    ]:
        with pytest.raises(sot.SotError, match=message):
            make()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": TARGET}, "measures no torques.*Give the Grasp is_holding"),
        ({"look": lambda _: (np.nan, 0, 1), "is_holding": always}, "look returns must be finite"),
    ],
)
def test_what_it_cannot_sense_stops_it_before_it_moves(robot, options, message):
    with pytest.raises(sot.Stopped, match=message) as stop:
        sot.run(Grasp(robot, model=None, **options), Kinematic(robot))
    assert stop.value.report.ticks == 0


def test_it_goes_on_with_the_same_driver_and_refuses_one_that_has_started_again(robot):
    grasp, driver = Grasp(robot, TARGET, is_holding=always, model=None), Kinematic(robot)
    for _ in range(2):
        sot.run(grasp, driver, duration=0.02)
    with pytest.raises(sot.Stopped, match="is for one run"):
        sot.run(grasp, Kinematic(robot), duration=0.02)


def test_a_new_target_is_refused(robot):
    with pytest.raises(sot.SotError, match="reads its target only when it is made"):
        Grasp(robot, (2.0, 0.0, 0.9), model=None).target = (3.0, 0.0, 0.9)
