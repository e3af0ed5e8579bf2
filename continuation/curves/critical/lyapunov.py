"""The first Lyapunov coefficient at every point of a Hopf curve, in compiled code.

It is the formula of `continuation.curves.points.hopf`, from what the curve's own equations have already computed:
the eigenvector is q = v1 + iω v2, and the left one p = w1 + iω w2.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Complexes, Floats
from continuation.curves.critical.bordering import Bordered
from continuation.curves.equilibria.equilibrium import Equilibria
from continuation.curves.faces.problem import Problem
from continuation.model.evaluation.field import COLUMN, ROW
from continuation.model.evaluation.higher_derivatives import (
    Derivative,
    differentiate,
    make_third_derivative,
    set_direction,
)
from continuation.model.evaluation.laws import fill_pivots
from continuation.numerics.jit import bundle, kernel
from continuation.numerics.linear import solver
from continuation.numerics.linear.entries import add, clear
from continuation.numerics.linear.solver import Solver

_PERPENDICULAR = 1e-150  # a product p q below this cannot be divided by


@bundle
class Lyapunov(NamedTuple):
    third_derivative: Derivative
    cubic: Floats  # room for its value
    solver: Solver  # a complex one
    vector: Complexes  # over the states of the bordered block
    response: Complexes  # over all states


def make_lyapunov(problem: Problem, bordered: Bordered) -> Lyapunov:
    count = len(bordered.states)
    return Lyapunov(
        third_derivative=make_third_derivative(problem.setting),
        cubic=np.zeros(problem.size),
        solver=problem.solver(count, len(bordered.block.entries.values) + count, complex),
        vector=np.zeros(count, complex),
        response=np.zeros(problem.size, complex),
    )


@kernel
def lyapunov(work: Lyapunov, curve: Equilibria, bordered: Bordered, omega: float) -> tuple[float, float]:
    """l1, and a bounded test with its zeros but not its pole at a zero-Hopf point."""
    right, left = bordered.right, bordered.left
    pairing, length = 0j, 0.0
    for k in range(right.shape[1]):
        pairing += _joined(left, k, omega) * _joined(right, k, omega)
        length += right[0, k] ** 2 + (omega * right[1, k]) ** 2
    if not abs(pairing) > _PERPENDICULAR:
        return math.nan, 0.0

    cubic = 0j
    for imaginary in range(4):  # C(q, q, conj q), by how many of its directions are q's imaginary part
        for which in range(3):
            set_direction(work.third_derivative, curve.field, which, right[1 if which < imaginary else 0])
        differentiate(work.third_derivative, curve.field, work.cubic)
        factor = omega**imaginary * (1j if imaginary % 2 else 1 + 0j)
        for i in bordered.states:
            cubic += factor * _joined(left, i, omega) * work.cubic[i]
    sign, mean = _quadratic_term(work, curve, bordered, omega, -omega)
    _, overtone = _quadratic_term(work, curve, bordered, omega, omega)
    total = ((cubic + 2 * mean + overtone) / pairing).real
    gross = (abs(cubic) + 2 * abs(mean) + abs(overtone)) / abs(pairing)
    return total / (2 * omega * length), sign * total / gross if gross else 0.0


@kernel
def _joined(parts: Floats, k: int, omega: float) -> complex:
    """An entry of a complex vector, from its two parts."""
    return complex(parts[0, k], omega * parts[1, k])


@kernel
def _quadratic_term(
    work: Lyapunov, curve: Equilibria, bordered: Bordered, omega: float, other: float
) -> tuple[float, complex]:
    """p B(r*, (i(ω + other) - A)^-1 B(q, r)), where r is q or its conjugate as `other` is ω or -ω.

    Before that it returns the sign of the matrix's determinant, if the matrix is real.
    """
    states, places, response = bordered.states, bordered.second_derivative.entries, work.response
    for k in range(len(response)):
        response[k] = 0.0
    for k in range(len(places)):
        if places[k, COLUMN] < len(response):
            of_r = _joined(bordered.right, places[k, COLUMN], other)
            response[places[k, ROW]] += _joined(bordered.hessian, k, omega) * of_r
    for i in range(len(states)):
        work.vector[i] = response[states[i]] / bordered.row_sizes[i]

    pivot = _factor_resolvent(work.solver, bordered, omega + other)
    solver.solve(work.solver, work.vector)
    for k in range(len(response)):
        response[k] = 0.0
    for i in range(len(states)):
        response[states[i]] = work.vector[i] * bordered.units[i]
    fill_pivots(curve.laws, response)

    total = 0j
    for k in range(len(places)):
        of_p = _joined(bordered.left, places[k, ROW], omega)
        if places[k, COLUMN] < len(response) and of_p != 0:
            total += of_p * _joined(bordered.hessian, k, -other) * response[places[k, COLUMN]]
    return math.copysign(1.0, pivot), total


@kernel
def _factor_resolvent(system: Solver, bordered: Bordered, frequency: float) -> float:
    """Factor i frequency - A, in the units and row sizes of the bordered system."""
    block, units, sizes = bordered.block.entries, bordered.units, bordered.row_sizes
    clear(system.entries)
    for k in range(block.used[0]):
        row, column = block.rows[k], block.columns[k]
        add(system.entries, row, column, -block.values[k] * units[column] / sizes[row])
    for i in range(len(units)):
        add(system.entries, i, i, 1j * frequency * units[i] / sizes[i])
    return solver.factor(system)
