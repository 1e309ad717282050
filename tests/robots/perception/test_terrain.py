import pickle

import numpy as np
import pytest

import sot
from sot_robots.perception import Lidar, Terrain, TerrainMap
from support import terrains as truth


def mapped(scene, path, seed, options=None, **lidar_options):
    lidar = Lidar(scene.obstacles(), floor=scene.floor, seed=seed, **lidar_options)
    ground = TerrainMap(**options or {})
    for x in path:
        ground.add(lidar.scan(scene.sensor(x)))
    return ground.terrain(scene.sensor(path[-1]).translation)


def patch(height=0.0, half=0.6):
    x, y = np.mgrid[-half:half:0.012, -half:half:0.012].reshape(2, -1)
    return np.column_stack([x, y, np.full(len(x), height)])


def room(terrain, xy):
    return max((truth.room(each.corners, xy) for each in terrain.footholds), default=-np.inf)


def assert_box_on_riser(scene, terrain, index):
    riser, _, right, left, top = scene.blocks[index]
    to_scene = scene.frame.inverse()
    [corners] = [
        np.array([(to_scene * edge.pose).act(point) for point in edge.shape.points])
        for edge, box in zip(terrain.edges, terrain.boxes, strict=True)
        if abs(box[2] + box[5] - top) < 0.01 and np.cos(box[6] - scene.yaw) > 0.9
    ]
    x = np.sort(corners[:, 0]) - riser
    assert x[0] > -0.015 and x[3] < 0.005 and x[4:] == pytest.approx(0.25, abs=0.02)
    assert (corners[:, 1].min(), corners[:, 1].max()) == pytest.approx((right, left), abs=0.04)
    below = scene.blocks[index - 1][4] if index else 0
    assert (corners[:, 2].min(), corners[:, 2].max()) == pytest.approx((below, top), abs=0.01)


@pytest.mark.parametrize("kind", [truth.cluttered, truth.holed, truth.sloped])
def test_no_foothold_is_unsafe(kind, seeds):
    for seed in seeds(2):
        scene = kind(np.random.default_rng(seed))
        terrain = mapped(
            scene, (0, 0.3)[: 1 + seed % 2], seed, outliers=(0.002, 0.02, 0.0)[seed % 3]
        )
        assert terrain.footholds and truth.faults(scene, terrain) == [], seed


def test_a_foothold_keeps_off_the_corner_where_two_edges_of_a_pit_meet():
    scene = truth.holed(np.random.default_rng(52))
    assert truth.faults(scene, mapped(scene, (0,), 52)) == []


def test_going_up_gives_deep_treads_the_floor_and_boxes_on_the_risers(seeds):
    for seed in seeds(3):
        scene = truth.staircase(np.random.default_rng(seed), (5, 1, 3)[seed % 3], tread=0.3)
        terrain = mapped(scene, (0.6, 0.9, 1.2), seed)
        assert truth.faults(scene, terrain) == []
        floor = terrain.footholds[0]
        footprint = [(x, y) for x in (-0.5, 1.385) for y in (-0.8, 0.8)]
        assert abs(floor.height) < 0.01
        assert truth.room(scene.local(floor.corners), footprint).min() > 0
        for index, (riser, *_, top) in enumerate(scene.blocks[:3]):
            assert_box_on_riser(scene, terrain, index)
            first, *others = [c for height, c in terrain.footholds if abs(height - top) < 0.01]
            assert not others or index == len(scene.blocks) - 1
            for y in (-0.4, 0.4):
                across = np.column_stack([riser + np.arange(300) / 1000, np.full(300, y)])
                assert np.sum(truth.room(scene.local(first), across) > 0) >= 140
        assert len({edge.name for edge in terrain.edges}) == len(terrain.boxes) <= 20
        assert terrain.boxes[0, 2] + terrain.boxes[0, 5] == pytest.approx(
            scene.blocks[0][4], abs=0.01
        )


def test_going_down_places_edges_whose_risers_are_never_seen(seeds):
    for seed in seeds(2):
        scene = truth.staircase(np.random.default_rng(seed), 3)
        terrain = mapped(scene, scene.blocks[-1][0] + np.array([0.6, 0.3]), seed)
        assert truth.faults(scene, terrain) == []
        for index in (1, 2):
            assert_box_on_riser(scene, terrain, index)
            assert any(abs(h - scene.blocks[index][4]) < 0.01 for h, _ in terrain.footholds)


