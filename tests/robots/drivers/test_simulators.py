import numpy as np
import pinocchio as pin
import pytest

import sot
import sot_robots
from sot_robots.drivers import Kinematic, Mujoco
from sot_tasks import FrameTask, PositionTask, PostureTask
from support.robots import LEFT_HAND, LIMIT, SOLES, chain, moved, pose_of, standing


def hold(driver, seconds):
    with driver:
        return [driver.read() for _ in range(round(seconds / driver.dt))]


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        ("kinematic", "position"),
        ("kinematic", "velocity"),
        *(("mujoco", mode) for mode in sot.Driver.modes),
    ],
)
def test_it_conforms(name, mode, panda):
    sot.testing.check_driver(
        lambda: sot.plugins.make("driver", name, panda, 0.005, mode), "panda_joint1"
    )


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"halt": lambda self: None}, "drifts on"),
        ({"send": lambda self, command: None}, "moved by 0"),
        ({"write": lambda self, command: None}, "must refuse"),
        ({"sense": lambda self: (r := Kinematic.sense(self))._replace(v=2 * r.v)}, "rate of its q"),
        ({"sense": lambda self: (r := Kinematic.sense(self))._replace(time=1e3 * r.time)}, "apart"),
    ],
)
def test_a_driver_that_does_not_is_caught(fault, message, panda):
    with pytest.raises(sot.SotError, match=message):
        sot.testing.check_driver(
            lambda: type("Faulty", (Kinematic,), fault)(panda, mode="velocity"), "panda_joint1"
        )


@pytest.mark.parametrize("name", ["ur5", "solo12", "talos", "jvrc1"])
def test_the_dynamics_are_pinocchios(name):
    robot, rng = sot_robots.load(name), np.random.default_rng(0)
    if robot.mimics:
        robot = sot.Robot(robot.model)
    q = robot.random_configuration(rng)
    driver = Mujoco(robot, 1e-7, "torque", q=q, armature=0.0, max_torque=1e3, floor=False)
    torque = np.zeros(robot.nv)
    for joint in robot.select(None):
        torque[joint.v] = rng.normal()
    with driver:
        assert np.abs(pin.difference(robot.model, driver.read().q, q)).max() < 1e-12
        driver.write(sot.Command(torque=torque))
        found = driver.read()
    # Joined in torque, since a light link turns any rounding of its inertia into acceleration.
    needed = pin.rnea(robot.model, robot.model.createData(), q, 0 * torque, found.v / 1e-7)
    np.testing.assert_allclose(needed, torque, atol=0.02)
    np.testing.assert_allclose(found.torque, torque)


def test_a_base_velocity_is_in_its_own_axes_and_the_imu_agrees():
    robot = sot_robots.load("solo12")
    robot.add_frame("imu", "base_link", pin.SE3(pin.exp3(np.array([0.3, 1.0, -0.4])), np.zeros(3)))
    driver = Mujoco(
        robot, 1e-5, q=robot.random_configuration(1), floor=False, imu="imu", max_torque=2.0
    )
    driver.data.qvel[:6] = 1, 2, 3, -1, 2, 0.5
    *_, first, second = hold(driver, 5e-5)
    np.testing.assert_allclose(
        pin.difference(robot.model, first.q, second.q) / 1e-5, second.v, atol=1e-3
    )
    rotation = pose_of(robot, second.q, "imu").rotation
    np.testing.assert_allclose(second.imu.rotation, rotation, atol=1e-3)
    spin = pose_of(robot, second.q, "base_link").rotation @ second.v[3:6]
    np.testing.assert_allclose(second.imu.angular_velocity, spin @ rotation, atol=1e-2)


def test_talos_stands_and_reaches_and_its_feet_carry_its_weight(talos):
    driver = Mujoco(talos, 0.005, imu="imu_link", force_sensors=SOLES)
    goal, ticks = moved(talos, LEFT_HAND, 0.1, 0.05, 0.1).translation, []
    stack = standing(talos, PositionTask(LEFT_HAND, goal, gain=2.0), PostureTask())
    sot.run(stack, driver, duration=3.0, watchers=[ticks.append])
    last = ticks[-1].reading
    assert pose_of(talos, last.q, LEFT_HAND).translation == pytest.approx(goal, abs=0.02)
    feet = sum(
        talos.model.inertias[talos.model.frames[talos.frame_id(f)].parentJoint].mass for f in SOLES
    )
    lift = np.mean([sum(tick.reading.forces.values())[2] for tick in ticks[-200:]])
    assert lift == pytest.approx(9.81 * (pin.computeTotalMass(talos.model) - feet), rel=0.01)
    assert last.imu.rotation @ last.imu.acceleration == pytest.approx([0, 0, 9.81], abs=0.2)


