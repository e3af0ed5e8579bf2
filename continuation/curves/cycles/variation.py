"""The variational equation along a cycle: a transfer matrix for each interval, whose product is the monodromy."""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.curves.cycles.basis import DEGREE, RADAU, Basis, combine, lagrange_factors
from continuation.curves.cycles.blocks import condense
from continuation.curves.cycles.products import MatrixProduct, copy_matrix, make_product, multiply, set_identity
from continuation.curves.cycles.transform import StateTransform, linearise, velocity
from continuation.numerics.jit import bundle, kernel
from continuation.numerics.linear import lu
from continuation.numerics.linear.qr import eigenvalues

# An interval's stiffness is its length in time, times the fastest rate. Collocation at Gauss points barely damps the
# perturbations of a stiff interval, so that is crossed in pieces by Radau's method, which does.
STIFF = 2.5
_PIECE_STIFFNESS, _MAX_PIECES = 1.5, 12  # the stiffness that a piece should have, and the most pieces to an interval
_MAX_DECAY = 9.0  # e-folds that one interval should have to show
_GROWTH_MARGIN, _EXTRA_DECAY = 1.5, 25  # decay is resolved up to this multiple of all growth, and so many e-folds more


@bundle
class Variation(NamedTuple):
    """Work arrays for the perturbations of the coordinates, or for those of the absent states."""

    absent: Integers  # empty for the first kind
    radau: Basis
    slopes: Floats  # at each collocation point of one piece
    block: Floats
    pivots: Integers
    scales: Floats
    matrix: lu.Matrix
    squares: Floats  # the transfer over an interval, and two for scratch
    vectors: Floats  # scratch
    exponents: Floats  # for each interval, the e-folds by which its modes grow or decay; zeros unless it is stiff
    product: MatrixProduct


def make_variation(intervals: int, n: int, absent: Integers | None) -> Variation:
    """For n coordinates. The direction along the cycle is left out of their product."""
    size, order = (n, n - 1) if absent is None else (len(absent), len(absent))
    return Variation(
        absent=np.zeros(0, dtype=np.int64) if absent is None else absent,
        radau=RADAU,
        slopes=np.zeros((DEGREE, size, size + 1)),
        block=np.empty((DEGREE * size, DEGREE * size + size + 2)),
        pivots=np.empty(DEGREE * size - size, dtype=np.int64),
        scales=np.empty(DEGREE * size),
        matrix=lu.make_matrix(size),
        squares=np.empty((3, size, size)),
        vectors=np.empty((3, max(n, size, DEGREE + 1))),
        exponents=np.zeros((intervals, size)),
        product=make_product(intervals, order),
    )


@kernel
def assemble(basis: Basis, slopes: Floats, length: float, block: Floats, scales: Floats) -> None:
    """An interval's linearised equations, for its length in time, but for the period's column.

    Each is scaled by the size of its terms, and the factors are kept in `scales`.
    """
    n = slopes.shape[1]
    for place in range(DEGREE):
        for i in range(n):
            size = 0.0
            for j in range(n):
                size += abs(slopes[place, i, j])
            scales[place * n + i] = scale = 1 / (2 * DEGREE + length * size)
            row = block[place * n + i]
            for node in range(DEGREE + 1):
                slot = node if node == DEGREE else (node + DEGREE - 1) % DEGREE  # the inner nodes, then the two ends
                first = np.uintp(slot * n)
                factor = -scale * length * basis.values[place, node]
                for column in range(np.uintp(n)):
                    row[first + column] = factor * slopes[place, i, column]
                row[first + np.uintp(i)] += scale * basis.slopes[place, node]
            row[-2], row[-1] = 0.0, -scale * length * slopes[place, i, n]


@kernel
def transfer(work: Variation, block: Floats, result: Floats) -> None:
    """The matrix that takes a perturbation across a condensed block."""
    n, vector = len(result), work.vectors[2]
    own = len(block) - n
    for i in range(n):
        for j in range(n):
            work.matrix.columns[j, i] = block[own + i, own + n + j]
    lu.factor(work.matrix)
    for j in range(n):
        for i in range(n):
            vector[i] = -block[own + i, own + j]
        lu.solve(work.matrix, vector)
        for i in range(n):
            result[i, j] = vector[i]


@kernel
def fastest_rate(slopes: Floats) -> float:
    """An estimate of a Jacobian's spectral radius that does not depend on the states' units."""
    fastest = 0.0
    for i in range(len(slopes)):
        square = 0.0
        for j in range(len(slopes)):
            square += abs(slopes[i, j] * slopes[j, i])
        fastest = max(fastest, square)
    return math.sqrt(fastest)


