import copy
import runpy

import casadi as ca
import coal
import numpy as np
import pinocchio as pin
import pytest
import quadprog

import sot
import sot_constraints as constraints
from sot_constraints import FloorBarrier, JointLimitBarrier, SymbolicBarrier, SymbolicSystem
from sot_ssat import BoxBarrier
from support.barriers import KINDS, TOOL, coal_collides, hostile_run
from support.robots import SAMPLES


class Given(sot.SystemBarrier):
    """`row @ u >= bound`."""

    def __init__(self, row, bound, **options):
        super().__init__(1.0, **options)
        self.row, self.bound = row, bound

    def derivatives(self, x):
        return sot.LieDerivatives([1.0, -1 - self.bound], self.row)


def drive(safe, nominal, seconds, q, v=None, dt=0.002):
    """Yields each tick's q, v and result."""
    robot, v = safe.plant, np.zeros(safe.plant.nv) if v is None else v
    for _ in range(round(seconds / dt)):
        result = safe(nominal(q, v), q, v)
        q, v = robot.integrate(q, v + dt / 2 * result.input, dt), v + dt * result.input
        yield q, v, result


def point_mass():
    model = pin.Model()
    joint = model.addJoint(0, pin.JointModelTranslation(), pin.SE3.Identity(), "slide")
    model.addFrame(pin.Frame("toe", joint, 0, pin.SE3.Identity(), pin.FrameType.OP_FRAME))
    return sot.Robot(model)


def test_the_input_is_the_optimum_of_eq_4(seeds):
    for seed in seeds(60):
        rng, n, m = np.random.default_rng(seed), 5, 25
        rows, inside, weights = (
            rng.normal(size=(m + 2, n)),
            rng.uniform(-1, 1, n),
            rng.uniform(0.1, 10, n),
        )
        bounds = rows @ inside - rng.uniform(0, 2, m + 2)
        bounds[:5] += 3  # the soft ones conflict
        slacks = rng.uniform(1, 100, 5)
        barriers = [
            Given(rows[i], bounds[i], slack=slacks[i] if i < 5 else None, name=str(i))
            for i in range(m)
        ]
        safe = sot.SafetyFilter(
            sot.System(1, n),
            barriers,
            weights=weights,
            lower=-2,
            upper=2,
            limits=(-rows[m:], -bounds[m:]),
        )
        for nominal in rng.normal(size=(3, n)) * 10 ** rng.uniform(-1, 3):
            matrix = np.block([[rows, np.eye(m + 2, 5)], [np.eye(n, n + 5)], [-np.eye(n, n + 5)]])
            cost, pull = (
                np.diag(np.append(weights, slacks)),
                np.append(weights * nominal, np.zeros(5)),
            )
            expected, *_, multipliers, _ = quadprog.solve_qp(
                cost, pull, matrix.T, np.append(bounds, [-2] * 2 * n)
            )
            result = safe(nominal, [0])
            assert result.input == pytest.approx(expected[:n], abs=1e-7)
            assert result.relaxed == pytest.approx(
                {str(i): s for i, s in enumerate(expected[n:]) if s > 1e-7}, abs=1e-6
            )
            assert {str(i) for i in np.flatnonzero(multipliers[:m] > 1e-7)} == {
                a for a in result.active if a.isdigit()
            }


@pytest.mark.parametrize("size", [1.0, 1e6, 1e12])
def test_no_nominal_input_however_large_pushes_through_a_firm_barrier(size):
    result = sot.SafetyFilter(sot.System(1, 2), [Given([1, 1], 0.5)], lower=-9, upper=9)(
        [-size, -size], [0]
    )
    assert result.input == pytest.approx([0.25, 0.25], abs=1e-9 * size)
    assert result.input.sum() >= 0.5 - 1e-9
    assert (result.ok, result.active, result.status) == (True, ("Given",), "ok")


