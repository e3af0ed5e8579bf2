"""Dense LU factorisation, in place.

It is written out because a call to LAPACK costs several times the arithmetic of a small matrix.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.numerics.jit import bundle, kernel
from continuation.numerics.linear.lapack import LU_FROM, Lapack, dgetrf, make_lapack

_TINY_PIVOT = 1e-150  # stands in for a zero, so that a singular solve gives the null vector


@bundle
class Matrix(NamedTuple):
    columns: Floats  # `columns[j, i]` is the entry in row i and column j, as in Fortran
    pivots: np.ndarray
    lapack: Lapack


def make_matrix(order: int) -> Matrix:
    return Matrix(np.zeros((order, order)), np.zeros(order, dtype=np.int32), make_lapack(order))


@kernel
def factor(matrix: Matrix) -> float:
    """Returns the smallest pivot's size with the determinant's sign, or NaN if the matrix is not finite."""
    columns, pivots = matrix.columns, matrix.pivots
    if len(pivots) < LU_FROM:
        eliminate(columns, pivots)
    else:
        dgetrf(matrix.lapack, columns, pivots)
    sign, smallest = 1.0, math.inf
    for k in range(len(pivots)):
        if not math.isfinite(columns[k, k]):
            return math.nan
        if columns[k, k] == 0:
            columns[k, k] = _TINY_PIVOT
        if (columns[k, k] < 0) != (pivots[k] != k):
            sign = -sign
        smallest = min(smallest, abs(columns[k, k]))
    return sign * smallest


@kernel
def factor_bordered(matrix: Matrix, border: Floats) -> float:
    """Put in the last row, and factor."""
    for j in range(len(border)):
        matrix.columns[j, -1] = border[j]
    return factor(matrix)


@kernel
def eliminate(columns: np.ndarray, pivots: np.ndarray) -> None:
    """The factors alone, of a real or a complex matrix."""
    n = len(pivots)
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if abs(columns[k, i]) > abs(columns[k, best]):
                best = i
        pivots[k] = best
        if best != k:
            for j in range(n):
                columns[j, k], columns[j, best] = columns[j, best], columns[j, k]
        pivot = columns[k, k]
        for i in range(k + 1, n):
            if columns[k, i] != 0:
                multiple = columns[k, i] = columns[k, i] / pivot
                for j in range(k + 1, n):
                    columns[j, i] -= multiple * columns[j, k]


@kernel
def solve(matrix: Matrix, vector: np.ndarray) -> None:
    substitute(matrix.columns, matrix.pivots, vector)


@kernel
def substitute(columns: np.ndarray, pivots: np.ndarray, vector: np.ndarray) -> None:
    n = len(pivots)
    for k in range(n):
        vector[k], vector[pivots[k]] = vector[pivots[k]], vector[k]
    for k in range(n):
        known = vector[k]
        for i in range(k + 1, n):
            vector[i] -= known * columns[k, i]
    for k in range(n - 1, -1, -1):
        known = vector[k] = vector[k] / columns[k, k]
        for i in range(k):
            vector[i] -= known * columns[k, i]


@kernel
def solve_transposed(matrix: Matrix, vector: Floats) -> None:
    substitute_transposed(matrix.columns, matrix.pivots, vector)


@kernel
def substitute_transposed(columns: np.ndarray, pivots: np.ndarray, vector: np.ndarray) -> None:
    n = len(pivots)
    for k in range(n):
        for i in range(k):
            vector[k] -= columns[k, i] * vector[i]
        vector[k] /= columns[k, k]
    for k in range(n - 1, -1, -1):
        for i in range(k + 1, n):
            vector[k] -= columns[k, i] * vector[i]
    for k in range(n - 1, -1, -1):
        vector[k], vector[pivots[k]] = vector[pivots[k]], vector[k]
