"""The package's own LU and eigenvalue routines, against LAPACK through NumPy."""

import mpmath
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from continuation.numerics.jit import compiled
from continuation.numerics.linear import lu
from continuation.numerics.linear.eigenvalues import all_eigenvalues, make_dense_block
from continuation.numerics.linear.lapack import make_lapack
from continuation.numerics.linear.qr import eigenvalues
from continuation.numerics.linear.shifts import shifts_of_four, shifts_of_three

ORDERS = [*range(1, 13), 23, 49, 50, 90]  # each that has code of its own, and both sides of where LAPACK takes over
factor, solve, spectrum = compiled(lu.factor), compiled(lu.solve), compiled(eigenvalues)
resolved, solve_transposed = compiled(all_eigenvalues), compiled(lu.solve_transposed)


def computed(matrix):
    order = len(matrix)
    padded = np.pad(matrix, (0, 2), constant_values=np.nan)
    real, imaginary = np.empty((2, order))
    assert np.isfinite(spectrum(padded, order, real, imaginary, make_lapack(order)))
    assert (np.diff(real) <= 0).all()
    return real + 1j * imaginary


def distance(found, expected):
    gaps = np.abs(found[:, None] - expected)
    return gaps[linear_sum_assignment(gaps)].max()


@pytest.mark.parametrize("order", ORDERS)
def test_lu_solves_and_has_the_determinants_sign(order):
    random = np.random.default_rng(order)
    for _ in range(10):
        dense, vector = random.normal(size=(order, order)), random.normal(size=order)
        matrix, answer = lu.make_matrix(order), vector.copy()
        matrix.columns[:] = dense.T
        assert np.sign(factor(matrix)) == np.linalg.slogdet(dense).sign
        solve(matrix, answer)
        assert answer == pytest.approx(np.linalg.solve(dense, vector), rel=1e-8)
        answer = vector.copy()
        solve_transposed(matrix, answer)
        assert answer == pytest.approx(np.linalg.solve(dense.T, vector), rel=1e-8)


@pytest.mark.parametrize("order", [*range(1, 13), 23])
def test_compiled_code_has_the_bits_of_its_source(order):
    """Small matrices have straight-line code, and long rows vector instructions. Half of these are singular."""
    random = np.random.default_rng(order)
    for density in (1, 0.6, 0.3, 0.1):
        dense = random.normal(size=(order, order)) * (random.random((order, order)) < density)
        outcomes = []
        for steps in ((factor, solve, solve_transposed), (lu.factor, lu.solve, lu.solve_transposed)):
            matrix, vectors = lu.make_matrix(order), np.ones((2, order))
            matrix.columns[:] = dense.T
            with np.errstate(all="ignore"):
                pivot = steps[0](matrix)
                if abs(pivot) > 1e-100:
                    steps[1](matrix, vectors[0])
                    steps[2](matrix, vectors[1])
            outcomes.append((pivot, matrix.columns.tolist(), matrix.pivots.tolist(), vectors.tolist()))
        assert outcomes[0] == outcomes[1]
        parts = np.empty((2, 2, order))
        for routine, (real, imaginary) in zip((spectrum, eigenvalues), parts, strict=True):
            routine(dense.copy(), order, real, imaginary, make_lapack(order))
        assert parts[0].tolist() == parts[1].tolist()


@pytest.mark.parametrize("order", [249, 250])
def test_eigenvalues_on_both_sides_of_where_lapack_takes_over(order):
    matrix = np.random.default_rng(order).normal(size=(order, order))
    assert distance(computed(matrix), np.linalg.eigvals(matrix)) < 1e-9


@pytest.mark.parametrize("order", ORDERS)
def test_eigenvalues_in_any_units(order):
    random = np.random.default_rng(order)
    for density in (1, 0.5, 0.15) * 4:
        matrix = random.normal(size=(order, order)) * (random.random((order, order)) < density)
        matrix += np.diag(random.normal(size=order))
        units = 10.0 ** random.uniform(-8, 8, order)
        assert distance(computed(matrix * units / units[:, None]), np.linalg.eigvals(matrix)) < 1e-8


@pytest.mark.parametrize(("order", "shifts"), [(3, shifts_of_three), (4, shifts_of_four)])
def test_closed_form_shifts_are_two_of_the_eigenvalues(order, shifts):
    for matrix in np.triu(np.random.default_rng(order).normal(size=(200, order, order)), -1):
        mean, square = shifts(matrix, 0)
        assert distance(mean + np.array([1, -1]) * np.emath.sqrt(square), np.linalg.eigvals(matrix)) < 1e-7


@pytest.mark.parametrize("order", [3, 4, 8])
def test_eigenvalues_of_matrices_that_stall_plain_qr(order):
    cycle = np.roll(np.eye(order), 1, axis=0)
    assert distance(computed(cycle), np.exp(2j * np.pi * np.arange(order) / order)) < 1e-13
    assert not computed(np.zeros((order, order))).any()
    assert (computed(np.eye(order, k=-1) - np.eye(order)) == -1).all()


@pytest.mark.parametrize("seed", range(12))
def test_slow_eigenvalues_beside_fast_ones(seed):
    """Against 80-digit arithmetic. Each state relaxes at its own rate, and the rates are up to 24 orders apart."""
    rng = np.random.default_rng(seed)
    rates = 10.0 ** rng.choice([0, 0, 12, 24] if seed % 2 else [0, 15], 5)
    matrix = rates[:, None] * (rng.uniform(-1, 1, (5, 5)) - 3 * np.eye(5))
    with mpmath.workdps(80):
        exact = np.array(mpmath.eig(mpmath.matrix(matrix.tolist()), right=False), dtype=complex)
    block, (real, imaginary, noise) = make_dense_block(5), np.empty((3, 5))
    block.matrix[:], block.turnover[:] = matrix, np.abs(matrix.diagonal())
    assert resolved(block, 5, real, imaginary, noise)
    errors = np.abs((real + 1j * imaginary)[:, None] / exact - 1)
    assert errors[linear_sum_assignment(errors)].max() < 1e-9
