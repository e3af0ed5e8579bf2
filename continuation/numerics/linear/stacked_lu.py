"""Gaussian elimination with pivoting, on a stack of small matrices.

A matrix may have more rows and columns than are eliminated, as the blocks of a cycle do. Each pivot is replaced by its
inverse. The two functions that use the upper factor alone serve a single matrix too.
"""

import math
from typing import Any, NamedTuple

from continuation.common.arrays import Integers
from continuation.numerics.jit import kernel, lasting
from continuation.numerics.jit.lanes import Number, copysign, in_any_lane, smaller, where
from continuation.numerics.jit.stacks import STACKED, Stack, make_stack
from continuation.numerics.linear import solver
from continuation.numerics.linear.entries import Entries
from continuation.numerics.linear.lu import TINY_PIVOT
from continuation.numerics.linear.solver import Solver


@kernel
def eliminate(matrix: Stack, pivots: Stack, count: int) -> Number:
    """The first `count` columns.

    Returns the smallest pivot's size, with the sign that they give the determinant; or NaN if one is not finite.
    """
    rows, columns = len(matrix), matrix.shape[1]
    sign, smallest, poison = 1.0, math.inf, 0.0
    for k in range(count):
        best, size = float(k), abs(matrix[k, k])
        for i in range(k + 1, rows):
            is_larger = abs(matrix[i, k]) > size
            best, size = where(is_larger, i, best), where(is_larger, abs(matrix[i, k]), size)
        pivots[k] = best
        for i in range(k + 1, rows):
            if in_any_lane(best == i):
                _exchange(matrix[k], matrix[i], k, best == i)
        pivot = where(size == 0, TINY_PIVOT, matrix[k, k])
        sign = sign * copysign(1.0, where(best == k, pivot, -pivot))
        smallest, poison = smaller(smallest, abs(pivot)), poison + 0.0 * pivot
        matrix[k, k] = inverse = 1 / pivot
        for i in range(k + 1, rows):
            matrix[i, k] = multiple = matrix[i, k] * inverse
            for j in range(k + 1, columns):
                matrix[i, j] -= multiple * matrix[k, j]
    return sign * smallest + poison


@kernel
def _exchange(upper: Stack, lower: Stack, first: int, chosen: Any) -> None:
    for j in range(first, len(upper)):
        upper[j], lower[j] = where(chosen, lower[j], upper[j]), where(chosen, upper[j], lower[j])


@kernel
def substitute_forward(matrix: Stack, pivots: Stack, vector: Stack) -> None:
    """Do to a right-hand side what `eliminate` did to the rows."""
    for k in range(len(pivots)):
        best, displaced = pivots[k], vector[k]
        known = displaced
        for i in range(k + 1, len(matrix)):
            known = where(best == i, vector[i], known)
        vector[k] = known
        for i in range(k + 1, len(matrix)):
            vector[i] = where(best == i, displaced, vector[i]) - matrix[i, k] * known


@kernel
def substitute_back(matrix: Any, count: int, vector: Any) -> None:
    """Solve for the first `count` unknowns, in place. The vector goes on with the others, which are known."""
    for k in range(count - 1, -1, -1):
        total = vector[k]
        for j in range(matrix.shape[1] - 1, k, -1):  # the latest unknown comes last, so the rest need not wait for it
            total = total - matrix[k, j] * vector[j]
        vector[k] = total * matrix[k, k]


@kernel
def clear_row(matrix: Any, count: int, row: Any) -> None:
    """Eliminate the first `count` unknowns from a further row. Its multiples of their rows take their places."""
    for k in range(count):
        row[k] = multiple = row[k] * matrix[k, k]
        for j in range(k + 1, matrix.shape[1]):
            row[j] -= multiple * matrix[k, j]


@lasting
class StackedSolver(NamedTuple):
    """For square matrices that have their entries in the same places. Large ones go to a `Solver`, one by one."""

    entries: Entries
    matrix: Stack  # of order zero, if they are large
    pivots: Stack
    smallest: Stack  # one entry: the smallest pivots of large ones
    single: Solver


def make_stacked_solver(single: Solver) -> StackedSolver:
    order = 0 if single.dense.lapack.dgetrf else len(single.dense.pivots)
    entries = single.entries._replace(values=make_stack(len(single.entries.values)))
    return StackedSolver(entries, make_stack(order, order), make_stack(order), make_stack(1), single)


@kernel
def factor_and_solve(system: StackedSolver, vectors: Stack, wanted: Integers) -> Number:
    """Solve in place, in each lane for at least the number of vectors `wanted`. Returns what `solver.factor` does."""
    entries, matrix = system.entries, system.matrix
    if not len(matrix):
        for lane in range(STACKED):
            system.smallest.numbers[0, lane] = _solve_singly(system, vectors.numbers[: wanted[lane], :, lane], lane)
        return system.smallest[0]
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            matrix[i, j] = 0.0
    for k in range(entries.used[0]):
        matrix[entries.rows[k], entries.columns[k]] += entries.values[k]
    smallest, most = eliminate(matrix, system.pivots, len(matrix)), 0
    for count in wanted:
        most = max(most, count)
    for k in range(most):
        substitute_forward(matrix, system.pivots, vectors[k])
        substitute_back(matrix, len(matrix), vectors[k])
    return smallest


@kernel
def _solve_singly(system: StackedSolver, vectors: Any, lane: int) -> float:
    single = system.single  # it shares the entries' places
    if not len(vectors):
        return math.nan
    for k in range(single.entries.used[0]):
        single.entries.values[k] = system.entries.values.numbers[k, lane]
    pivot = solver.factor(single)
    for which in range(0 if math.isnan(pivot) else len(vectors)):
        for k in range(len(single.vector)):
            single.vector[k] = vectors[which, k]
        solver.solve(single, single.vector)
        for k in range(len(single.vector)):
            vectors[which, k] = single.vector[k]
    return pivot
