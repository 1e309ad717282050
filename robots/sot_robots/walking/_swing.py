"""A foot's path through the air, and what it does to the ZMP."""

import numpy as np
import pinocchio as pin

import sot
from sot.checks import Array
from sot_robots._motion import eased
from sot_robots.walking._preview import GRAVITY


def swing(start: Array, goal: Array, height: float, ticks: int) -> tuple[Array, Array]:
    """From x, y and yaw to others: `ticks + 1` poses (4x4) over a ground at z = 0, and the twists
    that lead from each to the next, in the world's axes, per tick. It leaves and lands with no
    speed and no acceleration."""
    share = np.linspace(0.0, 1.0, ticks + 1)
    x, y, yaw = (start + np.outer(eased(share), goal - start)).T
    z = 64 * height * (share * (1 - share)) ** 3
    poses = np.tile(np.eye(4), (ticks + 1, 1, 1))
    poses[:, :3, 3] = np.column_stack([x, y, z])
    poses[:, 0, 0] = poses[:, 1, 1] = np.cos(yaw)
    poses[:, 1, 0], poses[:, 0, 1] = np.sin(yaw), -np.sin(yaw)
    path = np.column_stack([x, y, z, 0 * x, 0 * x, yaw])
    return poses, np.diff(path, axis=0, append=path[-1:])


def zmp_shifts(state: sot.State, soles: tuple[str, str]) -> list[Array]:
    """For each foot, 2 x 2 in s^2: how its acceleration along the world's x and y moves the ZMP,
    though the centre of mass keeps to its path. A cart on a table has no legs to swing."""
    model = state.robot.model
    feet = np.vstack([state.jacobian(sole) for sole in soles])
    legs = np.flatnonzero(np.abs(feet).sum(axis=0))
    held = np.vstack([feet, state.com_jacobian(), np.eye(model.nv)[3:6]])
    momentum = pin.computeCentroidalMap(model, model.createData(), state.q)[3:5, legs]
    response = momentum @ np.linalg.pinv(held[:, legs], 1e-3)
    shifts = np.array([[0, -1], [1, 0]]) @ response / (pin.computeTotalMass(model) * GRAVITY)
    return [shifts[:, first : first + 2] for first in (0, 6)]
