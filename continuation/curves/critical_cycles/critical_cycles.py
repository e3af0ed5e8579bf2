"""The equations of a curve of critical cycles on one mesh: those of a cycle, and a condition.

The first leave a surface of cycles. The condition is evaluated at the nearest point of that surface, so only its two
slopes along the surface are needed. So the cycles keep their own solver, whatever the kind of model, and no system of
twice the size is solved.
"""

import math
from typing import NamedTuple

from continuation.common.arrays import Floats
from continuation.curves.critical_cycles.gap import (
    IN_PASSING,
    IS_DELICATE,
    KEPT,
    SHIFT,
    Gap,
    differentiate,
    gap_at,
    gap_on_the_surface,
    gap_where_factored,
)
from continuation.curves.critical_cycles.surface import (
    OFF_IT,
    factor_visited,
    find_offset,
    find_residual,
    move,
    span,
    visit,
)
from continuation.curves.cycles.measures import STEP_SCALE
from continuation.curves.equilibria.coordinates import NEVER_NOTICED, parameter_weight
from continuation.numerics.jit import kernel, lasting
from continuation.numerics.linear.vectors import dot, subtract_multiple
from continuation.numerics.loop.contract import ROUNDING, Stop, Track, copy
from continuation.numerics.loop.corrector import largest
from continuation.numerics.loop.python_curve import CalledCurve

# The entries of `CriticalCycles.status`: 1 if the point is to be kept; the last two changes of the corrector that have
# led to it, or NaN; the border's products with the surface's directions; and the determinant of those and the slopes.
_IS_KEPT, _LAST_CHANGE, _CHANGE_BEFORE, _BY_FIRST, _BY_SECOND, _DETERMINANT = range(6)
STATUS_SIZE = 6

# Distances, in weights.
_SAME_SLOPES = 0.01  # after a smaller change, the corrector keeps the slopes that it has
_NEGLIGIBLE = 3e-9  # a change that the last two show to be smaller is not worked out


@lasting
class CriticalCycles(NamedTuple):
    """A `numerics.loop.contract.Curve` whose points begin with the level, and whose last equation is the condition."""

    gap: Gap
    observer: CalledCurve  # it has only `observe`
    status: Floats
    point: Floats  # that evaluated last; and after `solve`, where that leads
    border: Floats
    residual: Floats  # of the cycle's equations
    offset: Floats  # of the point from the surface, which that gives
    foot: Floats  # the surface's nearest point
    scratch: Floats

    def evaluate(self, point: Floats, keeping: bool) -> bool:
        if keeping or not _are_equal(point, self.point):
            self.status[_LAST_CHANGE] = self.status[_CHANGE_BEFORE] = math.nan
        copy(point, self.point)
        self.status[_IS_KEPT] = keeping
        return not keeping or visit(self.gap.surface, point, True)

    def weigh(self, point: Floats, weights: Floats) -> None:
        surface = self.gap.surface
        weights[0] = parameter_weight(point[0], NEVER_NOTICED, surface.low, surface.high) / STEP_SCALE
        surface.cycles.curve.weigh(point[1:], weights[1:])

    def factor(self, point: Floats, weights: Floats, border: Floats, residual: Floats) -> float:
        gap, status, size = self.gap, self.status, len(point)
        copy(weights, gap.surface.weights)
        copy(border, self.border)
        if status[_LAST_CHANGE] ** 2 <= _NEGLIGIBLE * status[_CHANGE_BEFORE] and not gap.status[IS_DELICATE]:
            for k in range(size):
                residual[k] = self.residual[k] = self.offset[k] = 0.0
        else:
            value = _linearise(self, point)
            copy(self.residual, residual)
            residual[-2] = value
            status[_BY_FIRST] = dot(gap.surface.directions[0], self.border, 0, size)
            status[_BY_SECOND] = dot(gap.surface.directions[1], self.border, 0, size)
            status[_DETERMINANT] = gap.slopes[0] * status[_BY_SECOND] - gap.slopes[1] * status[_BY_FIRST]
            if not (status[_DETERMINANT] and math.isfinite(status[_DETERMINANT] + value)):
                status[_DETERMINANT] = math.nan
                return math.nan
        return min(ROUNDING / gap.status[SHIFT], 1.0)

    def solve(self, vector: Floats) -> None:
        surface, slopes, status, size = self.gap.surface, self.gap.slopes, self.status, len(vector)
        offset = self.offset
        if math.isfinite(status[_DETERMINANT]) and not _are_equal(vector[:-2], self.residual):
            offset = self.scratch
            find_offset(surface, vector, offset)
        value, along = vector[-2], vector[-1] - dot(self.border, offset, 0, size)
        first = (value * status[_BY_SECOND] - along * slopes[1]) / status[_DETERMINANT]
        second = (along * slopes[0] - value * status[_BY_FIRST]) / status[_DETERMINANT]
        copy(offset, vector)
        subtract_multiple(vector, -first, surface.directions[0], 0, size)
        subtract_multiple(vector, -second, surface.directions[1], 0, size)
        status[_CHANGE_BEFORE], status[_LAST_CHANGE] = status[_LAST_CHANGE], largest(vector)
        move(surface, self.point, -1.0, vector, self.point)

    def observe(self, track: Track, row: int) -> bool:
        return self.observer.observe(track, row)

    def verdict(self, track: Track, row: int) -> int:
        return Stop.NO.value  # the ends are looked for between meshes


@kernel
def _linearise(curve: CriticalCycles, point: Floats) -> float:
    """Fill in the residual and the offset, and renew the slopes if they are stale. Returns the condition's value."""
    gap, surface, residual, foot = curve.gap, curve.gap.surface, curve.residual, curve.foot
    is_kept, is_stale = curve.status[_IS_KEPT] != 0, not curve.status[_LAST_CHANGE] <= _SAME_SLOPES
    if not (factor_visited(surface, point, residual) if is_kept else find_residual(surface, point, False, residual)):
        return math.nan
    # A row is on the surface, and its factors are fresh. But the first on a mesh may turn out to be delicate.
    is_its_own_foot = is_kept and gap.status[SHIFT] > 0 and not gap.status[IS_DELICATE]
    value = gap_where_factored(gap, point, KEPT) if is_its_own_foot else 0.0
    if is_stale and not span(surface, point, residual, curve.border):
        return math.nan
    find_offset(surface, residual, curve.offset)
    is_near, question = largest(curve.offset) < OFF_IT, KEPT if is_kept else IN_PASSING
    copy(point, foot)
    if not is_near:
        value = gap_at(gap, foot, question)
    elif not is_its_own_foot:
        move(surface, point, -1.0, curve.offset, foot)
        value = gap_on_the_surface(gap, foot, question)
    if is_stale:
        value = differentiate(gap, foot, value, is_kept or gap.status[IS_DELICATE] != 0)
    return value if is_near or math.isnan(value) else 0.0


@kernel
def _are_equal(first: Floats, second: Floats) -> bool:
    """As far as the first goes."""
    k = 0
    while k < len(first) and first[k] == second[k]:
        k += 1
    return k == len(first)