def test_a_safe_nominal_input_passes_unchanged(panda):
    barriers = [JointLimitBarrier(), FloorBarrier(TOOL), constraints.CollisionBarrier()]
    safe, nominal = (
        sot.SafetyFilter(panda, barriers, lower=-5, upper=5),
        np.append(np.linspace(-1, 1, 7), [0.01, 0.01]),
    )
    q = np.append(panda.home[:7], [0.02, 0.02])  # at home the fingers are on their limit
    for _ in range(2):
        result = safe(nominal, q, np.zeros(9))
        assert result.input.tolist() == nominal.tolist()
        assert (result.ok, result.active, result.relaxed) == (True, (), {})


def test_a_conflict_with_the_input_limits_is_reported_and_the_limits_hold():
    safe = sot.SafetyFilter(
        point_mass(),
        [FloorBarrier("toe", margin=0.0, name="floor")],
        lower=-3,
        upper=3,
        limits=([[1, 0, 1]], [0]),
    )
    result = safe([2, 1, 0], [0, 0, 0.2], [0, 0, -1.5])
    assert result.input == pytest.approx([-3, 1, 3])
    assert (result.ok, result.relaxed) == (False, {"floor: toe": pytest.approx(30 - 20 - 3)})
    assert result.status == "floor: toe was relaxed by 7"


def test_joint_limits_come_before_other_barriers(panda):
    q, safe = (
        panda.home,
        sot.SafetyFilter(
            panda, [JointLimitBarrier(), FloorBarrier(TOOL, 5.0)], dt=0.002, lower=-50, upper=50
        ),
    )
    limits = panda.limits()
    for q, v, result in drive(safe, lambda q, v: -v, 1.5, panda.home):
        assert (
            (q >= limits.lower - 1e-9).all()
            and (q <= limits.upper).all()
            and (np.abs(v) <= limits.velocity).all()
        )
        assert list(result.relaxed) == [f"FloorBarrier: {TOOL}"]
    assert sot.State(panda, q).position(TOOL)[2] > 1.0


@pytest.mark.parametrize("kind", KINDS)
def test_a_hostile_nominal_input_brings_no_contact(kind, seeds):
    assert not any(hostile_run(kind, seed, seconds=1.2).contacts for seed in seeds(2))
    assert any(hostile_run(kind, seed, False, seconds=1.2).contacts for seed in seeds(2))


@pytest.mark.parametrize("kind", ["box", "sphere"])
def test_starting_inside_an_aligned_box_it_gets_out_and_says_so(kind):
    wall, robot = sot.Obstacle(coal.Box(1, 1, 1), name="wall"), point_mass()
    barrier = (
        BoxBarrier("toe", [0.1] * 3, [wall])
        if kind == "box"
        else constraints.SphereBarrier({"toe": 0.1}, [wall])
    )
    safe = sot.SafetyFilter(robot, [barrier], dt=0.002, lower=-20, upper=20)
    ticks = list(
        drive(safe, lambda q, v: -50 * q * (1, 0, 0) - 10 * v, 1.5, np.array([0.3, 0.1, 0.0]))
    )
    assert "wall is violated" in ticks[0][2].status
    assert ticks[-1][2].ok
    assert 0.6 < ticks[-1][0][0] < 0.63


@pytest.mark.parametrize("is_on", [True, False])
def test_an_obstacle_that_appears_too_late_for_the_poles_is_still_not_hit(is_on):
    barrier, wall = (
        BoxBarrier("toe", [0.1] * 3, poles=5.0),
        sot.Obstacle(coal.Box(0.2, 1, 1), (1.0, 0, 0)),
    )
    safe, touches = sot.SafetyFilter(point_mass(), [barrier], dt=0.002), False
    for q, _, result in drive(
        safe, lambda q, v: 20 * ((2, 0, 0) - v), 1.0, np.zeros(3), np.array([2.0, 0, 0])
    ):
        if q[0] > 0.7 and is_on and not barrier.obstacles:  # 0.1 m to go, and the poles need 0.4
            barrier.add(wall)
        touches |= coal_collides(
            coal.Box(0.2, 0.2, 0.2),
            pin.SE3(np.eye(3), q).homogeneous,
            coal.Box(0.2, 1, 1),
            wall.pose.homogeneous,
        )
        assert result.ok
    assert touches != is_on
    if is_on:
        barrier.remove(wall)
        assert safe([9, 0, 0], q, np.zeros(3)).input.tolist() == [9, 0, 0]
        assert result.active == ("BoxBarrier('toe'): " + wall.name,)


