"""The values of a parameter at which the R0 of a periodic model is one, and the direction of the bifurcation there."""

import math
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from continuation.analysis.seasons.disease_free import disease_free_solutions
from continuation.analysis.seasons.first_orbits import forcing_of
from continuation.analysis.seasons.periodic_r0 import periodic_r0
from continuation.analysis.seasons.r0_along import is_stable_without_infection
from continuation.analysis.seasons.thresholds import threshold_near
from continuation.analysis.threshold.critical_values import by_nearness
from continuation.common.errors import InputError
from continuation.curves.cycles import switching
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.faces.problem import Problem
from continuation.model.setting import Setting
from continuation.results.r0_analysis import CriticalPoint

_IN_A_RANGE = 24  # intervals between the values at which R0 is looked at
_FACTORS = (1.1, 1.25, 1.5, 2, 3, 5, 10, 30, 100, 1e3, 1e4, 1e6)  # with no range: from the parameter's own value
_LEVEL, _FAR = 0.1, 99  # the search ends where log R0 has changed by less than this share, beyond this factor
_FROM_ZERO = 10.0 ** np.arange(-6, 6.5, 0.5)  # or these values, if that is zero
_HALVINGS = 8  # towards a value at which R0 ceases to exist, since it may pass through one just before
_LOCATED = 1e-9  # relative; one step of Newton's method follows
_BESIDE_ZERO = 1e-9  # of the range: at zero itself, a parameter may leave empty a state that it would otherwise fill
_AROUND = 1e-2  # relative: the range in which the direction is worked out


def seasonal_critical_points(setting: Setting, range_given: bool) -> tuple[list[CriticalPoint], str]:
    """The setting varies one parameter. If there is no threshold, the text says how far the search went."""
    ((name, (low, high)),) = setting.ranges.items()

    @cache
    def log_r0(value: float) -> float:
        fixed = replace(setting, values=setting.values | {name: value}, ranges={})
        try:
            problem = Problem(fixed, dense=True)
            cycle = _reference(problem, 0.0)
        except InputError:
            return math.nan
        return math.nan if cycle is None else float(np.log(periodic_r0(forcing_of(problem), cycle.orbit)[0]))

    def with_edge(a: float, b: float) -> list[float]:
        """Further values, towards the place between two at which R0 ceases to exist."""
        good, bad = (b, a) if math.isnan(log_r0(a)) else (a, b)
        found = []
        for _ in range(_HALVINGS if math.isnan(log_r0(bad)) and not math.isnan(log_r0(good)) else 0):
            found.append(middle := (good + bad) / 2)
            good, bad = (good, middle) if math.isnan(log_r0(middle)) else (middle, bad)
        return found

    own = setting.values[name]
    if range_given:
        values = np.linspace(low or _BESIDE_ZERO * high, high, _IN_A_RANGE + 1).tolist()
    else:
        values = [own]
        for further in (own * np.array(_FACTORS), own / np.array(_FACTORS)) if low else (_FROM_ZERO,):
            for value in further.tolist():
                values.append(value)
                has_levelled_off = abs(log_r0(value) - log_r0(values[-2])) < _LEVEL * abs(log_r0(value))
                if not log_r0(value) * log_r0(own) > 0 or (has_levelled_off and _is_far(value, own)):
                    break
    values = sorted({*values, *(one for pair in pairwise(sorted(values)) for one in with_edge(*pair))})

    found: list[CriticalPoint] = []
    for a, b in pairwise(values):
        if (log_r0(a) > 0) != (log_r0(b) > 0) and not math.isnan(log_r0(a) + log_r0(b)):
            root = brentq(lambda value: np.nan_to_num(log_r0(value)), a, b, xtol=_LOCATED * (b - a), rtol=_LOCATED)
            found += filter(None, [_described(setting, root)])
    reached = [value for value in values if not math.isnan(log_r0(value))] or [own]
    text = f"{name} has no critical value: R0 stays on one side of 1 at {len(reached)} values of {name} "
    if min(map(log_r0, reached)) < 0 < max(map(log_r0, reached)):
        text = f"{name} has no critical value: R0 jumps past 1, or does not exist in between, for {name} "
    return by_nearness(found, own), f"{text}from {min(reached):.3g} to {max(reached):.3g}."


def _is_far(value: float, own: float) -> bool:
    return bool(own) and not 1 / _FAR < value / own < _FAR


def _reference(problem: Problem, value: float) -> Cycle | None:
    """The disease-free solution that R0 refers to."""
    healthy = disease_free_solutions(problem, value)
    return healthy[0] if healthy and is_stable_without_infection(problem, healthy[0]) else None


def _described(setting: Setting, value: float) -> CriticalPoint | None:
    ((name, (low, high)),) = setting.ranges.items()
    reach = _AROUND * (abs(value) or high - low)
    ends = max(value - reach, low), min(value + reach, high)
    problem = Problem(replace(setting, values=setting.values | {name: value}, ranges={name: ends}), dense=True)
    if (cycle := _reference(problem, value)) is None:
        return None
    blocks = [block for block in switching.invading_blocks(problem, cycle) if not problem.uninfected[block].all()]
    if (threshold := threshold_near(problem, cycle, blocks)) is None:
        return None
    state = dict(zip(setting.system.states, cycle.outline.means.tolist(), strict=True))
    return CriticalPoint(name, threshold.value, state, threshold.direction, None, threshold.b, {}, {}, {}, {}, {})
