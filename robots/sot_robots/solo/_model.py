"""Solo-12's description, and the figures of its motors that the description lacks."""

from collections.abc import Iterable

import sot
from sot_robots import _catalogue

MAX_TORQUE = 1.8  # N m: 8 A, at 0.025 N m/A, through a gear of 9
ARMATURE = 4.5e-6 * 9**2  # kg m^2
FRICTION = 0.01  # N m s/rad; assumed


def load(floating_base: bool = True, locked: Iterable[str] = ()) -> sot.Robot:
    """The Open Dynamic Robot Initiative's quadruped. Its URDF's limits are placeholders."""
    folder = _catalogue.examples("solo12") / "solo_description"
    return _catalogue.load(
        "solo12", folder, "robots/solo12.urdf", "srdf/solo.srdf", floating_base, locked
    )
