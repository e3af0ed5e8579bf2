"""A homoclinic or heteroclinic curve ends where a leading eigenvalue of a saddle reaches the imaginary axis.

At a fold (NCH) the curve's way to its end goes with that eigenvalue, so a parabola through three cycles gives the end.
"""

import math
from itertools import pairwise

import numpy as np

from continuation.curves.critical_cycles.homoclinic import Connection, Saddle, state_of
from continuation.curves.critical_cycles.levels import Levels
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.cycle_tests import AMPLITUDE
from continuation.curves.cycles.ends import STATES_VANISH, CycleEnd

SADDLE_FOLDS, SADDLE_SPIRALS = "NCH", "Hopf point of the saddle"

_LEAST_DAMPING = 0.02  # of a saddle-focus, over its frequency: with less, the orbit has hundreds of turns
_LONGER = 1.3  # by this factor the three cycles' periods differ
_STEADY = 0.3  # the orbit's amplitude changes by less than this power of the eigenvalue, unlike at a BT point
_STRAIGHT = 0.05  # of the way that is left: by so much may the parabola's end differ from a straight line's
_THERE = 1e-5  # of the box: with no more of the way left, that does not matter
_GONE = 0.05  # a state of the saddle vanishes, if less than this share of its last change is left
_IN_PROPORTION = 0.3  # a state dwindles with the eigenvalue, if their ratio changes by less
_NONE_LEFT = 1e-6  # of its peak: a saddle with less of a state is as good as without it


def saddle_end(levels: Levels, condition: Connection, cycles: list[Cycle]) -> CycleEnd | None:
    """That which the cycles are heading for, however far off. At a fold its point has the saddle's states too."""
    spaced = [cycles[-1]]
    for cycle in cycles[::-1]:
        if len(spaced) < 3 and cycle.period * _LONGER < spaced[-1].period:
            spaced.append(cycle)
    try:
        saddles = [min(condition.saddles(cycle.orbit), key=lambda one: abs(_slowest(one).real)) for cycle in spaced]
    except ArithmeticError:
        return None
    if abs(_slowest(saddles[0]).real) < _LEAST_DAMPING * abs(_slowest(saddles[0]).imag):
        return CycleEnd(SADDLE_SPIRALS)
    rates = np.array([_slowest(saddle).real for saddle in saddles])
    if len(spaced) < 3 or not all(0 < later / earlier < 1 for later, earlier in pairwise(rates)):
        return None
    if math.log(spaced[-1].record[AMPLITUDE] / spaced[0].record[AMPLITUDE]) > _STEADY * math.log(rates[-1] / rates[0]):
        return None

    states = np.array([state_of(cycle.orbit, saddle) for cycle, saddle in zip(spaced, saddles, strict=True)])
    in_proportion = np.abs(states[0] / states[-1] * (rates[-1] / rates[0]) - 1) < _IN_PROPORTION
    dwindling = levels.problem.keeps_sign & in_proportion
    if (dwindling & (np.abs(states[0]) < _NONE_LEFT * np.abs(spaced[0].states).max(axis=0))).any():
        return CycleEnd(STATES_VANISH)
    rows = np.hstack([states, [levels.parameters(cycle.orbit) for cycle in spaced]])
    straight, limit = (np.linalg.solve(np.vander(rates[:count] / rates[0]), rows[:count])[-1] for count in (2, 3))
    error, left = (np.abs((limit - other)[-2:] / np.ptp(levels.box, axis=1)).max() for other in (straight, rows[0]))
    if error > _STRAIGHT * left and left > _THERE:
        return None
    vanishes = dwindling & (np.abs(limit[:-2]) < _GONE * np.abs(states[0] - limit[:-2]))
    return CycleEnd(STATES_VANISH, limit[-2:]) if vanishes.any() else CycleEnd(SADDLE_FOLDS, limit)


def _slowest(saddle: Saddle) -> complex:
    return min(saddle.leading, key=lambda value: abs(value.real))
