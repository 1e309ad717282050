"""Whatever a user sets acts, or draws a warning. Any warning that is not expected fails a test."""

import math

import numpy as np
import pytest

import sot
from sot_robots.drivers import Kinematic, Mujoco
from sot_tasks import PostureTask
from support.robots import stack_of

JOINT = "elbow_joint"


def hold(reading):
    return reading.q


def test_measured_is_named_where_nothing_reads_it(ur5):
    stack = stack_of(ur5, PostureTask())
    with pytest.warns(sot.SotWarning, match="measured has no effect.*velocity mode"):
        sot.Loop(stack, Kinematic(ur5, mode="velocity"), measured=[JOINT])
    with pytest.warns(sot.SotWarning, match="measured has no effect.*function"):
        sot.Loop(hold, Kinematic(ur5), measured=[JOINT])
    sot.Loop(stack, Kinematic(ur5, mode="velocity"), measured=ur5.joints)
    sot.Loop(stack, Kinematic(ur5), measured=[JOINT])
    sot.Loop(hold, Kinematic(ur5), measured=[JOINT], before=[print])


def test_max_error_is_named_for_a_passive_joint(ur5):
    (driver := Kinematic(ur5)).passive = [JOINT]
    with pytest.warns(sot.SotWarning, match=f"max_error has no effect on '{JOINT}'"):
        sot.Loop(hold, driver, max_error={JOINT: 0.1})
    for max_error in (None, 0.1, {JOINT: math.inf}):
        sot.Loop(hold, driver, max_error=max_error)


def test_max_error_is_named_once_for_a_bare_torque(ur5):
    def run(max_error):
        driver = Mujoco(ur5, mode="torque")
        sot.run(lambda _: np.zeros(6), driver, duration=0.02, max_error=max_error)

    with pytest.warns(sot.SotWarning, match="max_error has no effect") as caught:
        run(0.1)
    assert len(caught) == 1
    run(None)
    run(math.inf)


def test_a_torque_that_cannot_reach_the_robot_is_named(ur5):
    pd, safety = sot.JointPD(ur5, 1.0, 1.0), sot.SafetyFilter(ur5, dt=0.005)
    with pytest.warns(sot.SotWarning, match="JointPD .* Kinematic has no torque mode"):
        sot.Loop(hold, Kinematic(ur5), after=[pd])
    with pytest.warns(sot.SotWarning, match="JointPD .* filter drops its torque"):
        sot.Loop(hold, Mujoco(ur5, 0.005), after=[pd, safety])
    sot.Loop(hold, Mujoco(ur5, 0.005), after=[safety, pd])
    sot.Loop(hold, Kinematic(ur5), after=[pd, lambda _, command: command])


def test_new_gains_of_a_joint_pd_act(ur5):
    pd, reading = sot.JointPD(ur5, 1.0, 1.0), sot.Reading(0.0, ur5.home, np.ones(6))
    pd.stiffness, pd.damping, pd.gravity = np.full(6, 30.0), 2.0, False
    pd.stiffness[0] = 50.0
    assert pd(reading, sot.Command(ur5.home + 0.1)).torque == pytest.approx([3, 1, 1, 1, 1, 1])
    with pytest.raises(sot.SotError, match="damping must not be negative"):
        pd.damping = -1.0


@pytest.mark.parametrize(("name", "value"), [("dt", 0.01), ("passive", [JOINT]), ("pace", "clock")])
def test_a_driver_changed_under_its_loop_is_named(name, value, ur5):
    loop = sot.Loop(hold, driver := Kinematic(ur5), duration=0.01)
    setattr(driver, name, value)
    with pytest.warns(sot.SotWarning, match=f"driver's {name} was changed") as caught:
        loop.run()
    assert len(caught) == 1


def test_an_argument_assigned_to_a_loop_is_named_unless_a_subclass_keeps_it(ur5):
    loop = sot.Loop(hold, Kinematic(ur5), duration=0.01)
    loop.duration = 1.0
    loop.call(setattr, loop, "timeout", 1.0)
    with pytest.warns(sot.SotWarning) as caught:
        loop.run()
    assert [str(each.message).split()[3] for each in caught] == ["duration", "timeout"]
    own = type("Own", (sot.Loop,), {})(hold, Kinematic(ur5), duration=0.01)
    own.duration = 0.01
    own.run()


def test_a_misspelt_pace_is_named(ur5):
    (driver := Kinematic(ur5)).pace = "clocks"
    with pytest.warns(sot.SotWarning, match="Did you mean 'clock'"):
        sot.Loop(hold, driver)
