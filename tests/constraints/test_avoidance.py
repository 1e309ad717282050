"""The laws in closed loop, judged by coal on the real meshes."""

import coal
import numpy as np
import pinocchio as pin
import pytest

import sot
from sot import Obstacle, Shape
from sot_constraints import CollisionAvoidance, CollisionCost, CollisionPairsTask, CollisionSumTask
from sot_tasks import FrameTask, PositionTask, PostureTask
from support.collisions import MODELS, TRIALS, Judge, hostile_run, model_of, robot_of
from support.robots import HAND, LEFT_HAND, Run, from_text, moved, stack_of, standing

RIGHT_HAND = "gripper_right_base_link"
SLIDE = '<limit lower="-5" upper="5" velocity="5" effort="1"/>'
# A ball of 5 cm that slides in x and y.
PUCK = f"""<robot name="puck"><link name="table"/><link name="rail"/>
<link name="puck"><collision><geometry><sphere radius="0.05"/></geometry></collision></link>
<joint name="x" type="prismatic"><parent link="table"/><child link="rail"/>{SLIDE}</joint>
<joint name="y" type="prismatic"><parent link="rail"/><child link="puck"/><axis xyz="0 1 0"/>{SLIDE}
</joint></robot>"""


def at(*position):
    return pin.SE3(np.eye(3), np.array(position, dtype=float))


@pytest.mark.parametrize("kind", ["stpbv", pytest.param("capsule", marks=pytest.mark.tools)])
@pytest.mark.parametrize("name", TRIALS)
def test_hostile_targets_touch_nothing_and_a_free_one_is_then_reached(name, kind):
    judge = Judge(robot_of(name))
    run, miss = hostile_run(name, kind, seed=1)
    assert not any(map(judge.touches, run.path))
    assert all(step.ok for step in run.steps)
    assert miss < 2e-3
    assert any(map(judge.touches, hostile_run(name, None, seed=1)[0].path))


@pytest.mark.parametrize(("kind", "dt"), [("convex", 0.01), ("stpbv", 0.1), ("capsule", 0.1)])
def test_so_too_with_the_reference_model_and_with_long_ticks(kind, dt):
    run, _ = hostile_run("panda", kind, seed=1, dt=dt)
    assert not any(map(Judge(robot_of("panda")).touches, run.path))


def test_every_solver_keeps_the_margin(panda, solver):
    avoidance = CollisionAvoidance(margin=0.02)
    run = Run(stack_of(panda, PositionTask(HAND, (0, 0, 0.2)), solver=solver), dt=0.02)
    run.stack.constrain(avoidance)
    nearest = min(avoidance.model.evaluate(q).distances.min() for q in run.seconds(2).path)
    assert 0.02 - 1e-8 <= nearest < 0.022


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("depth", [-0.002, 0.08])
def test_bodies_that_start_in_the_margin_or_overlap_are_pushed_apart(panda, kind, depth):
    avoidance = CollisionAvoidance(kind)
    run = Run(stack_of(panda, FrameTask(HAND), PostureTask()), dt=0.01)
    run.stack.constrain(avoidance)
    place = moved(panda, HAND, 0.4, 0, 0)
    ball = Obstacle(Shape.sphere(0.1), place, name="ball")
    avoidance.add(ball)
    found = avoidance.model.evaluate(panda.home)
    nearest = 44 + np.argmin(found.distances[44:])
    place.translation -= (found.distances[nearest] + depth) * found.normals[nearest]
    ball.move(place)
    run.seconds(2.5)
    assert "CollisionAvoidance is violated by" in run.steps[0].status
    assert "/ ball" in run.steps[0].status
    assert run.steps[-1].ok
    assert avoidance.model.evaluate(run.q).distances.min() >= 0.005
    assert not Judge(panda).touches_obstacle(run.q, coal.Sphere(0.1), place)
    assert Judge(panda).touches_obstacle(panda.home, coal.Sphere(0.1), place) == (depth > 0)


