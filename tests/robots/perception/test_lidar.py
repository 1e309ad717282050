import numpy as np
import pinocchio as pin
import pytest

import sot
from sot_robots.perception import Lidar

ABOVE = pin.SE3(np.eye(3), np.array([0.0, 0.0, 1.1]))


def test_ranges_and_occlusion_agree_with_mujoco(seeds):
    mujoco = pytest.importorskip("mujoco")
    for seed in seeds(3):
        rng = np.random.default_rng(seed)
        sizes, turns = rng.uniform(0.1, 0.4, (6, 3)), rng.normal(size=(7, 3))
        places = rng.uniform((0.8, -1, 0), (3, 1, 1), (6, 3))
        world, xml = [], '<geom type="plane" size="0 0 1"/>'
        for size, place, turn in zip(sizes, places, turns, strict=False):
            world.append(sot.Obstacle(sot.Shape.box(2 * size), pin.SE3(pin.exp3(turn), place)))
            angle = [*turn, np.degrees(np.linalg.norm(turn))]
            texts = (" ".join(map(str, each)) for each in (size, place, angle))
            xml += '<geom type="box" size="{}" pos="{}" axisangle="{}"/>'.format(*texts)
        model = mujoco.MjModel.from_xml_string(f"<mujoco><worldbody>{xml}</worldbody></mujoco>")
        mujoco.mj_forward(model, data := mujoco.MjData(model))
        pose = pin.SE3(pin.exp3(0.2 * turns[-1]), ABOVE.translation)
        points = Lidar(world, rays=1500, noise=0, outliers=0, seed=seed).scan(pose)
        rays = points[np.isfinite(points[:, 0])] - pose.translation
        hit, geoms = np.zeros(1, np.int32), set()
        for ray in rays:
            length = mujoco.mj_ray(model, data, pose.translation, ray, None, 1, -1, hit)
            assert length == pytest.approx(1, abs=1e-8)
            geoms.add(int(hit[0]))
        assert len(rays) > 900 and len(geoms) > 3


def test_noise_and_outliers_are_as_asked_and_along_the_ray():
    exact, noisy = (
        Lidar([], rays=16_000, noise=noise, outliers=share).scan(ABOVE) - ABOVE.translation
        for noise, share in ((0, 0), (0.005, 0.05))
    )
    seen = np.isfinite(exact[:, 0])
    assert np.array_equal(seen, np.isfinite(noisy[:, 0])) and 0.7 < seen.mean() < 1
    assert np.abs(np.cross(exact, noisy)[seen]).max() < 1e-9
    errors = (np.linalg.norm(noisy, axis=1) - np.linalg.norm(exact, axis=1))[seen]
    assert np.mean(np.abs(errors) > 0.02) == pytest.approx(0.05, abs=0.01)
    assert np.std(errors[np.abs(errors) < 0.02]) == pytest.approx(0.005, rel=0.05)


def test_scans_differ_but_a_seed_repeats_them():
    one, other = (Lidar([], rays=500, noise=0, outliers=0, seed=3) for _ in range(2))
    first = one.scan(ABOVE)
    assert np.array_equal(first, other.scan(ABOVE.homogeneous), equal_nan=True)
    assert np.nanmedian(np.abs(first - one.scan(ABOVE))) > 1e-3


def test_it_sees_nothing_from_within_or_with_nothing_there_and_follows_a_move():
    box = sot.Obstacle(sot.Shape.box((1, 1, 1)), ABOVE)
    lidar = Lidar([box], floor=False, rays=200, noise=0, outliers=0)
    assert np.isnan(lidar.scan(ABOVE)).all()
    assert np.isnan(Lidar([], floor=False, rays=200).scan(ABOVE)).all()
    box.move((0, 0, 0))
    assert np.nanmax(np.abs(lidar.scan(ABOVE)[:, 2] - 0.5)) < 1e-9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Lidar([sot.Shape.box((1, 1, 1))]), "holds sot.Obstacle, not Shape"),
        (lambda: Lidar([sot.Obstacle(sot.Shape.sphere(1), name="ball")]), "'ball' is rounded"),
        (lambda: Lidar([sot.Obstacle(sot.Shape.box((1, 1, 0)))]), "is flat"),
        (lambda: Lidar([], rays=0), "rays must be a whole number"),
        (lambda: Lidar([], noise=-1), "noise must be at least 0"),
        (lambda: Lidar([], outliers=2), "at most 1"),
        (lambda: Lidar([]).scan(np.zeros((4, 4))), "not a rigid pose"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sot.SotError, match=message):
        call()
