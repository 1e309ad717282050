"""The work that every library is timed on, as plain data that any interpreter can read."""

from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

import sot

DT = 0.005  # s
REACH = 0.5  # m: the furthest that a hand's target goes from its start
PERIOD = 5.0  # s, out and back


def _examples() -> Path:
    share = "cmeel.prefix/share/example-robot-data/robots"
    return Path(str(metadata.distribution("example-robot-data").locate_file(share)))


def _workload(
    urdf: Path, robot: sot.Robot, feet: list[str], hands: list[str], ticks: int, sign: float = 1.0
) -> dict[str, Any]:
    home = sot.State(robot, robot.home)
    phase = 2 * np.pi * DT * np.arange(ticks) / PERIOD
    targets = np.empty((ticks, len(hands), 4, 4))
    for index, hand in enumerate(hands):
        way = np.array([0.8 * sign, 0.2 * (-1) ** index, 0.5])
        targets[:, index] = home.pose(hand).homogeneous
        targets[:, index, :3, 3] += np.outer(
            (1 - np.cos(phase)) / 2, REACH * way / np.linalg.norm(way)
        )
    return {
        "urdf": str(urdf),
        "dt": DT,
        "floating": bool(feet),
        "base": robot.home[:7].tolist() if feet else [0, 0, 0, 0, 0, 0, 1],
        "joints": {joint.name: float(robot.home[joint.q][0]) for joint in robot.select(None)},
        "feet": feet,
        "hands": hands,
        "targets": targets.tolist(),
    }


def talos(ticks: int) -> dict[str, Any]:
    """Two feet > centre of mass > two hands > posture; 38 degrees of freedom."""
    folder = _examples() / "talos_data"
    urdf = folder / "robots/talos_reduced.urdf"
    robot = sot.Robot.from_urdf(urdf, True, folder / "srdf/talos.srdf")
    feet = ["left_sole_link", "right_sole_link"]
    return _workload(
        urdf, robot, feet, ["gripper_left_base_link", "gripper_right_base_link"], ticks
    )


def arm(ticks: int) -> dict[str, Any]:
    """One hand > posture on an xArm 7."""
    urdf = _examples() / "xarm_description/urdf/xarm7.urdf"
    robot = sot.Robot.from_urdf(urdf)
    robot.home = [0.0, 0.3, 0.0, 1.2, 0.0, 0.9, 0.0]
    return _workload(urdf, robot, [], ["link7"], ticks, sign=-0.3)


def giant(ticks: int, folder: Path) -> dict[str, Any]:
    """Talos's tasks on a made-up robot: a floating base and four limbs of 374 joints in all."""
    inertial = (
        '<inertial><mass value="0.2"/>'
        '<inertia ixx="1e-3" iyy="1e-3" izz="1e-3" ixy="0" ixz="0" iyz="0"/></inertial>'
    )
    parts, tips = [f'<link name="body">{inertial}</link>'], []
    for limb, count in enumerate((94, 94, 93, 93)):
        parent = "body"
        for index in range(count):
            link, axis = f"link_{limb}_{index}", ("1 0 0", "0 1 0", "0 0 1")[index % 3]
            place = "0 0 -0.012" if index else f"0 {0.2 * (-1) ** limb} {0.6 * (limb // 2)}"
            parts.append(
                f'<link name="{link}">{inertial}</link>'
                f'<joint name="joint_{limb}_{index}" type="revolute"><origin xyz="{place}"/>'
                f'<parent link="{parent}"/><child link="{link}"/><axis xyz="{axis}"/>'
                '<limit lower="-1" upper="1" velocity="2" effort="1"/></joint>'
            )
            parent = link
        tips.append(parent)
    urdf = folder / "giant.urdf"
    urdf.write_text(f'<robot name="giant">{"".join(parts)}</robot>')
    robot = sot.Robot.from_urdf(urdf, True)
    robot.home = robot.integrate(robot.home, np.append(np.zeros(6), np.full(374, 0.08)))
    return _workload(urdf, robot, tips[:2], tips[2:], ticks)


def talos_with_collisions(ticks: int, folder: Path) -> dict[str, Any]:
    """The same, with the SRDF's 887 pairs, and a URDF whose meshes any peer can find."""
    work = talos(ticks) | {"srdf": str(_examples() / "talos_data/srdf/talos.srdf")}
    geometry = sot.Robot.from_urdf(work["urdf"], True, work["srdf"]).geometry
    names = [shape.name for shape in geometry.geometryObjects]
    urdf = folder / "talos.urdf"
    urdf.write_text(
        Path(work["urdf"]).read_text().replace("package://", f"{_examples().parents[1]}/")
    )
    pairs = [(names[pair.first], names[pair.second]) for pair in geometry.collisionPairs]
    return work | {"hull_urdf": str(urdf), "pairs": pairs}
