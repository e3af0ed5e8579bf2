"""A rough time course, which shows where a start leads: to rest, round and round, or off to infinity.

The method is ROS2 (Verwer, Spee, Blom and Hundsdorfer 1999), which is L-stable, so that stiffness costs nothing.
States that keep their sign are followed in logarithms, so that they survive an epidemic's deepest troughs.
`simulate` is far more accurate, but too slow to run for every diagram.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import EPSILON, Flags, Floats, Integers
from continuation.curves.equilibria.coordinates import place
from continuation.curves.equilibria.equilibrium import Equilibria
from continuation.model.evaluation.field import COLUMN, RATE, TURNOVER, evaluate, output, release_sides, slope
from continuation.numerics.jit import bundle, compiled, kernel
from continuation.numerics.jit.callbacks import raise_any_failure
from continuation.numerics.linear import solver
from continuation.numerics.linear.entries import add, clear
from continuation.numerics.loop.contract import copy

MOST_STEPS = 600  # some twenty turns of an oscillation
TOLERANCE = 0.03  # of one step's first-order estimate, relative; it is only the basin that matters
FADED = 1e-60  # a state below this share of its typical size has died out
RUN_AWAY = 1e12  # a state above this multiple of it has left for good

_GAMMA = 1 - math.sqrt(0.5)
_STEP_FACTORS = (0.2, 5.0)  # the least and the greatest change in the step
_FIRST_STEP = 0.1  # the relative change that it aims for
_SAFETY = 0.85  # of the step that would just meet the tolerance
_MOST_E_FOLDS = 20.0  # in one step, so that a fading state does not underflow
_NEAR_ZERO = 1e-4  # the weight at zero of a state that may change sign, as a share of its typical size
_STILL = 1e-4  # the relative change in a step that counts as none...
_LONG = 1e3  # ...if the step is this long against the slowest turnover
_WINDOW = 50  # steps, which are a turn or two of an oscillation
_SAME_SWING = 0.1  # the change in a state's extremes from one window to the next that counts as none, as a share
_STEADY_PEAKS = 1.5  # an oscillation whose later peaks are within this factor of its earlier ones stays bounded


class Ending(IntEnum):
    UNDECIDED = 0
    AT_REST = 1
    KEEPS_MOVING = 2  # within bounds
    DIES_OUT = 3  # some state does
    RUNS_AWAY = 4


@bundle
class _Course(NamedTuple):
    point: Floats  # the present states, then the parameter
    logarithmic: Flags
    sizes: Floats
    trial: Floats
    units: Floats  # of each state's change in this step
    first: Floats  # the stages, in those units
    second: Floats
    peaks: Floats  # of each state: a row for each half of the steps
    swings: Floats  # four rows: each state's least and greatest value in this window of steps, and in the last


def run_courses(curve: Equilibria, points: Floats, logarithmic: Flags, sizes: Floats) -> list[Ending]:
    """Move each point, in the curve's coordinates, to the end of its time course. Returns how each ended."""
    release_sides(curve.field)
    width, endings = points.shape[1], np.zeros(len(points), dtype=np.int64)
    point, trial, units, first, second = np.zeros((5, width))
    course = _Course(point, logarithmic, sizes, trial, units, first, second, np.zeros((2, width)), np.zeros((4, width)))
    _integrate_all(curve, course, points, endings)
    raise_any_failure()
    return [Ending(ending) for ending in endings.tolist()]


@compiled
def _integrate_all(curve: Equilibria, course: _Course, points: Floats, endings: Integers) -> None:
    for row in range(len(points)):
        copy(points[row], course.point)
        for k in range(len(course.point)):
            course.peaks[0, k] = course.peaks[1, k] = 0.0
            course.swings[0, k] = course.swings[1, k] = course.swings[2, k] = course.swings[3, k] = course.point[k]
        endings[row] = _integrate(curve, course)
        copy(course.point, points[row])


@kernel
def _integrate(curve: Equilibria, course: _Course) -> int:
    step, accepted = 0.0, 0
    for attempt in range(MOST_STEPS):
        place(curve.field, curve.layout, course.point)
        if not evaluate(curve.field, curve.field.stages.margins):
            return Ending.UNDECIDED.value
        fastest, slowest = _rates(curve, course)
        if not fastest:
            return Ending.AT_REST.value
        if not attempt:
            step = _FIRST_STEP / fastest
        error, change = _try_step(curve, course, step)
        if error <= TOLERANCE:
            accepted += 1
            ending = _accept(course, 0 if 2 * attempt < MOST_STEPS else 1)
            if ending:
                return ending
            if change < _STILL and step * slowest > _LONG:
                return Ending.AT_REST.value
            if accepted % _WINDOW == 0 and _repeats(course):
                return Ending.KEEPS_MOVING.value
        step *= min(max(_SAFETY * math.sqrt(TOLERANCE / max(error, EPSILON)), _STEP_FACTORS[0]), _STEP_FACTORS[1])
    for k in range(len(course.sizes)):
        if course.peaks[1, k] > _STEADY_PEAKS * course.peaks[0, k]:
            return Ending.UNDECIDED.value
    return Ending.KEEPS_MOVING.value if 2 * accepted > MOST_STEPS else Ending.UNDECIDED.value


