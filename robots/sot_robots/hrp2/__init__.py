"""HRP-2: our approximate model or an owner's, and the controller that grasps while it walks."""

from sot_robots.hrp2 import _figures
from sot_robots.hrp2._arms import Arms
from sot_robots.hrp2._grasp import Grasp
from sot_robots.hrp2._model import load

__all__ = ["JOINTS", "Arms", "Grasp", "load"]

JOINTS = _figures.JOINTS
"""The joints' names, in the order of the robot's encoders."""
