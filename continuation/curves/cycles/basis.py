"""An orbit as a polynomial on each interval of a mesh over [0, 1], given by its values at evenly spaced nodes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from continuation.common.arrays import Floats
from continuation.numerics.jit import bundle, compiled, kernel
from continuation.numerics.jit.stacks import STACKED, Stack

DEGREE = 4  # the error is of order 5 within an interval, and of order 8 at the mesh points and in the period


@bundle
class Basis(NamedTuple):
    """The Lagrange polynomials (columns) at some places in an interval of length one (rows)."""

    places: Floats
    values: Floats
    slopes: Floats


def basis_at(places: Floats) -> Basis:
    nodes = np.linspace(0, 1, DEGREE + 1)
    lagrange = [Polynomial.fromroots(np.delete(nodes, k)) for k in range(DEGREE + 1)]
    lagrange = [polynomial / polynomial(node) for polynomial, node in zip(lagrange, nodes, strict=True)]
    values, slopes = (np.column_stack([p.deriv(order)(places) for p in lagrange]) for order in (0, 1))
    return Basis(places, values, slopes)


GAUSS = basis_at(np.real(Legendre.basis(DEGREE).roots() + 1) * 0.5)
RADAU = basis_at(np.real((Legendre.basis(DEGREE) - Legendre.basis(DEGREE - 1)).roots() + 1) * 0.5)
NODES = basis_at(np.linspace(0, 1, DEGREE + 1))


def node_times(mesh: Floats) -> Floats:
    """The time of each node, as a share of the period. An interval ends on the next one's first node, or on node 0."""
    return (mesh[:-1, None] + (mesh[1:] - mesh[:-1])[:, None] * NODES.places[:-1]).ravel()


def by_interval(values: Floats) -> Floats:
    """From a row for each node, the rows of each interval's nodes, with both of its ends."""
    count = len(values)
    return values[(np.arange(0, count, DEGREE)[:, None] + np.arange(DEGREE + 1)) % count]


@kernel
def combine(point: Floats, n: int, interval: int, factors: Floats, result: Floats) -> None:
    """A weighted sum of an interval's nodes. A point holds n numbers for each node, the period and the parameter."""
    start, stride = np.uintp(interval * DEGREE * n), np.uintp(n)  # unsigned, so that no index needs a test
    end = np.uintp((interval + 1) * DEGREE * n if (interval + 1) * DEGREE * n < len(point) - 2 else 0)
    for k in range(stride):
        total = factors[DEGREE] * point[end + k]
        for node in range(DEGREE):
            total += factors[node] * point[start + np.uintp(node) * stride + k]
        result[k] = total


@kernel
def stack_nodes(point: Floats, group: int, nodes: Stack) -> None:
    """Fill in the nodes of a group of intervals, one interval in each lane. Spare lanes repeat the last."""
    n = nodes.shape[1]
    count = (len(point) - 2) // (DEGREE * n)
    for lane in range(STACKED):
        interval = min(group * STACKED + lane, count - 1)
        start, end = np.uintp(interval * DEGREE * n), np.uintp((interval + 1) % count * DEGREE * n)
        for k in range(np.uintp(n)):
            for node in range(np.uintp(DEGREE)):
                nodes.numbers[node, k, lane] = point[start + node * np.uintp(n) + k]
            nodes.numbers[DEGREE, k, lane] = point[end + k]


@kernel
def combine_stacked(nodes: Stack, factors: Floats, result: Stack) -> None:
    """As `combine`, for those."""
    for k in range(nodes.shape[1]):
        total = factors[DEGREE] * nodes[DEGREE, k]
        for node in range(DEGREE):
            total += factors[node] * nodes[node, k]
        result[k] = total


@kernel
def lagrange_factors(place: float, factors: Floats) -> None:
    for node in range(DEGREE + 1):
        product = at_node = 1.0
        for other in range(DEGREE + 1):
            if other != node:
                product *= DEGREE * place - other
                at_node *= node - other
        factors[node] = product * (1 / at_node)  # the inverse is a constant, which the compiler works out


def sampled(mesh: Floats, point: Floats, times: Floats) -> Floats:
    """The orbit at some times, a row each."""
    result = np.empty((len(times), (len(point) - 2) // (DEGREE * (len(mesh) - 1))))
    intervals = mesh[1:-1].searchsorted(times, side="right")
    _sample(mesh, point, times, intervals, np.empty(DEGREE + 1), result)
    return result


@compiled
def _sample(mesh: Floats, point: Floats, times: Floats, intervals: np.ndarray, factors: Floats, result: Floats) -> None:
    for row in range(len(times)):
        interval = intervals[row]
        lagrange_factors((times[row] - mesh[interval]) / (mesh[interval + 1] - mesh[interval]), factors)
        combine(point, result.shape[1], interval, factors, result[row])


@kernel
def highest_difference(point: Floats, n: int, interval: int, k: int) -> float:
    """The finite difference of order DEGREE, of coordinate k over an interval's nodes."""
    start = interval * DEGREE * n + k
    end = start + DEGREE * n if start + DEGREE * n < len(point) - 2 else k
    total, binomial = 0.0, 1
    for node in range(DEGREE):
        total += binomial * point[start + node * n]
        binomial = -binomial * (DEGREE - node) // (node + 1)
    return total + binomial * point[end]


# Collocation's largest error in an interval of length h is this, times h^5, times the fifth derivative.
ERROR_CONSTANT = float(np.abs(Polynomial.fromroots(GAUSS.places).integ()(GAUSS.places)).max() / math.factorial(DEGREE))
