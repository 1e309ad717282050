"""The public class, with nothing of the demo's stand."""

import numpy as np
import pytest

import sot
from sot_robots import solo
from sot_robots.drivers import Kinematic, Mujoco, Odri
from sot_robots.solo import SafePD
from support.odri import LONG, linux_only
from support.solo import stand_and_layer, touches


@pytest.fixture(scope="module")
def robot():
    return solo.load(floating_base=False)


def in_mujoco(robot):
    return Mujoco(robot, mode="torque", max_torque=solo.MAX_TORQUE, armature=solo.ARMATURE)


def behind_odri(robot):
    driver = Odri(robot, mode="torque", stand_in=True, lockstep=True, timeout=LONG)
    driver.enable()
    return driver


@pytest.mark.parametrize("make_driver", [in_mujoco, pytest.param(behind_odri, marks=linux_only)])
@pytest.mark.parametrize("layer", ["hybrid", None])
def test_legs_that_are_told_to_cross_touch_only_without_the_layer(robot, make_driver, layer):
    way, ticks = np.zeros(12), []
    way[[0, 3]] = -0.7, 0.7
    controller = SafePD(robot, lambda _: robot.home + way * min(len(ticks) / 300, 1), layer=layer)
    sot.run(controller, make_driver(robot), duration=0.5, watchers=[ticks.append])
    assert any(touches(tick.reading.q) for tick in ticks[::5]) == (layer is None)
    assert controller.layer_torque.any() == (layer is not None)
    assert max(np.abs(tick.command.torque).max() for tick in ticks) <= solo.MAX_TORQUE


def test_the_torque_is_that_of_its_equation(robot):
    layer, rng = stand_and_layer()[1], np.random.default_rng(0)
    controller = SafePD(robot, stiffness=2.0, damping=0.2, layer=layer)
    for q, v, position, velocity, torque in rng.uniform(-2, 2, (20, 5, 12)):
        for controller.reference, asked in (
            (position, 2 * (position - q) - 0.2 * v),
            (sot.Command(torque=torque), torque),
            (
                sot.Command(position, velocity, torque),
                2 * (position - q) + 0.2 * (velocity - v) + torque,
            ),
        ):
            wanted = np.clip(np.clip(asked, -1.8, 1.8) + layer.torque(q, v), -1.8, 1.8)
            np.testing.assert_allclose(controller(sot.Reading(0.0, q, v)).torque, wanted)


def test_on_the_floor_it_stands_and_its_base_gets_no_torque():
    robot, ticks = solo.load(), []
    sot.run(SafePD(robot), in_mujoco(robot), duration=0.5, watchers=[ticks.append])
    assert ticks[-1].reading.q[2] == pytest.approx(ticks[0].reading.q[2], abs=0.03)
    assert not any(tick.command.torque[:6].any() for tick in ticks)


def test_bad_set_ups_are_named(robot, ur5):
    for make, message in [
        (lambda: SafePD("solo12"), "takes a sot.Robot"),
        (lambda: SafePD(robot, np.zeros(8)), "reference position must be a vector of length 12"),
        (lambda: SafePD(robot, sot.Command()), "no position, velocity or torque"),
        (lambda: SafePD(robot, stiffness=-1), "must not be negative"),
        (lambda: SafePD(robot, max_torque=0), "max_torque must be positive"),
        (lambda: SafePD(robot, layer=True), "must be a torque layer"),
        (lambda: SafePD(robot, layer="hybird"), "Did you mean 'hybrid'"),
        (lambda: SafePD(ur5, layer=stand_and_layer()[1]), "different joints"),
        (
            lambda: sot.run(SafePD(robot, lambda _: None, layer=None), in_mujoco(robot)),
            "no position",
        ),
        (lambda: sot.run(SafePD(robot, layer=None), Kinematic(robot)), "takes a position"),
    ]:
        with pytest.raises(sot.SotError, match=message):
            make()


def test_an_edit_takes_effect_or_is_refused():
    robot = solo.load(floating_base=False)
    controller = SafePD(robot, robot.home + 0.1, layer=None)
    reading = sot.Reading(0.0, robot.home, np.zeros(12))
    controller.stiffness = 10.0
    np.testing.assert_allclose(controller(reading).torque, 1.0)
    robot.model.effortLimit[:] = 0.3
    np.testing.assert_allclose(controller(reading).torque, 0.3)
    with pytest.raises(sot.SotError, match="reads its max_torque only when it is made"):
        controller.max_torque = 0.1
