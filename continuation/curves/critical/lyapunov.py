"""The first Lyapunov coefficient at every point of a Hopf curve, in compiled code.

It is the formula of `curves.hopf`, from what the curve's own equations have already computed.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Complexes, Floats
from continuation.curves.critical.bordering import Bordered
from continuation.curves.equilibria.equilibrium import Equilibria
from continuation.model.evaluation.higher_derivatives import Derivative, aim_along, differentiate, make_cubic
from continuation.model.setting import Setting
from continuation.numerics.jit import bundle, kernel
from continuation.numerics.linear import lu


@bundle
class Lyapunov(NamedTuple):
    cubic: Derivative
    result: Floats
    matrix: lu.Matrix  # complex
    vector: Complexes
    response: Complexes  # over all states


def make_lyapunov(setting: Setting, count: int) -> Lyapunov:
    matrix = lu.make_matrix(count)._replace(columns=np.zeros((count, count), dtype=complex))
    size = setting.system.size
    return Lyapunov(make_cubic(setting), np.zeros((size, 1)), matrix, np.zeros(count, complex), np.zeros(size, complex))


@kernel
def lyapunov(work: Lyapunov, curve: Equilibria, bordered: Bordered, bends: Floats, omega: float) -> tuple[float, float]:
    """l1, and a bounded test with its zeros but not its pole at a zero-Hopf point. `bends` holds B(v1, .), B(v2, .)."""
    right, left, states = bordered.right, bordered.left, bordered.states
    pairing, length, cubic = 0j, 0.0, 0j
    for k in range(right.shape[1]):
        pairing += complex(left[0, k], omega * left[1, k]) * complex(right[0, k], omega * right[1, k])
        length += right[0, k] ** 2 + (omega * right[1, k]) ** 2
    if not abs(pairing) > 1e-150:
        return math.nan, 0.0
    for imaginary in range(4):  # C(q, q, conj q), by how many of its directions are q's imaginary part
        for which in range(3):
            aim_along(work.cubic, curve.field, which, right[1 if which < imaginary else 0])
        differentiate(work.cubic, curve.field, work.result)
        factor = omega**imaginary * (1j if imaginary % 2 else 1 + 0j)
        for i in states:
            cubic += factor * complex(left[0, i], omega * left[1, i]) * work.result[i, 0]
    sign, mean = _through(work, curve, bordered, bends, omega, -omega)
    _, overtone = _through(work, curve, bordered, bends, omega, omega)
    total = ((cubic + 2 * mean + overtone) / pairing).real
    gross = (abs(cubic) + 2 * abs(mean) + abs(overtone)) / abs(pairing)
    return total / (2 * omega * length), sign * total / gross if gross else 0.0


@kernel
def _through(
    work: Lyapunov, curve: Equilibria, bordered: Bordered, bends: Floats, omega: float, other: float
) -> tuple[float, complex]:
    """p B(r*, (i(ω + other) - A)^-1 B(q, r)), where r is q or its conjugate as `other` is ω or -ω.

    It also returns the sign of that matrix's determinant, if it is real.
    """
    states, right, left, columns = bordered.states, bordered.right, bordered.left, work.matrix.columns
    for i in range(len(states)):
        total = 0j
        for k in range(right.shape[1]):
            total += complex(bends[0, states[i], k], omega * bends[1, states[i], k]) * complex(
                right[0, k], other * right[1, k]
            )
        work.vector[i] = total / bordered.row_sizes[i]
        for j in range(len(states)):
            columns[j, i] = complex(-bordered.block[i, j], omega + other if i == j else 0.0) / bordered.row_sizes[i]
    lu.eliminate(columns, work.matrix.pivots)
    sign = 1.0
    for k in range(len(states)):
        columns[k, k] = columns[k, k] if abs(columns[k, k]) > 1e-100 else 1e-100
        sign *= math.copysign(1.0, columns[k, k].real) * (1.0 if work.matrix.pivots[k] == k else -1.0)
    lu.solve(work.matrix, work.vector)
    for k in range(len(states)):
        work.response[states[k]] = work.vector[k]
    for law in range(len(curve.laws.pivots)):
        total = 0j
        for k in range(len(states)):
            total -= curve.laws.weights[law, states[k]] * work.vector[k]
        work.response[curve.laws.pivots[law]] = total
    total = 0j
    for i in states:
        for k in range(right.shape[1]):
            bend = complex(bends[0, i, k], -other * bends[1, i, k])
            total += complex(left[0, i], omega * left[1, i]) * bend * work.response[k]
    return sign, total
