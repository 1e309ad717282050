"""Solo-12: its model and motors, and joint PD control under the safety torque."""

from sot_robots.solo import _model
from sot_robots.solo._controller import SafePD
from sot_robots.solo._model import load

__all__ = ["ARMATURE", "MAX_TORQUE", "SafePD", "load"]

MAX_TORQUE = _model.MAX_TORQUE
"""The motors' limit at a joint, in N m."""
ARMATURE = _model.ARMATURE
"""A rotor's inertia at its joint, in kg m^2."""
