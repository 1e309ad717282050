import functools

import numpy as np
import pinocchio as pin
import pytest

import sot
from sot_robots.hrp2 import _guidance as guidance
from sot_robots.hrp2._arms import HAND
from sot_robots.hrp2._demo import camera, plots, rigs, trial
from sot_robots.hrp2._demo import command as demo
from sot_robots.hrp2._demo.world import World
from sot_robots.hrp2._grasp import DT

rig_of = functools.cache(rigs.rig)


@functools.cache
def usual_run(seed):
    return trial.run(rig_of("hrp2"), seed)


def missed(run, has_physics=False):
    return [aim for aim in demo.verdicts(run, has_physics=has_physics) if not aim[2]]


def events(run):
    return [event for _, event in run.grasp.events]


def jumps_at_changes(run):
    """In rad/s: the largest step of the command in the ticks that follow each change."""
    steps = np.abs(np.diff(run.velocity, axis=0)).max(axis=1)
    times = [time for time, event in run.grasp.events if "sets off" in event or "removes" in event]
    assert len(times) == 2
    return [steps[max(round(time / DT) - 1, 0) :][:120].max() for time in times]


def test_the_demo_meets_every_aim(sot_command, tmp_path):
    code, text = sot_command("demo", "hrp2-grasp", "--save", tmp_path / "a.npz")
    assert (code, text.count(" met")) == (0, 8)
    with np.load(tmp_path / "a.npz") as saved:
        assert saved["q"].shape == (len(saved["t"]), 37)
        assert saved["q"][-1, 0] > 1.0


def test_other_placements_are_grasped_with_a_continuous_command(seeds):
    for seed in seeds(1):
        run = usual_run(6 + seed)
        assert missed(run) == []
        assert max(jumps_at_changes(run)) < 0.2
        closing = round(run.grasp.events[1][0] / DT)
        assert run.q[closing + 160, 0] - run.q[closing - 160, 0] > 0.03  # it walks on meanwhile


def test_with_no_transition_the_command_jumps(monkeypatch):
    monkeypatch.setattr(sot, "Stack", functools.partial(sot.Stack, transition_time=0))
    assert min(jumps_at_changes(trial.run(rig_of("hrp2"), 6))) > 1.0


def test_without_avoidance_it_hits_the_ball_and_itself():
    contacts = trial.run(rig_of("hrp2"), model=None).contacts(10)
    assert any(pair.startswith("RARM") and pair.endswith("ball") for pair in contacts)
    assert any("LARM" in pair and "LLEG" in pair for pair in contacts)


@pytest.mark.tools
def test_without_the_detour_a_ball_met_head_on_holds_the_hand(monkeypatch):
    def longest_hold(run):
        hands = [sot.State(run.world.rig.robot, q).position(HAND) for q in run.q[:2000:20]]
        return min(np.array(hands)[40:, 0] - run.q[800:2000:20, 0])

    steered = longest_hold(usual_run(6))
    monkeypatch.setattr(guidance, "_MOST_DETOUR", 0.0)
    assert longest_hold(trial.run(rig_of("hrp2"), 6)) < steered - 0.05


@pytest.mark.parametrize("driver", ["kinematic", pytest.param("mujoco", marks=pytest.mark.tools)])
def test_it_feels_a_miss_and_tries_again(driver):
    run = trial.run(rig_of("hrp2"), 1, driver, dodge=True)
    closes = "closes the gripper"
    assert events(run)[1:5] == [closes, "feels nothing", closes, "feels the target"]
    assert missed(run, driver != "kinematic") == []


@pytest.mark.tools
def test_an_elbow_that_sways_in_physics_stays_off_the_ball():
    run = trial.run(rig_of("jvrc1"), 3, "mujoco")
    assert run.holds_target and not run.contacts()


def test_with_no_target_in_view_it_stays(monkeypatch):
    monkeypatch.setattr(World, "look", lambda *_: None)
    with pytest.warns(sot.SotWarning, match="The grasp sees no target"):
        run = trial.run(rig_of("hrp2"))
    assert (events(run), run.grasp.walker.steps) == (["sees no target"], 0)


@pytest.mark.tools
@pytest.mark.parametrize(
    ("name", "driver"), [("hrp2", "mc-udp"), ("jvrc1", "kinematic"), ("talos", "kinematic")]
)
def test_the_same_controller_runs_elsewhere(name, driver, sot_command):
    code, text = sot_command("demo", "hrp2-grasp", "--robot", name, "--driver", driver)
    assert code == 0, text


def test_the_camera_is_a_pinhole():
    pose = pin.SE3(pin.rpy.rpyToMatrix(0.3, -1.0, 2.0), np.array([1.0, 2.0, 3.0]))
    blob = camera.project(pose, centre := pose.act(np.array([0.2, -0.1, 2.0])))
    np.testing.assert_allclose(blob, (40, -20, 6))
    np.testing.assert_allclose(pose.act(camera.locate(blob)), centre)
    for hidden in [(0, 0, -2.0), (1.59, 0, 2.0), (0, 1.19, 2.0)]:
        assert camera.project(pose, pose.act(np.array(hidden))) is None


@pytest.mark.tools
def test_the_command_is_smoother_with_stpbvs_than_with_polytopes():
    runs = {name: trial.run(rig_of("hrp2"), model=name) for name in ("stpbv", "convex")}
    polytopes, stpbvs = (line.get_ydata().max() for line in plots.draw(runs).axes[1].lines)
    assert stpbvs < polytopes / 2


def test_when_it_loses_sight_of_the_target_it_stops(monkeypatch):
    look = World.look
    monkeypatch.setattr(
        World, "look", lambda w, reading: look(w, reading) if reading.time < 1 else None
    )
    with pytest.warns(sot.SotWarning, match="has lost sight"):
        run = trial.run(rig_of("hrp2"))
    assert events(run)[1:] == ["has lost sight of the target, and gives up", "stands"]
    assert run.travel < 0.6
