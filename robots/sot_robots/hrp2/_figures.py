"""An approximate HRP-2. Joint places, ranges and the total mass are public figures; shapes, the
shares of the mass, torques and speeds are ours. `make generate` writes its files."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sot.checks import Array
from sot_robots._description import Description, prism

FOLDER = Path(__file__).with_name("description")
X, Y, Z, HERE = (1, 0, 0), (0, 1, 0), (0, 0, 1), (0.0, 0.0, 0.0)
WAIST_HEIGHT = 0.648702  # m, at half-sitting


class Segment(NamedTuple):
    """A joint of the right side and the link that it moves, in m, degrees, N m, rad/s and kg."""

    place: tuple[float, float, float]
    axis: tuple[int, int, int]
    ends: tuple[float, float]
    half_sitting: float
    torque: float
    speed: float
    mass: float
    shapes: Sequence[Array] = ()


_PELVIS = prism(
    (0.04, -0.07, 0.07, -0.12, 0.12),
    (0.12, -0.11, 0.11, -0.16, 0.16),
    (0.31, -0.05, 0.1, -0.08, 0.08),
)
_THIGH = prism(
    (0.03, -0.05, 0.05, -0.075, 0.03),
    (-0.07, -0.075, 0.08, -0.105, 0.03),
    (-0.31, -0.045, 0.055, -0.09, 0.015),
)
_SHIN = prism(
    (0.0, -0.05, 0.06, -0.09, 0.015),
    (-0.1, -0.075, 0.06, -0.1, 0.02),
    (-0.3, -0.04, 0.04, -0.08, 0.01),
)
_FOOT = prism(
    (-0.105, -0.1, 0.135, -0.068, 0.068),
    (-0.08, -0.1, 0.135, -0.068, 0.068),
    (-0.01, -0.05, 0.04, -0.04, 0.04),
    chamfer=0.03,
)
_CHEST = prism(
    (-0.02, -0.09, 0.07, -0.09, 0.09),
    (0.14, -0.12, 0.12, -0.175, 0.175),
    (0.26, -0.11, 0.06, -0.16, 0.16),
)
_BACKPACK = prism((0.03, -0.17, -0.08, -0.1, 0.1), (0.25, -0.21, -0.08, -0.12, 0.12))
_HEAD = prism(
    (0.0, -0.04, 0.05, -0.04, 0.04), (0.1, -0.09, 0.1, -0.08, 0.08), (0.2, -0.06, 0.04, -0.05, 0.05)
)
_FINS = [
    prism(
        (0.09, -0.05, 0.03, y - 0.008, y + 0.008),
        (0.24, -0.11, -0.08, 1.2 * y - 0.004, 1.2 * y + 0.004),
    )
    for y in (-0.085, 0.085)
]
_SHOULDER = prism(
    (-0.04, -0.06, 0.06, -0.06, 0.085),
    (0.03, -0.07, 0.07, -0.07, 0.085),
    (0.075, -0.04, 0.04, -0.03, 0.08),
)
_UPPER_ARM = prism(
    (-0.03, -0.045, 0.045, -0.045, 0.045),
    (-0.1, -0.055, 0.055, -0.05, 0.05),
    (-0.26, -0.04, 0.04, -0.04, 0.04),
)
_FOREARM = prism(
    (0.01, -0.04, 0.04, -0.04, 0.04),
    (-0.06, -0.05, 0.05, -0.05, 0.05),
    (-0.17, -0.035, 0.035, -0.035, 0.035),
)
_WRIST = prism((0.08, -0.032, 0.032, -0.032, 0.032), (-0.01, -0.03, 0.03, -0.035, 0.035))
_PALM = prism(
    (-0.01, -0.03, 0.03, -0.03, 0.03),
    (-0.06, -0.05, 0.05, -0.04, 0.04),
    (-0.1, -0.05, 0.045, -0.04, 0.04),
)
_FINGER = prism((-0.1, -0.05, -0.03, -0.04, 0.04), (-0.205, -0.042, -0.03, -0.03, 0.03))
_THUMB = prism((0.0, 0.0, 0.02, -0.03, 0.03), (-0.105, 0.0, 0.012, -0.025, 0.025))
_RAD = np.degrees(1.0)

LIMBS = {
    "LEG": [
        Segment((0, -0.06, 0), Z, (-45, 30), 0, 100, 4, 0.5),
        Segment(HERE, X, (-35, 20), 0, 200, 4, 0.8),
        Segment(HERE, Y, (-125, 42), -26, 200, 5, 3.6, [_THIGH]),
        Segment((0, 0, -0.3), Y, (-2, 150), 50, 300, 6, 2.8, [_SHIN]),
        Segment((0, -0.035, -0.3), Y, (-75, 42), -24, 200, 5, 0.9),
        Segment(HERE, X, (-20, 35), 0, 150, 5, 1.7, [_FOOT]),
    ],
    "CHEST": [
        Segment((0.032, 0, 0.3507), Z, (-45, 45), 0, 120, 3, 0.8),
        Segment(HERE, Y, (-5, 60), 0, 150, 3, 12.4, [_CHEST, _BACKPACK]),
    ],
    "HEAD": [
        Segment((-0.007, 0, 0.2973), Z, (-45, 45), 0, 15, 4, 0.3),
        Segment(HERE, Y, (-30, 45), 0, 15, 4, 1.5, [_HEAD, *_FINS]),
    ],
    "ARM": [
        Segment((0.008, -0.28, 0.181), Y, (-180, 60), 15, 80, 4, 1.2, [_SHOULDER]),
        Segment(HERE, X, (-95, 10), -10, 80, 4, 0.5),
        Segment(HERE, Z, (-92, 92), 0, 40, 4, 1.7, [_UPPER_ARM]),
        Segment((0, 0, -0.25), Y, (-137, 2), -30, 60, 4, 1.3, [_FOREARM]),
        Segment((0, 0, -0.25), Z, (-92, 92), 0, 20, 4, 0.7, [_WRIST]),
        Segment(HERE, Y, (-92, 92), 0, 20, 4, 1.05, [_PALM, _FINGER]),
        Segment((0.03, 0, -0.1), (0, -1, 0), (-_RAD, _RAD), 0.1 * _RAD, 2, 4, 0.25, [_THUMB]),
    ],
}
# In the robot's order, each with the link that it hangs from.
_CHAINS = {"RLEG": "BODY", "LLEG": "BODY", "CHEST": "BODY"} | dict.fromkeys(
    ("HEAD", "RARM", "LARM"), "CHEST_LINK1"
)


def segments() -> Iterator[tuple[str, str, str, Segment]]:
    """Each joint's name, its parent and child links, and its figures."""
    for chain, parent in _CHAINS.items():
        for index, segment in enumerate(LIMBS.get(chain) or LIMBS[chain[1:]]):
            own = _mirrored(segment) if chain in ("LLEG", "LARM") else segment
            yield f"{chain}_JOINT{index}", parent, f"{chain}_LINK{index}", own
            parent = f"{chain}_LINK{index}"


