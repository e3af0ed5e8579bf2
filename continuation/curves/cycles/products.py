"""The eigenvalues of a long product of matrices, which is never formed.

Its large eigenvalues would swamp those near one. Orthogonal iteration round the product first separates those of
very different size, as in Lust (2001), and only within such a cluster are the triangular factors multiplied.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.numerics.jit import bundle, kernel
from continuation.numerics.linear.lapack import Lapack, make_lapack
from continuation.numerics.linear.qr import eigenvalues

UNKNOWN_ERROR = 1e3  # stands for an error that could not be estimated
_MAX_SWEEPS = 4  # of the iteration; what they leave coupled is treated as one cluster
_APART = 1e-12  # two clusters are separated once the coupling between them is this small
_ALIKE = 1e3  # multiplying out a cluster whose growths differ by this factor costs three digits of the smallest
# A logarithm's error counts if the logarithm is within the first of these of zero, plus a multiple of that error.
# Errors beyond the last do not count.
_NEAR_CIRCLE, _SAFETY, _FAR_FROM_CIRCLE = 0.02, 10, 2.0
_RESCALE_AT = 1e30  # a partial product beyond this size, or its inverse, is rescaled before it can overflow
_TINY = 1e-300  # stands for zero in a logarithm


@bundle
class MatrixProduct(NamedTuple):
    factors: Floats  # the first acts first
    triangles: Floats  # the same in the iteration's orthogonal frames, where they are upper triangular
    frames: Floats  # scratch: three square matrices
    parts: Floats  # scratch: the real and imaginary parts of eigenvalues
    lapack: Lapack


def make_product(count: int, order: int) -> MatrixProduct:
    shape = (order, order)
    stacks = np.empty((count, *shape)), np.empty((count, *shape)), np.empty((3, *shape))
    return MatrixProduct(*stacks, np.empty((2, order)), make_lapack(order))


@kernel
def spectrum(product: MatrixProduct, logs: Floats, angles: Floats) -> bool:
    """Fill in the logarithms of the eigenvalues' moduli, largest first, and their arguments. Says if that worked."""
    n = product.factors.shape[1]
    start, frame, closure = product.frames[0], product.frames[1], product.frames[2]
    set_identity(frame, n)
    for sweep in range(_MAX_SWEEPS):
        copy_matrix(frame, start)
        for k in range(len(product.factors)):
            multiply(product.factors[k], frame, product.triangles[k])
            _triangulate(product.triangles[k], frame)
        multiply(start.T, frame, closure)
        if (sweep or n < 2) and _is_separated(product):  # the first frame says nothing of the sizes
            break
    first = 0
    while first < n:
        end = _cluster_end(closure, first)
        if not _cluster_spectrum(product, first, end, logs, angles):
            return False
        first = end
    for k in range(1, n):
        while k and logs[k] > logs[k - 1]:
            logs[k], logs[k - 1] = logs[k - 1], logs[k]
            angles[k], angles[k - 1] = angles[k - 1], angles[k]
            k -= 1
    return True


@kernel
def _is_separated(product: MatrixProduct) -> bool:
    """Whether the eigenvalues within each cluster are so alike in size that none swamps another."""
    closure, first = product.frames[2], 0
    while first < len(closure):
        end = _cluster_end(closure, first)
        if end > first + 1 and not _spread(product, first, end) < _ALIKE:
            return False
        first = end
    return True


@kernel
def _spread(product: MatrixProduct, first: int, end: int) -> float:
    """The largest factor between the growth of a cluster's first direction in a whole turn, and that of another."""
    widest = 1.0
    for k in range(first + 1, end):
        ratio = 1.0
        for triangle in product.triangles:
            ratio *= abs(triangle[k, k] / triangle[first, first])
        widest = max(widest, ratio, 1 / ratio) if ratio > 0 else math.inf
    return widest


