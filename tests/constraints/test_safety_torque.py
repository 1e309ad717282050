import numpy as np
import pytest

import sot
import sot_learned
from sot_constraints import SafetyTorque, Spring
from support.collisions import model_of, robot_of
from support.learned import box, chain
from support.solo import stand_and_layer, throw_collides

BALL = '<collision><geometry><sphere radius="0.1"/></geometry></collision>'


def two_balls(folder):
    """The gap between them is q[1] + 0.3."""
    joints = [("revolute", "1 0 0", "0 0 0"), ("prismatic", "1 0 0", "0.5 0 0", -0.4, 0.4)]
    return chain(folder, [BALL, "", BALL], joints)


@pytest.mark.parametrize("model", ["capsule", "stpbv", "convex"])
@pytest.mark.parametrize(
    ("gap", "speed", "force"),
    [(0.06, -9, 0), (0.04, 0, 1), (0.04, -1, 3), (0.04, 0.25, 0.5), (0.04, 5, 0), (0.01, -3, 5)],
)
def test_the_force_is_eq_9_never_pulls_and_saturates(tmp_path, model, gap, speed, force):
    layer = SafetyTorque(two_balls(tmp_path), model, spring=Spring(0.05, 100.0, 2.0))
    assert layer.torque([0, gap - 0.3], [1, speed]) == pytest.approx([0, force], abs=1e-3)


def test_without_damping_the_torque_is_the_slope_of_a_potential(seeds):
    robot = robot_of("solo12")
    model = sot.collision_model(robot, "hybrid", cuts=0)
    layer = SafetyTorque(robot, model, spring=Spring(0.03, 500), angular_spring=Spring(0.3, 5))
    thresholds, stiffnesses = np.transpose(
        [(s.threshold, s.stiffness) for s in layer.springs.values()]
    )

    def potential(q):
        return stiffnesses @ np.maximum(thresholds - model.evaluate(q).distances, 0) ** 2 / 2

    for seed in seeds(10):
        q, way = robot.random_configuration(seed), np.random.default_rng(seed).normal(size=robot.nv)
        slope = (
            potential(robot.integrate(q, way, 1e-7)) - potential(robot.integrate(q, way, -1e-7))
        ) / 2e-7
        torque = layer.torque(q, way)
        assert -torque @ way == pytest.approx(slope, rel=1e-4, abs=1e-5)
        assert torque.any()
        assert not torque[:6].any()


@pytest.mark.parametrize(
    ("name", "kind"), [("panda", "ssat"), ("panda", "stpbv"), ("solo12", "hybrid")]
)
def test_the_torque_is_eq_10_through_the_models_jacobian(name, kind, seeds):
    robot = robot_of(name)
    model = sot.collision_model(robot, kind, **{"cuts": 0} if kind == "hybrid" else {})
    layer = SafetyTorque(robot, model, spring=Spring(0.2, 100, 9), max_torque=np.inf)
    thresholds, stiffnesses, dampings = np.transpose(
        [(s.threshold, s.stiffness, s.damping) for s in layer.springs.values()]
    )
    for seed in seeds(5):
        rng = np.random.default_rng(seed)
        postures = (robot.random_configuration(rng) for _ in range(2000))
        q = next(q for q in postures if 0 < model.evaluate(q).distances.min() < 0.01)
        v = 0.2 * rng.normal(size=robot.nv)
        found = model.evaluate(q)
        depths = thresholds - found.distances
        forces = np.maximum(stiffnesses * depths - dampings * (found.jacobian @ v), 0) * (
            depths > 0
        )
        assert forces.any()
        np.testing.assert_allclose(layer.torque(q, v), forces @ found.jacobian, atol=1e-5)