def test_terrain_carries_a_robot():
    robot = sot_robots.load("solo12")
    table = sot.Obstacle(sot.Shape.box((1, 1, 0.2)), (0, 0, -0.4))
    on_floor, on_table = (
        hold(Mujoco(robot, 0.005, max_torque=2.7, **options), 1.5)[-1].q[2]
        for options in ({}, {"floor": False, "terrain": [table]})
    )
    assert on_floor - on_table == pytest.approx(0.3, abs=0.005)


def test_limits_mimics_and_the_most_torque_hold(panda):
    pushes = 500 * np.eye(9)[0] + 5 * np.eye(9)[7]
    ticks, after = [], [sot.JointPD(panda, 0.0, 5.0)]
    sot.run(
        lambda r: pushes,
        Mujoco(panda, 0.005, "torque"),
        after=after,
        duration=1.5,
        watchers=[ticks.append],
    )
    q, torque = ticks[-1].reading.q, ticks[-1].reading.torque
    assert (q[0], torque[0]) == pytest.approx((panda.limits().upper[0], 87.0), abs=0.05)
    assert q[7:] == pytest.approx([0.04, 0.04], abs=0.005)


def test_a_continuous_joint_is_servoed_through_many_turns(tmp_path):
    robot = chain(
        tmp_path, ("continuous", '<limit velocity="20" effort="50"/>'), ("revolute", LIMIT)
    )
    driver = Mujoco(robot, 0.005, max_torque=50.0)
    sot.run(lambda r: [np.cos(r.time**2), np.sin(r.time**2), 0.0], driver, duration=4.0)
    assert driver.data.qpos[0] == pytest.approx(16.0, abs=0.2)


def test_noise_is_seeded_and_delay_is_in_ticks(ur5):
    def path(**options):
        return np.array([reading.q for reading in hold(Mujoco(ur5, **options), 0.3)])

    plain, noisy = path(), path(noise={"position": 0.01}, seed=3)
    assert np.std(noisy - plain) == pytest.approx(0.01, rel=0.1)
    assert np.array_equal(noisy, path(noise={"position": 0.01}, seed=3))
    assert np.ptp(plain, axis=0).max() > 1e-4
    assert np.array_equal(path(delay=7)[7:], plain[:-7])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mode": "torqe"}, "torque"),
        ({"noise": {"gyr": 1}}, "gyro"),
        ({"stiffness": {"elbow": 1}}, "elbow_joint"),
        ({"imu": "nowhere"}, "nowhere"),
        ({"max_torque": 0}, "max_torque"),
        ({"terrain": [3]}, "terrain"),
    ],
)
def test_bad_options_are_named(options, message, ur5):
    with pytest.raises(sot.SotError, match=message):
        Mujoco(ur5, **options)


def test_a_loose_ball_floats_until_it_is_pushed_or_moved(panda):
    hand = sot.State(panda, panda.home).position("panda_hand")
    ball = sot.Obstacle(sot.Shape.sphere(0.03), start := hand + (0.12, 0, 0))
    with Mujoco(panda, 0.005, loose=[ball]) as driver:
        sot.run(lambda _: panda.home, driver, duration=0.2)
        np.testing.assert_allclose(ball.pose.translation, start, atol=1e-9)
        stack = sot.Stack(panda)
        stack.push(FrameTask("panda_hand", moved(panda, "panda_hand", 0.12, 0, 0)))
        sot.run(stack, driver, duration=1.0)
        assert ball.pose.translation[0] > start[0] + 0.03
        ball.move((1.0, 1.0, 1.0))
        sot.run(stack, driver, duration=0.1)
        np.testing.assert_allclose(ball.pose.translation, 1.0, atol=0.01)
