"""The minimally augmented equations that say a matrix has an eigenvalue 0, or a pair ±iω (Govaerts 2000).

For a block A of the Jacobian, and borders b and c that are near its null vectors,

    [A - j  b] [v]   [0]
    [  c'   0] [g] = [1]

makes g vanish exactly where A - j is singular. For a zero eigenvalue j = 0. For a pair, j is a number with
j² = -κ and every unknown has two real parts, v = v1 + j v2. Unlike iω, that stays regular where κ = ω²
passes through zero at a Bogdanov-Takens point, and unlike A² + κ it does not square a model's stiffness.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.curves.equilibria.equilibrium import Equilibria, reduced_block
from continuation.model.evaluation.field import TURNOVER, output
from continuation.numerics.jit import bundle, kernel
from continuation.numerics.linear import lu


@bundle
class Bordered(NamedTuple):
    """`right` and `left` have a row for each part, over all states."""

    states: Integers
    coordinate: Integers  # of each of those, or -1 if it is absent
    units: Floats  # each one's weight; an absent state keeps its typical size
    row_sizes: Floats
    block: Floats
    borders: Floats  # b and c, in those units
    matrix: lu.Matrix
    vector: Floats
    right: Floats
    left: Floats
    value: Floats  # the parts of g


def make_bordered(curve: Equilibria, states: Integers, sizes: Floats, parts: int) -> Bordered:
    count, coordinate = len(states), np.full(len(sizes), -1)
    coordinate[curve.layout.active] = np.arange(len(curve.layout.active))
    oblique = 1.5 + np.cos(np.arange(2 * count) * 2.4).reshape(2, count)
    right, left = np.zeros((2, parts, len(sizes)))
    order = parts * (count + 1)
    scales = sizes[states], np.zeros(count)
    work = lu.make_matrix(order), np.zeros(order)
    return Bordered(
        states, coordinate[states], *scales, np.zeros((count, count)), oblique, *work, right, left, np.zeros(parts)
    )


@kernel
def solve_bordered(bordered: Bordered, curve: Equilibria, weights: Floats, kappa: float) -> bool:
    """Find g, v, and the left vector w for which a change in the matrix gives dg = -w dA v."""
    states, units, count = bordered.states, bordered.units, len(bordered.states)
    parts, vector = len(bordered.value), bordered.vector
    _fill(bordered, curve, weights, kappa)
    if math.isnan(lu.factor(bordered.matrix)):
        return False
    for k in range(len(vector)):
        vector[k] = 1.0 if k == count else 0.0
    lu.solve(bordered.matrix, vector)
    for part in range(parts):
        bordered.value[part] = vector[part * (count + 1) + count]
        for k in range(count):
            bordered.right[part, states[k]] = vector[part * (count + 1) + k] * units[k]
        for law in range(len(curve.laws.pivots)):
            total = 0.0
            for state in states:
                total += curve.laws.weights[law, state] * bordered.right[part, state]
            bordered.right[part, curve.laws.pivots[law]] = -total
    for k in range(len(vector)):
        vector[k] = 1.0 if k == len(vector) - 1 else 0.0
    lu.solve_transposed(bordered.matrix, vector)
    for part in range(parts):  # the last equation's sensitivities hold the parts of w in reverse
        for k in range(count):
            bordered.left[part, states[k]] = vector[(parts - 1 - part) * (count + 1) + k] / bordered.row_sizes[k]
    return True


@kernel
def _fill(bordered: Bordered, curve: Equilibria, weights: Floats, kappa: float) -> None:
    states, units, count = bordered.states, bordered.units, len(bordered.states)
    columns, paired = bordered.matrix.columns, len(bordered.value) == 2
    reduced_block(curve.field, curve.laws, states, bordered.block)
    for k in range(count):
        if bordered.coordinate[k] >= 0:
            units[k] = weights[bordered.coordinate[k]]
    for j in range(len(columns)):
        for i in range(len(columns)):
            columns[j, i] = 0.0
    for i in range(count):
        size = (output(curve.field, states[i], TURNOVER) + math.sqrt(abs(kappa))) * units[i]
        for j in range(count):
            size = max(size, abs(bordered.block[i, j]) * units[j])
        # At a fold a whole row may vanish, but the parameters' effect on it does not.
        if bordered.coordinate[i] >= 0:
            for j in range(2):
                slope = curve.field.jacobian[states[i], len(curve.field.outputs) + j]
                size = max(size, abs(slope) * weights[len(curve.layout.active) + j])
        bordered.row_sizes[i] = size = size if size else 1.0
        for shift in range(0, len(columns), count + 1):
            for j in range(count):
                columns[shift + j, shift + i] = bordered.block[i, j] * units[j] / size
            columns[shift + count, shift + i] = bordered.borders[0, i]
            columns[shift + i, shift + count] = bordered.borders[1, i]
        if paired:
            columns[count + 1 + i, i], columns[i, count + 1 + i] = kappa * units[i] / size, -units[i] / size


@kernel
def renew_borders(bordered: Bordered) -> tuple[float, float]:
    """Make the borders the latest null vectors, in the same sense. Returns the lengths that w and v have."""
    left = right = 0.0
    for k in range(len(bordered.states)):
        bordered.borders[0, k] = bordered.left[0, bordered.states[k]] * bordered.row_sizes[k]
        bordered.borders[1, k] = bordered.right[0, bordered.states[k]] / bordered.units[k]
        left, right = left + bordered.borders[0, k] ** 2, right + bordered.borders[1, k] ** 2
    left, right = math.sqrt(left), math.sqrt(right)
    for k in range(len(bordered.states)):
        bordered.borders[0, k] /= left
        bordered.borders[1, k] /= right
    return left, right
