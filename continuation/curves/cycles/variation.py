"""The variational equation along a cycle: a transfer matrix for each interval, whose product is the monodromy."""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.curves.cycles.basis import DEGREE, RADAU, Basis, combine_stacked, lagrange_factors
from continuation.curves.cycles.products import MatrixProduct, copy_matrix, make_product, multiply, set_identity
from continuation.curves.cycles.transform import StateTransform, linearise, set_time, velocity
from continuation.numerics.jit import kernel, lasting
from continuation.numerics.jit.lanes import Number, in_any_lane, larger, sqrt
from continuation.numerics.jit.stacks import STACKED, Stack, make_stack
from continuation.numerics.linear.lapack import Lapack, make_lapack
from continuation.numerics.linear.qr import eigenvalues
from continuation.numerics.linear.stacked_lu import eliminate, substitute_back

# An interval's stiffness is its length in time, times the fastest rate. Collocation at Gauss points barely damps the
# perturbations of a stiff interval, so that is crossed in pieces by Radau's method, which does.
STIFF = 2.5
_PIECE_STIFFNESS, _MAX_PIECES = 1.5, 12  # the stiffness that a piece should have, and the most pieces to an interval
_MAX_DECAY = 9.0  # e-folds that one interval should have to show
_GROWTH_MARGIN, _EXTRA_DECAY = 1.5, 25  # decay is resolved up to this multiple of all growth, and so many e-folds more


@lasting
class Variation(NamedTuple):
    """Work arrays for the perturbations of the coordinates, or for those of the absent states.

    The stacks serve one group of intervals at a time.
    """

    absent: Integers  # empty for the first kind
    radau: Basis
    middle: Stack  # the Jacobian half way along
    slopes: Stack  # at each collocation point of one piece
    block: Stack
    pivots: Stack
    scales: Stack
    ends: Stack  # the equations between a block's ends, with the right end first
    direct: Stack  # the transfers by the cycle's own blocks
    pieces: Stack  # those in pieces, and two for scratch
    positions: Stack  # scratch: two vectors
    square: Floats  # scratch for one interval
    vectors: Floats  # likewise
    lapack: Lapack
    exponents: Floats  # for each interval, the e-folds by which its modes grow or decay; zeros unless it is stiff
    product: MatrixProduct


def make_variation(intervals: int, n: int, absent: Integers | None, trivial: int = 0) -> Variation:
    """For n coordinates. A limit cycle has one `trivial` direction, along itself, which is left out of the product."""
    size = n if absent is None else len(absent)
    return Variation(
        absent=np.zeros(0, dtype=np.int64) if absent is None else absent,
        radau=RADAU,
        middle=make_stack(size, size + 1),
        slopes=make_stack(DEGREE, size, size + 1),
        block=make_stack(DEGREE * size, DEGREE * size + size + 2),
        pivots=make_stack(DEGREE * size - size),
        scales=make_stack(DEGREE * size),
        ends=make_stack(size, 2 * size),
        direct=make_stack(size, size),
        pieces=make_stack(3, size, size),
        positions=make_stack(2, 2 * max(n, size)),
        square=np.empty((size, size)),
        vectors=np.empty((2, max(size, DEGREE + 1))),
        lapack=make_lapack(size),
        exponents=np.zeros((intervals, size)),
        product=make_product(intervals, size - trivial),
    )


@kernel
def assemble(basis: Basis, slopes: Stack, length: Number, block: Stack, scales: Stack) -> None:
    """The linearised equations of intervals, for their lengths in time, but for the period's column.

    Each is scaled by the size of its terms, and the factors are kept in `scales`.
    """
    n, period = slopes.shape[1], block.shape[1] - 2
    for place in range(DEGREE):
        for i in range(n):
            size = 0.0
            for j in range(n):
                size += abs(slopes[place, i, j])
            scales[place * n + i] = scale = 1 / (2 * DEGREE + length * size)
            row = block[place * n + i]
            for node in range(DEGREE + 1):
                slot = node if node == DEGREE else (node + DEGREE - 1) % DEGREE  # the inner nodes, then the two ends
                factor = -scale * length * basis.values[place, node]
                for j in range(n):
                    row[slot * n + j] = factor * slopes[place, i, j]
                row[slot * n + i] += scale * basis.slopes[place, node]
            row[period], row[period + 1] = 0.0, -scale * length * slopes[place, i, n]


