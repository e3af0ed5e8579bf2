"""Solving with a block of the Jacobian less a multiple of the identity, in compiled code.

A special point needs a dozen such solves, and for a small model NumPy's cost for each call would dominate.
"""

import math

import numpy as np

from continuation.common.arrays import EPSILON, Complexes, Floats, Integers
from continuation.model.evaluation.laws import Laws
from continuation.numerics.jit import compiled, kernel
from continuation.numerics.linear import lu


@compiled
def solve_shifted(
    matrix: Floats, states: Integers, shift: complex, laws: Laws, vectors: Complexes, rounds: int, work: Complexes
) -> None:
    """Replace the first of two vectors v by (A - shift)^-1 v, and the second by v (A - shift)^-1.

    They list all states, and the first is made to respect the laws. With `rounds`, this is inverse iteration:
    it is repeated, and each vector ends with length one and its largest entry positive. `work` has three more
    rows than there are states.
    """
    count = len(states)
    columns, sizes, vector, pivots = work[:count], work[count], work[count + 1], work[count + 2].view(np.int64)[:count]
    for i in range(count):
        size = 0.0
        for j in range(count):
            columns[j, i] = matrix[states[i], states[j]] - (shift if i == j else 0.0)
            size = max(size, abs(columns[j, i].real), abs(columns[j, i].imag))
        sizes[i] = scale = 1 / size if size else 1.0
        for j in range(count):
            columns[j, i] *= scale
    lu.eliminate(columns, pivots)
    for k in range(count):
        if columns[k, k] == 0:  # so that a singular matrix gives a long null vector
            columns[k, k] = 1e-8 * EPSILON
    for _ in range(max(rounds, 1)):
        for k in range(count):
            vector[k] = vectors[0, states[k]] * sizes[k]
        lu.substitute(columns, pivots, vector)
        _spread(vector, states, vectors[0])
        for law in range(len(laws.pivots)):
            for k in range(count):
                vectors[0, laws.pivots[law]] -= laws.weights[law, states[k]] * vector[k]
        for k in range(count):
            vector[k] = vectors[1, states[k]]
        lu.substitute_transposed(columns, pivots, vector)
        for k in range(count):
            vector[k] *= sizes[k]
        _spread(vector, states, vectors[1])
        for side in range(2 if rounds else 0):
            _normalise(vectors[side])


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
        largest = value if abs(value) > abs(largest) else largest
    inverse, square = 1 / largest if largest != 0 else complex(math.nan, 0.0), 0.0
    for k in range(len(vector)):
        vector[k] *= inverse
        square += vector[k].real ** 2 + vector[k].imag ** 2
    for k in range(len(vector)):
        vector[k] *= 1 / math.sqrt(square)
