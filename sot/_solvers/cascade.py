"""The hierarchy as a sequence of strictly convex problems, for back ends that solve only those.

It is the recursion of Stasse et al., eq. 4-5, with the projector kept as an orthonormal basis:
each level moves in the null space of those above. The damping is the kernel's: see sot_guided.c.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space
from scipy.optimize import brentq

from sot._problem import GuidedLevel, Level, Problem, Solution, Solver
from sot.checks import Array

_DEPENDENT = 1e-10  # a row with less than this share of its length left adds no direction
_WEAK_ROW, _LEEWAY = 1e-4, 1e-11
_TRUST_SHARE, _TRUST_FLOOR, _LEAST_LEVER = 0.1, 1e-6, 1e-4
_NOTHING_ASKED, _WISHING_SHARE, _PACED_SHARE, _LEAK = 1e-9, 0.5, 0.1, 0.03
_STALLED_GAIN, _NUDGE = 5.0, 2e-3
_AT_BOUND = 1e-9
_SMALLEST_SHIFT = 1e-8  # of a level's squared size: what makes an undamped level strictly convex
_MAX_REFINEMENTS = 30


class Inequalities(NamedTuple):
    matrix: Array
    lower: Array
    upper: Array

    def excess(self, x: Array) -> Array:
        """Signed: positive above `upper`, negative below `lower`."""
        value = self.matrix @ x
        return np.asarray(value - np.clip(value, self.lower, self.upper))


class Cascade(Solver):
    @abstractmethod
    def least_squares(
        self, matrix: Array, target: Array, rows: Inequalities, start: Array
    ) -> Array | None:
        """Minimise `|matrix z - target|` within `rows`, which `start` meets; `None` on failure.

        `matrix` has full column rank.
        """

    def solve(self, problem: Problem) -> Solution:
        n = len(problem.lower)
        identity = np.eye(n)
        progress = _Progress(
            np.clip(0.0, problem.lower, problem.upper),
            identity[:, problem.lower < problem.upper],
            Inequalities(identity, problem.lower.copy(), problem.upper.copy()),
        )
        levels = list(problem.levels)
        if not levels or levels[-1].damping == 0:
            levels.append(Level(identity, np.zeros(n), np.zeros(n), np.ones(n), 0.0))
        converged = True
        try:
            for level in levels:
                if progress.basis.shape[1]:
                    if isinstance(level, GuidedLevel) and level.damping > 0:
                        shift = self._solve_guided(progress, level, level is levels[-1])
                    else:
                        shift = _Stage(self, progress, level).solve()
                    is_strained = isinstance(level, GuidedLevel) and level.guide.is_strained
                    if level is not levels[-1] or is_strained:
                        progress.close(level, shift)
        except _BackEndError:
            converged = False
        else:
            progress.take_nudge()
        return Solution(np.clip(progress.x, problem.lower, problem.upper), converged)

    def _solve_guided(self, progress: "_Progress", level: GuidedLevel, is_last: bool) -> float:
        guide, start = level.guide, progress.x
        asked = np.linalg.norm(_row_scales(level) * Inequalities(*level[:3]).excess(start))
        shift = _Stage(self, progress, level).solve()
        guide.unmet = min(float(shift / (level.damping * (asked + _NOTHING_ASKED))), 1.0)
        is_posture = is_last and len(level.matrix) > progress.basis.shape[1]
        guide.is_strained = guide.unmet > 0 and not is_posture
        if guide.is_strained and guide.wish is not None:
            lack = _row_scales(level) * Inequalities(*level[:3]).excess(progress.x)
            gain = abs(lack @ (_row_scales(level) * (level.matrix @ progress.x)))
            gain /= (np.linalg.norm(lack) + _NOTHING_ASKED) * _STALLED_GAIN * guide.weak
            branch, most = (
                progress.branch(level, guide.wish, guide.weak, shift),
                asked / (2 * guide.weak),
            )
            share = (
                np.clip(2 - gain, 0, 1) * most / (most + np.linalg.norm(branch) + _NOTHING_ASKED)
            )
            stage = _Stage(self, progress, level)
            stage.shortest += min(guide.unmet / _WISHING_SHARE, 1) * share * branch
            shift = stage.solve()
        guide.move[:] = progress.x - start
        progress.x = progress.x - (1 - guide.pace) * min(guide.unmet / _PACED_SHARE, 1) * guide.move
        return shift


class _BackEndError(Exception):
    pass


@dataclass
class _Progress:
    x: Array
    basis: Array  # n x freedom
    kept: Inequalities  # the bounds on x, then the inequalities of finished levels
    nudge: Array | None = None

    def close(self, level: Level, shift: float) -> None:
        """Keep from lower levels whatever would undo this one."""
        is_damped = level.damping > 0
        value, is_equality = level.matrix @ self.x, level.lower == level.upper
        lower, upper = np.minimum(level.lower, value), np.maximum(level.upper, value)
        added = [Inequalities(*(array[~is_equality] for array in (level.matrix, lower, upper)))]
        if not is_damped:  # a violated row has the same value at every optimum
            norms = np.linalg.norm(level.matrix, axis=1)
            excess = Inequalities(*level[:3]).excess(self.x)
            is_equality = is_equality | (
                np.abs(excess) > 1e-6 * norms * (1 + np.linalg.norm(self.x))
            )
        equalities = level.matrix[is_equality]
        size = np.maximum(np.linalg.norm(equalities, axis=1), 1.0 if is_damped else 1e-300)
        _, sigma, directions = np.linalg.svd(equalities / size[:, None] @ self.basis)
        rank = int(np.sum(sigma > (_WEAK_ROW if is_damped else _DEPENDENT)))
        if is_damped and level.safe_reach is not None:
            safe_reach = self._safe_reach(level, shift, directions[:rank] @ self.basis.T)
            np.minimum(level.safe_reach, safe_reach, out=level.safe_reach)
        if is_damped and level.reach is not None:
            n = len(self.x)
            self.kept.lower[:n] = np.maximum(self.kept.lower[:n], self.x - level.reach)
            self.kept.upper[:n] = np.minimum(self.kept.upper[:n], self.x + level.reach)
        self.basis = self.basis @ directions[rank:].T
        if is_damped and rank < len(sigma):
            added.append(Inequalities(equalities, value[is_equality], value[is_equality]))
        matrix, lower, upper = map(np.concatenate, zip(self.kept, *added, strict=True))
        leeway = _LEEWAY if is_damped else 0.0
        self.kept = Inequalities(matrix, lower - leeway, upper + leeway)
        guide = level.guide if isinstance(level, GuidedLevel) and rank < len(equalities) else None
        if self.nudge is None and guide and guide.is_strained and guide.wish is not None:
            has_lever = 1 - np.sum(self.basis**2, axis=1) > _LEAST_LEVER**2
            nudge = self.basis @ (self.basis.T @ (guide.wish * has_lever))
            most = min(_NUDGE, shift / level.damping)
            self.nudge = nudge * most / (most + np.linalg.norm(nudge) + _NOTHING_ASKED)

    def take_nudge(self) -> None:
        """Off an exact singularity, as far as the kept rows allow."""
        if self.nudge is None:
            return
        rate = self.kept.matrix @ self.nudge
        room = np.where(rate > 0, self.kept.upper, self.kept.lower) - self.kept.matrix @ self.x
        moves = np.abs(rate) > _DEPENDENT * _NUDGE
        self.x = self.x + max(np.min(room[moves] / rate[moves], initial=1.0), 0.0) * self.nudge

    def branch(self, level: Level, whole: Array, weak: float, shift: float) -> Array:
        """As in sot_branch.c: of the wish, what lies along the level's weak singular values."""
        scale = _row_scales(level)
        rows = scale[:, None] * level.matrix @ self.basis
        pull = rows.T @ (scale * Inequalities(*level[:3]).excess(self.x)) / shift
        rows = rows[level.lower == level.upper]
        wish, held = self.basis.T @ whole, (self.kept.matrix @ self.basis)[self._held()]
        pull = level.damping * (pull + self.basis.T @ self.x)
        pressed = held.T * np.linalg.lstsq(held.T, pull, _DEPENDENT)[0] / weak
        discount = np.linalg.inv(np.eye(len(wish)) + pressed @ pressed.T)
        rows, wish = rows @ discount, discount @ wish
        _, sigma, directions = np.linalg.svd(rows, full_matrices=False)
        wished = (sigma > _DEPENDENT) * (directions @ wish)
        kept = wished * weak**2 / (sigma**2 + weak**2)
        left = max(1 - _LEAK * np.linalg.norm(wished) / (np.linalg.norm(kept) + 1e-300), 0.0)
        return np.asarray(left * kept @ directions)

    def _held(self) -> NDArray[np.bool_]:
        """Which of the kept rows are at a bound, and can still be moved."""
        value, reduced = self.kept.matrix @ self.x, self.kept.matrix @ self.basis
        gap = np.minimum(value - self.kept.lower, self.kept.upper - value)
        return np.asarray((gap < _AT_BOUND) & (np.linalg.norm(reduced, axis=1) > _WEAK_ROW))

    def _safe_reach(self, level: Level, shift: float, closed: Array) -> Array | float:
        excess = Inequalities(*level[:3]).excess(self.x)
        active = (level.lower == level.upper) | (excess != 0)
        if not active.any():
            return np.inf
        is_held = self._held()
        held = self.kept.matrix[is_held] @ self.basis
        face = self.basis @ null_space(held, _DEPENDENT) if len(held) else self.basis
        scale = _row_scales(level)[active]
        left, sigma, right = np.linalg.svd(scale[:, None] * level.matrix[active] @ face, False)
        real = sigma > _DEPENDENT
        if shift > 0:
            pull = left[:, real].T @ (scale * excess[active]) / shift
        else:
            pull = right[real] @ face.T @ self.x / sigma[real]
        strain = level.damping**2 * np.linalg.norm(pull / sigma[real])
        n = len(self.x)
        in_the_way = self.kept.matrix[n:][is_held[n:]] != 0
        lever = np.linalg.norm(np.vstack([level.matrix[active], in_the_way, closed]), axis=0)
        radius = _TRUST_SHARE / max(float(strain), 1e-30) + _TRUST_FLOOR
        return np.asarray(radius / np.clip(lever / _LEAST_LEVER, 1e-30, 1) ** 4)


