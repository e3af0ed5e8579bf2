"""Solving with a block of the Jacobian less a multiple of the identity, in compiled code.

A special point needs a dozen such solves, and for a small model NumPy's cost for each call would dominate.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Complexes, Floats, Integers
from continuation.curves.faces.problem import Problem
from continuation.model.evaluation.field import Field, compute_at
from continuation.model.evaluation.laws import ReducedBlock, SparseLaws, fill_pivots, reduce_jacobian
from continuation.numerics.jit import compiled, kernel, lasting
from continuation.numerics.linear import solver
from continuation.numerics.linear.entries import add, clear, scale_latest
from continuation.numerics.linear.solver import Solver
from continuation.numerics.linear.vectors import oblique

_SPARE_VECTORS = 5  # as many as a Hopf point's normal form needs


@lasting
class ShiftedSystem(NamedTuple):
    """The matrix A - shift on some states, with a further column and row for each pair of `borders`."""

    field: Field
    laws: SparseLaws
    states: Integers
    block: ReducedBlock  # A, row by row
    borders: Complexes  # [which, 0 for its column or 1 for its row, state]
    solver: Solver  # a complex one
    row_scales: Floats  # room for a number for each of `states`
    work: Complexes  # room for a right-hand side
    start: Floats  # of inverse iteration
    vectors: Complexes  # room for vectors over all states


def make_shifted_system(
    problem: Problem, laws: SparseLaws, states: Integers, block: ReducedBlock, borders: int
) -> ShiftedSystem:
    size, count = len(laws.law_of), len(states)
    return ShiftedSystem(
        field=problem.field,
        laws=laws,
        states=states,
        block=block,
        borders=np.empty((borders, 2, size), complex),
        solver=problem.solver(count + borders, len(block.entries.values) + count * (1 + 2 * borders), complex),
        row_scales=np.empty(count),
        work=np.empty(count + borders, complex),
        start=oblique(size),
        vectors=np.empty((_SPARE_VECTORS, size), complex),
    )


@compiled
def solve_shifted(system: ShiftedSystem, place: Floats, shift: complex, vectors: Complexes) -> None:
    """Replace the first of two vectors v by (A - shift)^-1 v, and the second by v (A - shift)^-1."""
    linearise_at(system, place)
    factor_shifted(system, shift)
    solve_right(system, vectors[0])
    _solve_left(system, vectors[1])


@compiled
def find_null_vectors(system: ShiftedSystem, place: Floats, sizes: Floats, shift: complex, rounds: int) -> None:
    """`iterate_inversely`, for callers in Python."""
    linearise_at(system, place)
    iterate_inversely(system, sizes, shift, rounds)


@kernel
def linearise_at(system: ShiftedSystem, place: Floats) -> None:
    """Make A the Jacobian at a point, which is followed by the kinks' sides. With no point, A stays as it is."""
    if len(place):
        compute_at(system.field, place)
        reduce_jacobian(system.field, system.laws, system.states, system.block)


@kernel
def iterate_inversely(system: ShiftedSystem, sizes: Floats, shift: complex, rounds: int) -> None:
    """Put the right and the left eigenvector nearest to the shift in the first two of the system's vectors.

    Each has length one, and its largest entry positive. `sizes` are the scales of the states.
    """
    right, left = system.vectors[0], system.vectors[1]
    for k in range(len(sizes)):
        right[k], left[k] = system.start[k] * sizes[k], system.start[k] / sizes[k]
    factor_shifted(system, shift)
    for _ in range(rounds):
        solve_right(system, right)
        _solve_left(system, left)
        _normalise(right)
        _normalise(left)


@kernel
def find_eigenvectors(system: ShiftedSystem, sizes: Floats, eigenvalue: complex) -> None:
    """The same for a simple eigenvalue, with left @ right = 1."""
    iterate_inversely(system, sizes, eigenvalue, 2)
    right, left, pairing = system.vectors[0], system.vectors[1], 0j
    for state in system.states:
        pairing += left[state] * right[state]
    inverse = _inverse(pairing)
    for state in system.states:
        left[state] *= inverse


@kernel
def factor_shifted(system: ShiftedSystem, shift: complex) -> None:
    block, states, borders, entries = system.block.entries, system.states, system.borders, system.solver.entries
    clear(entries)
    k = 0
    for row in range(len(states)):
        first = entries.used[0]
        while k < block.used[0] and block.rows[k] == row:
            add(entries, row, block.columns[k], block.values[k])
            k += 1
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
def solve_right(system: ShiftedSystem, vector: Complexes) -> None:
    """With the latest factors, in place. The vector lists all states, and is made to respect the laws."""
    states, work = system.states, system.work
    for k in range(len(work)):
        work[k] = vector[states[k]] * system.row_scales[k] if k < len(states) else 0.0
    solver.solve(system.solver, work)
    _spread(work, states, vector)
    fill_pivots(system.laws, vector)


@kernel
def _solve_left(system: ShiftedSystem, vector: Complexes) -> None:
    states, work = system.states, system.work
    for k in range(len(work)):
        work[k] = vector[states[k]] if k < len(states) else 0.0
    solver.solve_transposed(system.solver, work)
    for k in range(len(states)):
        work[k] *= system.row_scales[k]
    _spread(work, states, vector)


@kernel
def _spread(entries: Complexes, states: Integers, vector: Complexes) -> None:
    for k in range(len(vector)):
        vector[k] = 0.0
    for k in range(len(states)):
        vector[states[k]] = entries[k]


@kernel
def _inverse(number: complex) -> complex:
    """Compiled code raises an error where a complex number is divided by zero."""
    return 1 / number if number != 0 else complex(math.nan, 0.0)


@kernel
def _normalise(vector: Complexes) -> None:
    largest = 0j
    for value in vector:
        if abs(value) > abs(largest):
            largest = value
    inverse, square = _inverse(largest), 0.0
    for k in range(len(vector)):
        vector[k] *= inverse
        square += vector[k].real ** 2 + vector[k].imag ** 2
    for k in range(len(vector)):
        vector[k] *= 1 / math.sqrt(square)
