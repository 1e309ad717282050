import itertools

import numpy as np
import pytest

import sot
import sot_learned
import sot_robots
from sot_learned import Fourier, JointSpaceDistance, Network, NothingToLearn, SupportVectors
from support.learned import PairJudge, box, chain, shoulder, verdict

QUICK = {"samples": 3000, "workers": 1}
HINGES = [("revolute", "1 0 0", "0 0 0"), ("revolute", "0 1 0", "0 0 0")]
STICK = box("0.02 0.02 0.2", "0 0 -0.2")


def ball(radius, at):
    shape = f'<sphere radius="{radius}"/>'
    return f'<collision><origin xyz="{at}"/><geometry>{shape}</geometry></collision>'


@pytest.fixture(scope="module")
def hinges(tmp_path_factory):
    robot = shoulder(tmp_path_factory.mktemp("robot"), second="continuous")
    return robot, JointSpaceDistance(robot, "l0", "l2", **QUICK)


@pytest.fixture(scope="module")
def trained(hinges):
    """A field of the hinges. Each approximator's is trained once."""
    fields = {}

    def train(approximator):
        if (key := repr(approximator)) not in fields:
            fields[key] = sot_learned.approximate(hinges[1], approximator, effort=0.2)
        return fields[key]

    return train


def test_the_distance_wraps_for_a_hinge_and_is_the_angle_to_contact(tmp_path):
    robot = chain(
        tmp_path, [ball(0.1, "0 0 1"), ball(0.1, "0 0 -1")], [("revolute", "1 0 0", "0 0 0")]
    )
    angles = np.array([0.5, -0.5, 3.0, -3.1, 0.5 + 2 * np.pi])
    distances, gradients = JointSpaceDistance(robot, "l0", "l1").evaluate(angles[:, None])
    contact = np.pi - 2 * np.arcsin(0.1)
    assert distances == pytest.approx(contact - np.array([0.5, 0.5, 3.0, 3.1, 0.5]), abs=1e-4)
    assert gradients[:, 0].tolist() == [-1, 1, -1, 1, -1]


def test_the_distance_does_not_wrap_for_a_slide(tmp_path):
    slide = ("prismatic", "1 0 0", "0 0 0", -0.5, 0.5)
    robot = chain(tmp_path, [ball(0.1, "0.6 0 0"), ball(0.1, "0 0 0")], [slide])
    distances, gradients = JointSpaceDistance(robot, "l0", "l1").evaluate([[-0.5], [0.0], [0.45]])
    radians_a_metre = np.pi / 1.2
    assert distances == pytest.approx(radians_a_metre * np.array([0.9, 0.4, -0.05]), abs=1e-4)
    assert gradients == pytest.approx(-radians_a_metre)
    field = sot_learned.learn(robot, "l0", "l1", effort=0.3, workers=1)
    missed, lost = verdict(robot, field, 5000)
    assert (missed, lost < 0.01) == (0, True)
    assert field.evaluate([0.2])[1] == pytest.approx(-radians_a_metre, rel=0.1)


def test_the_sampled_distance_matches_a_dense_grid(hinges):
    robot, distance = hinges
    judge, steps = (
        PairJudge(robot, ["l0"], ["l2"], distance.joints),
        np.linspace(-np.pi, np.pi, 200),
    )
    grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    collides, points = judge.collides(grid), judge.uniform(np.random.default_rng(0), 60)
    for point, is_hit, found in zip(
        points, judge.collides(points), distance.evaluate(points)[0], strict=True
    ):
        across = (grid[collides != is_hit] - point + np.pi) % (2 * np.pi) - np.pi
        assert found == pytest.approx((-1 if is_hit else 1) * np.hypot(*across.T).min(), abs=0.06)
    assert judge.collides(distance.surface).all()


@pytest.mark.parametrize(
    ("approximator", "most_lost"),
    [
        (Network(12), 0.03),
        pytest.param(Network(12, 6), 0.02, marks=pytest.mark.tools),
        pytest.param(Fourier(61), 0.03, marks=pytest.mark.tools),
        pytest.param(SupportVectors(60), 0.06, marks=pytest.mark.tools),
    ],
    ids=repr,
)
def test_no_approximator_reads_a_collision_as_free(hinges, trained, approximator, most_lost):
    robot, field = hinges[0], trained(approximator)
    missed, lost = verdict(robot, field, 30_000)
    assert (missed, lost < most_lost) == (0, True)
    assert field.quality.lost_range == pytest.approx(lost, abs=0.004)


