"""Capsules and spheres: the cheapest volumes, with distances in closed form.

After Noel et al., "A Hybrid Collision Model for Safety Collision Control".
"""

from sot_capsule._capsule import Capsule
from sot_capsule._model import CapsuleModel

__all__ = ["Capsule", "CapsuleModel"]
