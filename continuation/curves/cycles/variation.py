"""How small disturbances travel round a cycle: the matrices whose product has the Floquet multipliers."""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.curves.cycles.basis import DEGREE, RADAU, Basis, combine, lagrange
from continuation.curves.cycles.blocks import condense
from continuation.curves.cycles.chart import Chart, linearise, velocity
from continuation.curves.cycles.products import Product, make_product, multiply
from continuation.numerics.jit import bundle, kernel
from continuation.numerics.linear import lu
from continuation.numerics.linear.qr import eigenvalues

# An interval's length, times the fastest rate, up to which collocation at Gauss points also gets disturbances
# right. Beyond it that would barely damp them, so the interval is crossed in pieces by Radau's method, which does.
GENTLE = 2.5
_MOST_PIECES = 12
_MOST_DECAY = 9.0  # e-folds that one interval should have to show


@bundle
class Variation(NamedTuple):
    """Room for disturbances of the coordinates, or of the absent states."""

    absent: Integers  # empty for the first kind
    radau: Basis
    slopes: Floats  # at each collocation point of one piece
    block: Floats
    pivots: Integers
    scales: Floats
    matrix: lu.Matrix
    squares: Floats  # the transfer over an interval, and two of room
    vectors: Floats
    folds: Floats  # for each interval, the e-folds by which its modes grow or decay; zeros if it is gentle
    product: Product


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
        folds=np.zeros((intervals, size)),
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
                first = np.uintp((node - 1 if 0 < node < DEGREE else DEGREE - 1 if node == 0 else DEGREE) * n)
                factor = -scale * length * basis.values[place, node]
                for column in range(np.uintp(n)):
                    row[first + column] = factor * slopes[place, i, column]
                row[first + np.uintp(i)] += scale * basis.slopes[place, node]
            row[-2], row[-1] = 0.0, -scale * length * slopes[place, i, n]


@kernel
def transfer(work: Variation, block: Floats, result: Floats) -> None:
    """The matrix that takes a disturbance across a condensed block."""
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
    """An estimate that does not depend on the states' units."""
    fastest = 0.0
    for i in range(len(slopes)):
        square = 0.0
        for j in range(len(slopes)):
            square += abs(slopes[i, j] * slopes[j, i])
        fastest = max(fastest, square)
    return math.sqrt(fastest)


@kernel
def cross_in_pieces(work: Variation, chart: Chart, point: Floats, interval: int, length: float) -> float:
    """Put the transfer over an interval in `squares[0]`. Returns the fastest growth or turning in it."""
    total, piece, spare = work.squares[0], work.squares[1], work.squares[2]
    size = len(total)
    _slopes_at(work, chart, point, (interval, 0.5), work.slopes[0])
    pieces = int(min(length * fastest_rate(work.slopes[0, :, :size]) / 1.5 + 1, _MOST_PIECES))
    for i in range(size):
        for j in range(size):
            total[i, j], spare[i, j] = 1.0 if i == j else 0.0, work.slopes[0, i, j]
    real, imaginary = work.vectors[0], work.vectors[1]
    eigenvalues(spare, size, real, imaginary, work.matrix.lapack)
    growth = 0.0
    for k in range(size):  # a disturbance that rings needs as fine a mesh as one that grows
        growth = max(growth, length * (real[k] + abs(imaginary[k])))
        work.folds[interval, k] = length * real[k]
    for number in range(pieces):
        for k in range(DEGREE):
            _slopes_at(work, chart, point, (interval, (number + work.radau.places[k]) / pieces), work.slopes[k])
        assemble(work.radau, work.slopes, length / pieces, work.block, work.scales)
        condense(work.block, work.pivots)
        transfer(work, work.block, piece)
        multiply(piece, total, spare)
        for i in range(size):
            for j in range(size):
                total[i, j] = spare[i, j]
    return growth


@kernel
def resolve_decay(work: Variation, wanted: Floats) -> None:
    """Ask for enough intervals where a mode decays to undo all that it may have grown elsewhere, as on a canard.

    One interval shows only so much of a fast decay. That does no harm to a multiplier that ends up tiny anyway.
    """
    growth = 0.0
    for row in work.folds:
        for folds in row:
            growth += max(folds, 0.0)
    for mode in range(work.folds.shape[1]):
        decay = 0.0
        for folds in work.folds[:, mode]:
            decay -= min(folds, 0.0)
        share = min(1.0, (1.5 * growth + 25) / decay) if decay else 0.0
        for interval in range(len(wanted)):
            wanted[interval] = max(wanted[interval], -share * work.folds[interval, mode] / _MOST_DECAY)


@kernel
def _slopes_at(work: Variation, chart: Chart, point: Floats, where: tuple[int, float], slopes: Floats) -> None:
    place, rates, factors = work.vectors[0], work.vectors[1], work.vectors[2]
    lagrange(where[1], factors)
    combine(point, len(chart.free), where[0], factors, place)
    velocity(chart, place, rates, True)
    if not len(work.absent):
        linearise(chart, rates, slopes)
    for i in range(len(work.absent)):
        for j in range(len(work.absent)):
            slopes[i, j] = chart.field.jacobian[work.absent[i], work.absent[j]]


@kernel
def deflate(work: Variation, interval: int, before: Floats, after: Floats) -> tuple[float, float]:
    """Take the direction of the flow out of the transfer, given the velocity at the interval's two ends.

    The transfer should take the one to the other. Returns the factor by which it overshoots, whose product round
    the cycle is the trivial multiplier, and how far it misses in direction. Working interval by interval
    keeps the other multipliers well conditioned even on a canard.
    """
    matrix, n = work.squares[0], len(before)
    length_before = _turn(matrix.T, before, work.vectors[0])
    length_after = _turn(matrix, after, work.vectors[0])
    stray = 0.0
    for i in range(1, n):
        stray = max(stray, abs(matrix[i, 0] * length_before / length_after))
        for j in range(1, n):
            work.product.factors[interval, i - 1, j - 1] = matrix[i, j]
    return matrix[0, 0] * length_before / length_after, stray


@kernel
def _turn(matrix: Floats, direction: Floats, mirror: Floats) -> float:
    """Reflect the columns so that a direction becomes the first axis. Returns its component along that."""
    n, square = len(direction), 0.0
    for k in range(n):
        mirror[k] = direction[k]
        square += direction[k] ** 2
    length = math.copysign(math.sqrt(square), direction[0])
    mirror[0] += length
    weight = 1 / (length * mirror[0])
    for j in range(n):
        along = 0.0
        for i in range(n):
            along += mirror[i] * matrix[i, j]
        for i in range(n):
            matrix[i, j] -= weight * along * mirror[i]
    return -length
