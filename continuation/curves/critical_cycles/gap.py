"""A condition's value on the surface of cycles, and its two slopes along that, by differences. NaN is a failed step.

Beside the ends of a curve a condition is *delicate*: it changes a million times less along the surface than across it.
So its noise is measured, the differences are made to suit that, and each of them then keeps right to the surface.
"""

import math
from typing import NamedTuple

from continuation.common.arrays import Floats
from continuation.curves.critical_cycles.surface import CycleSurface, find_offset, find_residual, move, project
from continuation.numerics.jit import kernel, lasting
from continuation.numerics.jit.callbacks import Callback, ask
from continuation.numerics.loop.contract import Track, copy
from continuation.numerics.loop.corrector import largest

IN_PASSING, KEPT = 1, 2  # the questions to a condition: for its value; and also to keep what is known of the cycle

# The entries of `Gap.status`: the condition's noise; by how much that moves the curve; the error of the curve's
# tangent; and 1 once the condition is delicate.
NOISE, SHIFT, TANGENT_ERROR, IS_DELICATE = range(4)

# Distances, in weights.
_SHORTEST, _LONGEST = 1e-6, 1e-2  # of a difference
_DELICATE = 1e-9  # where the noise moves the curve by more
_ONLY_ROUNDING = 1e-11  # a move that changes little but the rounding errors

_RESIDUAL_ROUNDING = 1e-15  # of a scaled equation, over the largest coordinate
_NOISE_MARGIN, _LEAST_NOISE = 2, 1e-15  # the noise is this multiple of the most that was seen, plus so much
_TOO_SHORT = 5  # a difference that should have been longer by this factor is taken again


@lasting
class Gap(NamedTuple):
    """On one mesh."""

    surface: CycleSurface
    condition: Callback  # it reads the next two
    point: Floats
    cycle: Track  # one row, whose record has that point's multipliers
    needs_multipliers: bool
    slopes: Floats  # along the surface's directions
    status: Floats
    scratch: Floats  # three vectors


@kernel
def gap_at(gap: Gap, point: Floats, question: int) -> float:
    if gap.needs_multipliers and not find_residual(gap.surface, point, True, gap.scratch[0]):
        return math.nan
    return gap_where_factored(gap, point, question)


@kernel
def gap_where_factored(gap: Gap, point: Floats, question: int) -> float:
    """At a point where the cycle's equations have fresh factors already."""
    cycles, cycle = gap.surface.cycles, gap.cycle
    copy(point, gap.point)
    if gap.needs_multipliers:
        copy(point[1:], cycle.points[0])
        copy(point[1:], cycle.tangents[0])
        copy(gap.surface.weights[1:], cycle.weights[0])
        if not (cycles.curve.observe(cycle, 0) if question == KEPT else cycles.glance(cycle)):
            return math.nan
    return ask(gap.condition, question)


@kernel
def gap_on_the_surface(gap: Gap, point: Floats, question: int) -> float:
    """At a point that is all but on it. If the condition is delicate, that point is first moved right onto it."""
    if gap.status[IS_DELICATE] and not project(gap.surface, point):
        return math.nan
    return gap_at(gap, point, question)


@kernel
def differentiate(gap: Gap, foot: Floats, value: float, both: bool) -> float:
    """At a point of the surface with this value. Unless it is `both`, the first direction is taken for the curve's.

    Returns the value, which has been evaluated again if the condition turns out to be delicate.
    """
    status, directions = gap.status, gap.surface.directions
    if not status[NOISE] > 0:
        status[NOISE], both = _measured_noise(gap, foot, value), True
    while not math.isnan(value + status[NOISE]):
        length = _balanced_length(gap)
        first = _slope(gap, foot, value, length, directions[0]) if both else 0.0
        second = _slope(gap, foot, value, length, directions[1])
        if math.isnan(first + second):
            break
        gap.slopes[0], gap.slopes[1] = first, second
        status[SHIFT] = status[NOISE] / (math.hypot(first, second) + status[NOISE])
        if not status[IS_DELICATE] and status[SHIFT] > _DELICATE and gap.needs_multipliers:
            status[IS_DELICATE] = 1.0
            value = gap_on_the_surface(gap, foot, IN_PASSING)
        elif not _balanced_length(gap) > _TOO_SHORT * length:
            status[TANGENT_ERROR] = (length**2 if status[IS_DELICATE] else length) + status[SHIFT] / length
            return value
    return math.nan


@kernel
def _balanced_length(gap: Gap) -> float:
    """That which balances a difference's two errors."""
    return min(max(gap.status[SHIFT] ** (1 / 3 if gap.status[IS_DELICATE] else 1 / 2), _SHORTEST), _LONGEST)


@kernel
def _slope(gap: Gap, foot: Floats, value: float, length: float, direction: Floats) -> float:
    ahead = _gap_beside(gap, foot, length, direction)
    if gap.status[IS_DELICATE]:
        return (ahead - _gap_beside(gap, foot, -length, direction)) / (2 * length)
    return (ahead - value) / length


@kernel
def _gap_beside(gap: Gap, foot: Floats, length: float, direction: Floats) -> float:
    move(gap.surface, foot, length, direction, gap.scratch[1])
    return gap_on_the_surface(gap, gap.scratch[1], IN_PASSING)


@kernel
def _measured_noise(gap: Gap, foot: Floats, value: float) -> float:
    """From the condition's own rounding, and from that with which the cycle's equations are solved."""
    surface, residual, offset = gap.surface, gap.scratch[0], gap.scratch[2]
    rounding = _RESIDUAL_ROUNDING * max(largest(foot[1:-2]), 1.0)
    for k in range(len(surface.border)):
        residual[k] = rounding * (surface.border[k] - 1)  # as if random
    find_offset(surface, residual, offset)
    first = abs(_gap_beside(gap, foot, _ONLY_ROUNDING, surface.directions[0]) - value)
    second = abs(_gap_beside(gap, foot, _ONLY_ROUNDING, surface.directions[1]) - value)
    third = abs(_gap_beside(gap, foot, 1.0, offset) - value)
    if math.isnan(first + second + third):
        return math.nan
    return _NOISE_MARGIN * max(first, second, third) + _LEAST_NOISE
