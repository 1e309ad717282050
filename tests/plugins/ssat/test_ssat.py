import coal
import numpy as np
import pinocchio as pin
import pytest

import sot
from sot_constraints import CollisionAvoidance
from sot_ssat import separation
from sot_tasks import PositionTask, PostureTask
from support import collisions
from support.barriers import (
    BOX_KINDS,
    boxes_at_gap,
    boxes_collide,
    hostile_boxes,
    poses_of,
    turns_of,
)
from support.collisions import Judge, model_of, robot_of
from support.robots import Run, stack_of

SMOOTH = ("lse-xtanh", "lse-sqrt", "boltzmann-xtanh", "boltzmann-sqrt")
CUBE = np.full(3, 0.5)


def at(*position):
    return pin.SE3(np.eye(3), np.array(position, dtype=float))


def value_of(*boxes, **options):
    return separation(*boxes, derivatives="none", **options).value


@pytest.mark.parametrize("kind", BOX_KINDS)
def test_a_positive_value_never_meets_a_collision(kind, seeds):
    boxes = hostile_boxes(kind, len(seeds(3000)), seed=0)
    collides = boxes_collide(boxes)
    assert 0.2 < collides.mean() < 0.9
    for method in (*SMOOTH, "sat"):
        for alpha in (5.0, 500.0, 1e6):
            assert not (value_of(*boxes, method=method, alpha=alpha) > 0)[collides].any()
    assert (value_of(*boxes, alpha=1e6) > 0).sum() > 0.1 * (~collides).sum()


@pytest.mark.parametrize("alignment", BOX_KINDS[:3])
def test_boxes_2_cm_apart_read_as_apart_and_no_further(alignment, seeds):
    rng, count = np.random.default_rng(0), len(seeds(50_000))
    halves = np.where(
        rng.random((2, count, 3)) < 0.7,
        rng.choice((0.05, 0.5), (2, count, 3)),
        rng.uniform(0.05, 0.5, (2, count, 3)),
    )
    poses = boxes_at_gap(rng, halves, turns_of(rng, count, alignment), np.full(count, 0.02))
    for method in (*SMOOTH, "sat"):
        values = value_of(halves[0], np.eye(4), halves[1], poses, method=method)
        assert 0.002 < values.min() < values.max() <= 0.02


@pytest.mark.parametrize("method", [*SMOOTH, "sat"])
@pytest.mark.parametrize("depth", [0.0, 0.01, 0.3, 0.95])
@pytest.mark.parametrize("tilt", [0.0, 1e-9, 1e-4])
def test_aligned_overlapping_boxes_read_their_depth_and_the_way_out(method, depth, tilt):
    pose = pin.SE3(pin.exp3(np.array([tilt, 2 * tilt, -tilt])), np.array([0.01, 1 - depth, 0]))
    found = separation(CUBE, np.eye(4), CUBE, pose, method=method)
    assert -depth - 0.009 < found.value < -depth + 1e-3 and found.value < 0
    assert found.gradient[6:9] == pytest.approx([0, 1, 0], abs=1e-2)


def test_following_the_gradient_parts_any_overlap(seeds):
    half_a, pose_a, half_b, pose_b = hostile_boxes("nearly aligned", len(seeds(500)), seed=1)
    pose_b[:, :3, 3] = (pose_a[:, :3, 3] + pose_b[:, :3, 3]) / 2
    for _ in range(200):
        found = separation(half_a, pose_a, half_b, pose_b, derivatives="gradient")
        pose_b[:, :3, 3] += 0.01 * found.gradient[:, 6:9] * (found.value < 0)[:, None]
    assert not boxes_collide((half_a, pose_a, half_b, pose_b)).any()


@pytest.mark.parametrize("method", [*SMOOTH, "sat"])
@pytest.mark.parametrize("far", [1e2, 1e5, 1e9])
def test_nothing_overflows_far_away(method, far):
    found = separation(CUBE, at(0, 0, 0), CUBE, at(far, 0, 0), method=method)
    assert found.value == pytest.approx(far - 1, abs=0.01)
    assert found.gradient[6] == pytest.approx(1, abs=1e-4)
    assert np.isfinite(found.hessian).all()


