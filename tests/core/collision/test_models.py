import shutil

import numpy as np
import pinocchio as pin
import pytest

import sot
from sot import Obstacle, Shape
from sot_constraints import CollisionAvoidance
from sot_stpbv import StpBv
from sot_stpbv._model import StpBvModel
from sot_tasks import JointTask
from support.collisions import MODELS, TRIALS, Judge, containment, model_of, robot_of
from support.robots import LIMIT, SAMPLES, Run, from_text, stack_of

ARM = (SAMPLES / "arm.urdf").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", TRIALS)
def test_no_mesh_collision_reads_as_free(name, seeds):
    for counts in containment(name, seeds(150)).values():
        assert counts["collisions"] > 5
        assert counts["missed"] == 0


def test_nor_one_of_meshes_under_a_micrometre_apart():
    for counts in containment("talos", [1593, 50841, 56939, 80012, 84542, 89949]).values():
        assert counts["missed"] == 0


@pytest.mark.parametrize("kind", ["stpbv", "capsule"])
@pytest.mark.parametrize("name", TRIALS)
def test_the_volumes_hold_the_surface_and_leave_room_at_home(name, kind):
    model, rng = model_of(name, kind), np.random.default_rng(0)
    dot, origin = Shape.sphere(0.0), np.eye(4)
    for solid, volumes in zip(model.solids, model.volumes.values(), strict=True):
        for triangle in rng.choice(solid.triangles, 12):
            point = pin.SE3(np.eye(3), rng.dirichlet([0.3] * 3) @ triangle)
            assert (
                min(sot.collision.distance(each, origin, dot, point).distance for each in volumes)
                <= 1e-9
            )
    assert model.overlapping == []
    assert model.evaluate(model.robot.home).distances.min() > 0.001


@pytest.mark.parametrize("kind", MODELS)
def test_the_jacobian_matches_finite_differences_with_the_base_and_a_moving_obstacle(kind):
    robot, rng = robot_of("talos"), np.random.default_rng(0)
    model, twist = sot.collision_model(robot, kind), rng.normal(size=6)
    place = pin.SE3(pin.exp3(np.ones(3)), np.array([0.6, 0.1, 1.0]))
    box = Obstacle(Shape.box((0.1, 0.2, 0.3)), place)
    model.add(box)
    q, velocity = (
        robot.integrate(robot.home, 0.05 * rng.normal(size=robot.nv)),
        rng.normal(size=robot.nv) / 4,
    )

    def at(time):
        turned = pin.exp3(twist[3:] * time) @ place.rotation
        box.move(pin.SE3(turned, place.translation + twist[:3] * time), twist)
        return model.evaluate(pin.integrate(robot.model, q, velocity * time))

    step = 1e-4 if kind == "convex" else 1e-7  # coal's distances have fewer digits
    found, expected = at(0.0), (at(step).distances - at(-step).distances) / (2 * step)
    assert found.jacobian.shape == (887 + 52, robot.nv)
    np.testing.assert_allclose(
        found.jacobian @ velocity + found.rates, expected, atol=2e-3 if kind == "convex" else 1e-5
    )
    np.testing.assert_allclose(
        found.points_b - found.points_a, found.distances[:, None] * found.normals, atol=1e-6
    )


@pytest.mark.parametrize("kind", ["stpbv", "capsule"])
def test_culling_never_hides_a_near_pair_whatever_moves(kind, seeds):
    robot, rng = robot_of("talos"), np.random.default_rng(0)
    culled, whole = (sot.collision_model(robot, kind) for _ in range(2))
    rod, q, skipped = Obstacle(Shape.capsule(0.01, 1.0)), robot.home, 0
    for model in (culled, whole):
        model.add(rod)
    for _ in seeds(150):
        size = 10 ** rng.uniform(-3, 0)
        q = robot.integrate(q, size * rng.normal(size=robot.nv) * (rng.random(robot.nv) < 0.2))
        rod.move(
            pin.SE3(
                rod.pose.rotation @ pin.exp3(size * rng.normal(size=3)),
                q[:3] + 0.4 * size * rng.normal(size=3),
            )
        )
        bounds, exact = (
            culled.measure(sot.State(robot, q), 0.05).distances,
            whole.evaluate(q).distances,
        )
        near, apart = exact <= 0.05, exact > 0
        assert np.array_equal(bounds <= 0.05, near)
        np.testing.assert_allclose(bounds[near & apart], exact[near & apart], atol=1e-7)
        assert np.all(bounds[apart] <= exact[apart] + 1e-9)
        skipped += np.sum(bounds < exact - 1e-4)
    assert skipped > 10_000


