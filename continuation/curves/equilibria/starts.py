"""Starts for Newton's method, spread over the range and over orders of magnitude. They are the same on every run."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.curves.equilibria.equilibrium import Equilibria, make_equilibria
from continuation.curves.equilibria.newton_steps import NOTHING
from continuation.curves.equilibria.roots import Starts
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.numerics.jit import compiled, kernel, lasting

SLICES = 12
_JUST_INSIDE = 1e-7  # of an end of the range: see `slices`
_OFFSET = math.sqrt(2) - 1  # of the first value, in spacings; no round number is likely to be met
_WIDE = 10  # a range whose ends differ by more than this factor
_LOWEST = 1e-6  # a logarithmic scale from zero starts at this share of the range

# A start lies some decades off the typical sizes. It draws one spread from each of these.
_SPREADS_OF_ALL = (0, 0.5, 1, 6)  # standard deviations of a factor on all states
_DEPTHS_OF_INFECTED = (1, 3, 10)  # the most by which the infected states lie lower
_SPREADS_OF_EACH = (0.3, 0.7, 1.5, 3)  # of a factor on each state, which is mostly below one
_CHANCES_OF_NEGATIVE = (0, 0.5, 0.5)  # for a state that may have either sign

# The kinds of start recur with these periods, which have no common factor, so that every combination occurs.
_AT_THE_INITIAL_VALUES = 11
_PATIENT = 13
_LOGARITHMIC = 7
_LOGARITHMIC_IF_POSITIVE, _LOGARITHMIC_IF_SIGNED = 5, 3  # in each seven

# Further starts lie on the line through two equilibria that coexist, at these shares of the way from one to the other.
_SHARES = (-0.5, 0.3, 0.7, 1.5)
_MOST_PAIRED = 8  # equilibria on one slice


@lru_cache(64)
def slices(low: float, high: float, inside: int = SLICES - 2) -> Floats:
    """Parameter values to search at. The last two lie just inside the ends, for branches that barely enter."""
    margins = [_JUST_INSIDE * min(abs(end) or (high - low) / 100, high - low) for end in (low, high)]
    return np.concatenate([spread(low, high, inside), [low + margins[0], high - margins[1]]])


@lru_cache(64)
def spread(low: float, high: float, count: int) -> Floats:
    """Values that avoid round numbers. A wide range has every other one on a logarithmic scale."""
    fractions = (np.arange(count) + _OFFSET) / count
    values = low + (high - low) * fractions
    near, far = sorted((abs(low), abs(high)))
    if low * high >= 0 and far > _WIDE * near:
        near = near or _LOWEST * far
        values[::2] = np.copysign(near * (far / near) ** fractions[::2], low + high)
    return values


class StartCounts(NamedTuple):
    on_slices: int  # with the parameter held
    free: int  # with nothing held, which finds closed branches that lie between the slices


@lasting
class SearchRoom(NamedTuple):
    """It serves each search of one face that has so many starts."""

    design: "_Design"
    starts: Starts
    free: int  # how many of the design's starts hold nothing


def make_search_room(problem: Problem, face: Face, levels: int, counts: StartCounts) -> SearchRoom:
    """For starts at two scales, and for those between the roots on each of so many `levels`."""
    curve, active = make_equilibria(problem, face), face.active
    members = active[np.unique(curve.layout.family, return_index=True)[1]]  # one of each family
    design = _design(
        counts,
        levels,
        uninfected=tuple(problem.uninfected[members].tolist()),
        signs=tuple(problem.signs[members].tolist()),
        keeps_sign=all(curve.scales.keeps_sign.tolist()),
    )
    rows, width = 2 * sum(counts) + levels * math.comb(_MOST_PAIRED, 2) * len(_SHARES), len(active) + 1
    return SearchRoom(design, Starts.alike(np.empty((rows, width)), NOTHING, False, np.empty((2, width))), counts.free)


@compiled
def place_starts(room: SearchRoom, first: int, curve: Equilibria, initial: Floats, levels: Floats) -> int:
    """From a row on, around the curve's typical sizes. Returns the row after the last.

    The `levels` are the parameter's values on the slices, and then one for each free start.
    """
    design, starts, layout = room.design, room.starts, curve.layout
    for start in range(len(design.level)):
        row = first + start
        for k, state in enumerate(layout.active):
            value = curve.scales.sizes[k] * design.factors[start, layout.family[k]]
            if design.at_initial_values[start] and initial[state] != 0:
                value = initial[state]
            fraction = design.fractions[start, layout.family[k]]
            starts.points[row, k] = _within(value, starts.limits[0, k], starts.limits[1, k], fraction)
        starts.points[row, -1] = levels[design.level[start]]
        starts.held[row] = NOTHING if design.is_free[start] else len(layout.active)
        starts.logarithmic[row], starts.patient[row] = design.logarithmic[start], design.patient[start]
    return first + len(design.level)


@kernel
def _within(value: float, low: float, high: float, fraction: float) -> float:
    """A value outside two bounds is put a fraction of the way between them; one past a single bound is reflected."""
    if low < value < high:
        return value
    if math.isfinite(high - low):
        return low + (high - low) * fraction
    return low + abs(value) if math.isinf(high) else high - abs(value)


@compiled
def place_between(starts: Starts, paired: int, stop: int, values: Floats, logarithmic: bool) -> int:
    """From the row `stop` on, add starts between and beyond roots that coexist: a saddle's basin is often narrow.

    Returns the row after the last. The pairs of roots before the row `paired` have had their turn.
    """
    row = stop
    for value in values:
        seen = 0
        for second in range(stop):
            if seen < _MOST_PAIRED and _is_root_at(starts, second, value):
                seen += 1
                for first in range(second if second >= paired else 0):
                    if _is_root_at(starts, first, value):
                        row = _place_on_a_line(starts, (first, second), row, logarithmic)
    return row


@kernel
def _is_root_at(starts: Starts, row: int, value: float) -> bool:
    return starts.solved[row] and starts.held[row] != NOTHING and starts.points[row, -1] == value


@kernel
def _place_on_a_line(starts: Starts, pair: tuple[int, int], row: int, logarithmic: bool) -> int:
    """Geometric means of two rows, or plain ones where signs differ. Returns the row after the last."""
    for share in _SHARES:
        for k in range(starts.points.shape[1]):
            a, b = starts.points[pair[0], k], starts.points[pair[1], k]
            starts.points[row, k] = a * (b / a) ** share if a * b > 0 else a + share * (b - a)
        starts.held[row], starts.patient[row], starts.logarithmic[row] = starts.points.shape[1] - 1, True, logarithmic
        row += 1
    return row


@lasting
class _Design(NamedTuple):
    """What is the same for all faces of one shape. A row is a start, and a column a family of states."""

    factors: Floats  # on the states' typical sizes
    fractions: Floats  # of the way between a state's bounds, should the factor lead outside them
    at_initial_values: Flags
    level: Integers  # which of the parameter values each has
    is_free: Flags
    logarithmic: Flags
    patient: Flags


@lru_cache(256)
def _design(
    counts: StartCounts, levels: int, uninfected: tuple[bool, ...], signs: tuple[float, ...], keeps_sign: bool
) -> _Design:
    """`signs` are those that the states must have, or zero."""
    parts = []
    for seed, count, is_free in ((1, counts.on_slices, False), (2, counts.free, True)):
        random, number = np.random.default_rng(seed), np.arange(count)
        column, table = (count, 1), (count, len(signs))
        of_all = random.normal(size=column) * random.choice(_SPREADS_OF_ALL, column)
        of_infected = random.uniform(-1, 0, column) * random.choice(_DEPTHS_OF_INFECTED, column)
        of_each = random.normal(-0.3, 1, table) * random.choice(_SPREADS_OF_EACH, column)
        any_sign = np.where(random.random(table) < random.choice(_CHANCES_OF_NEGATIVE, column), -1.0, 1.0)
        at_initial_values = number % _AT_THE_INITIAL_VALUES == 0
        if keeps_sign:
            logarithmic = number % _LOGARITHMIC < _LOGARITHMIC_IF_POSITIVE
        else:
            logarithmic = (number % _LOGARITHMIC < _LOGARITHMIC_IF_SIGNED) & ~at_initial_values
        decades = of_all + of_each + of_infected * ~np.array(uninfected)
        part = _Design(
            factors=10.0**decades * np.where(signs, signs, any_sign),
            fractions=(np.abs(of_each) * 7.3) % 1,  # as good as a further random number
            at_initial_values=at_initial_values,
            level=number + levels if is_free else number % levels,
            is_free=np.full(count, is_free),
            logarithmic=logarithmic,
            patient=number % _PATIENT == 1,
        )
        parts.append(part)
    return _Design._make(map(np.concatenate, zip(*parts, strict=True)))
