"""Staying away from singularities."""

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot.checks import Array
from sot_tasks._costs.cost import CostTask
from sot_tasks._tracking import Mask, axes_of


class ManipulabilityTask(CostTask):
    """Raise Yoshikawa's measure of a frame, `w = sqrt(det(J J^T))`. The cost is `-w`.

    J has the columns of the joints between the base and the frame, and is in the world's axes. With
    fewer joints than rows, w is the product of the singular values.

    Args:
        mask: The rows of J: six flags, or names such as "x y z".
    """

    def __init__(
        self,
        frame: str,
        *,
        mask: Mask | None = None,
        gain: float = 5.0,
        weight: ArrayLike = 1.0,
        name: str | None = None,
    ) -> None:
        self.frame = frame
        super().__init__(gain=gain, weight=weight, name=name)
        self._axes = axes_of(mask, ("x", "y", "z", "rx", "ry", "rz"), self.name)
        self._robot: sot.Robot | None = None

    def check(self, robot: sot.Robot) -> None:
        model = robot.model
        carrier = model.frames[robot.frame_id(self.frame)].parentJoint
        chain = [robot.joint(model.names[index]) for index in list(model.supports[carrier])[1:]]
        if all(joint.is_base for joint in chain):
            raise sot.SotError(f"{self.name} has no joint between the base and its frame.")
        dofs = [
            (depth, j, dof) for depth, j in enumerate(chain) for dof in range(j.v.start, j.v.stop)
        ]
        depths = np.array([depth for depth, _, _ in dofs])
        self._checked_frame = self.frame
        self._robot, self._dofs = robot, [dof for _, _, dof in dofs]
        self._counted = np.array([not joint.is_base for _, joint, _ in dofs])
        self._carries = depths[:, None] <= depths[None, :]

    def cost(self, state: sot.State) -> float:
        columns = self._columns(state)[self._counted][:, self._axes]
        return -float(np.prod(np.linalg.svd(columns, compute_uv=False)))

    def gradient(self, state: sot.State) -> Array:
        columns = self._columns(state)
        left, sigma, right = np.linalg.svd(
            columns[self._counted][:, self._axes], full_matrices=False
        )
        # dw/dJ, as products of the other singular values, so that a singular J needs no inverse.
        others = np.prod(np.where(np.eye(len(sigma), dtype=bool), 1.0, sigma), axis=1)
        slope = np.zeros_like(columns)
        slope[np.ix_(self._counted, np.array(self._axes))] = left * others @ right

        # change[i, j] is the rate of column j when degree of freedom i moves.
        linear, angular = columns[:, :3], columns[:, 3:]
        swung = np.cross(angular[:, None], linear[None, :])
        carries = self._carries[:, :, None]
        change = np.concatenate(
            [
                np.where(carries, swung, swung.transpose(1, 0, 2)),
                carries * np.cross(angular[:, None], angular[None, :]),
            ],
            axis=2,
        )
        gradient = np.zeros(state.robot.nv)
        gradient[self._dofs] = -np.einsum("ijk,jk->i", change, slope)
        return gradient

    def _columns(self, state: sot.State) -> Array:
        if state.robot is not self._robot or self.frame != self._checked_frame:
            self.check(state.robot)
        return state.jacobian(self.frame).T[self._dofs]
