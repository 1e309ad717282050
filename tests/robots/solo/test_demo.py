import numpy as np
import pinocchio as pin
import pytest

import sot
from sot_constraints import SafetyTorque, Spring
from sot_robots.solo._demo import command, motions
from sot_robots.solo._demo.stand import DT
from sot_robots.solo._model import ARMATURE, FRICTION, MAX_TORQUE
from support.collisions import Judge, robot_of
from support.solo import stand_and_layer


def test_the_simulated_robot_has_pinocchios_dynamics_and_cannot_touch_itself():
    stand = stand_and_layer()[0]
    model, (q, v) = stand.robot.model.copy(), np.random.default_rng(0).uniform(-2, 2, (2, 12))
    model.armature[:] = ARMATURE
    trace = stand.run(lambda *_: (sot.Command(torque=5 * v), np.zeros(12)), 2, None, (q, v))
    torque = np.clip(5 * v, -MAX_TORQUE, MAX_TORQUE)
    expected = pin.aba(model, model.createData(), q, v, torque - FRICTION * trace.v[1])
    assert (trace.v[1] - v) / DT == pytest.approx(expected, rel=1e-6)
    assert stand.simulated.ngeom == 0


def test_the_demo_keeps_the_meshes_apart(sot_command, tmp_path):
    code, output = sot_command(
        "demo", "solo-safety", "--save", tmp_path / "run.npz", "--plot", tmp_path / "run.png"
    )
    assert code == 0
    assert "base_link_0 / FL_UPPER_LEG_0" in output
    with np.load(tmp_path / "run.npz") as saved:
        t, path = saved["t"], saved["q"]
    assert path.shape == (len(t), 19)
    assert np.ptp(path[:, 7]) > 1
    assert not any(map(Judge(robot_of("solo12")).touches, path[::3]))
    assert (tmp_path / "run.png").stat().st_size > 10_000


def test_the_demo_fails_with_the_papers_soft_spring_alone(sot_command, monkeypatch):
    def weak(robot):
        return SafetyTorque(robot, spring=Spring(0.05, 60.0), angular_spring=Spring(0, 0))

    monkeypatch.setattr(command, "safety_layer", weak)
    monkeypatch.setattr(motions, "LAPS", 1)
    code, output = sot_command("demo", "solo-safety")
    assert (code, "Missed its aim" in output) == (1, True)
