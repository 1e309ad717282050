"""An approximate Tachyon 3. The legs' layout, the hips' ranges and the knees' stroke are those of
Takasugi et al.; every other figure is ours. In m, rad and kg. `make generate` writes its files."""

from pathlib import Path

import numpy as np

from sot_robots._description import Description, prism

FOLDER = Path(__file__).with_name("description")
LEGS = ("LF", "MF", "RF", "LR", "MR", "RR")
OUTWARD = np.array([1.0, 1, 1, -1, -1, -1])
HIP_X, HIP_Y = 0.1 * OUTWARD, np.array([0.28, 0, -0.28] * 2)
IS_DRIVEN = HIP_Y != 0
HIP_ENDS = np.radians([(0, 45) if is_side else (-5, 45) for is_side in IS_DRIVEN])
"""Outward, from straight down."""
SHORTEST, LONGEST = 0.25, 0.75
"""From a hip to its wheel's centre."""
WHEEL_RADIUS = 0.06
BODY_HALF, BODY_CENTRE = (0.45, 0.2, 0.07), (0.0, 0.0, -0.07)
LIDAR = (0.0, 0.0, 0.7)
SPREAD, HEIGHT = 0.14, 0.32
"""At home: how far a wheel's centre is outward of its hip, and below it."""


def describe() -> Description:
    model = Description("tachyon3", "An approximation of Tachyon 3, not its maker's model.")
    (x, y, z), top = BODY_HALF, BODY_CENTRE[2] + BODY_HALF[2]
    mast = _rod(top, LIDAR[2], 0.012)
    model.link(
        "body", 30.0, [prism((top - 2 * z, -x, x, -y, y), (top, -x, x, -y, y), chamfer=0), mast]
    )
    home = {"root_joint": np.array([0, 0, HEIGHT + WHEEL_RADIUS, 0, 0, 0, 1])}
    for index, leg in enumerate(LEGS):
        thigh, shin, tyre = (f"{leg}_{part}" for part in ("thigh", "shin", "tyre"))
        (lower, upper), place = HIP_ENDS[index], (HIP_X[index], HIP_Y[index], 0)
        hip = {"lower": lower, "upper": upper, "effort": 300, "velocity": 6}
        knee = {"lower": SHORTEST, "upper": LONGEST, "effort": 3000, "velocity": 2}
        model.joint(
            f"{leg}_hip", "revolute", ("body", thigh), place, (0, -OUTWARD[index], 0), **hip
        )
        model.joint(f"{leg}_knee", "prismatic", (thigh, shin), (0, 0, 0), (0, 0, -1), **knee)
        model.joint(
            f"{leg}_wheel", "continuous", (shin, tyre), (0, 0, 0), (0, 1, 0), effort=20, velocity=30
        )
        model.link(thigh, 1.0, [_rod(-0.14, 0.08, 0.035)])
        model.link(shin, 0.6, [_rod(0.0, 0.62, 0.012)])
        model.ball(tyre, 0.6, WHEEL_RADIUS)
        for pair in ((thigh, shin), (shin, tyre), ("body", thigh), ("body", shin)):
            model.neighbours(*pair)
        home[f"{leg}_hip"] = np.array(np.arctan2(SPREAD, HEIGHT))
        home[f"{leg}_knee"] = np.array(np.hypot(SPREAD, HEIGHT))
    for front, rear in zip(LEGS[:3], LEGS[3:], strict=True):  # their upper ends pass each other
        for pair in (("shin", "shin"), ("shin", "thigh"), ("thigh", "shin")):
            model.neighbours(f"{front}_{pair[0]}", f"{rear}_{pair[1]}")
    model.posture("standing", home)
    return model


def _rod(bottom: float, top: float, radius: float) -> np.ndarray:
    return prism(*((z, -radius, radius, -radius, radius) for z in (bottom, top)))
