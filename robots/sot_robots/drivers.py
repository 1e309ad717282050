"""The built-in drivers, for `sot.run`."""

from sot_robots._drivers.kinematic import Kinematic
from sot_robots._drivers.mc_udp.client import McUdp
from sot_robots._drivers.mujoco import Mujoco

__all__ = ["Kinematic", "McUdp", "Mujoco"]
