"""Tachyon 3: our approximate model, and the controller that climbs stairs under barriers."""

from sot_robots.tachyon._climber import Climber
from sot_robots.tachyon._model import load

__all__ = ["Climber", "load"]
