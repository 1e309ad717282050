import coal
import numpy as np
import pinocchio as pin
import pytest
from scipy.optimize import differential_evolution

import sot
from sot import Shape
from sot_capsule import Capsule
from sot_stpbv import StpBv, distance
from support.brute_force import gap, reach_of, signed_distance
from support.collisions import transform

CLOUDS = ("solid", "flat", "collinear", "duplicate", "cospherical", "grid", "circle")
ORIGIN = pin.SE3.Identity()


def cloud(rng, kind, count):
    points = rng.normal(size=(count, 3)) * rng.uniform(0.02, 0.15, 3)
    turns = 2 * np.pi * np.arange(count) / count
    return {
        "solid": points,
        "flat": points * [1, 1, 0],
        "collinear": np.outer(points[:, 0], [0.3, 0.6, 0.9]),
        "duplicate": np.repeat(points[: 1 + count // 3], 3, axis=0),
        "cospherical": 0.1 * points / np.linalg.norm(points, axis=1, keepdims=True),
        "grid": np.round(20 * points) / 20,
        "circle": 0.1 * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns]),
    }[kind]


def volume(rng, kind, most=9):
    return StpBv(
        cloud(rng, kind, rng.integers(1, most)), 10 ** rng.uniform(0, 1.5), rng.choice([0, 0.004])
    )


def pose(rng, spread):
    return pin.SE3(pin.exp3(rng.normal(size=3) * (rng.random() < 0.8)), spread * rng.normal(size=3))


OTHERS = {
    "stpbv": lambda rng: volume(rng, rng.choice(CLOUDS)),
    "sphere": lambda rng: Shape.sphere(0.05),
    "capsule": lambda rng: Capsule(*0.1 * rng.normal(size=(2, 3)), 0.03),
    "box": lambda rng: Shape.box(rng.uniform(0.01, 0.4, 3)),
    "mesh": lambda rng: Shape(cloud(rng, "cospherical", 60)),
}


@pytest.mark.parametrize("kind", CLOUDS)
def test_support_points_are_those_of_the_definition(kind, seeds):
    for seed in seeds(12):
        rng = np.random.default_rng(seed)
        points, big_radius = cloud(rng, kind, rng.integers(1, 28)), 10 ** rng.uniform(0, 2)
        hull = StpBv(points, big_radius=big_radius, margin=0.003)
        given = type("Given", (), {"points": points, "big_radius": big_radius, "margin": 0.003})
        for u in [*rng.normal(size=(4, 3)), (0, 0, 1), (-1, 0, 0)]:
            unit = u / np.linalg.norm(u)
            assert hull.support(u) @ unit == pytest.approx(reach_of(given)(unit), abs=1e-10)


def test_a_face_bulges_like_a_big_sphere_and_an_edge_like_a_torus():
    cube = StpBv(Shape.box((0.2, 0.2, 0.2)).points, big_radius=1.01, margin=0.01)
    np.testing.assert_allclose(
        cube.support((0, 0, 1)), [0, 0, 0.11 + 1 - np.sqrt(0.98)], atol=1e-12
    )
    assert np.linalg.norm(cube.support((1, 1, 0))) == pytest.approx(
        np.sqrt(0.02) + 1.01 - np.sqrt(0.99)
    )
    assert np.linalg.norm(cube.support((1, 1, 1))) == pytest.approx(np.sqrt(0.03) + 0.01)
    spindle = StpBv([(0, 0, -0.6), (0, 0, 0.6)], big_radius=1.0)
    exact = 2 * np.pi * (0.6 - 0.6**3 / 3 - 0.8 * np.arcsin(0.6))
    assert spindle.volume() == pytest.approx(exact, rel=3e-3)