def test_a_foothold_draws_a_foot_in_holds_it_and_lets_it_go():
    foothold = constraints.FootholdBarrier("toe", [(1, 0), (1.2, 0), (1.2, 0.2), (1, 0.2)])
    safe = sot.SafetyFilter(point_mass(), [foothold, FloorBarrier("toe", -0.1)], dt=0.002)
    path = np.array(
        [q for q, _, _ in drive(safe, lambda q, v: 30 * ((0, 1, -1) - q) - 10 * v, 3, np.zeros(3))]
    )
    is_inside = (path[:, 0] > 1) & (path[:, 1] > 0) & (path[:, 1] < 0.2)
    assert is_inside[np.argmax(is_inside) :].all() and np.argmax(is_inside) * 0.002 < 1
    assert path[:, 2].min() > -0.1
    foothold.release()
    assert safe([-5, 5, 0], path[-1], np.zeros(3)).input == pytest.approx([-5, 5, 0], abs=1e-6)


def test_a_velocity_can_be_the_input_and_any_controller_wrapped(panda):
    safe = sot.SafetyFilter(panda, FloorBarrier(TOOL, 0.3), command="velocity", dt=0.005)

    def policy(q):
        down = -sot.State(panda, q).jacobian(TOOL)[2]
        q *= 0  # as one that normalises its observation in place
        return (5 * down).astype(np.float32).tolist()

    controller, q = safe.wrap(policy), panda.home
    for _ in range(300):
        q = panda.integrate(q, controller(q), 0.005)
    assert sot.State(panda, q).position(TOOL)[2] == pytest.approx(0.302, abs=1e-3)
    assert safe.last.active == (f"FloorBarrier: {TOOL}",)


def test_a_symbolic_barrier_may_limit_a_speed(panda):
    barrier = SymbolicBarrier(lambda s: 0.25 - ca.sumsqr(s.v[:7]), margin=0.01)
    safe = sot.SafetyFilter(panda, [barrier], dt=0.002, lower=-5, upper=5)
    speeds = [
        np.linalg.norm(v[:7]) for _, v, _ in drive(safe, lambda q, v: np.ones(9), 1, panda.home)
    ]
    assert 0.48 < max(speeds) < 0.5
    with pytest.raises(sot.SotError, match="must be an acceleration"):
        sot.SafetyFilter(panda, [barrier], command="velocity")(np.ones(9), panda.home)


@pytest.mark.parametrize("symbol", [ca.SX, ca.MX])
@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_a_chain_of_integrators_of_any_degree_stops_at_the_wall(symbol, degree):
    x = symbol.sym("x", degree)
    system = SymbolicSystem(x, ca.vertcat(x[1:], 0) if degree > 1 else 0, np.eye(degree)[:, -1:])
    barrier = system.barrier(1 - x[0], poles=4.0 + np.arange(degree), margin=0.01)
    safe, state, furthest = sot.SafetyFilter(system, [barrier]), np.zeros(degree), 0
    for _ in range(1000):
        result = safe([100.0], state)
        state = state + 0.004 * np.append(state[1:], result.input)
        furthest = max(furthest, state[0])
        assert result.ok
    assert (barrier.degree, furthest) == (degree, pytest.approx(0.99, abs=1e-3))


