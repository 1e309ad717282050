"""The built-in drivers, for `sot.run`."""

from sot_robots.drivers._kinematic import Kinematic
from sot_robots.drivers._mc_udp.client import McUdp
from sot_robots.drivers._mujoco import Mujoco
from sot_robots.drivers._odri.client import Odri
from sot_robots.drivers._ros2.driver import Ros2

__all__ = ["Kinematic", "McUdp", "Mujoco", "Odri", "Ros2"]
