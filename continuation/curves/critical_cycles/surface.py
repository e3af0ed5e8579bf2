"""The surface that all the cycles of a plane form, near one of its points.

Vectors begin with the level, and all but points are in weights. A residual leaves its last two entries unused.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.curves.critical_cycles.cycles_of_levels import CyclesOfLevels, LevelCurve
from continuation.numerics.jit import kernel, lasting
from continuation.numerics.jit.callbacks import Callbacks
from continuation.numerics.linear.vectors import dot, oblique, subtract_multiple
from continuation.numerics.loop.contract import copy
from continuation.numerics.loop.corrector import largest

_NUDGE = 1e-6  # of the level, for the equations' derivative by it
_ON_IT, OFF_IT = 1e-10, 0.5  # distances from the surface: as good as none, and too far to be told by one step
_MOST_PROJECTIONS = 4


@lasting
class CycleSurface(NamedTuple):
    """It speaks of the cycle whose equations were factored last."""

    cycles: LevelCurve
    evaluations: Integers  # their count
    low: float  # the level's range
    high: float
    weights: Floats
    border: Floats  # of the cycle's equations. It may be any row, so long as it is a fixed one.
    directions: Floats  # two that span the surface. They are perpendicular, of one length, and no entry exceeds one.
    scratch: Floats  # two vectors


def make_surface(cycles: CyclesOfLevels, callbacks: Callbacks) -> CycleSurface:
    size, levels = 1 + cycles.unknowns, cycles.levels
    vectors = np.ones(size), oblique(size - 1).copy(), np.zeros((2, size)), np.zeros((2, size))
    return CycleSurface(cycles.for_compiled_code(callbacks), cycles.evaluations, levels.low, levels.high, *vectors)


@kernel
def find_residual(surface: CycleSurface, point: Floats, is_fresh: bool, residual: Floats) -> bool:
    """Unless it `is_fresh`, the factors of a point nearby may serve. Says whether that worked."""
    return visit(surface, point, is_fresh) and factor_visited(surface, point, residual)


@kernel
def visit(surface: CycleSurface, point: Floats, is_fresh: bool) -> bool:
    surface.evaluations[0] += 1
    return surface.cycles.visit(point, is_fresh)


@kernel
def factor_visited(surface: CycleSurface, point: Floats, residual: Floats) -> bool:
    """`find_residual`, at the point that was visited last."""
    return not math.isnan(surface.cycles.curve.factor(point[1:], surface.weights[1:], surface.border, residual[:-1]))


@kernel
def span(surface: CycleSurface, point: Floats, residual: Floats, heading: Floats) -> bool:
    """Find the directions at a point with this residual. The first is as near to a heading as it can be."""
    along, across, size = surface.directions[0], surface.directions[1], len(point)
    for k in range(size):
        along[k] = 1.0 if k == size - 1 else 0.0
    surface.cycles.curve.solve(along[1:])  # along the branch of this level

    nudged, nudged_residual = surface.scratch[0], surface.scratch[1]
    nudge = math.copysign(_NUDGE, surface.low + surface.high - 2 * point[0])
    copy(point, nudged)
    nudged[0] += nudge * surface.weights[0]
    if not find_residual(surface, nudged, False, nudged_residual):
        return False
    for k in range(size - 2):
        across[k + 1] = (residual[k] - nudged_residual[k]) / nudge
    across[0], across[-1] = 1.0, 0.0
    surface.cycles.curve.solve(across[1:])

    _divide(along, math.sqrt(dot(along, along, 0, size)))
    subtract_multiple(across, dot(across, along, 0, size), along, 0, size)
    _divide(across, math.sqrt(dot(across, across, 0, size)))
    angle = math.atan2(dot(across, heading, 0, size), dot(along, heading, 0, size))
    cosine, sine = math.cos(angle), math.sin(angle)
    for k in range(size):
        along[k], across[k] = cosine * along[k] + sine * across[k], cosine * across[k] - sine * along[k]
    longest = max(largest(along), largest(across))
    _divide(along, longest)
    _divide(across, longest)
    return math.isfinite(longest)


@kernel
def find_offset(surface: CycleSurface, residual: Floats, offset: Floats) -> None:
    """The shortest change that makes this change in the cycle's equations."""
    size = len(offset)
    copy(residual[:-2], offset[1:])
    offset[0] = offset[-1] = 0.0
    surface.cycles.curve.solve(offset[1:])
    for direction in (surface.directions[0], surface.directions[1]):
        share = dot(direction, offset, 0, size) / dot(direction, direction, 0, size)
        subtract_multiple(offset, share, direction, 0, size)


@kernel
def project(surface: CycleSurface, point: Floats) -> bool:
    """Move a point that is all but on the surface to the nearest one on it. Says whether that worked."""
    residual, offset = surface.scratch[0], surface.scratch[1]
    for _ in range(_MOST_PROJECTIONS):
        if not find_residual(surface, point, False, residual):
            return False
        find_offset(surface, residual, offset)
        height = largest(offset)
        if not height < OFF_IT:
            break
        move(surface, point, -1.0, offset, point)
        if height < _ON_IT:
            break
    return True


@kernel
def move(surface: CycleSurface, point: Floats, length: float, direction: Floats, result: Floats) -> None:
    for k in range(len(point)):
        result[k] = point[k] + length * direction[k] * surface.weights[k]


@kernel
def _divide(vector: Floats, divisor: float) -> None:
    for k in range(len(vector)):
        vector[k] /= divisor
