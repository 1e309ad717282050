"""Singularities: the step is damped, priority is not."""

import numpy as np
import pytest
from scipy.optimize import minimize

import sot
from sot_constraints import ComInPolygon
from sot_tasks import FrameTask, PositionTask, PostureTask
from support.robots import HAND, LEFT_HAND, SOLES, Run, jacobian_of, moved, stack_of, standing


def solve(name, *levels, bound=np.inf, damping=0.01):
    n = levels[0][0].shape[1]
    posed = [sot.Level(A, b, b, np.ones(len(b)), damping) for A, b in levels]
    solution = sot.plugins.get("solver", name)().solve(
        sot.Problem(posed, np.full(n, -bound), np.full(n, bound))
    )
    assert solution.converged
    return solution.x


def test_a_damped_level_minimises_its_stated_cost(solver, seeds):
    for seed in seeds(30):
        rng = np.random.default_rng(seed)
        A, b = (
            rng.normal(size=(m := rng.integers(2, 9), 4)) * [1, 1, 0.1, 0.01],
            3 * rng.normal(size=m),
        )

        def cost(x, A=A, b=b):
            return np.linalg.norm(A @ x - b) + 0.15 * x @ x

        best = minimize(cost, np.zeros(4), bounds=[(-1, 1)] * 4, method="SLSQP", tol=1e-14)
        assert cost(solve(solver, (A, b), bound=1.0, damping=0.3)) <= best.fun + 1e-8


def test_damping_fades_in_continuously_and_is_absent_far_from_a_singularity(solver):
    sigmas = np.geomspace(1e-8, 1, 400)
    x = np.array([solve(solver, (np.diag([1, sigma]), np.ones(2))) for sigma in sigmas])
    regular = sigmas > 0.101
    np.testing.assert_allclose(x[regular, 1] * sigmas[regular], 1, atol=1e-9)
    assert x[:, 1].max() <= 10
    assert np.abs(np.diff(x, axis=0)).max() < 0.5


def test_priority_holds_through_a_singularity(solver, seeds):
    for seed in seeds(60):
        rng = np.random.default_rng(seed)
        left, _, right = np.linalg.svd(rng.normal(size=(3, 6)), full_matrices=False)
        top = (left * [1, 0.5, 10 ** rng.uniform(-14, -1)] @ right, rng.normal(size=3))
        alone = solve(solver, top, bound=3.0)
        with_lower = solve(solver, top, (np.eye(6), 5 * rng.normal(size=6)), bound=3.0)
        assert np.abs(top[0] @ (with_lower - alone)).max() <= 1e-9


@pytest.mark.parametrize("kind", [PositionTask, FrameTask])
@pytest.mark.parametrize("name", ["panda", "talos"])
def test_a_target_out_of_reach_leaves_the_robot_calm(name, kind, request, seeds):
    robot = request.getfixturevalue(name)
    frame, build = (HAND, stack_of) if name == "panda" else (LEFT_HAND, standing)

    def final_jump(seed, **options):
        way = np.random.default_rng(seed).normal(size=3)
        task = kind(frame, moved(robot, frame, *2 * way / np.linalg.norm(way)))
        return Run(build(robot, task, PostureTask(), **options)).seconds(10).largest_jump(-200)

    assert max(final_jump(seed) for seed in seeds(6)) < 0.02
    assert final_jump(0, damping=0.0) > 1.0


def test_in_a_running_stack_lower_levels_change_nothing_that_is_met(talos, solver):
    hand = FrameTask(LEFT_HAND, moved(talos, LEFT_HAND, 0.1, 0.05, 0.1), gain=1.0)
    top = standing(talos, hand, solver=solver)
    posture = PostureTask(talos.random_configuration(np.random.default_rng(0)))
    run, lower_matters = Run(stack_of(talos, *top.levels, posture, solver=solver), dt=0.05), 0.0
    for tick in range(200 if solver == "hqp" else 25):
        if tick == 20:  # from here on the hand is saturated, and then stretched
            hand.target, hand.gain = moved(talos, LEFT_HAND, 0.9, 0.3, 0.5), 5.0
        q, state = run.q, sot.State(talos, run.q)
        difference = run.ticks(1).steps[-1].velocity - top.step(q, run.dt).velocity
        rows = np.vstack(
            [
                task.jacobian(state)
                for level in top.levels[: None if tick < 20 else -1]
                for task in level
            ]
        )
        assert np.abs(rows @ difference).max() <= 1e-9
        lower_matters = max(lower_matters, np.abs(difference).max())
    assert lower_matters > 0.1
    assert all(step.ok for step in run.steps)


def test_the_solvers_agree_on_a_robot(panda, solver, seeds):
    for seed in seeds(10):
        rng = np.random.default_rng(seed)
        q = panda.random_configuration(rng)
        levels = (PositionTask(HAND, rng.uniform(-0.6, 0.6, 3)), PostureTask(panda.home))
        ours, theirs = (
            stack_of(panda, *levels, solver=name).step(q, 0.01) for name in ("hqp", solver)
        )
        np.testing.assert_allclose(theirs.velocity, ours.velocity, atol=1e-5)


def test_a_stack_with_room_follows_the_papers_recursion(panda, solver):
    """Stasse et al., eq. 4-5, with Pinocchio's Jacobians."""
    q, arm = panda.home, np.eye(9)[:7]
    goal = panda.integrate(q, [0.02, -0.03, 0.01, 0.02, 0.03, -0.01, 0.02, 0, 0])
    hand = PositionTask(HAND, moved(panda, HAND, 0.01, -0.02, 0.01))
    elbow = PositionTask("panda_link4", moved(panda, "panda_link4", 0, 0.004, 0), mask="y")
    posture = PostureTask(goal, joints=list(panda.joints)[:7])
    expected, projector = np.zeros(9), np.eye(9)
    for jacobian, rate in (
        (jacobian_of(panda, q, HAND)[:3], 5 * np.array([0.01, -0.02, 0.01])),
        (jacobian_of(panda, q, "panda_link4")[1:2], [5 * 0.004]),
        (arm, 5 * arm @ (goal - q)),
    ):
        inverse = np.linalg.pinv(jacobian @ projector, rcond=1e-9)
        expected += inverse @ (rate - jacobian @ expected)
        projector -= inverse @ jacobian @ projector
    step = stack_of(panda, hand, elbow, posture, solver=solver, damping=0.0).step(q, 0.005)
    np.testing.assert_allclose(step.velocity, expected, atol=1e-8)


@pytest.mark.parametrize("target", [(1.0, 0.46, 1.73), (1.5, 0.0, 1.0)])
def test_it_is_calm_too_when_a_constraint_ties_the_joints_together(talos, target):
    feet = tuple(map(FrameTask, SOLES))
    run = Run(stack_of(talos, feet, PositionTask(LEFT_HAND, target), PostureTask()))
    run.stack.constrain(ComInPolygon([(x, y) for x in (-0.08, 0.08) for y in (-0.12, 0.12)]))
    assert run.seconds(12).largest_jump(-200) < 0.02


def test_calming_lower_levels_adds_no_jump(panda):
    def largest_jump(dt):
        run = Run(stack_of(panda, PostureTask()), dt=dt).ticks(1)
        run.stack.insert(0, PositionTask(HAND, (-0.071, 0.4229, -0.0746)))  # saturates most joints
        return run.seconds(1.2).largest_jump()

    assert largest_jump(4e-5) < 0.3 * largest_jump(2e-4)