def test_a_sparse_noisy_sensor_gives_less_but_nothing_unsafe(seeds):
    for seed in seeds(1):
        scene = truth.staircase(np.random.default_rng(seed))
        terrain = mapped(scene, (0.6, 0.9), seed, rays=30_000, noise=0.008, outliers=0.05)
        assert truth.faults(scene, terrain) == []


def test_the_judge_finds_fault_with_margins_that_are_too_small():
    scene = truth.staircase(np.random.default_rng(0), 2)
    terrain = mapped(scene, (1.0,), 0, {"margin": 0.01, "clearance": 0.05, "reach": 1.5})
    faults = " ".join(what for what, *_ in truth.faults(scene, terrain))
    assert "near a drop" in faults and "from a riser" in faults


@pytest.mark.parametrize(
    "points",
    [
        [],
        np.zeros((0, 3)),
        np.full((9, 3), np.nan),
        [(np.inf, 0, 0), (0, 1e300, 0), (0, 0, 0)],
        np.zeros((99, 3)),
        np.outer(np.linspace(0, 1, 999), (1, 1, 0)),
        patch()[:, ::-1],
        np.random.default_rng(0).uniform(-1, 1, (20_000, 3)),
    ],
    ids=["list", "empty", "nan", "huge", "point", "line", "wall", "fog"],
)
def test_no_ground_gives_no_terrain(points):
    ground = TerrainMap()
    ground.add(points)
    for terrain in (ground.terrain((0, 0)), Terrain()):
        assert terrain.footholds == terrain.edges == () and terrain.boxes.shape == (0, 7)


def test_bad_points_among_good_ones_change_nothing():
    clean, dirty, rng = TerrainMap(), TerrainMap(), np.random.default_rng(0)
    clean.add(patch(0.2))
    dirty.add(np.vstack([patch(0.2), rng.uniform(-1, 1, (300, 3)), [(np.nan, 0, 0)] * 50]))
    for ground in (clean, dirty):
        [(height, corners)] = ground.terrain((0, 0, 1)).footholds
        assert height == pytest.approx(0.2) and truth.room(corners, (0, 0)) > 0.45


def test_outliers_do_not_add_up_to_an_obstacle_in_a_dense_scan():
    rng, ground = np.random.default_rng(0), TerrainMap()
    points = rng.uniform((-0.6, -0.6, 0), (0.6, 0.6, 0), (1_000_000, 3))
    points[:300, 2] = rng.uniform(-0.3, 0.3, 300)
    ground.add(points)
    assert room(ground.terrain((0, 0)), (0, 0)) > 0.45


def test_something_new_counts_at_once_and_is_forgotten_in_time():
    ground = TerrainMap(memory=2)
    ground.add(patch())
    ground.add(patch(0.1, half=0.04))
    for is_free in (False, False, True):
        assert (room(ground.terrain((0, 0)), (0.1, 0)) > 0) == is_free
        ground.add(patch())
    ground.add([])
    ground.add([])
    assert ground.terrain((0, 0)).footholds == ()


def test_memory_is_bounded_and_keeps_the_newest():
    ground = TerrainMap(capacity=20_000)
    for x in range(10):
        ground.add(patch(half=1.2 if x == 5 else 0.6) + (2 * x, 0, 0))
        assert len(pickle.dumps(ground)) < 20_000 * 40 + 2000
    assert ground.terrain((0, 0)).footholds == ()
    assert room(ground.terrain((18, 0)), (16, 0)) > 0.4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TerrainMap(margin=-1), "margin must be at least 0"),
        (lambda: TerrainMap(clearance=np.nan), "clearance must be finite"),
        (lambda: TerrainMap(reach=1e3), "reach must be at most 10 m"),
        (lambda: TerrainMap().add(np.zeros((4, 2))), "must be an array of n x 3"),
        (lambda: TerrainMap().add("points"), "must be real numbers"),
        (lambda: TerrainMap().terrain((0, np.nan)), "must be finite"),
        (lambda: TerrainMap().terrain((0,)), "2 or 3 numbers"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sot.SotError, match=message):
        call()