@pytest.mark.parametrize("kind", ["stpbv", "capsule"])
@pytest.mark.tools
def test_links_pressed_together_rest_without_vibration(kind):
    talos, point = robot_of("talos"), (0.35, 0.0, 1.0)

    def press(*constraints):
        run = Run(
            standing(
                talos,
                (PositionTask(LEFT_HAND, point), PositionTask(RIGHT_HAND, point)),
                PostureTask(),
            )
        )
        run.stack.constrain(*constraints)
        return run.seconds(20)

    run = press(CollisionAvoidance(model_of("talos", kind)))
    assert 0.005 <= model_of("talos", kind).evaluate(run.q).distances.min() < 0.0062
    jumps = np.diff(run.commands[400:], axis=0)
    reverses = (jumps[1:] * jumps[:-1] < 0) & (np.minimum(abs(jumps[1:]), abs(jumps[:-1])) > 0.02)
    assert reverses.any(axis=1).mean() < 0.005  # single jumps come as it settles on new contacts
    assert run.largest_jump(-200) < 0.01
    assert Judge(talos).touches(press().q)


@pytest.mark.parametrize("dt", [0.005, 0.1, 2.0])
@pytest.mark.parametrize("kind", MODELS)
def test_a_target_that_jumps_behind_a_thin_wall_crosses_nothing(tmp_path, kind, dt):
    puck = from_text(tmp_path, PUCK.replace("0.05", "0.002"))

    def furthest(*constraints):
        run = Run(stack_of(puck, PositionTask("puck", (2, 0.1, 0), gain=100.0), damping=0.0), dt=dt)
        run.stack.constrain(*constraints)
        return run.ticks(80).path[:, 0].max()

    wall = Obstacle(Shape.box((0.001, 4, 4)), (0.33, 0, 0))
    assert 0.32 < furthest(CollisionAvoidance(kind, 0.001, obstacles=[wall])) < 0.327
    assert furthest() > 1


@pytest.mark.parametrize("kind", MODELS)
def test_not_even_a_step_longer_than_the_influence_jumps_it(tmp_path, kind):
    puck, wall = (
        from_text(tmp_path, PUCK.replace("0.05", "0.002")),
        Obstacle(Shape.box((0.001, 4, 4)), (0.33, 0, 0)),
    )
    run = Run(stack_of(puck, PositionTask("puck", (2, 0, 0)), damping=0.0), dt=0.026)
    run.stack.constrain(CollisionAvoidance(kind, obstacles=[wall], max_step=9.0))
    assert 0.32 < run.ticks(30).path[:, 0].max() < 0.3226


@pytest.mark.parametrize("kind", MODELS)
def test_the_robot_gives_way_to_a_moving_obstacle_that_comes_and_goes(panda, kind):
    def is_hit(*, tells_velocity):
        avoidance, judge = CollisionAvoidance(kind, return_speed=0.05), Judge(panda)
        run = Run(stack_of(panda, PositionTask(HAND), PostureTask()), dt=0.01)
        run.stack.constrain(avoidance)
        ball, hit = Obstacle(coal.Sphere(0.05), (9, 9, 9)), False
        run.ticks(3)
        avoidance.add(ball)
        for tick in range(80):
            place = moved(panda, HAND, 0, 0.3 - 0.005 * tick, 0)
            ball.move(place, (0, -0.5, 0) if tells_velocity else None)
            hit |= judge.touches_obstacle(run.q, coal.Sphere(0.05), place)
            run.ticks(1)
        assert hit == any(not step.ok for step in run.steps)
        avoidance.remove(ball)
        assert run.seconds(2).stack.errors()[0] < 1e-3
        return hit

    assert not is_hit(tells_velocity=True)
    assert is_hit(tells_velocity=False)


def test_the_floating_base_takes_part():
    robot = sot.Robot(
        robot_of("solo12").model,
        robot_of("solo12").geometry,
        locked=list(robot_of("solo12").joints)[1:],
    )
    wall = Obstacle(Shape.box((0.1, 2, 2)), (0.6, 0, 0))
    run = Run(stack_of(robot, FrameTask("base_link", moved(robot, "base_link", 1.0, 0.3, 0))))
    run.stack.constrain(CollisionAvoidance(obstacles=[wall]))
    judge, box = Judge(robot), coal.Box(0.1, 2, 2)
    assert not any(judge.touches_obstacle(q, box, wall.pose) for q in run.seconds(2).path[::5])
    assert judge.touches_obstacle(run.q, box, at(0.58, 0, 0))


def test_the_compiled_damper_writes_the_rows_of_the_python_one(panda):
    class InPython(CollisionAvoidance):
        def rows(self, state):
            return super().rows(state)

    def commands(kind):
        ball = Obstacle(Shape.sphere(0.05), moved(panda, HAND, 0.15, 0, 0), (-0.01, 0, 0, 0, 1, 0))
        run = Run(stack_of(panda, PositionTask(HAND, (0.8, 0, 0.6), gain=1.0)))
        run.stack.constrain(kind(obstacles=[ball]))
        return run.seconds(0.5).commands

    np.testing.assert_allclose(commands(CollisionAvoidance), commands(InPython), atol=1e-5)
    assert sot.testing.check_jacobian(CollisionAvoidance(influence=0.3), panda, panda.home) < 1e-5