@kernel
def cross_in_pieces(work: Variation, transform: StateTransform, point: Floats, interval: int, length: float) -> float:
    """Put the transfer over an interval in `squares[0]`. Returns the most e-folds of growth, plus radians, in it."""
    total, piece, spare = work.squares[0], work.squares[1], work.squares[2]
    size = len(total)
    _slopes_at(work, transform, point, (interval, 0.5), work.slopes[0])
    pieces = int(min(length * fastest_rate(work.slopes[0, :, :size]) / _PIECE_STIFFNESS + 1, _MAX_PIECES))
    set_identity(total, size)
    copy_matrix(work.slopes[0], spare)
    real, imaginary = work.vectors[0], work.vectors[1]
    eigenvalues(spare, size, real, imaginary, work.matrix.lapack)
    growth = 0.0
    for k in range(size):  # a perturbation that oscillates needs as fine a mesh as one that grows
        growth = max(growth, length * (real[k] + abs(imaginary[k])))
        work.exponents[interval, k] = length * real[k]
    for number in range(pieces):
        for k in range(DEGREE):
            _slopes_at(work, transform, point, (interval, (number + work.radau.places[k]) / pieces), work.slopes[k])
        assemble(work.radau, work.slopes, length / pieces, work.block, work.scales)
        condense(work.block, work.pivots)
        transfer(work, work.block, piece)
        multiply(piece, total, spare)
        copy_matrix(spare, total)
    return growth


@kernel
def resolve_decay(work: Variation, refinement: Floats) -> None:
    """Ask for enough intervals where a mode decays to undo all that it may have grown elsewhere, as on a canard.

    One interval shows only so much of a fast decay. That does no harm to a multiplier that ends up tiny anyway.
    """
    growth = 0.0
    for row in work.exponents:
        for exponent in row:
            growth += max(exponent, 0.0)
    for mode in range(work.exponents.shape[1]):
        decay = 0.0
        for exponent in work.exponents[:, mode]:
            decay -= min(exponent, 0.0)
        share = min(1.0, (_GROWTH_MARGIN * growth + _EXTRA_DECAY) / decay) if decay else 0.0
        for interval in range(len(refinement)):
            refinement[interval] = max(refinement[interval], -share * work.exponents[interval, mode] / _MAX_DECAY)


@kernel
def _slopes_at(
    work: Variation, transform: StateTransform, point: Floats, where: tuple[int, float], slopes: Floats
) -> None:
    interval, share = where
    position, rates, factors = work.vectors[0], work.vectors[1], work.vectors[2]
    lagrange_factors(share, factors)
    combine(point, len(transform.free), interval, factors, position)
    velocity(transform, position, rates, True)
    if not len(work.absent):
        linearise(transform, rates, slopes)
    for i in range(len(work.absent)):
        for j in range(len(work.absent)):
            slopes[i, j] = transform.field.jacobian[work.absent[i], work.absent[j]]


@kernel
def deflate(work: Variation, interval: int, before: Floats, after: Floats) -> tuple[float, float]:
    """Take the direction of the flow out of the transfer, given the velocity at the interval's two ends.

    The transfer should take the one to the other. Returns the factor by which it overshoots, whose product round
    the cycle is the trivial multiplier, and how far it misses in direction. Working interval by interval
    keeps the other multipliers well conditioned even on a canard.
    """
    matrix, n = work.squares[0], len(before)
    length_before = _reflect_onto_axis(matrix.T, before, work.vectors[0])
    length_after = _reflect_onto_axis(matrix, after, work.vectors[0])
    sideways = 0.0
    for i in range(1, n):
        sideways = max(sideways, abs(matrix[i, 0] * length_before / length_after))
        for j in range(1, n):
            work.product.factors[interval, i - 1, j - 1] = matrix[i, j]
    return matrix[0, 0] * length_before / length_after, sideways


@kernel
def _reflect_onto_axis(matrix: Floats, direction: Floats, normal: Floats) -> float:
    """Reflect the columns so that a direction becomes the first axis. Returns its component along that."""
    n, square = len(direction), 0.0
    for k in range(n):
        normal[k] = direction[k]
        square += direction[k] ** 2
    length = math.copysign(math.sqrt(square), direction[0])
    normal[0] += length
    weight = 1 / (length * normal[0])
    for j in range(n):
        along = 0.0
        for i in range(n):
            along += normal[i] * matrix[i, j]
        for i in range(n):
            matrix[i, j] -= weight * along * normal[i]
    return -length
