import functools

import numpy as np
import pinocchio as pin
import pytest

import sot
import sot_codegen
import sot_robots
from sot_robots._models.tachyon_figures import LEGS
from sot_robots._tachyon import gait, plots, trial
from sot_robots._tachyon import ground_model as gm
from sot_robots._tachyon.controller import DT, Climber
from sot_robots._tachyon.trial import Stairs
from sot_robots.drivers import Kinematic
from sot_robots.perception import Foothold, Terrain


def strip(height, start, end):
    return Foothold(height, np.array([(start, -1.0), (end, -1.0), (end, 1.0), (start, 1.0)]))


FLOOR = strip(0.0, -1, 0.62)
ONE_STEP = Terrain(
    (FLOOR, strip(0.165, 0.75, 3)), np.array([[0.835, 0, 0.0825, 0.125, 1, 0.0825, 0]])
)


def driven(terrain, seconds, meddle=lambda climber: None, watch=lambda climber, tick: None):
    """With no physics, and a terrain that is given. Returns the wheels' centres at the end."""
    robot = sot_robots.load("tachyon3")
    (climber := Climber(robot, terrain if callable(terrain) else lambda *_: terrain)).drive(
        (0.25, 0)
    )
    meddle(climber)
    options = {"duration": seconds, "watchers": [functools.partial(watch, climber)]}
    report = sot.run(climber, driver := Kinematic(robot, DT), **options)
    state = sot.State(robot, driver.sense().q)
    return np.array([state.position(f"{leg}_tyre") for leg in LEGS]), report


def test_the_demo_climbs_the_papers_stairs(sot_command, tmp_path):
    code, text = sot_command("demo", "tachyon-stairs", "--save", tmp_path / "a.npz")
    assert (code, text.count("  met")) == (0, 6), text
    with np.load(tmp_path / "a.npz") as saved:
        assert saved["q"][-1, 2] - saved["q"][0, 2] == pytest.approx(5 * 0.165, abs=0.01)


@pytest.mark.tools
def test_seeded_stairs_are_climbed(seeds):
    for seed in seeds(1):
        run = trial.run(Stairs.of_seed(seed)._replace(steps=3), seed=seed)
        assert (run.has_climbed, run.is_safe, run.height_error < 0.01) == (True, True, True)


@pytest.mark.tools
def test_a_low_body_is_lifted_clear_by_its_barrier_and_collides_without():
    on, off = (trial.run(Stairs(1), is_low=True, guards_body=each) for each in (True, False))
    assert (on.has_climbed, on.is_safe, list(off.touches)) == (True, True, ["body"])
    assert (on.q[:, 2] - on.body_goals).max() > 0.02
    assert 0 < np.min(on.clearances, axis=0)[:2].min() < 0.01
    assert len(plots.draw(on, off, on).axes) == 4


def test_it_turns_on_flat_ground_and_only_while_one_axle_is_up():
    def turning(climber):
        climber.drive((0.0, 0.4))
        yield lambda _: climber.gait.swing
        yield 2.5
        climber.drive((0.0, 0.0))
        yield 0.7

    run = trial.run(Stairs(0), script=turning)
    assert run.is_safe
    assert pin.log3(pin.XYZQUATToSE3(run.q[-1, :7]).rotation)[2] == pytest.approx(1.2, abs=0.05)
    for tick in run.ticks[::20]:
        state = sot.State(run.climber.robot, tick.reading.q)
        highest = max(state.position(f"{leg}_tyre")[2] for leg in ("LF", "LR"))
        assert highest > 0.065 or abs(tick.reading.v[5]) < 0.02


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
    wheels, report = driven(Terrain(footholds), 3.0)
    assert furthest - 0.02 < wheels[:, 0].max() <= furthest + 1e-6
    assert report.troubled_ticks == 0


@pytest.mark.parametrize("is_filtered", [True, False])
def test_the_barriers_alone_hold_a_reference_that_ignores_the_footholds(is_filtered, monkeypatch):
    monkeypatch.setattr(gait, "INSET", -1.0)
    monkeypatch.setattr(gait, "_OVERHANG", -1.0)
    barriers = lambda c: is_filtered or c.safety.filter.remove(*c.safety.filter.barriers)  # noqa: E731
    assert (driven(Terrain((FLOOR,)), 2.5, barriers)[0][:, 0].max() < 0.621) == is_filtered


