"""The public class, on a terrain that is given."""

import contextlib
import functools

import numpy as np
import pytest

import sot
import sot_codegen
from sot_robots import tachyon
from sot_robots.drivers import Kinematic, Mujoco
from sot_robots.perception import Foothold, Terrain
from sot_robots.tachyon import Climber
from sot_robots.tachyon import _gait as gait
from sot_robots.tachyon import _ground_model as gm
from sot_robots.tachyon._climber import DT
from sot_robots.tachyon._demo import trial
from sot_robots.tachyon._figures import LEGS


def strip(height, start, end):
    return Foothold(height, np.array([(start, -1.0), (end, -1.0), (end, 1.0), (start, 1.0)]))


FLOOR = strip(0.0, -1, 0.62)
ONE_STEP = Terrain(
    (FLOOR, strip(0.165, 0.75, 3)), np.array([[0.835, 0, 0.0825, 0.125, 1, 0.0825, 0]])
)


robot_of = functools.cache(tachyon.load)


def driven(
    terrain, seconds, meddle=lambda climber: None, watch=lambda climber, tick: None, **options
):
    """With no physics, and a terrain that is given. Returns the wheels' centres at the end."""
    climber = Climber(robot_of(), terrain, **options)
    climber.velocity = 0.25, 0
    meddle(climber)
    driver, watchers = Kinematic(robot_of(), climber.dt), [functools.partial(watch, climber)]
    report = sot.run(climber, driver, duration=seconds, watchers=watchers)
    return wheels_of(driver.sense().q), report


def at(*velocity):
    return lambda climber: setattr(climber, "velocity", velocity)


def wheels_of(q):
    state = sot.State(robot_of(), q)
    return np.array([state.position(f"{leg}_tyre") for leg in LEGS])


@pytest.mark.parametrize(
    ("footholds", "furthest"),
    [
        ((), 0.24),
        ((FLOOR,), 0.45),
        ((FLOOR, strip(0.3, 0.75, 3)), 0.45),  # too high
        ((FLOOR, strip(0.1, 1.0, 3)), 0.45),  # too far
        ((FLOOR, strip(-0.15, 0.75, 3)), 0.45),  # down
    ],
)
def test_with_no_foothold_ahead_it_stops(footholds, furthest):
    with pytest.warns(sot.SotWarning, match="no foothold") as said:
        wheels, report = driven(Terrain(footholds), 4.5, dt=0.005)
    assert len(said) == 1
    assert furthest - 0.02 < wheels[:, 0].max() <= furthest + 1e-6
    assert report.troubled_ticks == 0


@pytest.mark.parametrize("is_filtered", [True, False])
def test_the_barriers_alone_hold_a_reference_that_ignores_the_footholds(is_filtered, monkeypatch):
    monkeypatch.setattr(gait, "INSET", -1.0)
    monkeypatch.setattr(gait, "_OVERHANG", -1.0)
    barriers = lambda c: is_filtered or c.filter.remove(*c.filter.barriers)  # noqa: E731
    assert (driven(Terrain((FLOOR,)), 2.5, barriers)[0][:, 0].max() < 0.621) == is_filtered


@pytest.mark.parametrize("name", ["toes", "knees", "stability", "foot height", "LF_hip out"])
def test_each_barrier_holds_against_a_hostile_input_that_would_break_it(name):
    robot = robot_of()
    index, push = {
        "toes": (gm.AHEAD, 2.0),
        "knees": (gm.BODY_Z, 3.0),
        "stability": (gm.BODY_X, 1.0),
        "foot height": (gm.FEET_Z.start, -1.0),
        "LF_hip out": (gm.BODY_Z, -1.5),
    }[name]
    for is_on in (True, False):
        climber = Climber(robot, ONE_STEP._replace(footholds=()))
        climber(sot.Reading(0.0, robot.home, np.zeros(robot.nv)))
        model, safety, least = climber._model, climber.filter, np.inf
        safety.remove(*(barrier for barrier in safety.barriers if barrier.name != name))
        for _ in range(900):
            safe = safety(nominal := push * np.eye(gm.SIZE)[index], model.q, model.v).input
            least = min(least, safety.clearances()[name].min())
            model.advance(safe if is_on else nominal, DT)
        assert (least > -1e-4) == is_on


