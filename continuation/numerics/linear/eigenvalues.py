"""The eigenvalues of a Jacobian with their rounding errors, also where its rates are many orders apart.

The error of QR is relative to the fastest rate, and can swamp the slow eigenvalues. Those are the largest ones of
the shifted inverse M = (J - shift)^-1, so they are taken from that. Rounding in the entries of J changes M by at
most |M| |J| |M| times epsilon. That bound is small where a fast state only follows the others, and rightly large
where two fast flows cancel.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import EPSILON, Floats
from continuation.numerics.jit import bundle, kernel
from continuation.numerics.linear import lu
from continuation.numerics.linear.lapack import Lapack, make_lapack
from continuation.numerics.linear.qr import eigenvalues, sort_spectrum

ROUNDING = 100 * EPSILON  # the error of an eigenvalue, as a share of the norm
SLOW = 1e-7  # a rate below this share of another has only seven digits left beside it
_MOST_SCALES = 4  # of time, below the fastest
_LEAST_GAIN = 100  # in accuracy, for which the inverse's eigenvalues are preferred
_SHIFT = 3  # times the largest slow eigenvalue, which is well clear of them all
_POWER_STEPS = 3  # the first puts the states in their natural units


@bundle
class DenseBlock(NamedTuple):
    """A Jacobian in the leading rows and columns of `matrix`, and room to work on it."""

    matrix: Floats
    turnover: Floats  # each diagonal entry, with all its terms counted as positive
    work: Floats
    inverse: Floats
    vectors: Floats
    pivots: np.ndarray
    lapack: Lapack


def make_dense_block(order: int) -> DenseBlock:
    matrix, work, inverse = np.empty((3, order, order))
    pivots = np.empty(order, dtype=np.int32)
    return DenseBlock(matrix, np.empty(order), work, inverse, np.empty((2, order)), pivots, make_lapack(order))


@kernel
def all_eigenvalues(block: DenseBlock, n: int, real: Floats, imaginary: Floats, noise: Floats) -> bool:
    """Fill in n eigenvalues, by decreasing real part, and the rounding error of each. Says whether that worked."""
    fastest, slowest = 0.0, math.inf
    for i in range(n):
        fastest, slowest = max(fastest, block.turnover[i]), min(slowest, block.turnover[i])
        for j in range(n):
            block.work[i, j] = block.matrix[i, j]
    norm = eigenvalues(block.work, n, real, imaginary, block.lapack)
    if math.isnan(norm):
        return False
    scale = max(norm, fastest)
    for k in range(n):
        noise[k] = ROUNDING * scale
    for _ in range(_MOST_SCALES):
        if slowest < SLOW * scale:
            scale = _resolve_slow(block, n, SLOW * scale, real, imaginary, noise)
    return True


@kernel
def _resolve_slow(block: DenseBlock, n: int, limit: float, real: Floats, imaginary: Floats, noise: Floats) -> float:
    """Replace the eigenvalues below a limit by better ones. Returns their scale, or zero if there are none better."""
    count, largest, old_noise = 0, 0.0, 0.0
    for k in range(n):
        if math.hypot(real[k], imaginary[k]) < limit:
            count, largest, old_noise = count + 1, max(largest, math.hypot(real[k], imaginary[k])), noise[k]
    if not count:
        return 0.0
    shift = _SHIFT * max(largest, old_noise)
    _invert(block, n, shift)
    sensitivity = _sensitivity(block, n, shift)
    found_real, found_imaginary = block.vectors[0], block.vectors[1]
    norm = eigenvalues(block.inverse, n, found_real, found_imaginary, block.lapack)
    new_noise = ROUNDING * (sensitivity + norm) * shift**2
    if not new_noise * _LEAST_GAIN < old_noise:
        return 0.0
    for k in range(n):
        square = found_real[k] ** 2 + found_imaginary[k] ** 2
        found_real[k] = shift + found_real[k] / square if square else math.inf
        found_imaginary[k] = found_imaginary[k] / square if square else 0.0
    for k in range(n):
        if math.hypot(real[k], imaginary[k]) < limit:
            best = _smallest(n, found_real, found_imaginary)
            real[k], imaginary[k], noise[k] = found_real[best], found_imaginary[best], new_noise
            found_real[best] = math.inf
    sort_spectrum(n, real, imaginary, noise)
    return shift


@kernel
def _smallest(n: int, real: Floats, imaginary: Floats) -> int:
    best = 0
    for k in range(n):
        if math.hypot(real[k], imaginary[k]) < math.hypot(real[best], imaginary[best]):
            best = k
    return best


@kernel
def _invert(block: DenseBlock, n: int, shift: float) -> None:
    """Each row is first divided by its own rate, so that pivoting does not favour the fast ones."""
    column, pivots = block.vectors[0], block.pivots[:n]
    for i in range(n):
        for j in range(n):
            block.work[j, i] = (block.matrix[i, j] - (shift if i == j else 0.0)) / (block.turnover[i] + shift)
    lu.eliminate(block.work, pivots)
    for j in range(n):
        for i in range(n):
            column[i] = 1 / (block.turnover[i] + shift) if i == j else 0.0
        lu.substitute(block.work, pivots, column)
        for i in range(n):
            block.inverse[i, j] = column[i]


@kernel
def _sensitivity(block: DenseBlock, n: int, shift: float) -> float:
    """An upper bound on the spectral radius of |M| |J| |M|, by the power method."""
    vector, image, bound = block.vectors[0], block.vectors[1], 0.0
    for i in range(n):
        vector[i] = 1.0
    for _ in range(_POWER_STEPS):
        _absolute_product(block.inverse, n, vector, image)
        _absolute_product(block.matrix, n, image, block.work[0])
        for i in range(n):
            block.work[0, i] += (block.turnover[i] + shift) * image[i]
        _absolute_product(block.inverse, n, block.work[0], image)
        bound = 0.0
        for i in range(n):
            bound, vector[i] = max(bound, image[i] / vector[i]), image[i]
    return bound


@kernel
def _absolute_product(matrix: Floats, n: int, vector: Floats, product: Floats) -> None:
    for i in range(n):
        product[i] = 0.0
        for j in range(n):
            product[i] += abs(matrix[i, j]) * vector[j]
