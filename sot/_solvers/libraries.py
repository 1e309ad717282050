"""Back ends on other libraries' QP solvers."""

from abc import abstractmethod
from types import ModuleType

import numpy as np
from scipy.linalg import solve_triangular

from sot import checks
from sot._solvers.cascade import Cascade, Inequalities
from sot.checks import Array

# Higher levels often leave a set with no interior, which a dual method may take for empty.
_WIDENINGS = (1e-12, 1e-10, 1e-8)
_ALLOWED_EXCESS = 1e-10
_MAX_REPAIRS = 8
_DAQP_INFINITY = 1e30


class _Projection(Cascade):
    """With the cost factored out, a level asks for the nearest point of a polyhedron. A library
    then sees the identity as its Hessian, however singular or unevenly weighted the level is."""

    @abstractmethod
    def nearest_to_origin(self, rows: Inequalities) -> Array | None: ...

    def least_squares(
        self, matrix: Array, target: Array, rows: Inequalities, start: Array
    ) -> Array | None:
        orthogonal, triangle = np.linalg.qr(matrix)
        free: Array = solve_triangular(triangle, orthogonal.T @ target)
        if not rows.excess(free).any():
            return free
        whitened = solve_triangular(triangle, rows.matrix.T, trans="T").T
        norms, value = np.linalg.norm(whitened, axis=1), rows.matrix @ free
        # Unevenly, so that no two rows tie: quadprog has no cap on its iterations.
        for widening in np.outer(_WIDENINGS, np.linspace(0.5, 1.0, len(norms))):
            lower, upper = rows.lower - value - widening, rows.upper - value + widening
            normals = np.ascontiguousarray(whitened / norms[:, None])
            nearest = self.nearest_to_origin(Inequalities(normals, lower / norms, upper / norms))
            if nearest is None:
                continue
            repaired = _repaired(free + solve_triangular(triangle, nearest), rows)
            if repaired is not None:
                return repaired
        return None


def _repaired(z: Array, rows: Inequalities) -> Array | None:
    """Undo what the library's tolerance let through, so that priority stays strict."""
    touched = np.zeros(len(rows.lower), dtype=bool)
    for _ in range(_MAX_REPAIRS):
        excess = rows.excess(z)
        if np.abs(excess).max() <= _ALLOWED_EXCESS:
            return z
        touched |= excess != 0
        z = z - np.linalg.lstsq(rows.matrix[touched], excess[touched], rcond=1e-9)[0]
    return None


class Quadprog(_Projection):
    """Goldfarb and Idnani's dual method, through `quadprog` (GPL)."""

    def __init__(self) -> None:
        self._library()  # now, and not in a tick, if it is missing

    @staticmethod
    def _library() -> ModuleType:
        return checks.extra("quadprog", "quadprog", "Solver 'quadprog'")

    def nearest_to_origin(self, rows: Inequalities) -> Array | None:
        n = rows.matrix.shape[1]
        bounds = np.concatenate([rows.lower, -rows.upper])
        on = np.isfinite(bounds)
        normals = np.vstack([rows.matrix, -rows.matrix])[on]
        try:
            answer = self._library().solve_qp(
                np.eye(n), np.zeros(n), normals.T, bounds[on], 0, True
            )
        except ValueError:  # "constraints are inconsistent"
            return None
        return np.asarray(answer[0])


class Daqp(_Projection):
    """Through `daqp`. Its own hierarchical mode is not used: it drops the weights in a level."""

    def __init__(self) -> None:
        self._library()  # now, and not in a tick, if it is missing

    @staticmethod
    def _library() -> ModuleType:
        return checks.extra("daqp", "daqp", "Solver 'daqp'")

    def nearest_to_origin(self, rows: Inequalities) -> Array | None:
        n = rows.matrix.shape[1]
        lower, upper = (
            np.clip(b, -_DAQP_INFINITY, _DAQP_INFINITY) for b in (rows.lower, rows.upper)
        )
        x, _, flag, _ = self._library().solve(
            np.eye(n),
            np.zeros(n),
            rows.matrix,
            upper,
            lower,
            primal_tol=1e-13,
            sing_tol=1e-18,
            pivot_tol=1e-10,
        )
        return np.asarray(x) if flag > 0 else None
