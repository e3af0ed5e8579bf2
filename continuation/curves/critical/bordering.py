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
from continuation.curves.equilibria.equilibrium import Equilibria
from continuation.curves.faces.problem import Problem
from continuation.model.evaluation.field import COLUMN, TURNOVER, output, slope
from continuation.model.evaluation.higher_derivatives import (
    Derivative,
    differentiate,
    make_second_derivative,
    set_direction,
)
from continuation.model.evaluation.laws import ReducedBlock, fill_pivots, make_reduced_block, reduce_jacobian
from continuation.numerics.jit import bundle, kernel
from continuation.numerics.linear import solver
from continuation.numerics.linear.entries import add, clear
from continuation.numerics.linear.solver import Solver
from continuation.numerics.linear.vectors import oblique


@bundle
class Bordered(NamedTuple):
    """`right` is v, and `left` is the w for which a change in the matrix gives dg = -w dA v."""

    states: Integers  # those of A
    units: Floats  # each one's weight; an absent state keeps its typical size
    row_sizes: Floats
    block: ReducedBlock  # A
    borders: Floats  # b and c, in those units
    solver: Solver
    vector: Floats
    value: Floats  # the parts of g
    right: Floats  # a row for each part, over all states
    left: Floats
    second_derivative: Derivative
    hessian: Floats  # for each part of v, the entries of B(v, .)


def make_bordered(problem: Problem, curve: Equilibria, states: Integers, parts: int) -> Bordered:
    count, block = len(states), make_reduced_block(curve.field, curve.laws)
    order, second_derivative = parts * (count + 1), make_second_derivative(problem.setting)
    return Bordered(
        states=states,
        units=problem.sizes[states],
        row_sizes=np.zeros(count),
        block=block,
        borders=oblique(2 * count).reshape(2, count).copy(),
        solver=problem.solver(order, capacity=parts * (len(block.entries.values) + 3 * count)),
        vector=np.zeros(order),
        value=np.zeros(parts),
        right=np.zeros((parts, problem.size)),
        left=np.zeros((parts, problem.size)),
        second_derivative=second_derivative,
        hessian=np.zeros((parts, len(second_derivative.entries))),
    )


@kernel
def solve_bordered(bordered: Bordered, curve: Equilibria, weights: Floats, kappa: float) -> bool:
    """Find g, v, w and B(v, .) at the field's point. Says whether that worked."""
    states, count, parts, vector = bordered.states, len(bordered.states), len(bordered.value), bordered.vector
    reduce_jacobian(curve.field, curve.laws, states, bordered.block)
    _choose_scales(bordered, curve, weights, kappa)
    _write_matrix(bordered, kappa)
    if math.isnan(solver.factor(bordered.solver)):
        return False

    for k in range(len(vector)):
        vector[k] = 1.0 if k == count else 0.0
    solver.solve(bordered.solver, vector)
    for part in range(parts):
        bordered.value[part] = vector[part * (count + 1) + count]
        for k in range(count):
            bordered.right[part, states[k]] = vector[part * (count + 1) + k] * bordered.units[k]
        fill_pivots(curve.laws, bordered.right[part])
        set_direction(bordered.second_derivative, curve.field, 0, bordered.right[part])
        differentiate(bordered.second_derivative, curve.field, bordered.hessian[part])

    for k in range(len(vector)):
        vector[k] = 1.0 if k == len(vector) - 1 else 0.0
    solver.solve_transposed(bordered.solver, vector)
    for part in range(parts):  # the last equation's sensitivities hold the parts of w in reverse
        for k in range(count):
            bordered.left[part, states[k]] = vector[(parts - 1 - part) * (count + 1) + k] / bordered.row_sizes[k]
    return True


@kernel
def _choose_scales(bordered: Bordered, curve: Equilibria, weights: Floats, kappa: float) -> None:
    """Set the units of the states, and the size of each row's terms."""
    field, coordinate, states = curve.field, curve.layout.coordinate, bordered.states
    units, sizes, block = bordered.units, bordered.row_sizes, bordered.block.entries
    for i in range(len(states)):
        is_present = coordinate[states[i]] >= 0
        if is_present:
            units[i] = weights[coordinate[states[i]]]
        sizes[i] = (output(field, states[i], TURNOVER) + math.sqrt(abs(kappa))) * units[i]
        # At a fold a whole row may vanish, but the parameters' effect on it does not.
        for entry in range(field.row_starts[states[i]], field.row_starts[states[i] + 1]):
            column = field.entries[entry, COLUMN]
            if is_present and column >= len(field.outputs):
                sizes[i] = max(sizes[i], abs(slope(field, entry)) * weights[coordinate[column]])
    for k in range(block.used[0]):
        sizes[block.rows[k]] = max(sizes[block.rows[k]], abs(block.values[k]) * units[block.columns[k]])
    for i in range(len(states)):
        if not sizes[i]:
            sizes[i] = 1.0


@kernel
def _write_matrix(bordered: Bordered, kappa: float) -> None:
    """The bordered matrix once for each part, and between them the terms that multiply by j."""
    count, units, sizes = len(bordered.states), bordered.units, bordered.row_sizes
    block, entries = bordered.block.entries, bordered.solver.entries
    clear(entries)
    for part in range(len(bordered.value)):
        first = part * (count + 1)
        for k in range(block.used[0]):
            row, column = block.rows[k], block.columns[k]
            add(entries, first + row, first + column, block.values[k] * units[column] / sizes[row])
        for i in range(count):
            add(entries, first + i, first + count, bordered.borders[0, i])
            add(entries, first + count, first + i, bordered.borders[1, i])
    if len(bordered.value) == 2:
        for i in range(count):
            add(entries, i, count + 1 + i, kappa * units[i] / sizes[i])
            add(entries, count + 1 + i, i, -units[i] / sizes[i])


@kernel
def renew_borders(bordered: Bordered) -> tuple[float, float]:
    """Make the borders the latest null vectors, in the same sense. Returns the lengths that w and v have."""
    left = right = 0.0
    for k in range(len(bordered.states)):
        bordered.borders[0, k] = bordered.left[0, bordered.states[k]] * bordered.row_sizes[k]
        bordered.borders[1, k] = bordered.right[0, bordered.states[k]] / bordered.units[k]
        left += bordered.borders[0, k] ** 2
        right += bordered.borders[1, k] ** 2
    left, right = math.sqrt(left), math.sqrt(right)
    for k in range(len(bordered.states)):
        bordered.borders[0, k] /= left
        bordered.borders[1, k] /= right
    return left, right
