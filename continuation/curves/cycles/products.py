"""The eigenvalues of a long product of matrices, which is never formed.

Its large eigenvalues would swamp those near one. Orthogonal iteration round the product first parts those of
very different size, as in Lust (2001), and only within such a cluster are the triangular factors multiplied.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.numerics.jit import bundle, kernel
from continuation.numerics.linear.lapack import Lapack, make_lapack
from continuation.numerics.linear.qr import eigenvalues

_SWEEPS = 4
_APART = 1e-12  # two clusters are parted once the coupling between them is this small


@bundle
class Product(NamedTuple):
    factors: Floats  # the first acts first
    triangles: Floats
    frames: Floats  # three square matrices of room
    parts: Floats  # two rows of room
    lapack: Lapack


def make_product(count: int, order: int) -> Product:
    shape = (order, order)
    stacks = np.empty((count, *shape)), np.empty((count, *shape)), np.empty((3, *shape))
    return Product(*stacks, np.empty((2, order)), make_lapack(order))


@kernel
def spectrum(product: Product, logs: Floats, angles: Floats) -> bool:
    """The logarithms of the eigenvalues' sizes, in falling order, and their arguments."""
    n = product.factors.shape[1]
    start, frame, closure = product.frames[0], product.frames[1], product.frames[2]
    for i in range(n):
        for j in range(n):
            frame[i, j] = 1.0 if i == j else 0.0
    for _ in range(_SWEEPS):
        for i in range(n):
            for j in range(n):
                start[i, j] = frame[i, j]
        for k in range(len(product.factors)):
            multiply(product.factors[k], frame, product.triangles[k])
            _triangulate(product.triangles[k], frame)
        multiply(start.T, frame, closure)
        if _cluster_end(closure, 0) == 1 and (n < 3 or _cluster_end(closure, 1) == 2) and n < 4:
            break
    first = 0
    while first < n:
        end = _cluster_end(closure, first)
        if not _cluster(product, first, end, logs, angles):
            return False
        first = end
    for k in range(1, n):
        while k and logs[k] > logs[k - 1]:
            logs[k], logs[k - 1], angles[k], angles[k - 1] = logs[k - 1], logs[k], angles[k - 1], angles[k]
            k -= 1
    return True


@kernel
def sensitivity(product: Product, errors: Floats, logs: Floats, room: Floats) -> float:
    """How far the logarithms near zero move when each factor is spoilt by its relative error, as it then is."""
    for k in range(len(product.factors)):
        factor, size = product.factors[k], 0.0
        for entry in factor.flat:
            size = max(size, abs(entry))
        for i in range(len(factor)):
            for j in range(len(factor)):
                factor[i, j] += errors[k] * size * ((7 * k + 3 * i + 5 * j * (i + 1)) % 11 / 5 - 1)
    if not spectrum(product, room[0], room[1]):
        return 1e3
    moved = 0.0
    for k in range(product.factors.shape[1]):
        moved = max(moved, abs(min(max(logs[k], -2.0), 2.0) - min(max(room[0, k], -2.0), 2.0)))
    return moved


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
    """The factors Q, into `frame`, and R, in place, by Givens's rotations."""
    n = len(matrix)
    for i in range(n):
        for j in range(n):
            frame[i, j] = 1.0 if i == j else 0.0
    for k in range(n):
        for i in range(k + 1, n):
            length = math.sqrt(matrix[k, k] ** 2 + matrix[i, k] ** 2)
            if length > 0:
                c, s = matrix[k, k] / length, matrix[i, k] / length
                for j in range(n):
                    matrix[k, j], matrix[i, j] = (
                        c * matrix[k, j] + s * matrix[i, j],
                        c * matrix[i, j] - s * matrix[k, j],
                    )
                    frame[j, k], frame[j, i] = c * frame[j, k] + s * frame[j, i], c * frame[j, i] - s * frame[j, k]
            matrix[i, k] = 0.0


@kernel
def _cluster_end(closure: Floats, first: int) -> int:
    end, column = first + 1, first
    while column < end:
        for row in range(end, len(closure)):
            if not abs(closure[row, column]) < _APART:
                end = row + 1
        column += 1
    return end


@kernel
def _cluster(product: Product, first: int, end: int, logs: Floats, angles: Floats) -> bool:
    size, scale = end - first, 0.0
    total, closure, spare = product.frames[0], product.frames[2], product.frames[1]
    for i in range(size):
        for j in range(size):
            total[i, j] = 1.0 if i == j else 0.0
    for triangle in product.triangles:
        largest = 1e-300
        for i in range(size):  # both are upper triangular, so rows can be replaced from the top down
            for j in range(i, size):
                entry = 0.0
                for k in range(i, j + 1):
                    entry += triangle[first + i, first + k] * total[k, j]
                total[i, j], largest = entry, max(largest, abs(entry))
        if not 1e-30 < largest < 1e30:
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
        logs[first + k] = scale + math.log(max(math.hypot(real[k], imaginary[k]), 1e-300))
        angles[first + k] = math.atan2(imaginary[k], real[k])
    return True
