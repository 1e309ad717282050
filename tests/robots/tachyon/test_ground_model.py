import numpy as np
import pinocchio as pin
import pytest

import sot
import sot_robots
from sot_constraints import DistanceBarrier
from sot_robots.tachyon import _ground_model as gm
from sot_robots.tachyon._figures import LEGS, WHEEL_RADIUS
from support.collisions import Judge

DT = 0.001


@pytest.fixture(scope="module")
def robots():
    return sot_robots.load("tachyon3"), gm.virtual_robot()


def stirred(robots, seed):
    """Somewhere, with every input having acted."""
    rng, q = np.random.default_rng(seed), robots[0].home
    q[:2], q[3:7] = (
        rng.uniform(-2, 2, 2),
        pin.Quaternion(pin.rpy.rpyToMatrix(0, 0.1, rng.uniform(-3, 3))).coeffs(),
    )
    model, push = gm.GroundModel(*robots, q), np.zeros(gm.SIZE)
    np.testing.assert_allclose(
        pin.difference(robots[0].model, q, model.command(DT).position), 0, atol=1e-9
    )
    push[gm.INPUTS] = rng.uniform(-1, 1, 17)
    for _ in range(300):
        model.advance(push, DT)
        model.command(DT)
    return model, push


def test_it_has_the_papers_joints(robots):
    robot, limits = robots[0], robots[0].limits()
    assert [j.kind for j in robot.select(None)] == ["revolute", "prismatic", "continuous"] * 6
    ranges = {name: (limits.upper - limits.lower)[j.v][0] for name, j in robot.joints.items()}
    assert [ranges[f"{leg}_knee"] for leg in LEGS] == [0.5] * 6
    np.testing.assert_allclose(np.degrees([ranges[f"{leg}_hip"] for leg in LEGS]), [45, 50, 45] * 2)
    home = sot.State(robot, robot.home)
    np.testing.assert_allclose(
        [home.position(f"{leg}_wheel")[2] for leg in LEGS], WHEEL_RADIUS, atol=1e-8
    )
    assert not Judge(robot).touches(robot.home)


def test_its_36_states_follow_equations_1_to_3(robots, seeds):
    for seed in seeds(3):
        model, push = stirred(robots, seed)
        x, u = model.state, push[gm.INPUTS]
        assert (len(x), len(u)) == (36, 17)
        model.advance(push, 1e-6)
        unicycle = x[4] * np.cos(x[3]), x[4] * np.sin(x[3]), 0, x[5], *u[:2]
        np.testing.assert_allclose(
            (model.state - x) / 1e-6, [*unicycle, *x[21:], *u[2:]], atol=1e-5
        )


def test_inverse_kinematics_puts_each_wheel_at_its_foot_and_rolls_it(robots, seeds):
    for seed in seeds(3):
        model, push = stirred(robots, seed)
        model.advance(push, DT)
        q, v, _ = model.command(DT)
        real, virtual = sot.State(robots[0], q, v=v), sot.State(robots[1], model.q)
        for leg in LEGS:
            np.testing.assert_allclose(
                real.position(f"{leg}_tyre"), virtual.position(f"{leg}_foot"), atol=1e-9
            )
            twist = real.velocity(f"{leg}_tyre")
            contact = twist[:3] + np.cross(twist[3:], (0, 0, -WHEEL_RADIUS))
            assert abs(contact[:2] @ model.q[2:4]) < 2e-3 < abs(twist[:2] @ model.q[2:4]) + 2e-3


def test_a_shift_of_the_origin_moves_nothing(robots, seeds):
    def world(model):
        state = sot.State(robots[1], model.q, v=model.v)
        frames = ["body", *(f"{leg}_foot" for leg in LEGS)]
        return [(*state.position(frame), *state.velocity(frame)) for frame in frames]

    for seed in seeds(3):
        model, _ = stirred(robots, seed)
        model.v[gm.YAW] = 0.0
        before = world(model)
        model.shift(gm.REAR)
        np.testing.assert_allclose(world(model), before, atol=1e-12)
        under = (model.places[gm.FEET_X][gm.REAR], model.places[gm.FEET_Z][gm.REAR])
        np.testing.assert_allclose(under, (0, WHEEL_RADIUS), atol=1e-12)


def test_the_distance_barriers_rows_are_the_derivatives_of_the_knee(robots, seeds):
    barrier = DistanceBarrier([("LF_hip", "LF_foot")], 0.1, 0.9, poles=(3, 4), margin=0.0)
    for seed in seeds(3):
        model, push = stirred(robots, seed)

        def length(time, model=model, push=push):
            state = sot.State(
                robots[1], robots[1].integrate(model.q, model.v + push * time / 2, time)
            )
            return np.linalg.norm(state.position("LF_hip") - state.position("LF_foot"))

        before, now, after = map(length, (-1e-4, 0, 1e-4))
        rate, curve = (after - before) / 2e-4, (after - 2 * now + before) / 1e-8
        rows = barrier.rows(sot.State(robots[1], model.q, DT, model.v))
        np.testing.assert_allclose(rows.clearance, (now - 0.1, 0.9 - now))
        wanted = np.array([1, -1]) * (curve + 7 * rate) + 12 * rows.clearance
        np.testing.assert_allclose(rows.matrix @ push - rows.lower, wanted, atol=1e-3)