@pytest.mark.parametrize("kind", MODELS)
def test_distances_are_fresh_when_only_an_obstacle_moves(panda, kind):
    model, ball = sot.collision_model(panda, kind), Obstacle(Shape.sphere(0.1), (0.3, 0, 3))
    model.add(ball)
    far = model.evaluate(panda.home).distances[44:].min()
    ball.move((0.3, 0, 2))
    assert model.evaluate(panda.home).distances[44:].min() == pytest.approx(far - 1, abs=0.01)
    model.remove(ball)
    assert len(model.evaluate(panda.home).distances) == 44


def test_stpbvs_add_what_the_paper_says_to_the_convex_hull():
    model = model_of("panda", "stpbv")
    meshes = [solid for solid in model.solids if len(solid.points) > 8][:4]
    added = [
        model.volumes[solid.name][0].volume() / Shape(solid.points).volume() - 1 for solid in meshes
    ]
    assert 0.005 < min(added) <= max(added) < 0.2


@pytest.mark.tools
def test_a_badly_fitting_link_gets_several_capsules_and_spheres_are_spheres(panda):
    assert {len(volumes) for volumes in model_of("talos", "capsule").volumes.values()} == {1, 2}
    spheres = sot.collision_model(panda, "capsule", spheres=True).volumes
    assert all(np.array_equal(*each.points) for volumes in spheres.values() for each in volumes)


def test_pairs_from_groups_links_and_lists(panda):
    def links(pairs):
        found = sot.collision_model(panda, "stpbv", pairs=pairs).pairs
        return {tuple(name.rsplit("_", 1)[0] for name in pair) for pair in found}

    assert links([("panda_link0", "panda_link1")]) == {("panda_link0", "panda_link1")}
    assert links([("panda_link0", ["panda_link1", "panda_link6"])]) == {
        ("panda_link0", "panda_link6")
    }
    assert links([("panda_link0", "hand")]) == {("panda_link0", "panda_leftfinger")}
    assert links([("panda_link0", "arm")]) == {
        ("panda_link0", f"panda_link{i}") for i in (5, 6, 7)
    } | {("panda_link0", "panda_hand")}
    for pairs, message in (
        ([("panda_link0", "hnd")], "Did you mean 'hand'"),
        ([("panda_link0", "panda_hand_tcp")], "has no collision geometry"),
        ([("panda_link7", "panda_hand")], "can move against each other"),
        (["panda_link0"], "has two sides"),
    ):
        with pytest.raises(sot.SotError, match=message):
            links(pairs)


def test_with_no_srdf_shapes_built_to_touch_are_left_out_by_name():
    robot = robot_of("jvrc1")
    assert ("NECK_Y_S_0", "NECK_P_S_0") in robot.touching_shapes
    assert not Judge(robot).touches(robot.home)


@pytest.mark.parametrize("margin", [0.005, 0.05])
@pytest.mark.parametrize("kind", ["stpbv", "capsule"])
@pytest.mark.parametrize("name", TRIALS)
def test_pairs_that_are_close_at_home_do_not_shove_the_robot(name, kind, margin):
    run, avoidance = (
        Run(sot.Stack(robot_of(name))),
        CollisionAvoidance(model_of(name, kind), margin),
    )
    run.stack.constrain(avoidance)
    assert not run.ticks(3).commands.any()
    assert all(step.ok for step in run.steps)
    assert len(avoidance.margins) == len(avoidance.model.pairs)
    assert min(avoidance.margins.values()) > 0


@pytest.mark.parametrize("kind", MODELS)
def test_a_hull_that_swallows_its_neighbour_is_cut(kind):
    model = model_of("solo12", kind)
    assert model.overlapping == []
    run = Run(stack_of(model.robot, JointTask("FL_HAA", 3.0)), dt=0.02)
    run.stack.constrain(CollisionAvoidance(model))
    assert not any(map(Judge(model.robot).touches, run.ticks(40).path))
    assert any(
        map(
            Judge(model.robot).touches,
            Run(stack_of(model.robot, JointTask("FL_HAA", 3.0))).ticks(99).path,
        )
    )


def press(folder, kind, gap):
    """Two big boxes face to face, and a task that drives one into the other."""
    box = '<collision><geometry><box size="1 1 1"/></geometry></collision>'
    robot = from_text(
        folder,
        f'<robot name="press"><link name="bed">{box}</link><link name="ram">{box}</link>'
        '<joint name="z" type="prismatic"><parent link="bed"/><child link="ram"/>'
        f'<origin xyz="0 0 {1 + gap}"/><axis xyz="0 0 1"/>{LIMIT}</joint></robot>',
    )
    run = Run(stack_of(robot, JointTask("z", -0.1)), dt=0.02)
    run.stack.constrain(CollisionAvoidance(kind, pairs=[("bed", "ram")]))
    return run.seconds(1)


@pytest.mark.parametrize("kind", MODELS)
def test_large_faces_that_are_close_at_home_are_still_kept_apart(tmp_path, kind):
    assert -0.004 < press(tmp_path, kind, 0.004).q[0] < -0.0005