@pytest.mark.parametrize("method", SMOOTH)
@pytest.mark.parametrize(
    ("kind", "alpha"),
    [("random", 20.0), ("random", 500.0), ("nearly aligned", 50.0), ("aligned", 500.0)],
)
def test_derivatives_match_finite_differences(method, kind, alpha, seeds):
    half_a, pose_a, half_b, pose_b = hostile_boxes(kind, len(seeds(100)), seed=2)
    options, step = {"method": method, "alpha": alpha}, 2e-4 / alpha
    found = separation(half_a, pose_a, half_b, pose_b, **options)

    def value(move):
        a, b = (
            poses_of(pin.exp3(own[3:]) @ pose[:, :3, :3], pose[:, :3, 3] + own[:3])
            for pose, own in zip((pose_a, pose_b), np.split(move, 2), strict=True)
        )
        return value_of(half_a, a, half_b, b, **options)

    for way in np.random.default_rng(0).normal(size=(8, 12)) / 3:
        ahead, behind = value(step * way), value(-step * way)
        assert found.gradient @ way == pytest.approx(
            (ahead - behind) / (2 * step), rel=1e-4, abs=1e-5
        )
        curvature = (ahead + behind - 2 * found.value) / step**2
        assert way @ found.hessian @ way == pytest.approx(curvature, rel=2e-3, abs=2e-4 * alpha)
    assert np.abs(found.hessian - found.hessian.transpose(0, 2, 1)).max() == 0
    quick = separation(half_a, pose_a, half_b, pose_b, derivatives="position", **options)
    assert quick.gradient == pytest.approx(found.gradient[:, :3], abs=1e-9)
    assert quick.hessian == pytest.approx(found.hessian[:, :3, :3], abs=1e-7)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"half_a": [1, -1, 1]}, "half_a must be from 0"),
        ({"half_b": [1, np.nan, 1]}, "half_b must be from 0"),
        ({"half_b": [1, 1]}, "three half-extents"),
        ({"pose_a": 2 * np.eye(4)}, "pose_a is not a rigid pose"),
        ({"pose_b": np.array([np.eye(4), np.diag([1.0, 1, -1, 1])])}, r"pose_b\[1\] is not"),
        ({"half_a": np.ones((2, 3)), "half_b": np.ones((3, 3))}, "different numbers"),
        ({"method": "lse"}, "no method 'lse'"),
        ({"alpha": 0}, "alpha must be from"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(sot.SotError, match=message):
        separation(
            **{"half_a": CUBE, "pose_a": np.eye(4), "half_b": CUBE, "pose_b": np.eye(4)} | change
        )


@pytest.mark.parametrize("name", ["panda", "talos"])
def test_the_model_misses_no_contact_and_has_the_right_jacobian(name, seeds):
    robot, model, touching = robot_of(name), model_of(name, "ssat"), 0
    for seed in seeds(40):
        q = robot.random_configuration(seed)
        found, hits = model.evaluate(q), Judge(robot).touching_pairs(q)
        assert (found.distances[hits] <= 0).all()
        touching += hits.sum()
        way = np.random.default_rng(seed).normal(size=robot.nv)
        ahead, behind = (
            model.evaluate(robot.integrate(q, way, t)).distances for t in (1e-8, -1e-8)
        )
        is_box = ~np.isin(model.pairs, model.tightened or [("", "")]).all(axis=1)
        assert (found.jacobian @ way)[is_box] == pytest.approx(
            ((ahead - behind) / 2e-8)[is_box], abs=1e-4
        )
    assert touching
    assert not model.overlapping


def test_an_obstacles_motion_gives_the_rate_of_its_value(panda):
    model, twist = sot.collision_model(panda, "ssat"), np.array([0.3, -0.2, 0.1, 1.0, 2.0, -1.0])
    pose = pin.SE3(pin.exp3(np.array([0.3, 0.2, 0.1])), np.array([0.5, 0.1, 0.5]))
    model.add(obstacle := sot.Obstacle(coal.Cylinder(0.05, 0.3), pose, twist))
    before = model.evaluate(panda.home)
    obstacle.move(
        pin.SE3(pin.exp3(1e-8 * twist[3:]) @ pose.rotation, pose.translation + 1e-8 * twist[:3])
    )
    assert (model.evaluate(panda.home).distances - before.distances) / 1e-8 == pytest.approx(
        before.rates, abs=1e-4
    )


@pytest.mark.parametrize("is_on", [True, False])
def test_the_damper_keeps_the_boxes_off_a_table(panda, is_on):
    table, pose = coal.Box(0.5, 0.8, 0.04), at(0.5, 0, 0.25)
    run = Run(
        stack_of(panda, PositionTask("panda_hand", (0.45, 0, 0.1)), PostureTask(), damping=30)
    )
    run.stack.constrain(
        *[CollisionAvoidance("ssat", obstacles=[sot.Obstacle(table, pose)])] * is_on
    )
    judge, path = Judge(panda), run.seconds(1.5).path
    assert any(judge.touches_obstacle(q, table, pose) for q in path) != is_on
    assert all(step.ok for step in run.seconds(6).steps)
    assert np.abs(run.steps[-1].velocity).max() < 0.05


def test_hostile_targets_bring_no_self_contact(seeds):
    for seed in seeds(3):
        run, _ = collisions.hostile_run("panda", "ssat", seed)
        assert not any(map(Judge(robot_of("panda")).touches, run.path))