def test_a_unicycle_passes_a_moving_disc_by_hand_as_by_casadi():
    x, centre = ca.SX.sym("x", 4), ca.SX.sym("centre", 2)  # x, y, heading, speed
    system = SymbolicSystem(x, [x[3] * ca.cos(x[2]), x[3] * ca.sin(x[2]), 0, 0], np.eye(4)[:, 2:])
    derived = system.barrier(
        ca.sumsqr(x[:2] - centre) - 0.25, (2, 3), 0.01, parameter=(centre, (3, 0.4))
    )
    disc, drift = np.array([3, 0.4]), np.array([-0.3, 0])

    class ByHand(sot.SystemBarrier):
        def derivatives(self, x):
            away, ahead = x[:2] - disc, np.array([np.cos(x[2]), np.sin(x[2])])
            closing = x[3] * ahead - drift
            chain = [away @ away - 0.25, 2 * away @ closing, 2 * closing @ closing]
            return sot.LieDerivatives(
                chain, [2 * x[3] * away @ (-ahead[1], ahead[0]), 2 * away @ ahead]
            )

    filters = (
        sot.SafetyFilter(system, [derived], weights=(0.01, 1)),  # it had rather steer than brake
        sot.SafetyFilter(sot.System(4, 2), [ByHand((2, 3), 0.01)], weights=(0.01, 1)),
    )
    state, nearest = np.array([0, 0, 0, 1.0]), np.inf
    for _ in range(1000):
        derived.move(disc, drift)
        first, second = (
            safe([-2 * state[1] - 3 * state[2], 2 * (1 - state[3])], state).input
            for safe in filters
        )
        assert first == pytest.approx(second, abs=1e-9)
        state = state + 0.005 * np.array(
            [state[3] * np.cos(state[2]), state[3] * np.sin(state[2]), *first]
        )
        disc += 0.005 * drift
        nearest = min(nearest, np.linalg.norm(state[:2] - disc))
    assert 0.5 < nearest < 0.8
    assert state[0] > disc[0] + 0.5


def test_a_state_that_its_poles_cannot_hold_is_not_called_ok():
    x = ca.SX.sym("x", 2)
    system = SymbolicSystem(x, [x[1], 0], [0, 1])
    safe = sot.SafetyFilter(system, [system.barrier(x[0], (1, 2), name="wall")])
    assert safe([0], [1, -1.9]).ok
    assert safe([0], [1, -2.1]).status == "wall closes too fast for its poles"


def test_terms_that_cancel_do_not_lower_the_degree():
    x = ca.SX.sym("x", 3)
    system = SymbolicSystem(
        x, [x[2] * x[0], x[2] * x[1], 0], ca.blockcat([[-x[1] * 0.3, 0], [0.3 * x[0], 0], [0, 1]])
    )
    assert system.barrier(1 - x[0] ** 2 - x[1] ** 2).degree == 2


def test_a_piecewise_h_is_refused_where_its_degree_is_lower():
    x = ca.SX.sym("x", 2)
    cart = SymbolicSystem(x, [x[1], 0], [0, 1])
    h = 100 - x[0] - ca.if_else(x[0] > 50, x[1], 0)
    safe = sot.SafetyFilter(cart, [cart.barrier(h, degree=2)])
    assert safe([0.0], [0.0, 0.0]).ok
    with pytest.raises(sot.SotError, match="lower relative degree"):
        safe([0.0], [60.0, 0.0])


@pytest.mark.parametrize("change", [{"poles": 5.0}, {"margin": 0.05}, {"slack": 2.0}])
def test_a_barrier_changed_while_running_acts_as_one_made_so(change):
    robot, floor, given = point_mass(), FloorBarrier("toe"), ([0, 0, -90.0], [0, 0, 0.1], [0, 0, 0])
    safe = sot.SafetyFilter(robot, [floor])
    before = safe(*given).input[2]
    for key, value in change.items():
        setattr(floor, key, value)
    expected = sot.SafetyFilter(robot, [FloorBarrier("toe", **change)])(*given).input[2]
    assert safe(*given).input[2] == pytest.approx(expected) != before


