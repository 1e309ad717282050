"""The textbook cascade of QPs in exact rational arithmetic, so that the reference has no tolerance.

Each level minimises |v|^2 with lower <= A x - v <= upper, and then freezes v. The QP is solved
through its optimality conditions, by Lemke's pivoting on integers.
"""

import math
from fractions import Fraction

import numpy as np


def exact_violations(levels):
    """Each level's optimal v, which is unique."""
    n = levels[0][0].shape[1]
    rows, bounds, found = np.empty((0, n), dtype=object), [], []
    for A, lower, upper in levels:
        sides = [(i, 1, b) for i, b in enumerate(lower) if np.isfinite(b)]
        sides += [(i, -1, b) for i, b in enumerate(upper) if np.isfinite(b)]
        slack = np.zeros((len(rows) + len(sides), len(A)), dtype=object)
        for place, (i, sign, _) in enumerate(sides, len(rows)):
            slack[place, i] = -sign
        rows = np.vstack([rows, *([sign * Fraction(a) for a in A[i]] for i, sign, _ in sides)])
        bounds = np.append(bounds, [sign * Fraction(b) for _, sign, b in sides]).astype(object)
        # Unknowns: the multipliers, then x as a difference of two positive vectors.
        both = np.hstack([rows, -rows])
        matrix = np.block([[slack @ slack.T, both], [-both.T, np.zeros((2 * n, 2 * n), object)]])
        v = slack.T @ _lemke(matrix, np.append(-bounds, [0] * (2 * n)))[: len(rows)]
        bounds = bounds - slack @ v
        found.append(v.astype(float))
    return found


def _integers(values):
    scale = math.lcm(*(Fraction(value).denominator for value in values.flat))
    return np.frompyfunc(int, 1, 1)(values * scale), scale


def _lemke(matrix, q):
    """z >= 0 with w = matrix z + q >= 0 and w . z = 0."""
    size = len(q)
    z = np.zeros(size, dtype=object)
    if min(q) >= 0:
        return z
    (matrix, matrix_scale), (q, q_scale) = _integers(matrix), _integers(q)
    # Columns: q, w, z, and the artificial variable.
    table = np.column_stack([q, np.eye(size, dtype=object), -matrix, np.full(size, -1, object)])
    basis, artificial, divisor = list(range(1, size + 1)), 2 * size + 1, 1
    entering, row = artificial, min(range(size), key=lambda i: (q[i], -i))
    while True:
        pivot_row = table[row] * (1 if table[row, entering] > 0 else -1)
        table = (table * pivot_row[entering] - np.outer(table[:, entering], pivot_row)) // divisor
        table[row], divisor = pivot_row, pivot_row[entering]
        leaving, basis[row] = basis[row], entering
        if leaving == artificial:
            break
        entering = leaving + size if leaving <= size else leaving - size
        row = _leaving_row(table, entering)
    for row, variable in enumerate(basis):
        if variable > size:
            z[variable - size - 1] = Fraction(table[row, 0] * matrix_scale, divisor * q_scale)
    return z


def _leaving_row(table, entering):
    """The lexicographic ratio test, which cannot cycle."""
    rows, column = [i for i in range(len(table)) if table[i, entering] > 0], 0
    while len(rows) > 1:
        ratios = [Fraction(table[i, column], table[i, entering]) for i in rows]
        least = min(ratios)
        rows = [i for i, ratio in zip(rows, ratios, strict=True) if ratio == least]
        column += 1
    return rows[0]
