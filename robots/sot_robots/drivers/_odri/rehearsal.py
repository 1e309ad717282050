"""The files from which the stand-in is loaded."""

import json
from pathlib import Path

import sot
from sot_robots.drivers._mujoco import Mujoco
from sot_robots.drivers._mujoco_model import library
from sot_robots.solo._model import ARMATURE, FRICTION, MAX_TORQUE


def write_config(robot: sot.Robot, joints: list[str], folder: Path, *, real_time: bool) -> Path:
    """The robot is at home: on a stand if its base is fixed, and otherwise on the floor."""
    simulated = Mujoco(
        robot,
        max_torque=MAX_TORQUE,
        armature=ARMATURE,
        friction=FRICTION,
        stiffness=0.0,  # the stand-in has the motor boards' own law
        damping=0.0,
        imu="base_link",
    )
    model, config = str(folder / "solo.mjb"), folder / "solo.json"
    library().mj_saveModel(simulated.model, model)
    entries = {"model": model, "qpos": simulated.data.qpos.tolist(), "joints": joints}
    config.write_text(json.dumps(entries | {"real_time": real_time}), encoding="utf-8")
    return config
