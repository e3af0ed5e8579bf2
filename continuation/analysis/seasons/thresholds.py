"""The disease-free solution of a periodic model at one value of the parameter, and the threshold on it."""

import math
from typing import NamedTuple

import numpy as np

from continuation.analysis.seasons.first_orbits import forcing_of
from continuation.analysis.seasons.periodic_r0 import matrices_along, periodic_r0
from continuation.common.arrays import Floats, Integers
from continuation.curves.cycles import switching
from continuation.curves.cycles.collocation import CycleStart, along_parameter
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.forced.meshes import on_calendar
from continuation.curves.cycles.tracer import CycleTracer
from continuation.curves.faces.problem import Problem

AT_ONE = 1e-4  # where R0 is this near to one, an invasion is the threshold
_NUDGE = 1e-4  # of the parameter, or of its range if that is less, for the derivatives by it
_INVADERS = (1e-7, 1e-5, 1e-3)  # the sizes of the endemic solutions that are asked for the direction, in turn
_CLEAR = 1e-10  # the change in the growth over a period, as they grow by an e-fold, that is more than rounding


class SeasonalThreshold(NamedTuple):
    value: float
    b: float  # the derivative by the parameter of the rate at which a few cases grow, on average over a period
    direction: str | None  # None if no endemic branch starts there


def corrected(problem: Problem, start: CycleStart) -> Cycle | None:
    """The solution near a start, on a mesh that suits it. It may lie a little outside the range.

    The multipliers of the absent states are left out.
    """
    width, options = problem.high - problem.low, switching.no_bounds(problem)
    walk = CycleTracer(problem, start, options._replace(low=problem.low - width, high=problem.high + width))
    return walk.cycles[0] if walk.correct_start() else None


def corrected_in_place(problem: Problem, start: CycleStart) -> Cycle | None:
    """The same, at the start's own value of the parameter, which each new mesh moves by the error of the last."""
    cycle = corrected(problem, _at(start, start.point[-1]))
    if cycle is None or cycle.parameter == start.point[-1]:
        return cycle
    return corrected(problem, _at(cycle.orbit, start.point[-1]))


def _at(orbit: CycleStart, value: float) -> CycleStart:
    point = np.append(orbit.point[:-1], value)
    return orbit._replace(point=point, tangent=along_parameter(point), doubled=False)


def moved_to(problem: Problem, cycle: Cycle, value: float) -> Cycle | None:
    """The solution of the same branch at a value of the parameter nearby."""
    orbit, calendar = cycle.orbit._replace(doubled=False), forcing_of(problem).calendar_at(value)
    if value == cycle.parameter:
        return cycle
    start = _at(orbit, value) if calendar is orbit.calendar else on_calendar(orbit, calendar, value)
    return corrected_in_place(problem, start)


def threshold_near(problem: Problem, cycle: Cycle, blocks: list[Integers]) -> SeasonalThreshold | None:
    """From a disease-free solution that some blocks of absent states can just invade. None unless R0 is one there."""
    forcing, value = forcing_of(problem), cycle.parameter
    number, pieces = periodic_r0(forcing, cycle.orbit)
    if not abs(number - 1) < AT_ONE:
        return None
    nudge = _NUDGE * min(abs(value) or math.inf, problem.high - problem.low)
    values = np.clip([value - nudge, value + nudge], problem.low, problem.high).tolist()
    below, above = (moved_to(problem, cycle, nearby) or cycle for nearby in values)
    if below is above:
        return None
    growths = [matrices_along(forcing, one.orbit, pieces).growth() for one in (below, cycle, above)]
    slope = (growths[2] - growths[0]) / (above.parameter - below.parameter)
    exact = value - growths[1] / slope if abs(growths[1]) < abs(slope) * nudge else value
    directions = (_direction(problem, cycle, block, slope) for block in blocks)
    return SeasonalThreshold(exact, slope / cycle.period, next(filter(None, directions), None))


def _direction(problem: Problem, resident: Cycle, block: Integers, slope: float) -> str | None:
    """By the way that the parameter goes as a small endemic solution grows. `slope` is that of the growth."""
    direction = None
    for start in switching.invaded_starts(problem, resident, block, 1.0, _INVADERS):
        if (first := corrected(problem, start)) is not None:
            rise = slope * first.orbit.tangent[-1] / _relative_growth(first.orbit, block)
            if abs(rise) > _CLEAR:
                return "forward" if rise > 0 else "backward"
            direction = "vertical"
    return direction


def _relative_growth(orbit: CycleStart, block: Integers) -> float:
    """Of the invaders, along the orbit's tangent."""
    column = int(np.flatnonzero(np.isin(orbit.transform.free, block))[0])
    changes: Floats = orbit.tangent[:-2].reshape(orbit.nodes.shape)[:, column]
    return float(
        changes.mean() if orbit.transform.logarithmic[column] else changes.sum() / orbit.nodes[:, column].sum()
    )