@pytest.mark.tools
def test_the_filter_exports_and_gives_the_same_commands_through_a_step(tmp_path, monkeypatch):
    monkeypatch.setenv("CFLAGS", "-O0")
    gaps, changes = [], []

    def twin(climber):
        original, tiles = climber.filter, climber._safety.tiles
        sot_codegen.export(original, tmp_path)
        loaded = sot_codegen.load(tmp_path)

        class Both:
            set_bounds = original.set_bounds

            def __call__(self, *arguments):
                found = original(*arguments)
                if climber._clock.ticks % 10 == 0:
                    for barrier in (each for each in original.barriers if "foot" in each.name):
                        loaded.set(barrier, planes=barrier._planes)
                    for tile in tiles[:2]:
                        loaded.move(tile, tile.pose)
                    lower, upper, _ = original._settings.inputs
                    loaded.set("input", lower=lower, upper=upper)
                    gaps.append(np.abs(loaded(*arguments).input - found.input).max())
                    changes.append(np.abs(arguments[0] - found.input).max())
                return found

        climber._safety.filter = Both()

    wheels, _ = driven(ONE_STEP, 7.0, twin, height=trial.LOW)
    assert wheels[:3, 2].min() > 0.2
    assert max(gaps) < 1e-6
    assert max(changes) > 0.1


@pytest.mark.parametrize(
    ("later", "message"),
    [
        (Terrain(), "no known foothold"),
        (Terrain((strip(0, -1, 0.1),)), "no known foothold"),
        (Terrain((strip(0, -1, 3),), time=-3.5), "out of date"),
    ],
)
def test_it_stops_and_says_so_when_the_ground_is_no_longer_known(later, message):
    first = Terrain((strip(0, -1, 3),))
    wheels, report = driven(lambda time, _: first if time < 0.5 else later, 1.5)
    assert message in report.first_trouble
    assert wheels[:, 0].max() < 0.24 + 0.15


@pytest.mark.parametrize("looks_first", [True, False])
@pytest.mark.filterwarnings("ignore:The climber does NOT keep velocity limits")
def test_it_does_not_turn_where_a_wheel_would_leave_its_foothold(looks_first, monkeypatch):
    if not looks_first:
        monkeypatch.setattr(gait.Gait, "_has_room_to_turn", lambda *_: True)
    narrow, speeds = Foothold(0.0, strip(0, -1, 1).corners * (1, 0.35)), []
    watch = lambda _, tick: speeds.append(np.abs(tick.reading.v[:2]).max())  # noqa: E731
    says_so = pytest.warns(sot.SotWarning, match="does not turn, since a wheel or the body")
    with says_so if looks_first else contextlib.nullcontext():
        driven(Terrain((narrow,)), 1.5, at(0, 0.5), watch)
    assert (max(speeds) < 0.01) == looks_first


def in_mujoco(robot, dt):
    step = sot.Obstacle(sot.Shape.box((3.0, 2.0, 0.165)), (2.21, 0, 0.0825))
    grip, passive = {"MF_tyre": 0.02, "MR_tyre": 0.02}, ["MF_wheel", "MR_wheel"]
    return Mujoco(robot, dt, terrain=[step], grip=grip, passive=passive)


@pytest.mark.parametrize("make_driver", [Kinematic, in_mujoco])
def test_it_climbs_a_step_on_any_driver_at_the_longest_period(make_driver):
    climber, landed = Climber(robot_of(), ONE_STEP, dt=0.005), []
    climber.velocity = 0.25, 0.0
    driver = make_driver(robot_of(), climber.dt)
    report = sot.run(
        climber, driver, duration=10, watchers=[lambda _: landed.extend(climber.landed)]
    )
    assert (report.troubled_ticks, climber.blocked, sorted(landed)) == (0, "", sorted(LEGS))
    np.testing.assert_allclose(wheels_of(driver.sense().q)[:, 2], 0.165 + 0.06, atol=0.005)


def test_with_room_it_turns_at_its_rate_and_says_nothing():
    wheels, report = driven(Terrain((strip(0, -1, 1),)), 3.0, at(0, 0.4), dt=0.005)
    x, y, _ = wheels[1] - wheels[4]
    assert (np.arctan2(y, x), report.troubled_ticks) == (pytest.approx(1.2, abs=0.05), 0)


def test_it_says_that_it_does_not_turn_on_a_step_until_it_is_no_longer_asked_to():
    def script():
        climber.velocity = 0.25, 0.0
        yield lambda _: climber.landed
        climber.velocity = 0.0, 0.3
        yield 1.5
        assert "not all rolling on one level" in climber.blocked
        climber.velocity = 0.0, 0.0
        yield 0.05

    climber = Climber(robot_of(), ONE_STEP, dt=0.005)
    with pytest.warns(sot.SotWarning, match="does not turn") as said:
        sot.run(climber, Kinematic(robot_of()), sequence=script(), duration=10)
    assert (len(said), climber.blocked) == (1, "")