@kernel
def sensitivity(product: MatrixProduct, errors: Floats, logs: Floats, scratch: Floats) -> float:
    """Perturb each factor, in place, by its relative error. Returns how far that moves the `logs` near zero."""
    for k in range(len(product.factors)):
        factor, size = product.factors[k], 0.0
        for entry in factor.flat:
            size = max(size, abs(entry))
        for i in range(len(factor)):
            for j in range(len(factor)):
                factor[i, j] += errors[k] * size * ((7 * k + 3 * i + 5 * j * (i + 1)) % 11 / 5 - 1)  # as if random
    if not spectrum(product, scratch[0], scratch[1]):
        return UNKNOWN_ERROR
    moved = 0.0
    for k in range(product.factors.shape[1]):
        change = abs(clipped(logs[k], _FAR_FROM_CIRCLE) - clipped(scratch[0, k], _FAR_FROM_CIRCLE))
        if abs(logs[k]) < _NEAR_CIRCLE + _SAFETY * change:
            moved = max(moved, change)
    return moved


@kernel
def clipped(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@kernel
def set_identity(matrix: Floats, n: int) -> None:
    for i in range(n):
        for j in range(n):
            matrix[i, j] = 1.0 if i == j else 0.0


@kernel
def copy_matrix(source: Floats, target: Floats) -> None:
    for i in range(len(target)):
        for j in range(len(target)):
            target[i, j] = source[i, j]


@kernel
def multiply(left: Floats, right: Floats, result: Floats) -> None:
    for i in range(result.shape[0]):
        for j in range(result.shape[1]):
            total = 0.0
            for k in range(right.shape[0]):
                total += left[i, k] * right[k, j]
            result[i, j] = total


@kernel
def _triangulate(matrix: Floats, frame: Floats) -> None:
    """QR factorisation by Givens rotations: Q goes into `frame`, and R replaces the matrix."""
    n = len(matrix)
    set_identity(frame, n)
    for k in range(n):
        for i in range(k + 1, n):
            length = math.sqrt(matrix[k, k] ** 2 + matrix[i, k] ** 2)
            if length > 0:
                c, s = matrix[k, k] / length, matrix[i, k] / length
                for j in range(n):
                    upper, lower = matrix[k, j], matrix[i, j]
                    matrix[k, j], matrix[i, j] = c * upper + s * lower, c * lower - s * upper
                    frame[j, k], frame[j, i] = c * frame[j, k] + s * frame[j, i], c * frame[j, i] - s * frame[j, k]
            matrix[i, k] = 0.0


@kernel
def _cluster_end(closure: Floats, first: int) -> int:
    """Where the diagonal block that starts at `first` ends. `closure` takes a sweep's last frame to its first."""
    end, column = first + 1, first
    while column < end:
        for row in range(end, len(closure)):
            if not abs(closure[row, column]) < _APART:
                end = row + 1
        column += 1
    return end


@kernel
def _cluster_spectrum(product: MatrixProduct, first: int, end: int, logs: Floats, angles: Floats) -> bool:
    total, closure, spare = product.frames[0], product.frames[2], product.frames[1]
    size = end - first
    set_identity(total, size)
    scale = 0.0  # the logarithm of what `total` has been divided by
    for triangle in product.triangles:
        largest = _TINY
        for i in range(size):  # both are upper triangular, so rows can be replaced from the top down
            for j in range(i, size):
                entry = 0.0
                for k in range(i, j + 1):
                    entry += triangle[first + i, first + k] * total[k, j]
                total[i, j] = entry
                largest = max(largest, abs(entry))
        if not 1 / _RESCALE_AT < largest < _RESCALE_AT:
            scale += math.log(largest)
            for i in range(size):
                for j in range(i, size):
                    total[i, j] /= largest
    for i in range(size):
        for j in range(size):
            spare[i, j] = 0.0
            for k in range(j + 1):
                spare[i, j] += closure[first + i, first + k] * total[k, j]
    real, imaginary = product.parts[0], product.parts[1]
    if math.isnan(eigenvalues(spare, size, real, imaginary, product.lapack)):
        return False
    for k in range(size):
        logs[first + k] = scale + math.log(max(math.hypot(real[k], imaginary[k]), _TINY))
        angles[first + k] = math.atan2(imaginary[k], real[k])
    return True
