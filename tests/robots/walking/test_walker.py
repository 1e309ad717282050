import coal
import numpy as np
import pinocchio as pin
import pytest

import sot
from sot_constraints import CollisionAvoidance
from sot_robots.drivers import Kinematic, Mujoco
from sot_robots.hrp2._arms import LEFT, RIGHT
from sot_robots.hrp2._demo import rigs
from sot_robots.hrp2._demo.trial import sole_corners, zmp_margins
from sot_robots.walking import Gait, Walker
from sot_robots.walking._preview import GRAVITY, Preview
from sot_tasks import PostureTask
from support.collisions import Judge
from support.robots import pose_of


def walking(robot, **options):
    walker, stack = Walker(robot, LEFT, RIGHT, **options), sot.Stack(robot)
    stack.push(*walker.tasks)
    stack.push(walker.upright)
    stack.push(PostureTask())
    return walker, stack


def walk(walker, stack, driver, commands, meanwhile=lambda tick: None):
    """Each command is a velocity and its seconds. Returns the path, and the soles on the ground."""
    path, support = [], []

    def script():
        for walker.velocity, seconds in commands:
            yield seconds
        walker.velocity = (0, 0, 0)
        yield lambda _: walker.is_standing
        yield 0.5

    watchers = [
        lambda t: path.append(t.reading.q),
        lambda _: support.append(walker.support),
        meanwhile,
    ]
    sot.run(stack, driver, before=[walker], sequence=script(), watchers=watchers)
    return np.array(path), support


def margins_of(rig, path, support):
    soles = [[pose_of(rig.robot, q, s) for s in on] for q, on in zip(path, support, strict=True)]
    return zmp_margins(rig.robot, path, soles, sole_corners(rig))


def test_the_preview_makes_the_carts_zmp_follow_a_plan():
    plan = np.repeat(
        [[0.0, 0.0], [0.2, 0.1], [0.4, -0.1], [0.4, 0.0]], [400, 160, 160, 900], axis=0
    )
    plan = np.array([plan[max(i - 40, 0) : i + 1].mean(axis=0) for i in range(len(plan))])
    preview, path = Preview(np.zeros(2), 0.8, 0.005), []
    for tick in range(1200):
        path.append(preview.state[0])
        preview.advance(plan[tick + 1 :][: preview.horizon])
    zmp = path[1:-1] - 0.8 / GRAVITY * np.diff(path, 2, axis=0) / 0.005**2
    assert np.abs(zmp - plan[1:1199]).max() < 0.01
    np.testing.assert_allclose(path[-1], (0.4, 0.0), atol=1e-4)


@pytest.mark.parametrize("velocity", [(0.2, 0, 0), (-0.1, 0, 0), (0, -0.04, 0), (0, 0, 0.15)])
def test_it_goes_at_the_commanded_velocity_and_ends_square(velocity):
    robot = rigs.rig("hrp2").robot
    walker, stack = walking(robot, dt=0.02)
    path, _ = walk(walker, stack, Kinematic(robot, 0.02), [(velocity, 8.0)])
    moved = pin.XYZQUATToSE3(path[390, :7]) * pin.XYZQUATToSE3(path[230, :7]).inverse()
    before, after = (
        sum(pose_of(robot, path[tick], sole).translation for sole in (LEFT, RIGHT)) / 2
        for tick in (215, 375)  # with both feet down
    )
    found = *(after - before)[:2], pin.log3(moved.rotation)[2]
    np.testing.assert_allclose(np.array(found) / 3.2, velocity, atol=0.003)
    left, right = (pose_of(robot, path[-1], sole) for sole in (LEFT, RIGHT))
    np.testing.assert_allclose(
        right.actInv(left).homogeneous[:3],
        np.eye(3, 4) + np.outer((0, 0.19, 0), (0, 0, 0, 1)),
        atol=1e-5,
    )
    np.testing.assert_allclose(
        (left.translation + right.translation)[:2] / 2, walker.destination[:2], atol=1e-5
    )


@pytest.mark.parametrize("name", rigs.NAMES)
def test_any_biped_keeps_its_zmp_in_and_its_legs_apart_under_any_commands(name, seeds):
    rig = rigs.rig(name)
    for seed in seeds(1):
        commands = [(v, 1.3) for v in np.random.default_rng(seed).uniform(-1, 1, (3, 3))]
        path, support = walk(*walking(rig.robot), Kinematic(rig.robot), commands)
        assert margins_of(rig, path, support).min() > 0
        judge = Judge(rig.robot)
        assert not any(judge.touches(q) for q in path[::40])