@pytest.mark.parametrize("other", OTHERS)
@pytest.mark.tools
def test_distances_agree_with_brute_force(other, seeds):
    for seed in seeds(7):
        rng = np.random.default_rng(seed)
        a, b, pose_a, pose_b = (
            volume(rng, CLOUDS[seed % 7]),
            OTHERS[other](rng),
            pose(rng, 0.1),
            pose(rng, 0.3),
        )
        found = distance(a, pose_a, b, pose_b)
        pose_b.translation += (10 ** rng.uniform(-4, -0.5) - found.distance) * found.normal
        found, shapes = distance(a, pose_a, b, pose_b), (reach_of(a), pose_a, reach_of(b), pose_b)
        start = found.normal + 0.02 * rng.normal(size=3)
        assert found.distance > 0
        assert found.distance == pytest.approx(gap(*shapes, found.normal), abs=1e-9)
        assert found.distance >= signed_distance(*shapes, start) - 1e-7
        np.testing.assert_allclose(
            found.point_b - found.point_a, found.distance * found.normal, atol=1e-12
        )


@pytest.mark.parametrize("other", OTHERS)
def test_gradients_match_finite_differences_and_overlap_has_a_way_out(other, seeds):
    overlaps = 0
    for seed in seeds(150):
        rng = np.random.default_rng(seed)
        a, b = volume(rng, CLOUDS[seed % 7], 60), OTHERS[other](rng)
        pose_a, pose_b = pose(rng, 0.05), pose(rng, 0.1)
        found, way = distance(a, pose_a, b, pose_b), pin.Motion(rng.normal(size=6) / 2)
        if found.distance < 0:
            overlaps += 1
            pose_b.translation += (0.001 - found.distance) * found.normal
            assert distance(a, pose_a, b, pose_b).distance == pytest.approx(0.001, abs=1e-7)
            continue
        ahead, behind = (
            distance(a, pose_a * pin.exp6(way * h), b, pose_b).distance for h in (1e-7, -1e-7)
        )
        twist = pose_a.act(way)
        rate = -found.normal @ (twist.linear + np.cross(twist.angular, found.point_a))
        assert (ahead - behind) / 2e-7 == pytest.approx(rate, abs=1e-5)
    assert overlaps > 5


def test_the_gradient_is_continuous_where_faces_pass_through_parallel():
    """Stasse et al., Fig. 3-4."""
    box = Shape.box((0.2, 0.3, 0.1))

    def largest_jump(shape, steps):
        slopes = []
        for angle in np.linspace(-0.1, 0.1, steps):
            above = pin.SE3(pin.exp3(np.array([angle, 0, 0])), np.array([0.01, 0.0, 0.2]))
            found = distance(box, ORIGIN, shape, above)
            slopes.append(np.cross(found.point_b - above.translation, found.normal)[0])
        return np.abs(np.diff(slopes)).max()

    smooth = [largest_jump(StpBv(box.points, 3.0), steps) for steps in (20, 200, 2000)]
    assert smooth[0] / smooth[1] == pytest.approx(10, rel=0.1)
    assert smooth[1] / smooth[2] == pytest.approx(10, rel=0.1)
    assert min(largest_jump(box, steps) for steps in (20, 200, 2000)) > 0.25


def test_capsule_distances_equal_coals(seeds):
    for seed in seeds(500):
        rng = np.random.default_rng(seed)
        radii, lengths = rng.uniform(0.01, 0.1, 2), rng.choice([0.0, 0.1, 0.6], 2)
        ours = [
            Capsule((0, 0, -h / 2), (0, 0, h / 2), r) for r, h in zip(radii, lengths, strict=True)
        ]
        theirs = [coal.Capsule(r, h) for r, h in zip(radii, lengths, strict=True)]
        a, b = pose(rng, 0.1), pose(rng, 0.1)
        b.rotation = a.rotation if seed % 3 == 0 else b.rotation
        expected = coal.distance(
            theirs[0],
            transform(a),
            theirs[1],
            transform(b),
            coal.DistanceRequest(),
            coal.DistanceResult(),
        )
        assert distance(ours[0], a, ours[1], b).distance == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "ends", [((-1, 0, 0), (1, 0, 0)), ((0, 0, -0.5), (0, 0, 2)), ((0, 0, 0), (0, 0, 0))]
)
def test_capsules_whose_axes_meet_still_have_a_way_out(ends):
    a, b = Capsule((0, 0, -1), (0, 0, 1), 0.1), Capsule(*ends, 0.2)
    found = distance(a, ORIGIN, b, ORIGIN)
    assert found.distance == pytest.approx(-0.3)
    assert distance(a, ORIGIN, b, pin.SE3(np.eye(3), 0.4 * found.normal)).distance == pytest.approx(
        0.1
    )


