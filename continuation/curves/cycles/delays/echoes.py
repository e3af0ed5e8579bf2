"""Echoes: a delay or a fixed stay gives out the corner that a kink has left in its input, one lag later.

So each echo needs a mesh point too. A perturbation of the input jumps at the corner, which polynomials that join up
cannot do. So a sliver of an interval goes before each switch, and takes the jump. Times are shares of the period.
"""

import math

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.common.errors import InputError
from continuation.curves.cycles.collocation import ECHO, Arcs, CycleStart
from continuation.curves.faces.problem import Problem

# Distances from the nearest other switch, at which an echo is given a point, keeps it on a new mesh, and loses it. One
# that is passed over changes the orbit by the square of that distance.
_APPEARS, _COUNTS, _VANISHES = 6e-4, 2e-4, 1e-4
# The sliver before a crossing has this length. That of an echo holds the echo of that sliver, with as much to spare on
# either side, so that no node looks back at the corner itself.
_SLIVER = 2e-6


def lags(problem: Problem, point: Floats) -> Floats:
    """Of each delay and fixed stay, for an orbit's period and parameter: from a switch to that of its echo."""
    if problem.memory is None:
        return np.zeros(0)
    try:
        kernels = [problem.memory.kernel(k, (float(point[-1]),)) for k in range(len(problem.memory.channels))]
    except InputError as fault:
        raise ArithmeticError from fault
    return np.array([kernel.horizon for kernel in kernels if kernel.sharp]) / math.exp(point[-2]) + _SLIVER


def offset(later: Floats | float, earlier: Floats) -> Floats:
    """The difference of two times, the short way round."""
    return (later - earlier + 0.5) % 1 - 0.5


def echo_times(crossings: Floats, lags: Floats) -> Floats:
    """Those that need a mesh point of their own."""
    times = crossings
    for echo in ((crossings[:, None] + lags) % 1).flat:
        if np.abs(offset(echo, times)).min() > _COUNTS:
            times = np.append(times, echo)
    return times[len(crossings) :]


def with_slivers(mesh: Floats, arcs: Arcs) -> tuple[Floats, Arcs]:
    starts = mesh[arcs.switches] - _SLIVER * np.where(arcs.kinks == ECHO, 3.1, 1)
    starts = np.maximum(starts, (mesh[arcs.switches - 1] + mesh[arcs.switches]) / 2)
    return np.insert(mesh, arcs.switches, starts), arcs._replace(switches=arcs.switches + 1 + np.arange(len(starts)))


def without_slivers(start: CycleStart, refinement: Floats) -> tuple[Floats, Floats]:
    """The mesh and its refinement."""
    return np.delete(start.mesh, start.arcs.switches - 1), np.delete(refinement, start.arcs.switches - 1)


def sources_of(start: CycleStart, lags: Floats) -> tuple[Integers, Integers]:
    """For each echo among the switches: the switch that it is an echo of, and which lag it has."""
    times, crossings = start.mesh[start.arcs.switches], np.flatnonzero(start.arcs.kinks != ECHO)
    expected = times[crossings, None] + lags
    nearest = [np.abs(offset(echo, expected)).argmin() for echo in times[start.arcs.kinks == ECHO]]
    which, lag = np.divmod(np.array(nearest, dtype=np.int64), max(len(lags), 1))
    return crossings[which], lag


def echo_margin(start: CycleStart, lags: Floats) -> float:
    """Positive for as long as each echo is at a switch or nearly so, and none has a switch that runs into another."""
    times, is_echo = start.mesh[start.arcs.switches], start.arcs.kinks == ECHO
    if not (len(times) and len(lags)):
        return math.inf
    expected = (times[~is_echo, None] + lags).reshape(-1, 1)
    lengths = np.diff(times, append=times[0] + 1)[is_echo | np.roll(is_echo, -1)]
    return min(_APPEARS - np.abs(offset(expected, times)).min(axis=1).max(), lengths.min(initial=1.0) - _VANISHES)
