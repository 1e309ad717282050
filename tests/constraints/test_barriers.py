"""Each barrier's row against finite differences of its own h along a path."""

import casadi as ca
import coal
import numpy as np
import pinocchio as pin
import pytest

import sot
import sot_constraints as constraints
from sot_ssat import BoxBarrier
from support.barriers import coal_collides, poses_of
from support.collisions import robot_of
from support.robots import every_joint_kind

# So far inside the margin that no ridge is forgiven, and so slow that nothing is late.
TUNING = {"poles": (700.0, 900.0), "margin": 50.0}
TWIST = np.array([0.3, -0.2, 0.1, 0.8, -0.5, 0.6])
SQUARE = 200 * np.array([(1, 0.2), (-0.1, 1), (-1, 0), (0, -1)])


def place(time):
    return pin.SE3(
        pin.exp3(time * TWIST[3:]) @ pin.exp3(np.ones(3)),
        np.array([0.4, 0.1, 0.2]) + time * TWIST[:3],
    )


class Height(sot.Barrier):
    def safety(self, state):
        return sot.Safety(state.position("l8")[2], state.jacobian("l8")[2], state.bias("l8")[2])


def tilted(state):
    reach = ca.sumsqr(state.position("l8") - state.parameter)
    return [reach + state.rotation("l6")[2, 1], state.com()[0] * state.pose("l3")[0, 3]]


BARRIERS = {
    "floor": lambda box: constraints.FloorBarrier(["l8", "l4"], **TUNING),
    "foothold": lambda box: constraints.FootholdBarrier("l8", SQUARE, max_edges=4, **TUNING),
    "balance": lambda box: constraints.FootholdBarrier(None, SQUARE, max_edges=4, **TUNING),
    "stability": lambda box: constraints.StabilityBarrier(
        "l2", {"l8": (-99, 99), "l5": (-99, 99)}, (1, 2, 3), axes="l6", **TUNING
    ),
    "stability of the centre": lambda box: constraints.StabilityBarrier(
        None, {"l8": (-99, 99)}, **TUNING
    ),
    "sphere": lambda box: constraints.SphereBarrier(
        {"l8": 0.05, "l3": 0.1}, [box], order=3, **TUNING
    ),
    "box, overlapping": lambda box: BoxBarrier(
        "l8", (20.0, 20.1, 20.2), [box], pose=place(1.0), alpha=20.0, **TUNING
    ),
    "box's corners": lambda box: BoxBarrier(
        "l8", (0.1, 0.2, 0.3), [box], pose=place(1.0), alpha=20.0, **TUNING
    ),
    "by hand": lambda box: Height(**TUNING),
    "symbolic": lambda box: constraints.SymbolicBarrier(tilted, np.zeros(3), **TUNING),
}


def rates_along_a_path(barrier, robot, move, seed, step):
    """h, h' and h'' by finite differences, and the velocity and acceleration of that path."""
    q, (v, a) = (
        robot.random_configuration(seed),
        np.random.default_rng(seed).normal(size=(2, robot.nv)),
    )
    values = []
    for time in (-step, step, 0.0):
        move(time)
        values.append(
            barrier.rows(sot.State(robot, robot.integrate(q, v + a * time / 2, time))).clearance
        )
    behind, ahead, h = values
    return q, v, a, h, (ahead - behind) / (2 * step), (ahead + behind - 2 * h) / step**2


@pytest.mark.parametrize("name", BARRIERS)
@np.errstate(invalid="ignore")  # rows that are off are infinite
def test_a_row_is_eq_4_at_both_levels(name, seeds):
    robot, box = (
        every_joint_kind(),
        sot.Obstacle(sot.Shape(sot.Shape.box((0.2, 0.4, 0.6)).points + 0.1)),
    )
    barrier = BARRIERS[name](box)
    # The smooth row leaves its ridges to the corners' rows, which exist while the boxes are apart.
    kept = {"box, overlapping": slice(1), "box's corners": slice(1, 5)}.get(name, slice(None))

    def move(time):
        box.move(place(time), TWIST)
        if name == "symbolic":
            barrier.move(place(time).translation, TWIST[:3])

    for seed in seeds(5):
        q, v, a, h, rate, curvature = rates_along_a_path(barrier, robot, move, seed, 3e-5)
        first, second = (barrier.rows(sot.State(robot, q, 1e-4, each)) for each in (None, v))
        exact_rate = first.matrix @ v - first.lower - 700 * (h - 50)
        assert exact_rate[kept] == pytest.approx(rate[kept], abs=1e-5)
        left = second.matrix @ a - second.lower - 1600 * exact_rate - 630_000 * (h - 50)
        assert left[kept] == pytest.approx(curvature[kept], rel=1e-3, abs=1e-3)


