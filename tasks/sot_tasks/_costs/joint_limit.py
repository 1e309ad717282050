"""Keeping clear of joint limits: eq. 12-13 of Stasse et al."""

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot_tasks._costs.cost import CostTask


class JointLimitCost(CostTask):
    """`cost = sum(depth^2 / range) / 2`, with `depth` how far a joint is into its margin.

    The stack keeps the limits anyway. This uses spare freedom to stay away from them.

    Args:
        margin: The share of the range, at each end, in which the cost acts; at most 0.5.
    """

    def __init__(
        self,
        margin: float = 0.1,
        *,
        gain: float = 5.0,
        weight: ArrayLike = 1.0,
        name: str | None = None,
    ) -> None:
        super().__init__(gain=gain, weight=weight, name=name)
        self._margin = checks.number(margin, f"The margin of {self.name}", minimum=0)
        if self._margin > 0.5:
            raise sot.SotError(f"The margin of {self.name} must be at most 0.5, not {margin:g}.")
        self._robot: sot.Robot | None = None

    def check(self, robot: sot.Robot) -> None:
        limits = robot.limits()
        span = limits.upper - limits.lower
        self._dofs = np.flatnonzero(np.isfinite(span) & (span > 0))
        coordinates = np.zeros(robot.nv, dtype=int)
        for joint in robot.joints.values():
            coordinates[joint.v] = joint.q.start + np.arange(joint.nv)
        self._robot, self._coordinates, self._span = (
            robot,
            coordinates[self._dofs],
            span[self._dofs],
        )
        self._lower = limits.lower[self._dofs] + self._margin * self._span
        self._upper = limits.upper[self._dofs] - self._margin * self._span

    def cost(self, state: sot.State) -> float:
        return float(np.sum(self._depth(state) ** 2 / self._span) / 2)

    def gradient(self, state: sot.State) -> Array:
        gradient = np.zeros(state.robot.nv)
        gradient[self._dofs] = self._depth(state) / self._span
        return gradient

    def _depth(self, state: sot.State) -> Array:
        if state.robot is not self._robot:
            self.check(state.robot)
        q = state.q[self._coordinates]
        return np.asarray(q - np.clip(q, self._lower, self._upper))