@pytest.mark.tools
def test_an_offset_taken_from_the_training_samples_would_miss_collisions(hinges, trained):
    (robot, distance), field = hinges, trained(Network(12))
    naive = field._record._replace(offset=field.offset + field.evaluate(distance.surface)[0].max())
    assert verdict(robot, sot_learned.LearnedField(naive), 100_000)[0] > 0
    assert verdict(robot, field, 100_000)[0] == 0


@pytest.mark.tools
def test_the_sobolev_loss_brings_the_gradient_closer(hinges):
    distance, points = hinges[1], np.random.default_rng(0).uniform(-np.pi, np.pi, (3000, 2))
    errors = [
        sot_learned.approximate(distance, Network(12, 6, sobolev=weight), effort=0.1).evaluate(
            points
        )[1]
        - distance.evaluate(points)[1]
        for weight in (0.0, 1.0)
    ]
    assert np.mean(errors[1] ** 2) < 0.9 * np.mean(errors[0] ** 2)


@pytest.mark.tools
def test_a_collision_too_small_to_be_sampled_is_found_beside_a_hub_that_is_always_near(tmp_path):
    speck = np.array([0.9, 0.7])
    at = 0.39999 * np.array([-np.sin(0.7), np.sin(0.9) * np.cos(0.7), -np.cos(0.9) * np.cos(0.7)])
    body = box("1 1 0.1", "0 0 0.3") + ball(0.05, " ".join(map(str, at))) + ball(0.01, "0.0201 0 0")
    robot = chain(tmp_path, [body, "", ball(0.01, "0 0 0") + ball(0.05, "0 0 -0.3")], HINGES)
    judge = PairJudge(robot, ["l0"], ["l2"], ["j1", "j2"])
    assert judge.collides([speck, speck + 0.01]).tolist() == [True, False]
    field = sot_learned.learn(robot, "l0", "l2", effort=0.2, **QUICK)
    assert field.evaluate(speck)[0] < 0
    assert field.quality.lost_range < 0.1


def cubes(folder, *placed):
    """One mesh of several cubes, each (size, centre)."""
    faces, lines = (
        [(1, 2, 4, 3), (5, 7, 8, 6), (1, 5, 6, 2), (3, 4, 8, 7), (1, 3, 7, 5), (2, 6, 8, 4)],
        [],
    )
    for number, (size, centre) in enumerate(placed):
        corners = np.add(centre, size * np.array(list(itertools.product((-0.5, 0.5), repeat=3))))
        lines += [f"v {x} {y} {z}" for x, y, z in corners]
        lines += ["f " + " ".join(str(8 * number + i) for i in face) for face in faces]
    (folder / (name := f"{len(list(folder.iterdir()))}.obj")).write_text("\n".join(lines))
    return f'<collision><geometry><mesh filename="{name}"/></geometry></collision>'


@pytest.mark.parametrize(
    "inner", [pytest.param("tiny mesh", marks=pytest.mark.tools), "tiny ball", "in a cavity"]
)
def test_a_shape_wholly_inside_a_mesh_is_not_free(tmp_path, inner):
    cavity = [(-0.25, (0, 0.3, 0))] if inner == "in a cavity" else []
    shape = (
        ball(0.002, "0 0 -0.3") if inner == "tiny ball" else cubes(tmp_path, (0.004, (0, 0, -0.3)))
    )
    robot = chain(tmp_path, [cubes(tmp_path, (0.4, (0, 0.3, 0)), *cavity), "", shape], HINGES)
    inside = [[np.pi / 2, 0.0]]
    assert not PairJudge(robot, ["l0"], ["l2"], ["j1", "j2"]).collides(inside)[0]
    distance = JointSpaceDistance(robot, "l0", "l2", **QUICK)
    assert distance.evaluate(inside)[0] < -0.5
    if inner == "tiny mesh":
        assert sot_learned.approximate(distance, effort=0.1).evaluate(inside)[0] < -0.3


def test_both_boundaries_of_one_hinge_are_found_with_any_seed(tmp_path, seeds):
    robot = chain(tmp_path, [ball(0.1, "0 0 1"), ball(0.1, "0 0 -1")], HINGES[:1])
    robot.geometry.geometryObjects[0].disableCollision = True  # Pinocchio's flag has no say
    near = np.pi - 2 * np.arcsin(0.1) - 0.01
    for seed in seeds(12):
        distance = JointSpaceDistance(robot, "l0", "l1", seed=seed, workers=1)
        assert distance.evaluate([[near], [-near]])[0] == pytest.approx(0.01, abs=1e-4)