def in_a_corner(puck, law, target, start):
    """Walls whose faces are at x = 0.5 and y = 0.5. Returns the path."""
    avoid = law(
        obstacles=[
            Obstacle(Shape.box((1, 9, 1)), (1, 0, 0)),
            Obstacle(Shape.box((9, 1, 1)), (0, 1, 0)),
        ]
    )
    run = Run(stack_of(puck, PositionTask("puck", (*target, 0))), start, dt=0.02)
    run.stack.constrain(avoid) if isinstance(avoid, sot.Constraint) else run.stack.insert(0, avoid)
    return run.seconds(1.5).path


@pytest.mark.parametrize("kind", MODELS)
def test_one_row_lets_a_collision_through_and_a_row_for_each_pair_does_not(tmp_path, kind):
    """Stasse et al., Fig. 2. The puck touches a wall at 0.45."""
    puck = from_text(tmp_path, PUCK)

    def furthest(law, **options):
        return in_a_corner(
            puck, lambda **k: law(kind, **options, **k), (0.8, 0.0), (0.43, 0.43)
        ).max()

    assert furthest(CollisionSumTask, activation=0.2, gain=0.5) > 0.45
    assert furthest(CollisionPairsTask, activation=0.2, gain=0.5) <= 0.43
    assert furthest(CollisionAvoidance) <= 0.445


@pytest.mark.parametrize("kind", MODELS)
def test_the_equality_task_sticks_and_the_damper_does_not(tmp_path, kind):
    """Section IV-F."""
    puck = from_text(tmp_path, PUCK)
    stuck, free = (
        in_a_corner(puck, lambda law=law, **k: law(kind, **k), (-1.0, 0.0), (0.43, 0.0))[-1, 0]
        for law in (CollisionPairsTask, CollisionAvoidance)
    )
    assert stuck == pytest.approx(0.4, abs=0.002)
    assert free == pytest.approx(-1.0, abs=0.002)


@pytest.mark.parametrize("kind", MODELS)
def test_gradient_projection_moves_away_in_the_null_space(panda, kind):
    ball = Obstacle(Shape.sphere(0.05), moved(panda, "panda_link4", 0, 0.2, 0))
    cost = CollisionCost(kind, 0.12, gain=20.0, pairs=[], obstacles=[ball])
    run = Run(stack_of(panda, PositionTask(HAND), cost), dt=0.02)
    start, way = sot.State(panda, panda.home), np.random.default_rng(0).normal(size=9)
    ahead, behind = (cost.cost(sot.State(panda, panda.home + h * way)) for h in (1e-5, -1e-5))
    assert cost.gradient(start) @ way == pytest.approx((ahead - behind) / 2e-5, rel=1e-3)
    assert cost.cost(sot.State(panda, run.seconds(2).q)) < 0.1 * cost.cost(start)
    assert run.stack.errors()[0] < 1e-4


@pytest.mark.parametrize("kind", MODELS)
def test_the_distance_from_head_to_gripper_decays_exponentially(kind):
    """Experiment V-A, with eq. 19."""
    talos = robot_of("talos")
    task = CollisionSumTask(
        kind, 0.01, gain=1.0, two_sided=True, pairs=[("head_2_link", RIGHT_HAND)]
    )
    run = Run(stack_of(talos, FrameTask("torso_2_link"), task), dt=0.01)
    beyond = np.array([task.model.evaluate(q).distances[0] for q in run.seconds(6).path]) - 0.01
    np.testing.assert_allclose(beyond, beyond[0] * np.exp(-0.5 * 0.01 * np.arange(600)), rtol=0.03)
    assert beyond[0] > 0.5


def test_a_subclass_with_its_own_rows_still_names_the_pair(panda):
    class InPython(CollisionAvoidance):
        def rows(self, state):
            return super().rows(state)

    ball = Obstacle(Shape.sphere(0.1), moved(panda, HAND, 0, 0, 0), name="ball")
    stack = sot.Stack(panda)
    stack.constrain(InPython(obstacles=[ball]))
    assert "/ ball" in stack.step(panda.home, 0.01).status