@kernel
def _repeats(course: _Course) -> bool:
    """Whether every state swung as far in this window as in the last. This also opens the next window."""
    swings, alike = course.swings, True
    for k in range(len(course.sizes)):
        low, high = swings[0, k], swings[1, k]
        alike &= abs(low - swings[2, k]) + abs(high - swings[3, k]) <= _SAME_SWING * (high - low)
        if course.logarithmic[k]:  # troughs that deepen are on their way to zero
            alike &= 0.5 < low / swings[2, k] < 2
        swings[2, k], swings[3, k] = low, high
        swings[0, k] = swings[1, k] = course.point[k]
    return alike


@kernel
def _rates(curve: Equilibria, course: _Course) -> tuple[float, float]:
    """Set the units, and start the first stage. Returns the fastest relative change, and the slowest turnover."""
    fastest, slowest = 0.0, math.inf
    for k, state in enumerate(curve.layout.active):
        value = course.point[k]
        course.units[k] = value if course.logarithmic[k] else abs(value) + _NEAR_ZERO * course.sizes[k]
        course.first[k] = output(curve.field, state, RATE) / course.units[k]
        fastest = max(fastest, abs(course.first[k]))
        if output(curve.field, state, TURNOVER) > 0:
            slowest = min(slowest, output(curve.field, state, TURNOVER))
    return fastest, slowest


@kernel
def _try_step(curve: Equilibria, course: _Course, step: float) -> tuple[float, float]:
    """Put the next point in `trial`. Returns its estimated error and the change, both relative."""
    field, active, first, second = curve.field, curve.layout.active, course.first, course.second
    if not _factor(curve, course, _GAMMA * step) > 0:  # a negative determinant would turn growth into decay
        return math.inf, 0.0
    curve.solve(first)
    _move(course, step, 0.0)
    place(field, curve.layout, course.trial)
    if not evaluate(field, field.stages.rates):
        return math.inf, 0.0
    for k, state in enumerate(active):
        second[k] = output(field, state, RATE) / (course.trial[k] if course.logarithmic[k] else course.units[k])
        second[k] -= 2 * first[k]
    curve.solve(second)
    _move(course, 1.5 * step, 0.5 * step)
    error = change = total = 0.0
    for k in range(len(active)):
        change = max(change, 0.5 * step * abs(3 * first[k] + second[k]))
        total += course.trial[k]
        second[k] += first[k]
    curve.solve(second)  # or stiff states, whose errors die at once, would set the step (Shampine 1982)
    for k in range(len(active)):
        error = max(error, 0.5 * step * abs(second[k]))
    if not (math.isfinite(total) and change < _MOST_E_FOLDS):
        return math.inf, change
    return error, change


@kernel
def _factor(curve: Equilibria, course: _Course, length: float) -> float:
    """Factor I - length*J, where J is the Jacobian in the step's units. The parameter's row leaves it alone."""
    field, layout, entries, last = curve.field, curve.layout, curve.solver.entries, len(curve.layout.active)
    clear(entries)
    for i, state in enumerate(layout.active):
        scale = -length / course.units[i]
        for entry in range(field.row_starts[state], field.row_starts[state + 1]):
            j = layout.coordinate[field.entries[entry, COLUMN]]
            if 0 <= j < last:
                add(entries, i, j, scale * slope(field, entry) * course.units[j])
        add(entries, i, i, 1 + length * course.first[i] if course.logarithmic[i] else 1.0)
    add(entries, last, last, 1.0)
    return solver.factor(curve.solver)


@kernel
def _move(course: _Course, by_first: float, by_second: float) -> None:
    course.trial[-1] = course.point[-1]
    for k in range(len(course.sizes)):
        change = by_first * course.first[k] + (by_second * course.second[k] if by_second else 0.0)
        value = course.point[k]
        course.trial[k] = value * math.exp(change) if course.logarithmic[k] else value + change * course.units[k]


@kernel
def _accept(course: _Course, half: int) -> int:
    """Go to the trial point. Returns the value of an ending, or zero to go on. `half` is that of the steps."""
    ending = 0
    for k in range(len(course.sizes)):
        course.point[k] = course.trial[k]
        course.swings[0, k] = min(course.swings[0, k], course.point[k])
        course.swings[1, k] = max(course.swings[1, k], course.point[k])
        size = abs(course.point[k]) / course.sizes[k]
        course.peaks[half, k] = max(course.peaks[half, k], size)
        if size > RUN_AWAY:
            ending = Ending.RUNS_AWAY.value
        elif size < FADED and course.logarithmic[k] and not ending:
            ending = Ending.DIES_OUT.value
    return ending