@pytest.mark.parametrize(
    ("robot_name", "model"), [("panda", "capsule"), ("panda", "ssat"), ("solo12", "hybrid")]
)
def test_a_collision_barriers_row_is_eq_4(robot_name, model, seeds):
    robot, box = robot_of(robot_name), sot.Obstacle(sot.Shape.capsule(0.05, 0.3))
    barrier = constraints.CollisionBarrier(
        model, [box], poles=(1.0, 2.0), margin=0.0, angular_margin=0.0, influence=9.0
    )
    for seed in seeds(3):
        q, v, a, h, rate, curvature = rates_along_a_path(
            barrier, robot, lambda t: box.move(place(t), TWIST), seed, 2e-5
        )
        rows = barrier.rows(sot.State(robot, q, 1e-6, v))
        is_plain = (rate + 2 * h > 0) & (h > 0)
        wanted = curvature + 3 * rate + 2 * h
        # Where there is room a negative drift is forgiven; otherwise the row is exact.
        drift = curvature - rows.matrix @ a
        error = rows.matrix @ a - rows.lower - wanted + np.minimum(drift, 0)
        assert is_plain.sum() > 10
        assert np.percentile(np.abs(error[is_plain]) / (1 + np.abs(drift[is_plain])), 90) < 1e-2


def test_velocities_and_biases_match_pinocchio(seeds):
    robot = every_joint_kind()
    model, data = robot.model, robot.model.createData()
    for seed in seeds(10):
        q, v = robot.random_configuration(seed), np.random.default_rng(seed).normal(size=robot.nv)
        pin.forwardKinematics(model, data, q, v, np.zeros(robot.nv))
        state, axes = sot.State(robot, q, v=v), pin.LOCAL_WORLD_ALIGNED
        for name, index in robot.frames.items():
            assert state.velocity(name) == pytest.approx(
                pin.getFrameVelocity(model, data, index, axes).vector, abs=1e-10
            )
            expected = pin.getFrameClassicalAcceleration(model, data, index, axes).vector
            assert state.bias(name) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("order", [1, 4, 16, 1024])
def test_the_superellipsoid_holds_the_box_and_never_overstates_the_gap(order, seeds):
    model = pin.Model()
    joint = model.addJoint(0, pin.JointModelTranslation(), pin.SE3.Identity(), "slide")
    model.addFrame(pin.Frame("toe", joint, 0, pin.SE3.Identity(), pin.FrameType.OP_FRAME))
    robot, half, rng = sot.Robot(model), np.array([0.02, 0.5, 0.1]), np.random.default_rng(0)
    barrier = constraints.SphereBarrier(
        {"toe": 0.03}, [sot.Obstacle(coal.Box(2 * half))], order=order
    )
    corners = (half + 0.03 / np.sqrt(3)) * rng.choice((-1, 1), (len(seeds(200)), 3))
    for point in [
        *(corners * rng.uniform(0.5, 1.5, corners.shape)),
        0.9999 * corners[0],
        np.zeros(3),
        np.full(3, 1e8),
    ]:
        rows = barrier.rows(sot.State(robot, point, v=np.ones(3)))
        gap = np.linalg.norm(np.maximum(np.abs(point) - half, 0)) - 0.03
        touches = coal_collides(
            coal.Sphere(0.03), poses_of(np.eye(3), point[None])[0], coal.Box(2 * half), np.eye(4)
        )
        assert rows.clearance[0] <= (0 if touches else gap)
        assert np.isfinite(rows.lower).all() and rows.matrix.any()
    assert barrier.rows(
        sot.State(robot, [0.05 * 3 ** (0.5 / order) + 0.01, 0, 0])
    ).clearance == pytest.approx([0.01])
