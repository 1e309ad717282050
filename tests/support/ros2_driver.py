"""Ros2 drivers for the stand-in of ros2_control, and runs in which something happens."""

import numpy as np
import pytest

import sot
from sot_robots.drivers import Ros2
from sot_robots.drivers._ros2.controllers import INTERFACES
from support.ros2_robot import DT

WIDE = '<limit lower="-10" upper="10" velocity="2" effort="50"/>'
START = {"j0": 0.1, "j1": 0.2, "j2": 0.3, "j3": 0.4, "extra": 0.5}
ORDER = ["j1", "j0"]
MODES = list(INTERFACES)
protection = pytest.mark.parametrize("is_on", [True, False], ids=["protected", "twin"])


def arm_driver(robot, mode, space="", **options):
    usual = {"controllers": {f"{space}/arm": ORDER}, "joint_states": f"{space}/joint_states"}
    usual |= {"damping": 10.0} if mode == "torque" else {}
    return enabled(Ros2(robot, options.pop("dt", DT), mode, **usual | options))


def rover_driver(robot, space="", **options):
    driver = Ros2(
        robot,
        DT,
        controllers={f"{space}/legs": ["j1", "extra", "j0"]},
        velocity_controllers={f"{space}/wheels": ["j2"]},
        read_only=["j3"],
        joint_states=f"{space}/joint_states",
        odometry=f"{space}/odometry",
        **options,
    )
    return enabled(driver)


def enabled(driver):
    driver.enable()
    return driver


def push(reading):
    return np.array([0.5, 0.0])


def rolling(robot):
    def controller(reading):
        velocity = np.r_[np.zeros(6), 0.1, 0.2, 1.0, 0.0]
        return sot.Command(robot.integrate(reading.q, velocity, DT), velocity)

    return controller


def ending(controller, driver, event=lambda: None, ticks=40, **options):
    """The report of a run in which something happens after the tenth command."""

    def watch(tick):
        if round(tick.time / driver.dt) == 9:
            event()

    try:
        return sot.run(controller, driver, duration=ticks * driver.dt, watchers=[watch], **options)
    except sot.Stopped as stop:
        return stop.report


def fail():
    raise ArithmeticError("on purpose")
