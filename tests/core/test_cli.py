import coal
import numpy as np
import pinocchio as pin
import pytest

import sot_robots
from sot_robots._demos import reach
from support.collisions import Judge
from support.robots import LEFT_HAND, LIMIT, SAMPLES, SOLES, chain_urdf, com_of, pose_of


def test_the_demo_keeps_its_feet_and_balance_while_the_hands_move(sot_command, talos, tmp_path):
    code, output = sot_command("demo", "reach", "--save", tmp_path / "a run.npz")
    assert code == 0
    assert all(word in output for word in ("feet", "centre of mass", "hands", "gaze", "Tick time"))
    with np.load(tmp_path / "a run.npz") as saved:
        t, path = saved["t"], saved["q"]
    assert path.shape == (len(t), talos.nq)

    def travel(measure):
        return np.ptp([measure(q) for q in path[::10]], axis=0).max()

    for sole in SOLES:
        assert travel(lambda q, sole=sole: pose_of(talos, q, sole).homogeneous) < 1e-4
    judge, ball = (
        Judge(talos),
        (coal.Sphere(reach.BALL_RADIUS), pin.SE3(np.eye(3), np.array(reach.BALL_CENTRE))),
    )
    assert not any(judge.touches(q) or judge.touches_obstacle(q, *ball) for q in path[::5])
    assert travel(lambda q: com_of(talos, q)) < 1e-4
    assert travel(lambda q: pose_of(talos, q, LEFT_HAND).translation) > 0.25


def test_the_demos_ball_is_in_the_way(sot_command, talos, tmp_path, monkeypatch):
    ball = coal.Sphere(reach.BALL_RADIUS), pin.SE3(np.eye(3), np.array(reach.BALL_CENTRE))
    monkeypatch.setattr(reach, "DURATION", 4.0)
    monkeypatch.setattr(reach, "BALL_CENTRE", (9.0, 9.0, 9.0))
    sot_command("demo", "reach", "--save", tmp_path / "run.npz")
    with np.load(tmp_path / "run.npz") as saved:
        assert any(Judge(talos).touches_obstacle(q, *ball) for q in saved["q"][::20])


def test_fit_reports_and_caches(sot_command, tmp_path, monkeypatch):
    monkeypatch.setenv("SOT_CACHE_DIR", str(tmp_path))
    code, output = sot_command("fit", SAMPLES / "arm.urdf")
    assert code == 0
    assert all(
        text in output for text in ("'stpbv'", "'capsule'", "avant-bras_0", "convex hull (%)")
    )
    assert len(list(tmp_path.glob("*.npz"))) == 2


def test_the_demo_fails_if_it_misses(sot_command, monkeypatch):
    monkeypatch.setattr(reach, "DURATION", 2.0)
    monkeypatch.setattr(reach, "HAND_TRAVEL", np.array([2.0, 0.0, 0.0]))
    code, output = sot_command("demo", "reach")
    assert code == 1
    assert "Missed its aim: hands" in output


@pytest.mark.parametrize(
    ("name", "frame", "point", "feet"),
    [
        ("panda", "panda_hand", (0.3, -0.3, 0.4), ()),
        ("talos", LEFT_HAND, (0.4, 0.3, 1.1), SOLES),
        ("jvrc1", "l_wrist", (0.4, 0.3, 1.0), ("l_ankle", "r_ankle")),
        ("solo12", "FL_FOOT", (0.25, 0.15, 0.1), ("FR_FOOT", "HL_FOOT", "HR_FOOT")),
    ],
)
def test_reach(sot_command, tmp_path, name, frame, point, feet):
    assert sot_command("reach", name, frame, *point, "--save", tmp_path / "run.npz")[0] == 0
    with np.load(tmp_path / "run.npz") as saved:
        robot, q = sot_robots.load(name), saved["q"][-1]
    np.testing.assert_allclose(pose_of(robot, q, frame).translation, point, atol=1e-4)
    for foot in feet:
        places = (pose_of(robot, each, foot).translation for each in (q, robot.home))
        np.testing.assert_allclose(*places, atol=1e-4)


def test_reach_with_a_urdf_that_starts_stretched(sot_command):
    assert sot_command("reach", SAMPLES / "arm.urdf", "pince", 0.3, 0, 0.1)[0] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("reach", "ur5", "tool0", 3, 0, 0), "Not reached"),
        (("reach", "ur5", "tool", 0, 0, 0), "Did you mean 'tool0'"),
        (("reach", "ur5", "tool0", "nan", 0, 0), "must be finite"),
        (("reach", "ur5", "tool0", 0.4, 0, 0.4, "--save", "no/such/folder.npz"), "Cannot write"),
        (("inspect", "tallos"), "Did you mean 'talos'"),
        (("inspect", "absent.urdf"), "does not exist"),
        (("demo", "dance"), "dance"),
        (("plot", "--colum", "q", "a.mcap"), "No such option"),
    ],
)
def test_failures_exit_non_zero_with_the_cause(sot_command, arguments, message):
    code, output = sot_command(*arguments)
    assert code != 0
    assert message in output


def test_inspect_lists_joints_limits_and_frames(sot_command):
    code, output = sot_command("inspect", SAMPLES / "arm.urdf", "--srdf", SAMPLES / "arm.srdf")
    lines = [line.split() for line in output.splitlines()]
    assert code == 0
    assert ["épaule", "revolute", "-1.5", "2.5", "1.25", "0.5"] in lines
    assert ["bras", "épaule", "0", "0", "0.1"] in lines
    assert "Nothing suspect" in output


def test_inspect_names_what_is_suspect_and_prints_names_as_text(sot_command, tmp_path):
    text = chain_urdf(
        ("revolute", '<limit lower="-180" upper="180" velocity="0" effort="1"/>'),
        ("revolute", LIMIT + '<mimic joint="j0"/>'),
    )
    mesh = '<collision><geometry><mesh filename="lost.stl"/></geometry></collision>'
    text = text.replace('"base"/>', f'"base">{mesh}</link>', 1).replace(
        '"tip"', '"[/bold]&#155;tip"'
    )
    (tmp_path / "a.urdf").write_text(text)
    output = sot_command("inspect", tmp_path / "a.urdf")[1]
    for suspect in (
        "degrees, or a placeholder?): j0",
        "velocity limit of 0",
        "leader j0 to -1 to 1",
        "lost.stl",
    ):
        assert suspect in output
    assert "[/bold]\\x9btip" in output