@pytest.mark.parametrize("name", ["toes", "knees", "stability", "foot height", "LF_hip out"])
def test_each_barrier_holds_against_a_hostile_input_that_would_break_it(name):
    robot = sot_robots.load("tachyon3")
    index, push = {
        "toes": (gm.AHEAD, 2.0),
        "knees": (gm.BODY_Z, 3.0),
        "stability": (gm.BODY_X, 1.0),
        "foot height": (gm.FEET_Z.start, -1.0),
        "LF_hip out": (gm.BODY_Z, -1.5),
    }[name]
    for is_on in (True, False):
        climber = Climber(robot, lambda *_: ONE_STEP._replace(footholds=()))
        climber(sot.Reading(0.0, robot.home, np.zeros(robot.nv)))
        model, safety, least = climber.model, climber.safety.filter, np.inf
        safety.remove(*(barrier for barrier in safety.barriers if barrier.name != name))
        for _ in range(900):
            safe = safety(nominal := push * np.eye(gm.SIZE)[index], model.q, model.v).input
            least = min(least, safety.clearances()[name].min())
            model.advance(safe if is_on else nominal, DT)
        assert (least > -1e-4) == is_on


def test_the_filter_exports_and_gives_the_same_commands_through_a_step(tmp_path, monkeypatch):
    monkeypatch.setenv("CFLAGS", "-O0")
    gaps, changes = [], []

    def twin(climber):
        original, tiles = climber.safety.filter, climber.safety.tiles
        sot_codegen.export(original, tmp_path)
        loaded = sot_codegen.load(tmp_path)

        class Both:
            set_bounds = original.set_bounds

            def __call__(self, *arguments):
                found = original(*arguments)
                if climber._ticks % 10 == 0:
                    for barrier in (each for each in original.barriers if "foot" in each.name):
                        loaded.set(barrier, planes=barrier._planes)
                    for tile in tiles[:2]:
                        loaded.move(tile, tile.pose)
                    lower, upper, _ = original._setup.inputs
                    loaded.set("input", lower=lower, upper=upper)
                    gaps.append(np.abs(loaded(*arguments).input - found.input).max())
                    changes.append(np.abs(arguments[0] - found.input).max())
                return found

        climber.safety.filter, climber._height = Both(), trial.LOW

    wheels, _ = driven(ONE_STEP, 7.0, twin)
    assert wheels[:3, 2].min() > 0.2
    assert max(gaps) < 1e-6
    assert max(changes) > 0.1


@pytest.mark.tools
@pytest.mark.parametrize("stairs", [Stairs(1, 0.7), Stairs(1, 1.5)])
@pytest.mark.parametrize("minds_its_nose", [False, True])
def test_it_stops_before_a_wall(stairs, minds_its_nose, monkeypatch):
    if not minds_its_nose:
        monkeypatch.setattr(gait, "_OVERHANG", 0.0)

    def onwards(climber):
        climber.drive((0.25, 0))
        yield 5.0

    run = trial.run(stairs, script=onwards)
    assert run.q[-1, 0] > 0.4
    # The top of the lower wall is seen, so the body's barrier knows of it too.
    assert ("body" in run.touches) == (not minds_its_nose and stairs.rise > 1.1)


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
def test_it_does_not_turn_where_a_wheel_would_leave_its_foothold(looks_first, monkeypatch):
    if not looks_first:
        monkeypatch.setattr(gait.Gait, "_has_room_to_turn", lambda *_: True)
    narrow, speeds = Foothold(0.0, strip(0, -1, 1).corners * (1, 0.35)), []
    watch = lambda _, tick: speeds.append(np.abs(tick.reading.v[:2]).max())  # noqa: E731
    driven(Terrain((narrow,)), 1.5, lambda climber: climber.drive((0, 0.5)), watch)
    assert (max(speeds) < 0.01) == looks_first
