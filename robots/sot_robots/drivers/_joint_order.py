"""Matching a robot's joints, by name, with a list of one number a joint."""

from collections.abc import Iterable

import numpy as np

import sot
from sot import checks
from sot.checks import Array


class JointOrder:
    """A listed joint that the model lacks is held. A joint that is not listed must be locked, or a
    mimic. With no names, the list is the model's joints without the base."""

    def __init__(self, robot: sot.Robot, names: Iterable[str] | None = None) -> None:
        own, self.robot = robot.select(None), robot
        for base in (joint for joint in robot.joints.values() if joint.is_base):
            if base.kind == "planar" and base.name not in robot.locked:
                raise sot.SotError(
                    f"This driver cannot move the planar base {base.name!r}. Lock that joint, or "
                    "load the robot with a fixed or a floating base."
                )
        self.names = (
            [joint.name for joint in own] if names is None else checks.items(names, "joints")
        )
        if not all(isinstance(name, str) for name in self.names) or len(set(self.names)) < len(
            self.names
        ):
            raise sot.SotError("joints must be names, each listed once.")
        excused = {*robot.locked, *(mimic.joint for mimic in robot.mimics)}
        if missing := [j.name for j in own if j.name not in self.names and j.name not in excused]:
            raise sot.SotError(f"The driver's joints lack {', '.join(missing)}. List or lock them.")
        listed = [joint for joint in own if joint.name in self.names]
        if wide := [joint.name for joint in listed if joint.nv > 1]:
            raise sot.SotError(f"{', '.join(wide)}: this driver takes only joints with one axis.")
        self._at, self._q, self._v = (
            np.array([(self.names.index(j.name), j.q.start, j.v.start) for j in listed], dtype=int)
            .reshape(-1, 3)
            .T
        )
        self._turns = np.array([joint.nq == 2 for joint in listed], dtype=bool)
        self._followers = [mimic for mimic in robot.mimics if mimic.joint not in self.names]

    def configuration(self, positions: Array) -> Array:
        """A base is at home."""
        q, own = self.robot.home, positions[self._at]
        q[self._q] = np.where(self._turns, np.cos(own), own)
        q[self._q[self._turns] + 1] = np.sin(own[self._turns])
        self.robot.follow_leaders(q, self._followers)
        return q

    def velocity(self, rates: Array) -> Array:
        v = self.efforts(rates)
        for name, leader, multiplier, _ in self._followers:
            v[self.robot.joints[name].v] = multiplier * v[self.robot.joints[leader].v]
        return v

    def efforts(self, listed: Array) -> Array:
        """With an entry for each of a velocity's; zero for the joints that are not listed."""
        values = np.zeros(self.robot.nv)
        values[self._v] = listed[self._at]
        return values

    def positions(self, q: Array, near: Array) -> Array:
        """The list for `q`. `near` gives the held joints, and a continuous one's whole turns."""
        positions, at, first = near.copy(), self._at[self._turns], self._q[self._turns]
        positions[self._at] = q[self._q]
        turn = np.arctan2(q[first + 1], q[first]) - near[at]
        positions[at] = near[at] + (turn + np.pi) % (2 * np.pi) - np.pi
        return positions

    def listed(self, values: Array) -> Array:
        """The list for a velocity or a torque."""
        found = np.zeros(len(self.names))
        found[self._at] = values[self._v]
        return found