class _Stage:
    """One level, over z = (a step in the open directions, a slack for each inequality)."""

    def __init__(self, solver: Cascade, progress: _Progress, level: Level) -> None:
        self.solver, self.progress, self.level = solver, progress, level
        x, basis, kept = progress.x, progress.basis, progress.kept
        self.freedom = basis.shape[1]
        self.scale = _row_scales(level)
        self.size = float(np.max(self.scale * np.linalg.norm(level.matrix, axis=1))) or 1.0
        self.scale = self.scale / self.size
        equal = level.lower == level.upper
        own = Inequalities(
            self.scale[:, None] * _reduced(level.matrix, basis),
            self.scale * (level.lower - level.matrix @ x),
            self.scale * (level.upper - level.matrix @ x),
        )
        slacks = int(np.sum(~equal))
        self.cost = np.block(
            [
                [own.matrix[equal], np.zeros((equal.sum(), slacks))],
                [np.zeros((slacks, self.freedom)), np.eye(slacks)],
            ]
        )
        self.target = np.concatenate([own.lower[equal], np.zeros(slacks)])
        reduced, value = _reduced(kept.matrix, basis), kept.matrix @ x
        matters = reduced.any(axis=1) & (np.isfinite(kept.lower) | np.isfinite(kept.upper))
        self.rows = Inequalities(
            np.block(
                [
                    [reduced[matters], np.zeros((matters.sum(), slacks))],
                    [own.matrix[~equal], -np.eye(slacks)],
                ]
            ),
            np.concatenate([np.minimum(kept.lower - value, 0)[matters], own.lower[~equal]]),
            np.concatenate([np.maximum(kept.upper - value, 0)[matters], own.upper[~equal]]),
        )
        at_rest = np.zeros(self.freedom)
        self.z = np.concatenate([at_rest, own.excess(at_rest)[~equal]])
        self.shortest = -basis.T @ x

    def solve(self) -> float:
        """Move `progress.x` to the optimum. Returns lambda^2, or 0 if the level needed none."""
        damping = self.level.damping / self.size
        largest = damping * self._residual() + damping**2 * float(self.shortest @ self.shortest) / 2

        def imbalance(shift: float) -> float:
            self._minimise(shift, self.shortest)
            return shift / max(self._residual(), 1e-300) - damping

        shift = 0.0
        if imbalance(_SMALLEST_SHIFT) < 0:
            shift = brentq(
                imbalance, _SMALLEST_SHIFT, 2 * largest + _SMALLEST_SHIFT, xtol=1e-16, rtol=1e-9
            )
            self._minimise(shift, self.shortest)
        else:
            self._refine()
        self.progress.x = self.progress.x + self.progress.basis @ self.z[: self.freedom]
        return shift * self.size**2

    def _refine(self) -> None:
        """Proximal steps, which take the small shift's bias out again."""
        for _ in range(_MAX_REFINEMENTS):
            before = self.z
            if self._residual() < 1e-13:
                return
            self._minimise(_SMALLEST_SHIFT, before[: self.freedom])
            if np.linalg.norm(self.cost @ (self.z - before)) < 1e-11 * (1 + np.linalg.norm(before)):
                return

    def _residual(self) -> float:
        return float(np.linalg.norm(self.cost @ self.z - self.target))

    def _minimise(self, shift: float, centre: Array) -> None:
        root = np.sqrt(shift)
        matrix = np.vstack([self.cost, root * np.eye(self.freedom, len(self.z))])
        found = self.solver.least_squares(
            matrix, np.append(self.target, root * centre), self.rows, self.z
        )
        if found is None:
            raise _BackEndError
        self.z = found


def _row_scales(level: Level) -> Array:
    return np.asarray(np.sqrt(level.weight / level.weight.max()))


def _reduced(matrix: Array, basis: Array) -> Array:
    """The rows in the open directions; zero where only rounding is left."""
    reduced = matrix @ basis
    left, whole = np.linalg.norm(reduced, axis=1), np.linalg.norm(matrix, axis=1)
    return np.where((left > _DEPENDENT * whole)[:, None], reduced, 0.0)
