"""Seeded hierarchies, and a certificate of optimality that shares no code with the library."""

import numpy as np
from scipy.optimize import nnls

KINDS = (
    "plain",
    "rank_deficient",
    "duplicated",
    "conflicting",
    "degenerate",
    "scaled_rows",
    "scaled_levels_and_variables",
)


def random_hierarchy(rng, kind, max_n=6, max_levels=4):
    """Entries are short binary fractions, so that a dependency between rows is exact."""

    def draw(*shape):
        return np.round(8 * rng.normal(size=shape)) / 8

    n = int(rng.integers(1, max_n + 1))
    levels, seen = [], []
    columns = 2.0 ** rng.integers(-7, 8, size=n) if kind == KINDS[-1] else np.ones(n)
    trait = kind if kind in KINDS[:5] else rng.choice(KINDS[:5])
    for _ in range(rng.integers(1, max_levels + 1)):
        m = int(rng.integers(1, n + 2))
        A = draw(m, n) * (rng.random((m, n)) < rng.choice([0.5, 1.0]))
        centre, width = draw(m), np.abs(draw(m))
        if trait == "rank_deficient":
            rank = int(rng.integers(1, min(m, n) + 1))
            A = draw(m, rank) @ draw(rank, n)
        if trait == "degenerate":  # many rows meet in each vertex
            A = rng.integers(-1, 2, size=(m, n)).astype(float)
            centre, width = rng.integers(-1, 2, size=m) * 1.0, rng.integers(0, 2, size=m) * 1.0
        for i in range(m):
            if trait in ("duplicated", "conflicting") and seen and rng.random() < 0.5:
                row, c, w = seen[rng.integers(len(seen))]
                factor = rng.choice([1.0, -1.0, 2.0])
                A[i], centre[i], width[i] = factor * row, factor * c, abs(factor) * w
                centre[i] += 3 * draw() * (trait == "conflicting")
            seen.append((A[i].copy(), centre[i], width[i]))
        shape = rng.choice(4, size=m, p=rng.dirichlet(np.ones(4)))
        lower = np.where(shape == 0, centre, np.where(shape == 1, -np.inf, centre - width))
        upper = np.where(shape == 0, centre, np.where(shape == 2, np.inf, centre + width))
        scale = np.full(m, 2.0 ** rng.integers(-20, 21) if kind == KINDS[-1] else 1.0)
        if kind == "scaled_rows":
            scale = 2.0 ** rng.integers(-10, 11, size=m)
        levels.append((scale[:, None] * A * columns, scale * lower, scale * upper))
    return levels


def violation(level, x):
    A, lower, upper = level
    return A @ x - np.clip(A @ x, lower, upper)


def row_sizes(level):
    """What each row's violation is large or small against."""
    A, lower, upper = level
    bounds = np.abs(np.nan_to_num([lower, upper], posinf=0, neginf=0)).max(axis=0)
    return np.linalg.norm(A, axis=1) + bounds + 1e-300


def optimality_gap(levels, x):
    """How far x is from the KKT conditions of every level, and of being the shortest such x."""
    n, size = len(x), 1 + np.linalg.norm(x)
    normals, worst = [np.zeros(n)], 0.0
    for level in [*levels, (np.eye(n), np.zeros(n), np.zeros(n))]:
        A, lower, upper = level
        slack = violation(level, x)
        scale = np.linalg.norm(A) ** 2 * size + 1e-300
        worst = max(worst, nnls(np.array(normals).T, -A.T @ slack / scale, maxiter=10_000)[1])
        for row, low, high, off in zip(A, lower, upper, slack, strict=True):
            norm = np.linalg.norm(row)
            near = 1e-9 * norm * size
            if norm and (abs(off) > near or row @ x > high - near):
                normals.append(row / norm)
            if norm and (abs(off) > near or row @ x < low + near):
                normals.append(-row / norm)
    return worst