@pytest.mark.parametrize(
    ("terrain", "velocity", "words"),
    [
        (Terrain(), (0, 0.3), "no foothold is known under"),
        (Terrain((strip(0, -0.5, 1),)), (-0.25, 0), "behind"),
    ],
)
def test_it_says_why_it_neither_turns_nor_reverses(terrain, velocity, words):
    with pytest.warns(sot.SotWarning, match=words):
        driven(terrain, 4.0, at(*velocity), dt=0.005)


def edges_at(*places):
    return np.array([(x, y, 0.05, 0.125, 0.5, 0.05, 0) for x, y in places])


def test_the_edges_of_a_fixed_terrain_get_their_barriers_as_they_come_near():
    boxes, least = edges_at(*[(-1.2, 0)] * 20, (1.6, 0)), []
    watch = lambda climber, _: least.append(climber.filter.clearances()["body"].min())  # noqa: E731
    driven(Terrain((strip(0, -1, 5),), boxes), 4.0, watch=watch, dt=0.005)
    assert least[-1] < 0.3 < least[0]


def test_it_warns_of_near_edges_that_get_no_barrier():
    with pytest.warns(sot.SotWarning, match="more edges near"):
        driven(Terrain((FLOOR,), edges_at(*[(0.75, 0)] * 21)), 0.01)


def test_bad_set_ups_are_named(talos):
    robot, wide = robot_of(), tachyon.load()
    wide.model.jointPlacements[wide.joint("LF_hip").id].translation[1] += 0.05
    clockwise, round_one = FLOOR.corners[::-1], [(np.cos(a), np.sin(a)) for a in np.arange(9) * 0.6]
    for make, message in [
        (lambda: Climber(tachyon.load(floating_base=False), ONE_STEP), "floating base"),
        (lambda: Climber(talos, ONE_STEP), "no joint 'LF_hip'"),
        (lambda: Climber(tachyon.load(locked=["RR_knee"]), ONE_STEP), "RR_knee .* not locked"),
        (lambda: Climber(sot.Robot(wide.model), ONE_STEP), "LF_wheel .* is 0.050 m from"),
        (lambda: Climber(robot, [FLOOR]), "must be a Terrain"),
        (lambda: driven(lambda *_: None, 0.01), "must be a Terrain"),
        (lambda: Climber(robot, Terrain((FLOOR.corners,))), "must be a Foothold"),
        (lambda: Climber(robot, Terrain((Foothold(0, clockwise),))), "counter-clockwise"),
        (lambda: Climber(robot, Terrain((FLOOR, Foothold(0, round_one)))), "Foothold 1 .* 3 to 8"),
        (lambda: Climber(robot, Terrain((strip(np.nan, 0, 1),))), "height must be finite"),
        (lambda: Climber(robot, Terrain((), np.zeros((1, 6)))), "n x 7"),
        (lambda: Climber(robot, Terrain((), np.zeros((1, 7)))), "half-extents"),
        (lambda: Climber(robot, ONE_STEP, dt=0.01), "at most 0.005"),
        (lambda: Climber(robot, ONE_STEP, height=0.1), "at least 0.22"),
        (lambda: Climber(robot, ONE_STEP, height=1.0), "at most 0.69"),
        (lambda: driven(ONE_STEP, 0.01, at(0.3, 0)), "at most 0.25 m/s"),
        (lambda: driven(ONE_STEP, 0.01, at(0, -1)), "at most 0.5 rad/s"),
        (lambda: driven(ONE_STEP, 0.01, at(0.1)), "length 2"),
        (lambda: Climber(robot, ONE_STEP).body_goal, "before its first tick"),
        (lambda: sot.run(Climber(robot, ONE_STEP), Kinematic(robot)), "made for dt=0.001"),
    ]:
        with pytest.raises(sot.SotError, match=message):
            make()


def test_what_it_would_not_honour_is_refused_or_draws_a_warning():
    robot = tachyon.load()
    climber = Climber(robot, Terrain([strip(0.0, -2, 2)]))
    for name in ("terrain", "height"):
        with pytest.raises(sot.SotError, match=f"reads its {name} only when it is made"):
            setattr(climber, name, 0.5)
    climber.velocity, robot.model.velocityLimit[6:] = (0.25, 0), 0.01
    with pytest.warns(sot.SotWarning, match="does NOT keep velocity limits"):
        sot.run(climber, Kinematic(tachyon.load(), climber.dt), duration=0.3)