def furthest_from(points, start, end):
    axis = end - start
    along = np.clip((points - start) @ axis / max(axis @ axis, 1e-30), 0, 1)
    return np.linalg.norm(points - start - along[:, None] * axis, axis=1).max()


@pytest.mark.parametrize("kind", CLOUDS)
@pytest.mark.tools
def test_a_fitted_capsule_holds_its_points_and_no_search_finds_one_much_smaller(kind):
    points = cloud(np.random.default_rng(1), kind, 20)
    capsule, sphere = Capsule.around(points, 0.01), Capsule.around(points, 0.01, sphere=True)
    for fitted in (capsule, sphere):
        assert furthest_from(points, *fitted.points) + 0.01 <= fitted.margin
    assert np.array_equal(*sphere.points)

    def size(x):
        radius = furthest_from(points, x[:3], x[3:]) + 0.01
        return np.pi * radius**2 * (np.linalg.norm(x[3:] - x[:3]) + 4 * radius / 3)

    best = differential_evolution(
        size, [(-0.4, 0.4)] * 6, rng=0, maxiter=120, popsize=8, polish=False
    )
    assert capsule.volume() <= 1.03 * best.fun


@pytest.mark.parametrize(
    "primitive",
    [
        coal.Sphere(0.1),
        coal.Capsule(0.1, 0.4),
        coal.Box(0.1, 0.2, 0.3),
        coal.Cylinder(0.1, 0.4),
        coal.Cone(0.1, 0.4),
        coal.Ellipsoid(0.1, 0.2, 0.3),
    ],
    ids=lambda primitive: type(primitive).__name__,
)
def test_coals_primitives_are_held_closely(primitive):
    rng, request = np.random.default_rng(0), coal.DistanceRequest()
    request.gjk_tolerance = 1e-10
    for _ in range(100):
        way = rng.normal(size=3)
        probe = pin.SE3(np.eye(3), way / np.linalg.norm(way))
        exact = coal.distance(
            primitive,
            transform(ORIGIN),
            coal.Sphere(0.1),
            transform(probe),
            request,
            coal.DistanceResult(),
        )
        assert (
            exact - 0.003
            <= distance(primitive, ORIGIN, Shape.sphere(0.1), probe).distance
            <= exact + 1e-9
        )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: StpBv([(0, 0, 0), (2, 0, 0)], 0.9), "big_radius must be from 1 m"),
        (lambda: StpBv([(0, 0, 0)], 0.1, margin=0.2), "big_radius must be from"),
        (lambda: StpBv(np.empty((0, 3)), 1.0), "needs 1 to"),
        (lambda: StpBv([(0, 0)], 1.0), "n x 3"),
        (lambda: StpBv([(0, 0, np.nan)], 1.0), "finite"),
        (lambda: StpBv([(0, 0, 0)], 1.0).support((0, 0, 0)), "length zero"),
        (lambda: Shape.box((1, -1, 1)), "size must be at least 0"),
        (lambda: distance("ball", ORIGIN, Shape.sphere(1), ORIGIN), "not str"),
        (lambda: distance(Shape.sphere(1), np.zeros((4, 4)), Shape.sphere(1), ORIGIN), "pose_a"),
    ],
)
def test_bad_shapes_are_refused(make, message):
    with pytest.raises(sot.SotError, match=message):
        make()