def test_pairs_have_their_own_springs_and_the_layer_is_still_at_home():
    robot, own = robot_of("solo12"), Spring(1.5, 2.0)
    layer = SafetyTorque(
        robot, model_of("solo12", "hybrid"), spring=Spring(0.2, 1000.0), max_torque=0.1
    )
    assert not layer.torque(robot.home, np.ones(18)).any()
    layer.set_spring(("FL_UPPER_LEG", "base_link"), own)
    assert layer.springs["base_link_0", "FL_UPPER_LEG_0"] == own
    assert layer.springs["base_link_0", "FR_UPPER_LEG_0"].threshold == 0.3
    torque = layer.torque(robot.home, np.zeros(18))
    assert (np.flatnonzero(torque).tolist(), np.abs(torque).max()) == ([6, 7], 0.1)
    with pytest.raises(sot.SotError, match="some pairs are measured in m and some in rad"):
        layer.set_spring(("base_link", ("FL_UPPER_LEG", "FL_FOOT")), own)


def test_shapes_that_share_a_field_share_one_spring(tmp_path):
    pieces = box("0.02 0.02 0.1", "0 0 -0.15"), box("0.02 0.02 0.1", "0 0 -0.25")
    body, hinge = box("1 1 0.1", "0 0 0.15"), [("revolute", "1 0 0", "0 0 0")]
    field = sot_learned.learn(
        chain(tmp_path, [body, "".join(pieces)], hinge), "l0", "l1", effort=0.2
    )
    robot = chain(tmp_path, [body, "".join(pieces[::-1])], hinge)  # their order is no geometry
    layer = SafetyTorque(robot, learned=[field], pairs=[("l0", "l1")], max_torque=99)
    layer.set_spring(("l0", "l1_1"), Spring(1.0, 10.0))
    distance, slope = field.evaluate([1.5])
    assert list(layer.springs.values()) == [Spring(1.0, 10.0)] * 2
    for torque in (layer.torque([1.5], [0]), layer.compute(sot.State(robot, [1.5]), np.zeros(1))):
        assert torque == pytest.approx(10 * (1 - distance) * slope)


def test_an_obstacle_may_come_move_and_go(tmp_path):
    layer = SafetyTorque(two_balls(tmp_path), "capsule", spring=Spring(0.05, 100.0, 2.0))
    ball, still = sot.Obstacle(sot.Shape.sphere(0.1), (0.74, 0, 0)), np.zeros(2)
    assert not layer.torque(still, still).any()
    layer.add(ball)
    assert layer.torque(still, still)[1] == pytest.approx(-1)
    ball.move((0.74, 0, 0), velocity=(-1, 0, 0))
    assert layer.torque(still, still)[1] == pytest.approx(-3)
    layer.set_spring(ball, Spring(0.06, 10.0))
    assert layer.torque(still, still)[1] == pytest.approx(-0.2)
    layer.remove(ball)
    assert not layer.torque(still, still).any()


def test_rows_of_states_give_rows_of_torques_and_bad_input_is_named():
    robot, layer = stand_and_layer()[0].robot, stand_and_layer()[1]
    qs, vs = np.random.default_rng(0).uniform(-3, 3, (2, 20, 12))
    assert layer.torque(qs, vs) == pytest.approx(np.array(list(map(layer.torque, qs, vs))))
    qs[3, 2] = np.nan
    for q, v, message in (
        (qs[3], vs[0], "joint 'FL_KFE'"),
        (qs[0], qs[3], "v of robot"),
        (qs[0], vs[0, :5], "length 12"),
        (qs, vs, "Row 3 of q"),
        (None, None, "real numbers"),
    ):
        with pytest.raises(sot.SotError, match=message):
            layer.torque(q, v)
    with pytest.raises(sot.SotError, match="stiffness must be at least 0"):
        Spring(0.1, -1)
    with pytest.raises(sot.SotError, match="max_torque must be a vector of length 12"):
        SafetyTorque(robot, layer.model, max_torque=[1, 2])


@pytest.mark.parametrize("is_driven", [False, True])
def test_it_stops_legs_thrown_at_the_documented_speed(is_driven, seeds):
    assert not any(throw_collides(seed, 12, is_driven) for seed in seeds(4))
    assert any(throw_collides(seed, 12, is_driven, has_layer=False) for seed in seeds(4))
