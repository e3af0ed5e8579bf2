"""What a channel holds and gives out at each node of a periodic orbit, from what it took in before.

The integrals over age are cut wherever the orbit or the channel's weight has a new polynomial. They add up positive
terms only, so they are as accurate in a deep trough as at the peak.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from continuation.common.arrays import Floats, Integers
from continuation.curves.cycles.basis import DEGREE, lagrange_factors
from continuation.numerics.jit import bundle, checkpoint, compiled, kernel

CONTENT, OUTPUT = 0, 1
_PLACES, _WEIGHTS = legendre.leggauss(6)  # exact to 1e-8 for an input that changes by five e-folds in an interval


@bundle
class Ages(NamedTuple):
    """A channel's weights by age, in pieces."""

    cuts: Floats  # the ages between the pieces, from zero to the horizon. A delay has only the last.
    powers: Floats  # by CONTENT or OUTPUT, and piece: a polynomial on [-1, 1], highest power first. A delay has none.
    atoms: Floats  # the share that is given out at exactly the age of each cut


@bundle
class Convolution(NamedTuple):
    """Row k belongs to node k + 1. Nodes are numbered through the periods: those of earlier ones are zero or less."""

    sums: Floats  # by CONTENT or OUTPUT, and row
    first_nodes: Integers  # by row and slot: that of each interval that the row looks back on
    slopes: Floats  # of the sums, by the inputs at such an interval's nodes


@bundle
class _Input(NamedTuple):
    mesh: Floats
    values: Floats  # at each node, and at node zero again
    logarithmic: bool  # whether those are logarithms
    period: float
    places: Floats  # of Gauss's rule
    weights: Floats
    factors: Floats  # scratch


def convolve(ages: Ages, mesh: Floats, values: Floats, logarithmic: bool, period: float) -> Convolution:
    """`values` are the input at each node, or its logarithm."""
    rows = len(values)
    slots = (len(mesh) - 1) * (int(ages.cuts[-1] / period) + 1) + 2 if ages.powers.size else 1
    found = Convolution(np.zeros((2, rows)), np.zeros((rows, slots), np.int64), np.zeros((2, rows, slots, DEGREE + 1)))
    given = _Input(mesh, np.append(values, values[0]), logarithmic, period, _PLACES, _WEIGHTS, np.empty(DEGREE + 1))
    _convolve(ages, given, found)
    return found


@compiled
def _convolve(ages: Ages, given: _Input, found: Convolution) -> None:
    mesh, count = given.mesh, len(given.mesh) - 1
    for row in range(found.sums.shape[1]):
        checkpoint()
        interval, slot, cut = row // DEGREE, 0, 0
        length = given.period * (mesh[interval + 1] - mesh[interval])
        oldest, age = length * (row % DEGREE + 1) / DEGREE, 0.0  # the first is the age of the interval's start
        while cut < len(ages.cuts):
            found.first_nodes[row, slot] = interval * DEGREE
            where = row, slot, interval % count
            end = min(ages.cuts[cut], oldest)
            if ages.powers.shape[2] and end > age:
                _add_piece(ages, given, found, where, cut - 1, (age, end, oldest, length))
            age = end
            if ages.cuts[cut] <= oldest:
                _add(given, found, where, (oldest - age) / length, 0.0, ages.atoms[cut])
                cut += 1
            else:
                if ages.powers.shape[2]:
                    slot += 1
                interval -= 1
                length = given.period * (mesh[interval % count + 1] - mesh[interval % count])
                oldest += length


@kernel
def _add_piece(
    ages: Ages,
    given: _Input,
    found: Convolution,
    where: tuple[int, int, int],
    piece: int,
    span: tuple[float, float, float, float],
) -> None:
    """`span` has the ages between which to integrate, the age of the interval's start, and the interval's length."""
    start, end, oldest, length = span
    half, middle = (end - start) / 2, (end + start) / 2
    for k in range(len(given.places)):
        age = middle + half * given.places[k]
        place = 2 * (age - ages.cuts[piece]) / (ages.cuts[piece + 1] - ages.cuts[piece]) - 1
        held = leaving = 0.0
        for power in range(ages.powers.shape[2]):
            held = held * place + ages.powers[CONTENT, piece, power]
            leaving = leaving * place + ages.powers[OUTPUT, piece, power]
        mass = half * given.weights[k]
        _add(given, found, where, (oldest - age) / length, mass * held, mass * leaving)


@kernel
def _add(
    given: _Input, found: Convolution, where: tuple[int, int, int], place: float, held: float, leaving: float
) -> None:
    """Add the input at a place in an interval, with these two weights. `where` is the row, slot and interval."""
    row, slot, interval = where
    lagrange_factors(place, given.factors)
    value = 0.0
    for node in range(DEGREE + 1):
        value += given.factors[node] * given.values[interval * DEGREE + node]
    steepness = 1.0
    if given.logarithmic:
        value = steepness = math.exp(value)
    found.sums[CONTENT, row] += held * value
    found.sums[OUTPUT, row] += leaving * value
    for node in range(DEGREE + 1):
        found.slopes[CONTENT, row, slot, node] += held * steepness * given.factors[node]
        found.slopes[OUTPUT, row, slot, node] += leaving * steepness * given.factors[node]