@pytest.mark.tools
def test_four_joints_with_a_slide_among_them(tmp_path):
    joints = [("revolute", axis, "0 0 0") for axis in ("1 0 0", "0 1 0", "0 0 1")]
    joints.append(("prismatic", "0 0 1", "0 0 0", -0.1, 0.1))
    robot = chain(
        tmp_path, [box("1 1 0.2", "0 0 0.25"), "", "", "", ball(0.05, "0.05 0 -0.3")], joints
    )
    distance = JointSpaceDistance(robot, "l0", "l4", samples=8000, workers=1)
    missed, lost = verdict(
        robot, sot_learned.approximate(distance, Network(24), effort=0.1), 30_000
    )
    assert (missed, lost < 0.15) == (0, True)


@pytest.mark.tools
def test_a_seed_gives_the_same_field_whatever_the_number_of_workers(hinges, monkeypatch):
    monkeypatch.setattr("sot_learned._truth.probe._WORTH_WORKERS", 0.0)
    records = [
        sot_learned.learn(
            hinges[0], "l0", "l2", Fourier(21), samples=1000, effort=0.1, seed=seed, workers=workers
        )._record
        for seed, workers in ((3, 1), (3, 2), (4, 1))
    ]
    assert records[0] == records[1]
    assert records[0].weights != records[2].weights


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("FL_LOWER_LEG", "FR_LOWER_LEG", "There are 6 joints between"),
        ("base_link", "FL_SHOULDER", "always collide"),
        ("FL_UPPER_LEG", "FL_FOOT", "never collide"),
        ("FL_FOOT", "FL_LOWER_LEG", "can move against each other"),
        ("base_link", "FL_UPER_LEG", "Did you mean 'FL_UPPER_LEG'"),
        ("base_link", [], "can move against each other"),
    ],
)
def test_pairs_with_nothing_to_learn_say_why(first, second, message):
    with pytest.raises(sot.SotError, match=message):
        sot_learned.learn(sot_robots.load("solo12"), first, second, samples=500, workers=1)


def test_pairs_that_meet_only_past_their_limits_or_at_home_say_so(tmp_path):
    robot = chain(
        tmp_path, [box("1 1 0.1", "0 0 0.3"), STICK], [("revolute", "1 0 0", "0 0 0", -1, 1)]
    )
    with pytest.raises(NothingToLearn, match="within their joints' limits"):
        sot_learned.learn(robot, "l0", "l1")
    robot = chain(tmp_path, [box("1 1 0.1", "0 0 -0.3"), STICK], [("revolute", "1 0 0", "0 0 0")])
    with pytest.raises(NothingToLearn, match="collide at the robot's home"):
        sot_learned.learn(robot, "l0", "l1")


@pytest.mark.parametrize(
    "options",
    [
        {"samples": 10},
        {"samples": 1e4},
        {"seed": -1},
        {"effort": 0},
        {"workers": 0},
        {"approximator": Network},
    ],
    ids=lambda options: next(iter(options)),
)
def test_a_bad_option_is_named(hinges, options):
    with pytest.raises(sot.SotError, match=next(iter(options))):
        sot_learned.learn(hinges[0], "l0", "l2", **options)


@pytest.mark.tools
def test_the_command_learns_saves_and_draws(sot_command, tmp_path, monkeypatch):
    robot = shoulder(tmp_path)
    monkeypatch.chdir(tmp_path)
    command = ("learn", "chain.urdf", "l0", "l2", "--samples", 1000, "--effort", 0.1, "--seed", 5)
    code, output = sot_command(
        *command, "--method", "fourier", "--size", 31, "--figure", "a fit.png"
    )
    assert code == 0
    assert all(word in output for word in ("Fourier(31) over j1, j2", "Sampling", "Training"))
    assert verdict(robot, sot_learned.load("chain-l0-l2.json", robot), 5000)[0] == 0
    assert (tmp_path / "a fit.png").read_bytes().startswith(b"\x89PNG")
    for more, message in {
        (): "chain-l0-l2.json exists",
        ("-o", "no/such/folder.json"): "Cannot write",
        ("-o", "a.json", "--figure", "a.txt"): "must end in",
        ("--size", "4,x"): "whole numbers",
        ("--size", "500"): "from 1 to 192",
    }.items():
        code, output = sot_command(*command, *more)
        assert (code, message in output, "Sampling" in output) == (1, True, False)