@kernel
def transfer(work: Variation, block: Stack, result: Stack) -> None:
    """The matrices that take a perturbation across condensed blocks."""
    n, ends, change = len(result), work.ends, work.positions[0]
    own = len(block) - n
    for i in range(n):
        for j in range(n):
            ends[i, j], ends[i, n + j] = block[own + i, own + n + j], block[own + i, own + j]
    eliminate(ends, work.pivots, n)
    for j in range(n):
        for i in range(n):
            change[i], change[n + i] = 0.0, 1.0 if i == j else 0.0
        substitute_back(ends, n, change)
        for i in range(n):
            result[i, j] = change[i]


@kernel
def fastest_rate(slopes: Stack) -> Number:
    """An estimate of the spectral radius of Jacobians that does not depend on the states' units."""
    fastest = 0.0
    for i in range(len(slopes)):
        square = 0.0
        for j in range(len(slopes)):
            square += abs(slopes[i, j] * slopes[j, i])
        fastest = larger(fastest, square)
    return sqrt(fastest)


@kernel
def cross_in_pieces(work: Variation, transform: StateTransform, nodes: Stack, length: Number, fineness: int) -> None:
    """Fill in the Jacobians in the middle of a group of intervals, and the transfers over them.

    All are cut into as many pieces as the stiffest needs, times the `fineness`.
    """
    total, piece, spare = work.pieces[0], work.pieces[1], work.pieces[2]
    _slopes_at(work, transform, nodes, 0.5, work.middle)
    stiffness, pieces = length * fastest_rate(work.middle), 1
    while pieces < _MAX_PIECES and in_any_lane(stiffness >= pieces * _PIECE_STIFFNESS):
        pieces += 1
    pieces *= fineness
    set_identity(total, len(total))
    for number in range(pieces):
        for k in range(DEGREE):
            _slopes_at(work, transform, nodes, (number + work.radau.places[k]) / pieces, work.slopes[k])
        assemble(work.radau, work.slopes, length / pieces, work.block, work.scales)
        eliminate(work.block, work.pivots, len(work.pivots))
        transfer(work, work.block, piece)
        multiply(piece, total, spare)
        copy_matrix(spare, total)


@kernel
def take_transfer(work: Variation, interval: int, in_pieces: bool) -> None:
    """Put that of an interval of the latest group in `square`."""
    copy_matrix((work.pieces[0] if in_pieces else work.direct).numbers[:, :, interval % STACKED], work.square)


@kernel
def note_exponents(work: Variation, interval: int, length: float) -> float:
    """Of the Jacobian in an interval's middle. Returns its most e-folds of growth, plus radians."""
    real, imaginary, growth = work.vectors[0], work.vectors[1], 0.0
    copy_matrix(work.middle.numbers[:, :, interval % STACKED], work.square)
    eigenvalues(work.square, len(work.square), real, imaginary, work.lapack)
    for k in range(len(work.square)):  # a perturbation that oscillates needs as fine a mesh as one that grows
        growth = max(growth, length * (real[k] + abs(imaginary[k])))
        work.exponents[interval, k] = length * real[k]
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
def _slopes_at(work: Variation, transform: StateTransform, nodes: Stack, share: float, slopes: Stack) -> None:
    position, rates = work.positions[0], work.positions[1]
    lagrange_factors(share, work.vectors[0])
    combine_stacked(nodes, work.vectors[0], position)
    set_time(transform, share)
    velocity(transform, position, rates, True)
    if not len(work.absent):
        linearise(transform, rates, slopes)
    for i in range(len(work.absent)):
        for j in range(len(work.absent)):
            slopes[i, j] = transform.field.jacobian[work.absent[i], work.absent[j]]


@kernel
def deflate(work: Variation, interval: int, before: Floats, after: Floats) -> tuple[float, float]:
    """Take the direction of the flow out of the transfer in `square`, given the velocity at the interval's two ends.

    The transfer should take the one to the other. Returns the factor by which it overshoots, whose product round
    the cycle is the trivial multiplier, and how far it misses in direction. Working interval by interval
    keeps the other multipliers well conditioned even on a canard.
    """
    matrix, n = work.square, len(before)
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
