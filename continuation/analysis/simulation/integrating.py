"""A deterministic time course, by SciPy's LSODA, which turns to stiff methods when it needs them."""

from dataclasses import replace

import numpy as np
from scipy.integrate import BDF, LSODA

from continuation.analysis.simulation.arc_rates import ArcRates
from continuation.analysis.simulation.delay_integration import path_with_memory
from continuation.analysis.simulation.equations import Equations
from continuation.analysis.simulation.ode_solver import Integration, output_times, rebound_doubts, solve
from continuation.analysis.simulation.simulation_request import SimulationRequest
from continuation.common.arrays import Floats
from continuation.model.setting import Setting
from continuation.model.size import is_large
from continuation.model.structure.patterns import stay_at_zero
from continuation.results.course import Course
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt, warnings_of

RTOL, LARGE_RTOL = 1e-10, 1e-7  # the relative tolerances of LSODA, and of BDF, which takes large sparse models
# The absolute tolerances are shares of a state's size. One that keeps its sign is followed to the same relative
# accuracy down to DEEP_ATOL; otherwise an epidemic's return from a deep trough would be an accident of rounding.
DEEP_ATOL = 1e-150
SHALLOW_ATOL = 1e-14  # in its place for a large model, or if a state reaches zero at full speed and so stops the solver
SIGNED_ATOL = 1e-13  # for a state that may change its sign
ACCURATE_ABOVE, ZERO_BELOW = 1e3, 10  # multiples of the absolute tolerance
BOUND_SLACK = 1e-8  # the share of its greatest value by which a state may pass a bound with no warning


def with_path(blank: Course, request: SimulationRequest) -> Course:
    """The blank course with its path, which has a row of the time and the states for each time."""
    setting = request.setting
    path, is_extra, solution, doubts = path_with_memory(request) if setting.system.has_memory else _ode_path(request)
    doubts += _out_of_bounds(setting, path)
    if failure := solution.failure:
        doubts.insert(0, kinds.STOPPED.over({}, time=path[-1, 0], cause=failure))
    notes = setting.system.notes
    if request.history is not None:
        notes.append(request.history.note)
    if ties := solution.queue.ties:
        notes.append(
            f"Events of equal priority were due together {ties:,} times. Their order was drawn at random, with a fixed "
            "seed, so this course is one of several."
        )
    if setting.infected and not path[:, 1:][:, setting.system.infected].any():
        notes.append(
            f"Nobody is infected at first, or later. To start an outbreak, set {setting.infected[0]} above zero."
        )
    blank = replace(blank, paths=[path[~is_extra]], _extra_rows=path[is_extra], events=solution.queue.executions)
    return replace(blank, notes=notes, warnings=warnings_of(doubts), doubts=doubts, finished=not failure)


def _ode_path(request: SimulationRequest) -> Integration:
    setting = request.setting
    one_signed = (setting.bounds[0] >= 0) | (setting.bounds[1] <= 0)
    if setting.system.derived(is_large):
        method, rtol, shares = BDF, LARGE_RTOL, [SHALLOW_ATOL]
    else:
        method, rtol, shares = LSODA, RTOL, [DEEP_ATOL, SHALLOW_ATOL]
        one_signed |= setting.system.derived(stay_at_zero)
    for share in shares:
        atol = np.where(one_signed, share, SIGNED_ATOL) * setting.sizes
        solution = solve(Equations(ArcRates(setting, atol, rtol), setting.initial, atol), request, method, rtol)
        if solution.failure is None:
            break
    times, is_extra = output_times(request, solution)
    path = np.column_stack([times, solution.unknowns(times).T])
    doubts = rebound_doubts(setting, path, ACCURATE_ABOVE * atol, one_signed, solution.jumps)
    states = path[:, 1:]
    states[one_signed & (np.abs(states) < ZERO_BELOW * atol)] = 0.0
    return Integration(path, is_extra, solution, doubts)


def _out_of_bounds(setting: Setting, path: Floats) -> list[Doubt]:
    slack = BOUND_SLACK * np.abs(path[:, 1:]).max(axis=0)
    outside = (path[:, 1:] < setting.bounds[0] - slack) | (path[:, 1:] > setting.bounds[1] + slack)
    if not outside.any():
        return []
    row, state = np.argwhere(outside)[0]
    return [kinds.OUT_OF_BOUNDS.over({}, name=list(setting.system.states)[state], time=path[row, 0])]
