from collections.abc import Callable

import sot
from sot_robots import _catalogue, drivers, hrp2, solo, tachyon
from sot_robots._demos import reach, reach_command, view_command
from sot_robots.drivers._mc_udp.server import serve
from sot_robots.hrp2._demo.command import hrp2_grasp
from sot_robots.solo._demo.command import solo_safety
from sot_robots.tachyon._demo.command import tachyon_stairs


@sot.plugins.hook
def sot_robots() -> dict[str, Callable[..., sot.Robot]]:
    return {
        "hrp2": hrp2.load,
        "jvrc1": _catalogue.jvrc1,
        "panda": _catalogue.panda,
        "solo12": solo.load,
        "tachyon3": tachyon.load,
        "talos": _catalogue.talos,
        "ur5": _catalogue.ur5,
    }


@sot.plugins.hook
def sot_demos() -> dict[str, Callable[..., None]]:
    return {
        "hrp2-grasp": hrp2_grasp,
        "reach": reach.reach,
        "solo-safety": solo_safety,
        "tachyon-stairs": tachyon_stairs,
    }


@sot.plugins.hook
def sot_commands() -> dict[str, Callable[..., None]]:
    return {"reach": reach_command.reach, "serve": serve, "view": view_command.view}


@sot.plugins.hook
def sot_drivers() -> dict[str, Callable[..., sot.Driver]]:
    return {
        "kinematic": drivers.Kinematic,
        "mujoco": drivers.Mujoco,
        "mc-udp": drivers.McUdp,
        "odri": drivers.Odri,
        "ros2": drivers.Ros2,
    }
