"""Solving with a block of the Jacobian less a multiple of the identity, in compiled code.

A special point needs a dozen such solves, and for a small model NumPy's cost for each call would dominate.
"""

import math
from typing import NamedTuple

from continuation.common.arrays import Complexes, Floats, Integers
from continuation.model.evaluation.laws import SparseLaws, fill_pivots
from continuation.numerics.jit import compiled, kernel, lasting
from continuation.numerics.linear import solver
from continuation.numerics.linear.entries import SparseRows, add, clear, scale_latest
from continuation.numerics.linear.solver import Solver


@lasting
class ShiftedSystem(NamedTuple):
    """The matrix A - shift on some states, with a further column and row for each pair of `borders`."""

    matrix: SparseRows  # A, over all states
    states: Integers
    borders: Complexes  # [which, 0 for its column or 1 for its row, state]
    laws: SparseLaws
    solver: Solver  # a complex one
    position: Integers  # of each state among `states`, or -1
    row_scales: Floats  # room for a number for each of those
    work: Complexes  # room for a right-hand side


@compiled
def solve_shifted(system: ShiftedSystem, shift: complex, vectors: Complexes, rounds: int) -> None:
    """Replace the first of two vectors v by (A - shift)^-1 v, and the second by v (A - shift)^-1.

    They list all states, and the first is made to respect the laws. With `rounds`, this is inverse iteration: it is
    repeated, and each vector ends with length one and its largest entry positive.
    """
    states, work, right, left = system.states, system.work, vectors[0], vectors[1]
    _factor(system, shift)
    for _ in range(max(rounds, 1)):
        for k in range(len(work)):
            work[k] = right[states[k]] * system.row_scales[k] if k < len(states) else 0.0
        solver.solve(system.solver, work)
        _spread(work, states, right)
        fill_pivots(system.laws, right)

        for k in range(len(work)):
            work[k] = left[states[k]] if k < len(states) else 0.0
        solver.solve_transposed(system.solver, work)
        for k in range(len(states)):
            work[k] *= system.row_scales[k]
        _spread(work, states, left)
        if rounds:
            _normalise(right)
            _normalise(left)


@kernel
def _factor(system: ShiftedSystem, shift: complex) -> None:
    matrix, states, borders, entries = system.matrix, system.states, system.borders, system.solver.entries
    clear(entries)
    for row in range(len(states)):
        first = entries.used[0]
        for k in range(matrix.starts[states[row]], matrix.starts[states[row] + 1]):
            if system.position[matrix.columns[k]] >= 0:
                add(entries, row, system.position[matrix.columns[k]], matrix.values[k])
        add(entries, row, row, -shift)
        for border in range(len(borders)):
            add(entries, row, len(states) + border, borders[border, 0, states[row]])
        system.row_scales[row] = scale_latest(entries, first, 0.0)
    for border in range(len(borders)):
        first = entries.used[0]
        for column in range(len(states)):
            add(entries, len(states) + border, column, borders[border, 1, states[column]])
        scale_latest(entries, first, 0.0)
    solver.factor(system.solver)


@kernel
def _spread(entries: Complexes, states: Integers, vector: Complexes) -> None:
    for k in range(len(vector)):
        vector[k] = 0.0
    for k in range(len(states)):
        vector[states[k]] = entries[k]


@kernel
def _normalise(vector: Complexes) -> None:
    largest = 0j
    for value in vector:
        if abs(value) > abs(largest):
            largest = value
    inverse = 1 / largest if largest != 0 else complex(math.nan, 0.0)
    square = 0.0
    for k in range(len(vector)):
        vector[k] *= inverse
        square += vector[k].real ** 2 + vector[k].imag ** 2
    for k in range(len(vector)):
        vector[k] *= 1 / math.sqrt(square)