def test_without_the_sway_the_zmp_leaves_the_support(monkeypatch):
    rig = rigs.rig("hrp2")
    monkeypatch.setattr(Preview, "advance", lambda *_: None)
    walker, stack = walking(rig.robot)
    walker.velocity = (0.01, 0, 0)
    assert (
        margins_of(rig, *walk(walker, stack, Kinematic(rig.robot), [((0.01, 0, 0), 0.5)])).min()
        < -0.02
    )


@pytest.mark.parametrize("balance", [True, False])
def test_in_physics_it_needs_the_feedback_to_stay_on_its_feet(balance):
    robot = rigs.rig("hrp2").robot
    driver = Mujoco(robot, 0.005, delay=1, noise={"position": 1e-4})

    def push(tick):  # 10 N s from the side
        driver.data.xfrc_applied[1, 1] = 100.0 * (4.3 <= tick.time < 4.4)

    try:
        path, _ = walk(*walking(robot, balance=balance), driver, [((0.2, 0, 0), 6.4)], push)
    except sot.Stopped:
        path = [driver.sense().q]
    assert (path[-1][2] > 0.6 and np.abs(path[-1][3:5]).max() < 0.01) == balance


@pytest.mark.parametrize("avoids", [True, False])
def test_avoidance_below_walking_moves_the_base_and_lets_go(avoids):
    robot = rigs.rig("hrp2").robot
    walker, stack = walking(robot)
    ball = sot.Obstacle(sot.Shape.sphere(0.125), (0.5, 0, 0.75))
    if avoids:
        stack.insert(1, CollisionAvoidance(obstacles=[ball]))
    judge, touches = Judge(robot), []

    def prod(tick):
        phase = np.pi * min(tick.time / 3, 1)
        ball.move(
            (0.5 - 0.28 * np.sin(phase), 0, 0.75), (-0.29 * np.cos(phase) * (phase < np.pi), 0, 0)
        )
        if round(tick.time / 0.005) % 10 == 0:
            touches.append(judge.touches_obstacle(tick.reading.q, coal.Sphere(0.125), ball.pose))

    path, _ = walk(walker, stack, Kinematic(robot), [((0, 0, 0), 3.5)], prod)
    assert any(touches) != avoids
    assert (np.abs(path[:, :7] - path[0, :7]).max() > 0.01) == avoids
    np.testing.assert_allclose(path[-1], path[0], atol=1e-3)
    assert max(stack.errors()[:1]) < 1e-6


def test_bad_set_ups_are_named(panda):
    robot = rigs.rig("hrp2").robot
    for make, message in [
        (lambda: Walker(panda, "a", "b"), "floating base"),
        (lambda: Walker(robot, "left_sol", RIGHT), "Did you mean 'left_sole'"),
        (lambda: Walker(robot, LEFT, LEFT), "two soles"),
        (lambda: Walker(robot, RIGHT, LEFT)(None, robot.home), "3.14 rad off"),
        (lambda: walk(*walking(robot), Kinematic(robot, 0.001), []), "made for dt=0.005"),
        (
            lambda: walk(
                *walking(robot, gait=Gait(max_forward=0.6)), Kinematic(robot), [((1, 0, 0), 4)]
            ),
            "has lost",
        ),
        (lambda: Gait(swing_time=0), "swing_time must be positive"),
        (lambda: Walker(robot, LEFT, "camera")(None, robot.home), "flat ground"),
        (lambda: Walker(robot, LEFT, RIGHT, balance=True)(None, robot.home), "needs the reading"),
        (lambda: setattr(Walker(robot, LEFT, RIGHT), "velocity", (np.nan, 0, 0)), "finite"),
    ]:
        with pytest.raises(sot.SotError, match=message):
            make()


def test_heavy_legs_take_the_zmp_out_unless_their_swing_is_planned_for(monkeypatch):
    def margin():
        commands = [((-0.25, 0, 0), 1.0)]
        return margins_of(rig, *walk(*walking(rig.robot), Kinematic(rig.robot), commands)).min()

    rig = rigs.rig("jvrc1")
    assert margin() > 0.01
    monkeypatch.setattr(Walker, "_swing_shift", lambda *_: 0.0)
    assert margin() < 0
