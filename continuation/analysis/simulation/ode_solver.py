"""Stepping one of SciPy's solvers through an initial value problem, and saying why if it cannot reach the end."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import OdeSolution

from continuation.analysis.simulation.simulation_request import SimulationRequest
from continuation.common.arrays import Flags, Floats
from continuation.common.threads import scipy_silenced
from continuation.model.setting import Setting
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt

TINY = 1e-300  # keeps a divisor from zero
MOST_STEPS = 500_000
MOST_EVALUATIONS = 6 * MOST_STEPS
# Steps in a row that are too short to change the time. A very fast transient takes some hundreds, and then passes.
MOST_STALLED = 5_000
WINDOW, LEAST_ADVANCE = 2000, 1e-9  # so many steps in a row must advance the time by this share of itself
FIRST_SHARE = 1e-8  # of the shortest time scale at the start, for the first step; the solver soon lengthens it
UNBOUNDED = 1e150  # beyond this, the product of two states overflows
REBOUND_FACTOR = 1e3  # a state has come back when it is so many times the least value that is followed accurately
_OFF_THE_LINE = 2e-3  # of its range: a state that is further from the straight line between two rows needs more rows
_ROW_SLACK = 1e-9  # of the spacing: a row that is so near the end is the end
_DIGITS = 14  # to which the rows' times are rounded: 0.3, not 0.30000000000000004
_EXACT_POWERS = 22  # a float holds powers of ten exactly only so far, and rounding needs them

Rates = Callable[[float, Floats], Floats]


class InitialValueProblem(NamedTuple):
    """Equations whose first unknowns are, or give, the model's states."""

    rates: Rates
    jacobian: Rates
    start: Floats
    atol: Floats  # the absolute tolerance of each unknown
    longest_step: float = math.inf
    on_step: Callable[[Any], None] | None = None  # is given the dense output of each step


class Solution(NamedTuple):
    unknowns: Callable[[Floats], Floats]  # a column for each time
    ends: Floats  # of its steps, from time zero on
    failure: str | None


class Integration(NamedTuple):
    path: Floats  # rows of the time and the states
    is_extra: Flags  # the rows that lie between the evenly spaced ones
    failure: str | None  # why the solver stopped early, if it did
    doubts: list[Doubt]


def solve(problem: InitialValueProblem, until: float, method: Any, rtol: float) -> Solution:
    """From time zero, as far as possible. `method` is a subclass of SciPy's OdeSolver."""
    first = _first_step(problem, until)
    options = {"rtol": rtol, "atol": problem.atol, "max_step": problem.longest_step, "jac": problem.jacobian}
    ends, pieces = [0.0], []
    failure, stalled = None, 0
    with scipy_silenced():
        solver = method(problem.rates, 0.0, problem.start, until, first_step=first, **options)
        while solver.status == "running" and not failure:
            if solver.step():
                failure = "the solver cannot go on, as happens where a state blows up or a rate jumps or has no value"
            elif not np.abs(solver.y).max() < UNBOUNDED:
                failure = "a state grows without bound, or a rate has no value there"
            elif solver.t > ends[-1]:
                ends.append(solver.t)
                pieces.append(solver.dense_output())
                if problem.on_step:
                    problem.on_step(pieces[-1])
            stalled = stalled + 1 if solver.t == solver.t_old else 0
            too_slow = len(pieces) > WINDOW and ends[-1] - ends[-WINDOW] < LEAST_ADVANCE * ends[-1]
            if len(pieces) > MOST_STEPS or too_slow:
                failure = "it takes too many steps, as it does where a rate jumps or a state blows up"
            elif solver.nfev > MOST_EVALUATIONS or (not failure and stalled > MOST_STALLED):
                failure = "its steps have become too short, as they do where a rate jumps or a state blows up"
    if not pieces:
        return Solution(lambda times: np.repeat(problem.start[:, None], len(times), axis=1), np.zeros(1), failure)
    return Solution(OdeSolution(ends, pieces), np.array(ends), failure)


def _first_step(problem: InitialValueProblem, until: float) -> float:
    """Short beside the time in which a state changes by its size, and beside that of the fastest mode.

    LSODA starts with a method that is not stiff, and gives up if a few cuts do not bring its step below both.
    """
    size = np.abs(problem.start) + np.abs(problem.start).max() + TINY
    speed = np.nan_to_num(np.abs(problem.rates(0.0, problem.start)) / size, posinf=0.0).max()
    first = min(FIRST_SHARE * until, problem.longest_step, FIRST_SHARE / (speed + TINY))
    fastest = abs(problem.jacobian(0.0, problem.start)).sum(axis=1).max()
    return 1 / fastest if 1 < fastest * first < math.inf else first


def output_times(request: SimulationRequest, solution: Solution) -> tuple[Floats, Flags]:
    """The times of a path's rows, and which of those are extra."""
    even = _even_times(request, solution)
    times = np.union1d(even, extra := _times_between(request, solution, even))
    return times, np.isin(times, extra)


def _even_times(request: SimulationRequest, solution: Solution) -> Floats:
    """Evenly spaced; and unless a spacing was asked for, at least twice as many as the solver's steps."""
    ends = solution.ends
    counts = (factor * 10**power for power in range(3, 7) for factor in (1, 2, 5))
    spacing = request.every or request.until / next(count for count in counts if count >= 2 * (len(ends) - 1))
    times = np.arange(math.ceil(ends[-1] / spacing - _ROW_SLACK)) * spacing
    decimals = _DIGITS - math.ceil(math.log10(request.until))
    return np.append(times.round(decimals) if abs(decimals) < _EXACT_POWERS else times, ends[-1])


def _times_between(request: SimulationRequest, solution: Solution, times: Floats) -> Floats:
    """The solver's steps where straight lines between the rows would cut a corner, as in a short outbreak."""
    ends, size = solution.ends, request.setting.system.size
    rows = times.searchsorted(ends)
    crowded = np.bincount(rows)[rows] > 1
    ends, rows = ends[crowded], rows[crowded]
    if request.every or not len(ends):
        return np.zeros(0)
    earlier, later = times[np.maximum(rows - 1, 0)], times[rows]
    before, here, after = (solution.unknowns(at)[:size] for at in (earlier, ends, later))
    errors = np.abs(here - before - (after - before) * (ends - earlier) / (later - earlier + TINY))
    coarse = solution.unknowns(np.linspace(0, times[-1], 100))[:size]
    ranges = np.ptp(np.hstack([here, coarse]), axis=1, keepdims=True) + _ROW_SLACK * np.abs(here)
    return np.setdiff1d(ends[np.isin(rows, rows[(errors > _OFF_THE_LINE * ranges).any(axis=0)])], times)


def rebound_doubts(setting: Setting, times: Floats, states: Floats, floors: Floats, watched: Flags) -> list[Doubt]:
    """Warn of the first watched state that comes back from below its floor, where it is not followed accurately."""
    large = np.abs(states) > REBOUND_FACTOR * floors
    lost = np.logical_or.accumulate(large) & (np.abs(states) < floors) & watched
    came_back = (np.logical_or.accumulate(lost) & large).any(axis=0)
    if not came_back.any():
        return []
    state = came_back.argmax()
    name = list(setting.system.states)[state]
    return [kinds.REBOUND.over({}, name=name, floor=floors[state], time=times[lost[:, state].argmax()])]
