"""Dense LU factorisation, in place.

It is written out because a call to LAPACK costs several times the arithmetic of a small matrix.
Matrices are stored by columns: `columns[j, i]` is the entry in row i and column j.
"""

import math

from continuation.arrays import Floats, Integers
from continuation.jit import kernel

_TINY_PIVOT = 1e-150  # stands in for a zero, so that a singular solve gives the null vector


@kernel
def factor(columns: Floats, pivots: Integers) -> float:
    """Returns the smallest pivot's size with the determinant's sign, or NaN if the matrix is not finite."""
    n = len(pivots)
    sign, smallest = 1.0, math.inf
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if abs(columns[k, i]) > abs(columns[k, best]):
                best = i
        pivots[k] = best
        if best != k:
            sign = -sign
            for j in range(n):
                columns[j, k], columns[j, best] = columns[j, best], columns[j, k]
        if columns[k, k] == 0:
            columns[k, k] = _TINY_PIVOT
        pivot = columns[k, k]
        if not math.isfinite(pivot):
            return math.nan
        sign = -sign if pivot < 0 else sign
        smallest = min(smallest, abs(pivot))
        below = columns[k, k + 1 :]
        for i in range(len(below)):
            below[i] /= pivot
        for j in range(k + 1, n):
            _subtract(columns[j, k + 1 :], columns[j, k], below)
    return sign * smallest


@kernel
def solve(columns: Floats, pivots: Integers, vector: Floats) -> None:
    n = len(pivots)
    for k in range(n):
        vector[k], vector[pivots[k]] = vector[pivots[k]], vector[k]
    for k in range(n):
        _subtract(vector[k + 1 : n], vector[k], columns[k, k + 1 :])
    for k in range(n - 1, -1, -1):
        vector[k] /= columns[k, k]
        _subtract(vector[:k], vector[k], columns[k])


@kernel
def _subtract(target: Floats, multiple: float, source: Floats) -> None:
    if multiple != 0:
        for i in range(len(target)):
            target[i] -= multiple * source[i]
