"""The climber in MuJoCo, on what its LiDAR sees, judged by the true stairs."""

import numpy as np
import pinocchio as pin
import pytest

import sot
from sot_robots.tachyon import _gait as gait
from sot_robots.tachyon._demo import plots, trial
from sot_robots.tachyon._demo.stairs import Stairs


@pytest.mark.tools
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


@pytest.mark.tools
def test_it_turns_on_flat_ground_and_only_while_one_axle_is_up():
    def turning(climber):
        climber.velocity = 0.0, 0.4
        yield lambda _: climber._gait.swing
        yield 2.5
        climber.velocity = 0.0, 0.0
        yield 0.7

    run = trial.run(Stairs(0), script=turning)
    assert run.is_safe
    assert pin.log3(pin.XYZQUATToSE3(run.q[-1, :7]).rotation)[2] == pytest.approx(1.2, abs=0.05)
    for tick in run.ticks[::20]:
        state = sot.State(run.climber.robot, tick.reading.q)
        highest = max(state.position(f"{leg}_tyre")[2] for leg in ("LF", "LR"))
        assert highest > 0.065 or abs(tick.reading.v[5]) < 0.02


@pytest.mark.tools
@pytest.mark.parametrize("stairs", [Stairs(1, 0.7), Stairs(1, 1.5)])
@pytest.mark.parametrize("minds_its_nose", [False, True])
@pytest.mark.filterwarnings("default:The climber stops:sot.SotWarning")
def test_it_stops_before_a_wall(stairs, minds_its_nose, monkeypatch):
    if not minds_its_nose:
        monkeypatch.setattr(gait, "_OVERHANG", 0.0)

    def onwards(climber):
        climber.velocity = 0.25, 0
        yield 5.0

    run = trial.run(stairs, script=onwards)
    assert run.q[-1, 0] > 0.4
    # The top of the lower wall is seen, so the body's barrier knows of it too.
    assert ("body" in run.touches) == (not minds_its_nose and stairs.rise > 1.1)
