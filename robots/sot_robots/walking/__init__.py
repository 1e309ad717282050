"""Walking on flat ground, for any biped."""

from sot_robots.walking._footsteps import Gait
from sot_robots.walking._walker import Walker

__all__ = ["Gait", "Walker"]