def test_a_pair_that_nothing_can_part_is_named_and_does_not_freeze_the_robot(tmp_path):
    with pytest.warns(sot.SotWarning, match="NOT kept apart: bed_0 / ram_0"):
        assert press(tmp_path, "stpbv", -0.01).q[0] < -0.09


def test_coal_takes_a_flat_floor_and_refuses_what_it_has_no_shape_for(panda):
    model = sot.collision_model(panda, "convex")
    model.add(Obstacle(Shape.box((100, 100, 0)), (0, 0, -1)))
    assert model.evaluate(panda.home).distances[44:].min() == pytest.approx(1.14, abs=0.01)
    with pytest.raises(sot.SotError, match="coal has no StpBv"):
        model.add(Obstacle(StpBv([(0, 0, 0), (0, 0, 1)], 0.55)))


def test_options_and_robots_that_cannot_work_are_refused(panda):
    for make, message in (
        (lambda: CollisionAvoidance("stbpv"), "Did you mean 'stpbv'"),
        (lambda: CollisionAvoidance(margin=0.1, influence=0.05), "influence of CollisionAvoidance"),
        (lambda: sot.Stack(panda).constrain(CollisionAvoidance(margn=1)), "no option 'margn'"),
        (
            lambda: sot.Stack(panda).constrain(CollisionAvoidance(model_of("panda", "stpbv"))),
            "another Robot",
        ),
        (
            lambda: sot.collision_model(sot.Robot(pin.buildSampleModelManipulator())),
            "no collision geometry",
        ),
        (lambda: Obstacle(Shape.sphere(1), (0, 0, 0), (1, 2), name="ball"), "velocity of 'ball'"),
        (lambda: Obstacle(Shape.sphere(1), (0, np.nan, 0), name="ball"), "pose of 'ball'"),
    ):
        with pytest.raises(sot.SotError, match=message):
            make()


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SOT_CACHE_DIR", str(tmp_path / "my cache"))
    return tmp_path / "my cache"


@pytest.fixture
def fits(monkeypatch):
    """The names of the shapes that have been fitted."""
    names, fit = [], StpBvModel.fit
    monkeypatch.setattr(
        StpBvModel, "fit", lambda self, solid, t: names.append(solid.name) or fit(self, solid, t)
    )
    return names


def test_the_cache_is_by_content(tmp_path, cache, fits):
    def distance(text, **options):
        robot = from_text(tmp_path, text)
        return sot.collision_model(robot, "stpbv", **options).evaluate(robot.home).distances[0]

    first = distance(ARM)
    assert (distance(ARM.replace("bras léger", "renamed")), len(fits)) == (first, 3)
    assert distance(ARM.replace('radius="0.04"', 'radius="0.05"')) == pytest.approx(first - 0.01)
    assert distance(ARM, bulge=1e-4) > first
    assert len(list(cache.iterdir())) == 3


def resaved(**changes):
    def damage(path):
        with np.load(path) as file:
            arrays = dict(file)
        np.savez(path, **arrays | changes)

    return damage


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-50]),
        flip_a_bit,
        resaved(version=99),
        resaved(key="other"),
        resaved(points=np.array([{"a": 1}])),
        resaved(links=np.zeros(1)),
    ],
)
def test_a_damaged_or_stale_cache_is_rebuilt(panda, cache, fits, damage):
    expected = sot.collision_model(panda, "stpbv").evaluate(panda.home).distances
    damage(next(cache.iterdir()))
    with pytest.warns(sot.SotWarning, match="damaged or stale"):
        rebuilt = sot.collision_model(panda, "stpbv")
    fits.clear()
    for model in (rebuilt, sot.collision_model(panda, "stpbv")):
        assert np.array_equal(model.evaluate(panda.home).distances, expected)
    assert not fits


def test_a_write_that_fails_leaves_nothing_and_stops_nothing(panda, cache, monkeypatch):
    def full_disk(path, **_):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.warns(sot.SotWarning, match="No space left"):
        assert len(sot.collision_model(panda, "stpbv").pairs) == 44
    assert not list(cache.iterdir())


@pytest.mark.parametrize("kind", ["stpbv", "capsule"])
def test_a_version_1_cache_opens_whole(cache, kind, monkeypatch):
    robot = sot.Robot.from_urdf(SAMPLES / "arm.urdf")
    fresh = sot.collision_model(robot, kind, cache=False)
    shutil.copytree(SAMPLES / "cache-1", cache)
    monkeypatch.setattr(type(fresh), "fit", None)
    stored = sot.collision_model(robot, kind)
    assert stored.volumes.keys() == fresh.volumes.keys()
    assert 0.15 < stored.evaluate(robot.home).distances[0] <= 0.1661  # the true gap
