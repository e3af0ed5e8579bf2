"""The size of an orbit, the weights that follow from it, and the error of its mesh."""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import EPSILON, Flags, Floats, Integers
from continuation.curves.cycles.basis import DEGREE, ERROR_CONSTANT, highest_difference
from continuation.curves.equilibria.coordinates import parameter_weight
from continuation.numerics.jit import bundle, compiled, kernel, lasting

TOLERANCE = 2e-7  # within an interval, relative to the amplitude; the period and the parameter are far more accurate
_MIN_SIZE = 1e-6  # a smaller amplitude counts as this in the tolerance, which would otherwise near rounding error
_ROUNDING = 16 * EPSILON  # of a scaled equation, over the largest coordinate; a logarithm counts as one at least
_SURELY_NO_ROUNDING = 1e3 * _ROUNDING  # no logarithm is larger than that factor, and other coordinates are near one

STEP_SCALE = 2.0  # an orbit bends wherever a front moves, so more is allowed; the weights are halved to match
_PERIOD_WEIGHT = 0.5  # the change in the period's logarithm that counts as large
_DEPTH_WEIGHT = 0.3  # a logarithm's weight grows by this share for each e-fold below its peak


@bundle
class CycleOptions(NamedTuple):
    """What stays the same along a branch."""

    low: float  # the parameter's range
    high: float
    chosen: Floats  # values of the parameter at which to stop and look
    bounds: Floats  # three rows over all states, or over none: the lowest, the highest and a typical size
    absent: Integers  # the states that are zero all round the cycle
    doubled: bool  # it was born at a period doubling, and its mesh has two equal halves


@lasting
class OrbitMeasures(NamedTuple):
    """Of the orbit that was weighed last."""

    mesh: Floats
    switches: Integers  # the mesh points at which the derivatives jump, in order
    logarithmic: Flags
    doubled: bool
    is_forced: bool
    sizes: Floats  # the change in each coordinate that counts as large
    peaks: Floats  # of each coordinate
    amplitude: Floats  # one entry
    refinement: Floats  # into how many pieces each interval should be cut


def make_measures(
    mesh: Floats, switches: Integers, logarithmic: Flags, doubled: bool, is_forced: bool = False
) -> OrbitMeasures:
    sizes, peaks = np.empty((2, len(logarithmic)))
    refinement = np.ones(len(mesh) - 1)
    return OrbitMeasures(mesh, switches, logarithmic, doubled, is_forced, sizes, peaks, np.zeros(1), refinement)


@kernel
def weigh_orbit(measures: OrbitMeasures, point: Floats, weights: Floats) -> None:
    """Fill in the measures but for the refinement, and the weights but for the parameter's."""
    n = len(measures.sizes)
    _measure(measures, point)
    for node in range((len(point) - 2) // n):
        for k in range(n):
            depth = measures.peaks[k] - point[node * n + k] if measures.logarithmic[k] else 0.0
            weights[node * n + k] = (measures.sizes[k] * (1 + _DEPTH_WEIGHT * depth)) / STEP_SCALE
    weights[-2] = _PERIOD_WEIGHT / STEP_SCALE


@kernel
def weigh_parameter(options: CycleOptions, value: float, noticeable: float) -> float:
    """`noticeable` is the change in the parameter that makes a difference to the rates."""
    return parameter_weight(value, noticeable, options.low, options.high) / STEP_SCALE


@compiled
def measure_orbit(measures: OrbitMeasures, point: Floats, weights: Floats) -> None:
    """`weigh_orbit` and `estimate_error`, for callers in Python."""
    weigh_orbit(measures, point, weights)
    estimate_error(measures, point)


@kernel
def drop_rounding_error(measures: OrbitMeasures, point: Floats, residual: Floats) -> None:
    """Set the collocation equations' residual to zero, if all of it is rounding error.

    Beside a Bogdanov-Takens point, Newton's method would magnify that error too much ever to be seen to converge.
    """
    size = largest = 0.0
    for is_logarithm in measures.logarithmic:
        size = 1.0 if is_logarithm else size
    for k in range(len(point) - 2):
        largest = max(largest, abs(residual[k]))
        if largest > _SURELY_NO_ROUNDING:
            return
        size = max(size, abs(point[k]))
    if largest < _ROUNDING * size:
        for k in range(len(point) - 2):
            residual[k] *= 0.0  # so that a NaN stays


@kernel
def _measure(measures: OrbitMeasures, point: Floats) -> None:
    """Fill in the sizes, the amplitude and the peaks.

    The sizes shrink with the amplitude, or for a doubled cycle with the difference between its halves. So no step
    can carry a branch through the point at which it was born, and back along itself. A forced orbit is not born of
    an equilibrium, and may as well be constant, so its amplitude counts as one.
    """
    sizes, peaks = measures.sizes, measures.peaks
    n, size = len(sizes), len(point) - 2
    amplitude = 0.0
    for k in range(n):
        low, peaks[k] = math.inf, -math.inf
        for at in range(k, size, n):
            low, peaks[k] = min(low, point[at]), max(peaks[k], point[at])
        extent = (peaks[k] - low) / 2
        sizes[k] = 1.0 if measures.logarithmic[k] else max(1.0, extent)
        if measures.doubled:
            extent = 0.0
            for at in range(k, size // 2, n):
                extent = max(extent, abs(point[at] - point[at + size // 2]))
        amplitude = max(amplitude, extent / sizes[k])
    if measures.is_forced and not measures.doubled:
        amplitude = 1.0
    measures.amplitude[0] = amplitude
    for k in range(n):
        sizes[k] *= min(amplitude, 1.0)


@kernel
def estimate_error(measures: OrbitMeasures, point: Floats) -> None:
    """Fill in the refinement. The error's derivative comes from the jumps of the polynomials' highest one."""
    mesh, refinement, switches = measures.mesh, measures.refinement, measures.switches
    n, count, amplitude = len(measures.sizes), len(refinement), min(measures.amplitude[0], 1.0)
    for interval in range(count):
        refinement[interval] = 0.0
    for k in range(n):
        # A doubled cycle needs no finer mesh for being near its birth.
        size = measures.sizes[k] / amplitude if measures.doubled else max(measures.sizes[k], _MIN_SIZE)
        length, passed = mesh[count] - mesh[count - 1], 0
        highest = highest_difference(point, n, count - 1, k) * (DEGREE / length) ** DEGREE
        for interval in range(count):
            before, length = length, mesh[interval + 1] - mesh[interval]
            previous, highest = highest, highest_difference(point, n, interval, k) * (DEGREE / length) ** DEGREE
            if passed < len(switches) and switches[passed] == interval:  # the true derivatives jump here
                passed += 1
                continue
            excess = ERROR_CONSTANT * 2 * abs(highest - previous) / (before + length) / (size * TOLERANCE)
            refinement[interval - 1] = max(refinement[interval - 1], excess * before ** (DEGREE + 1))
            refinement[interval] = max(refinement[interval], excess * length ** (DEGREE + 1))
    for interval in range(count):
        refinement[interval] **= 1 / (DEGREE + 1)
