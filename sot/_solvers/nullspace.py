"""The recursive projection of Stasse et al., with pseudo-inverses alone."""

import numpy as np

from sot._solvers.cascade import Cascade, Inequalities
from sot.checks import Array

_DEPENDENT = 1e-10
_ROUNDING = 1e-13


class Nullspace(Cascade):
    """The paper's law has no limits. Here a limit that a level runs into is saturated: it joins
    the projector, and the level carries on in the null space that is left."""

    def least_squares(
        self, matrix: Array, target: Array, rows: Inequalities, start: Array
    ) -> Array | None:
        norms = np.linalg.norm(rows.matrix, axis=1)
        normals, lower, upper = rows.matrix / norms[:, None], rows.lower / norms, rows.upper / norms
        z, side = start, np.zeros(len(norms))
        is_needed = np.zeros(len(norms), dtype=bool)
        released = -1
        for _ in range(10 * (len(norms) + 2)):
            held = np.flatnonzero(side)
            null = np.linalg.qr(normals[held].T, mode="complete").Q[:, len(held) :]
            step = null @ np.linalg.lstsq(matrix @ null, target - matrix @ z)[0]
            rate, value = normals @ step, normals @ z
            room = np.maximum(np.where(rate > 0, upper - value, value - lower), 0.0)
            noise = max(_DEPENDENT * np.linalg.norm(step), _ROUNDING * np.linalg.norm(z))
            blocks = np.flatnonzero((side == 0) & (np.abs(rate) > room + noise))
            if len(blocks):
                shares = room[blocks] / np.abs(rate[blocks])
                first = blocks[np.argmin(shares)]
                z, side[first] = z + shares.min() * step, np.sign(rate[first])
                is_needed[first] = first == released and shares.min() < _DEPENDENT
                released = -1
                continue
            z = z + step
            gradient = matrix.T @ (matrix @ z - target)
            pressure = -side[held] * np.linalg.lstsq(normals[held].T, gradient)[0]
            pressure[is_needed[held]] = 0.0
            if pressure.min(initial=0.0) >= -_ROUNDING * np.linalg.norm(gradient):
                return np.asarray(z)
            released = int(held[np.argmin(pressure)])
            side[released] = 0
        return None
