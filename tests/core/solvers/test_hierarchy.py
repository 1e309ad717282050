import os
from pathlib import Path

import numpy as np
import pytest

import sot
from sot import _native
from support.exact_cascade import exact_violations
from support.hierarchies import KINDS, optimality_gap, random_hierarchy, row_sizes, violation

LEXLS = Path(os.environ.get("SOT_LEXLS_DATA", Path(__file__).parents[4] / "shared/data/lexls"))


def assert_is_exact(levels, solution, tolerance):
    assert solution.converged
    for level, exact in zip(levels, exact_violations(levels), strict=True):
        assert np.all(np.abs(violation(level, solution.x) - exact) <= tolerance * row_sizes(level))


@pytest.mark.parametrize("count", [60, pytest.param(400, marks=pytest.mark.tools)])
@pytest.mark.parametrize("kind", KINDS)
def test_hqp_matches_an_exact_cascade_of_qps(kind, count, seeds):
    for seed in seeds(count):
        levels = random_hierarchy(np.random.default_rng(seed), kind)
        assert_is_exact(levels, sot.solve_hierarchy(levels), 1e-8)


@pytest.mark.parametrize("kind", KINDS[:5])
@pytest.mark.parametrize("name", ["nullspace", "quadprog", "daqp"])
@pytest.mark.tools
def test_the_other_solvers_match_it_on_well_scaled_problems(name, kind, seeds):
    for seed in seeds(40):
        levels = random_hierarchy(np.random.default_rng(seed), kind)
        solution = sot.solve_hierarchy(levels, name)
        assert_is_exact(levels, solution, 1e-6)
        np.testing.assert_allclose(solution.x, sot.solve_hierarchy(levels).x, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_larger_problems_are_optimal_and_lower_levels_change_nothing_above(kind, seeds):
    for seed in seeds(200):
        rng = np.random.default_rng(seed)
        levels = random_hierarchy(rng, kind, max_n=40, max_levels=8)
        top = levels[: rng.integers(1, len(levels) + 1)]
        whole, part = sot.solve_hierarchy(levels), sot.solve_hierarchy(top)
        assert whole.converged, seed
        assert optimality_gap(levels, whole.x) < 1e-9, seed
        for level in top:
            change = np.abs(violation(level, whole.x) - violation(level, part.x))
            assert np.all(change <= 1e-9 * (row_sizes(level) if "scaled" in kind else 1)), seed


def test_the_certificate_rejects_a_wrong_answer():
    levels = [(np.eye(2)[:1], [1.0], [np.inf]), (np.eye(2), [0.0, 3.0], [0.0, 3.0])]
    assert optimality_gap(levels, np.array([1.0, 3.0])) < 1e-12
    assert optimality_gap(levels, np.array([1.001, 3.0])) > 1e-5


def test_a_warm_start_saves_iterations_and_never_changes_the_answer(seeds):
    warm_total = cold_total = 0
    for seed in seeds(60):
        rng = np.random.default_rng(seed)
        levels = random_hierarchy(rng, KINDS[seed % 5], max_n=20)
        A, lower, upper = map(np.concatenate, zip(*levels, strict=True))
        ends = np.cumsum([len(level[0]) for level in levels])
        shape = (
            A.shape[1],
            len(A),
            [rows.tolist() for rows in np.split(np.arange(len(A)), ends[:-1])],
        )
        damping, bound = np.full(len(levels), 0.01 * (seed % 2)), np.full(A.shape[1], 0.7)
        warm = _native.Hqp(*shape)
        for tick in range(12):
            shift = rng.normal(size=len(A)) * (1.0 if tick == 6 else 0.003)  # once, a useless guess
            lower, upper, cold = lower + shift, upper + shift, _native.Hqp(*shape)
            problem = (-bound, bound, A, lower, upper, np.ones(len(A)), damping)
            (x, finished), (expected, _) = warm.solve(*problem), cold.solve(*problem)
            assert finished
            np.testing.assert_allclose(x, expected, atol=1e-6)
            warm_total, cold_total = warm_total + warm.iterations, cold_total + cold.iterations
    assert warm_total < 0.6 * cold_total


@pytest.mark.skipif(not LEXLS.is_dir(), reason="LexLS's test data is absent: set SOT_LEXLS_DATA")
def test_the_lexls_problem_has_its_known_norms(solver):
    blocks = (LEXLS / "test_01.dat").read_text().split("#OBJECTIVE")[1:]
    tables = [np.loadtxt(block.split("#")[0].splitlines()[1:], ndmin=2) for block in blocks]
    matrices = [
        np.eye(88)[tables[0][:, 0].astype(int) - 1],
        *(table[:, :88] for table in tables[1:]),
    ]
    levels = [(A, table[:, -3], table[:, -2]) for A, table in zip(matrices, tables, strict=True)]
    x = sot.solve_hierarchy(levels, solver).x
    norms = [np.linalg.norm(violation(level, x)) for level in levels]
    np.testing.assert_allclose(
        norms, [0, 0, 0, 0, 1.26051416759], atol=1e-9 if solver == "hqp" else 1e-6
    )


def test_many_levels_and_loose_ways_to_write_them(solver):
    levels = [(np.eye(40)[[k % 40]], k, k) for k in range(120)]
    levels.insert(3, (np.empty((0, 40)), [], []))
    levels.insert(0, ([[0] * 40], None, -1))
    np.testing.assert_allclose(sot.solve_hierarchy(levels, solver).x, np.arange(40), atol=1e-9)


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        ([], "at least one level"),
        ([(np.eye(2), 0)], r"level 0 must be \(A, lower, upper\)"),
        ([(np.eye(2), 0, 0), (np.eye(3), 0, 0)], "A of level 1 must be an array of n x 2"),
        ([(np.eye(2), [0, 0, 0], 1)], "lower of level 0 must be a vector of length 2"),
        ([([[np.nan]], 0, 0)], "A of level 0 must be finite"),
        ([(np.eye(2), [0, np.nan], 1)], "is nan at index 1"),
        ([(np.eye(2), [0, 2], 1)], "Row 1 of level 0 has the empty range"),
        ([(np.zeros((1, 5000)), 0, 0)], "the limit is 4096"),
    ],
)
def test_a_malformed_hierarchy_is_refused(levels, message):
    with pytest.raises(sot.SotError, match=message):
        sot.solve_hierarchy(levels)
