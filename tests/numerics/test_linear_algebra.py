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

ORDERS = [1, 2, 3, 4, 7, 23, 24, 59, 60, 90]  # on both sides of where LAPACK takes over
factor, solve, spectrum = compiled(lu.factor), compiled(lu.solve), compiled(eigenvalues)
resolved = compiled(all_eigenvalues)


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
        lu.solve_transposed(matrix, answer)
        assert answer == pytest.approx(np.linalg.solve(dense.T, vector), rel=1e-8)


@pytest.mark.parametrize("order", ORDERS)
def test_eigenvalues_in_any_units(order):
    random = np.random.default_rng(order)
    for density in (1, 0.5, 0.15) * 4:
        matrix = random.normal(size=(order, order)) * (random.random((order, order)) < density)
        matrix += np.diag(random.normal(size=order))
        units = 10.0 ** random.uniform(-8, 8, order)
        assert distance(computed(matrix * units / units[:, None]), np.linalg.eigvals(matrix)) < 1e-8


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