def test_a_deep_copy_follows_its_own_barriers():
    safe = sot.SafetyFilter(point_mass(), [FloorBarrier("toe", margin=0.0)])
    given = [0, 0, -90.0], [0, 0, 0.1], [0, 0, 0]
    safe(*given)
    twin = copy.deepcopy(safe)
    twin.barriers[0].margin = 0.05
    assert [each(*given).input[2] for each in (safe, twin)] == pytest.approx([-10, -5])


def test_a_subclass_that_defines_its_own_h_is_obeyed():
    class Raised(FloorBarrier):
        def safety(self, state):
            return sot.Safety(state.position("toe")[2] - 0.08, state.jacobian("toe")[2], 0.0)

    safe = sot.SafetyFilter(point_mass(), [Raised("toe", margin=0.0)])
    assert safe([0, 0, -90.0], [0, 0, 0.1], [0, 0, 0]).input[2] == pytest.approx(-2)


def test_a_mimic_joint_follows_its_leader(panda):
    result = sot.SafetyFilter(panda, [])(np.eye(9)[7], panda.home, np.zeros(9))
    assert result.input[7:] == pytest.approx([0.5, 0.5])


def test_bad_input_is_named_and_changes_nothing(panda):
    class NoDrift(sot.Barrier):
        def safety(self, state):
            return sot.Safety(1.0, np.ones(9))

    x, still = ca.SX.sym("x", 2), np.zeros(9)
    system, safe = (
        SymbolicSystem(x, [x[1], 0], [0, 1]),
        sot.SafetyFilter(panda, [FloorBarrier(TOOL)]),
    )
    safe(still, panda.home, still)
    for call, message in [
        (lambda: safe(still * np.nan, panda.home, still), "nominal input must be finite"),
        (lambda: safe(still, panda.home[1:], still), "q of robot 'panda'"),
        (lambda: safe(still, panda.home, still + np.inf), "v of robot 'panda'"),
        (lambda: safe(still, panda.home), "v must be given"),
        (lambda: safe.add(FloorBarrier("hand")), "no frame 'hand'"),
        (lambda: safe.add(constraints.FrameInBox(TOOL, [0] * 3, [1] * 3)), "takes a sot.Barrier"),
        (lambda: safe.set_bounds(1, -1), "bounds of input 0 are empty"),
        (lambda: sot.SafetyFilter(panda, lower=0, limits=(np.ones((1, 9)), [-1])), "No input"),
        (lambda: sot.SafetyFilter(panda, weights=0), "must be positive"),
        (
            lambda: sot.SafetyFilter(panda, [NoDrift()])(still, panda.home, still),
            "must give its drift",
        ),
        (lambda: FloorBarrier(TOOL, poles=-5), "must be positive"),
        (lambda: FloorBarrier(TOOL, poles=(1, 2, 3)), "length 2"),
        (lambda: system.barrier(x[0], (1, 2, 3)), "relative degree 2"),
        (lambda: system.barrier(ca.SX(1)), "does not reach"),
        (lambda: system.barrier([x[0], x[1]]), "its own barrier"),
        (lambda: system.barrier(x[0] - ca.SX.sym("wall")), "neither state nor parameter: wall"),
        (
            lambda: sot.SafetyFilter(system, [system.barrier(ca.sqrt(x[0]))])([0], [-1, 0]),
            "must be finite",
        ),
        (lambda: safe.add(SymbolicBarrier(lambda s: 1.0)), "does not depend on the robot"),
    ]:
        with pytest.raises(sot.SotError, match=message):
            call()
    assert len(safe.barriers) == 1
    assert safe(still + 1, panda.home, still).input.tolist() == [1] * 9


@pytest.mark.tools
def test_the_panda_carries_its_box_through_the_slot():
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(SAMPLES.parents[1] / "examples/panda_slot.py"), run_name="__main__")
    assert not stop.value.code