def describe() -> Description:
    model = Description("hrp2", "An approximation of HRP-2, not its maker's model.")
    model.link("BODY", 9.0, [_PELVIS])
    shaped = {"BODY": "BODY"}  # by link: itself, or the nearest above it that has a shape
    for joint, parent, link, each in segments():
        lower, upper = np.radians(each.ends)
        limits = {"lower": lower, "upper": upper, "effort": each.torque, "velocity": each.speed}
        model.joint(joint, "revolute", (parent, link), each.place, each.axis, **limits)
        model.link(link, each.mass, each.shapes)
        shaped[link] = link if each.shapes else shaped[parent]
        if each.shapes:
            model.neighbours(shaped[parent], link)
    for chain, group in itertools.groupby(segments(), lambda each: each[0].split("_")[0]):
        model.group(chain.lower(), [link for _, _, link, _ in group])
    angles = {joint: np.radians(each.half_sitting) for joint, _, _, each in segments()}
    model.posture("half_sitting", {"root_joint": (0, 0, WAIST_HEIGHT, 0, 0, 0, 1), **angles})
    return model


def _mirrored(right: Segment) -> Segment:
    (x, y, z), (low, high), sign = right.place, right.ends, 1 if right.axis[1] else -1
    return right._replace(
        place=(x, -y, z),
        ends=(low, high) if sign > 0 else (-high, -low),
        half_sitting=sign * right.half_sitting,
        shapes=[shape * (1, -1, 1) for shape in right.shapes],
    )


JOINTS = tuple(name for name, *_ in segments())
