"""The first contract between a curve and its model: solving with a Jacobian.

A curve adds its matrix's entries to `solver.entries`, and calls `factor` and `solve`. A small model's matrix is
factored densely, in compiled code. A large one's goes to SuperLU, through a callback.
"""

from typing import NamedTuple

import numpy as np

from continuation.numerics.jit import kernel, lasting
from continuation.numerics.jit.callbacks import NO_CALLBACK, Callback, Callbacks, ask
from continuation.numerics.linear import lu
from continuation.numerics.linear.entries import Entries, make_entries

# What the callback is asked to do.
FACTOR, SOLVE, SOLVE_TRANSPOSED = range(3)


@lasting
class Solver(NamedTuple):
    entries: Entries
    dense: lu.Matrix  # of order zero, if the factors are sparse
    sparse: Callback
    vector: np.ndarray  # what the callback solves for, in place


def make_solver(order: int, capacity: int, callbacks: Callbacks | None, dtype: type = float) -> Solver:
    """For a square matrix of at most `capacity` entries. Its factors are sparse if there are `callbacks` for that."""
    entries = make_entries(capacity, dtype)
    vector: np.ndarray = np.empty(order, dtype)
    if callbacks is None:
        return Solver(entries, lu.make_matrix(order, dtype), NO_CALLBACK, vector)

    from continuation.numerics.linear.sparse_lu import ReorderedFactors

    factors = ReorderedFactors(order)

    def respond(question: int) -> float:
        if question == FACTOR:
            return factors.factor(entries)
        vector[:] = factors.solve(vector, transposed=question == SOLVE_TRANSPOSED)
        return 0.0

    return Solver(entries, lu.make_matrix(0, dtype), callbacks.add(respond), vector)


@kernel
def factor(solver: Solver) -> float:
    """Returns the smallest pivot's size with the determinant's sign, or NaN if the matrix is not finite."""
    if solver.sparse.address:
        return ask(solver.sparse, FACTOR)
    entries, columns = solver.entries, solver.dense.columns
    places = columns.flat
    for k in range(columns.size):
        places[k] = 0.0
    for k in range(entries.used[0]):
        columns[entries.columns[k], entries.rows[k]] += entries.values[k]
    return lu.factor(solver.dense)


@kernel
def solve(solver: Solver, vector: np.ndarray) -> None:
    """Replace a vector by the solution that has it as the right-hand side."""
    if solver.sparse.address:
        _ask_to_solve(solver, SOLVE, vector)
    else:
        lu.solve(solver.dense, vector)


@kernel
def solve_transposed(solver: Solver, vector: np.ndarray) -> None:
    if solver.sparse.address:
        _ask_to_solve(solver, SOLVE_TRANSPOSED, vector)
    else:
        lu.solve_transposed(solver.dense, vector)


@kernel
def _ask_to_solve(solver: Solver, question: int, vector: np.ndarray) -> None:
    for k in range(len(solver.vector)):
        solver.vector[k] = vector[k]
    failure = ask(solver.sparse, question)  # zero, or NaN
    for k in range(len(solver.vector)):
        vector[k] = solver.vector[k] + failure
