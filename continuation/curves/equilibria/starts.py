"""Starts for Newton's method, spread over the range and over orders of magnitude. They are the same on every run."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.curves.equilibria.equilibrium import Equilibria
from continuation.curves.equilibria.roots import NOTHING, Starts
from continuation.curves.faces.problem import Problem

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


def make_starts(problem: Problem, curve: Equilibria, limits: Floats, values: Floats, counts: StartCounts) -> Starts:
    """Around the curve's typical sizes. Those on slices come first, and take the parameter's `values` in turn."""
    active, family = curve.layout.active, curve.layout.family
    members = active[np.unique(family, return_index=True)[1]] if problem.is_large else active  # one of each family
    design = _design(
        counts,
        levels=len(values),
        uninfected=tuple(problem.uninfected[members].tolist()),
        signs=tuple(problem.signs[members].tolist()),
        keeps_sign=all(curve.scales.keeps_sign.tolist()),
    )
    initial = problem.setting.initial[active]
    states = np.where(
        design.at_initial_values & (initial != 0), initial, curve.scales.sizes * design.factors.take(family, axis=1)
    )
    low, high = limits[:, :-1]
    outside = (states <= low) | (states >= high)
    if np.count_nonzero(outside):
        with np.errstate(invalid="ignore"):
            reflected = np.where(np.isinf(high), low + np.abs(states), high - np.abs(states))
            between = low + (high - low) * design.fractions[:, family]
            states = np.where(outside, np.where(np.isfinite(high - low), between, reflected), states)
    levels = np.concatenate([values, spread(problem.low, problem.high, counts.free)])[design.level]
    return Starts(
        points=np.concatenate([states, levels], axis=1),
        held=np.where(design.is_free, NOTHING, len(active)),
        logarithmic=design.logarithmic,
        patient=design.patient,
        solved=np.zeros(len(states), dtype=bool),
        limits=limits,
    )


class _Design(NamedTuple):
    """What is the same for all faces of one shape. A row is a start, and a column a family of states."""

    factors: Floats  # on the states' typical sizes
    fractions: Floats  # of the way between a state's bounds, should the factor lead outside them
    at_initial_values: Flags  # one column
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
            at_initial_values=at_initial_values[:, None],
            level=(number + levels if is_free else number % levels)[:, None],
            is_free=np.full(count, is_free),
            logarithmic=logarithmic,
            patient=number % _PATIENT == 1,
        )
        parts.append(part)
    return _Design._make(map(np.concatenate, zip(*parts, strict=True)))
