"""Dense LU factorisation, in place.

It is written out because a call to LAPACK costs several times the arithmetic of a small matrix. Large ones go there.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from continuation.common.arrays import EPSILON
from continuation.numerics.jit import bundle, kernel
from continuation.numerics.linear import small_lu
from continuation.numerics.linear.lapack import NO_LAPACK, Lapack, dgetrf, make_lapack
from continuation.numerics.linear.vectors import subtract_multiple

# These stand in for a pivot of zero, so that a singular solve gives a long null vector. The complex one serves
# inverse iteration, where several may be multiplied together.
TINY_PIVOT = 1e-150
_TINY_COMPLEX_PIVOT = 1e-8 * EPSILON


@bundle
class Matrix(NamedTuple):
    columns: np.ndarray  # `columns[j, i]` is the entry in row i and column j, as in Fortran
    pivots: np.ndarray
    lapack: Lapack
    tiny_pivot: float


def make_matrix(order: int, dtype: type = float) -> Matrix:
    """A real or a complex one."""
    columns: np.ndarray = np.zeros((order, order), dtype)
    pivots = np.zeros(order, dtype=np.int32)
    if dtype is complex:
        return Matrix(columns, pivots, NO_LAPACK, _TINY_COMPLEX_PIVOT)
    return Matrix(columns, pivots, make_lapack(order), TINY_PIVOT)


@kernel
def factor(matrix: Matrix) -> float:
    """Returns the smallest pivot's size with the determinant's sign, or NaN if the matrix is not finite."""
    columns, pivots = matrix.columns, matrix.pivots
    if matrix.lapack.dgetrf:
        dgetrf(matrix.lapack, columns, pivots)
    else:
        eliminate(columns, pivots)
    sign, smallest = 1.0, math.inf
    for k in range(len(pivots)):
        if columns[k, k] == 0:
            columns[k, k] = matrix.tiny_pivot
        size = _size(columns[k, k])
        if not math.isfinite(size):
            return math.nan
        if (columns[k, k].real < 0) != (pivots[k] != k):
            sign = -sign
        smallest = min(smallest, size)
    return sign * smallest


@kernel
def eliminate(columns: np.ndarray, pivots: np.ndarray) -> None:
    """The factors alone, of a real or a complex matrix."""
    if not small_lu.eliminate(columns, pivots):
        _eliminate_in_loops(columns, pivots)


@kernel
def _eliminate_in_loops(columns: np.ndarray, pivots: np.ndarray) -> None:
    n = len(pivots)
    for k in range(n):
        column, best, largest = columns[k], k, -1.0
        for i in range(k, n):
            size = _size(column[i])
            if size > largest:
                best, largest = i, size
        pivots[k] = best
        if best != k:
            for j in range(n):
                columns[j, k], columns[j, best] = columns[j, best], columns[j, k]
        pivot = column[k]
        if pivot != 0:
            for i in range(k + 1, n):
                column[i] /= pivot
            for j in range(k + 1, n):
                if columns[j, k] != 0:
                    subtract_multiple(columns[j], columns[j, k], column, k + 1, n)


@kernel
def _size(number: Any) -> float:
    """It is quicker than a complex number's modulus, and as good for choosing pivots."""
    return abs(number.real) + abs(number.imag)


@kernel
def solve(matrix: Matrix, vector: np.ndarray) -> None:
    substitute(matrix.columns, matrix.pivots, vector)


@kernel
def substitute(columns: np.ndarray, pivots: np.ndarray, vector: np.ndarray) -> None:
    if not small_lu.substitute(columns, pivots, vector):
        _substitute_in_loops(columns, pivots, vector)


@kernel
def _substitute_in_loops(columns: np.ndarray, pivots: np.ndarray, vector: np.ndarray) -> None:
    n = len(pivots)
    for k in range(n):
        vector[k], vector[pivots[k]] = vector[pivots[k]], vector[k]
    for k in range(n):
        subtract_multiple(vector, vector[k], columns[k], k + 1, n)
    for k in range(n - 1, -1, -1):
        vector[k] *= 1 / columns[k, k]  # the division need not wait for the entry
        subtract_multiple(vector, vector[k], columns[k], 0, k)


@kernel
def solve_transposed(matrix: Matrix, vector: np.ndarray) -> None:
    substitute_transposed(matrix.columns, matrix.pivots, vector)


@kernel
def substitute_transposed(columns: np.ndarray, pivots: np.ndarray, vector: np.ndarray) -> None:
    if small_lu.substitute_transposed(columns, pivots, vector):
        return
    n = len(pivots)
    for k in range(n):
        entry = vector[k]
        for i in range(k):
            entry -= columns[k, i] * vector[i]
        vector[k] = entry * (1 / columns[k, k])
    for k in range(n - 1, -1, -1):
        entry = vector[k]
        for i in range(n - 1, k, -1):  # the latest entry comes last, so that the rest need not wait for it
            entry -= columns[k, i] * vector[i]
        vector[k] = entry
    for k in range(n - 1, -1, -1):
        vector[k], vector[pivots[k]] = vector[pivots[k]], vector[k]
