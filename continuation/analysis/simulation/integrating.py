"""A deterministic time course, by SciPy's LSODA, which turns to stiff methods when it needs them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import BDF, LSODA, OdeSolution

from continuation.analysis.simulation.simulation_request import SimulationRequest
from continuation.common.arrays import Floats
from continuation.common.threads import scipy_silenced
from continuation.model.evaluation.field import RATE, compute, make_field
from continuation.model.evaluation.sparse import SparseField
from continuation.model.setting import Setting
from continuation.model.size import is_large
from continuation.model.structure.patterns import stay_at_zero
from continuation.results.course import Course
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt, warnings_of

TOLERANCE = 1e-10
# A state that keeps its sign is followed to the same relative accuracy down to this share of its size. With the
# usual absolute tolerance, an epidemic's return from a deep trough would be an accident of rounding.
FLOOR = 1e-150
MOST_STEPS = 500_000
# Steps in a row that are too short to change the time. A very fast transient takes some hundreds, and then passes.
MOST_STALLED = 5_000
FIRST_SHARE = 1e-8  # of the shortest time scale at the start, for the first step; the solver soon lengthens it
UNBOUNDED = 1e150  # beyond this, the product of two states overflows

Rates = Callable[[float, Floats], Floats]


class InitialValueProblem(NamedTuple):
    """Equations whose first unknowns are, or give, the model's states."""

    rates: Rates
    jacobian: Rates | None
    start: Floats
    floors: Floats  # the absolute tolerances
    longest_step: float = math.inf
    stepped: Callable[[Any], None] = lambda piece: None  # is given the dense output of each step


class Solution(NamedTuple):
    unknowns: Callable[[Floats], Floats]  # a column for each time
    steps: int
    end: float
    failure: str | None


def with_path(blank: Course, trial: SimulationRequest) -> Course:
    setting = trial.setting
    if setting.system.has_memory:
        from continuation.analysis.simulation.delay_integration import path_with_memory

        path, failure, doubts = path_with_memory(trial)
    else:
        path, failure, doubts = _plain_path(trial)
    doubts += _out_of_bounds(setting, path)
    if failure:
        doubts.insert(0, kinds.STOPPED.over({}, time=path[-1, 0], cause=failure))
    notes = setting.system.notes
    if setting.infected and not path[:, 1:][:, setting.system.infected].any():
        notes.append(
            f"Nobody is infected at first, or later. To start an outbreak, set {setting.infected[0]} above zero."
        )
    return replace(blank, paths=[path], notes=notes, warnings=warnings_of(doubts), doubts=doubts, finished=not failure)


def _plain_path(trial: SimulationRequest) -> tuple[Floats, str | None, list[Doubt]]:
    setting, large = trial.setting, trial.setting.system.derived(is_large)
    equations = _sparse_equations(setting) if large else _dense_equations(setting)
    one_signed = (setting.bounds[0] >= 0) | (setting.bounds[1] <= 0)
    one_signed |= False if large else setting.system.derived(stay_at_zero)
    for floor in (FLOOR, 1e-14)[large:]:  # a state that reaches zero at full speed has no relative accuracy there
        floors = np.where(one_signed, floor, 1e-13) * setting.sizes
        problem = InitialValueProblem(*equations, setting.initial, floors)
        solution = solved(problem, trial.until, 1e-7, BDF) if large else solved(problem, trial.until)
        if solution.failure is None:
            break
    times = output_times(trial, solution)
    states = solution.unknowns(times).T
    doubts = list(rebounds(setting, times, states, 1e3 * floors, one_signed))
    states[one_signed & (np.abs(states) < 10 * floors)] = 0.0
    return np.column_stack([times, states]), solution.failure, doubts


def _sparse_equations(setting: Setting) -> tuple[Rates, Rates]:
    field = SparseField(setting)
    return (
        lambda _, state: field.at(np.append(state, 0.0)).rates,
        lambda _, state: field.at(np.append(state, 0.0)).jacobian[:, :-1].tocsc(),
    )


def _dense_equations(setting: Setting) -> tuple[Rates, Rates]:
    field = make_field(setting, hot=True)
    size, point, outputs = setting.system.size, np.zeros(setting.system.size + 1), field.outputs[:, RATE].copy()

    def rates(_: float, state: Floats) -> Floats:
        point[:size] = state
        compute(field, point)
        return field.registers.take(outputs)

    def jacobian(time: float, state: Floats) -> Floats:
        rates(time, state)
        return np.nan_to_num(field.jacobian[:, :size], posinf=0.0, neginf=0.0)

    return rates, jacobian


def _first_step(problem: InitialValueProblem, until: float) -> float:
    """Short beside the time in which a state changes by its size, and beside that of the fastest mode.

    LSODA starts with a method that is not stiff, and gives up if a few cuts do not bring its step below both.
    """
    size = np.abs(problem.start) + np.abs(problem.start).max() + 1e-300
    speed = np.nan_to_num(np.abs(problem.rates(0.0, problem.start)) / size, posinf=0.0).max()
    first = min(FIRST_SHARE * until, problem.longest_step, FIRST_SHARE / (speed + 1e-300))
    fastest = abs(problem.jacobian(0.0, problem.start)).sum(axis=1).max() if problem.jacobian else 0.0
    return 1 / fastest if 1 < fastest * first < math.inf else first


def solved(problem: InitialValueProblem, until: float, tolerance: float = TOLERANCE, method: Any = LSODA) -> Solution:
    first = _first_step(problem, until)
    options = {"rtol": tolerance, "atol": problem.floors, "max_step": problem.longest_step, "jac": problem.jacobian}
    ends, pieces, failure, stalled = [0.0], [], None, 0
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
                problem.stepped(pieces[-1])
            stalled = stalled + 1 if solver.t == solver.t_old else 0
            if len(pieces) > MOST_STEPS or (len(pieces) > 2000 and ends[-1] - ends[-2000] < 1e-9 * ends[-1]):
                failure = "it takes too many steps, as it does where a rate jumps or a state blows up"
            elif solver.nfev > 6 * MOST_STEPS or (not failure and stalled > MOST_STALLED):
                failure = "its steps have become too short, as they do where a rate jumps or a state blows up"
    if not pieces:
        return Solution(lambda times: np.repeat(problem.start[:, None], len(times), axis=1), 0, 0.0, failure)
    return Solution(OdeSolution(ends, pieces), len(pieces), ends[-1], failure)


def output_times(trial: SimulationRequest, solution: Solution) -> Floats:
    """Evenly spaced; and unless a spacing was asked for, at least twice as many as the solver's steps."""
    counts = (factor * 10**power for power in range(3, 7) for factor in (1, 2, 5))
    spacing = trial.every or trial.until / next(count for count in counts if count >= 2 * solution.steps)
    times = np.arange(math.ceil(solution.end / spacing - 1e-9)) * spacing
    digits = 14 - math.ceil(math.log10(trial.until))
    return np.append(times.round(digits) if abs(digits) < 22 else times, solution.end)  # 0.3, not 0.30000000000000004


def rebounds(setting: Setting, times: Floats, states: Floats, floors: Floats, watched: np.ndarray) -> Iterator[Doubt]:
    """Warn of a state that comes back from below the accuracy with which it is followed."""
    large = np.abs(states) > 1e3 * floors
    lost = np.logical_or.accumulate(large) & (np.abs(states) < floors) & watched
    for state in np.flatnonzero((np.logical_or.accumulate(lost) & large).any(axis=0))[:1]:
        name, time = list(setting.system.states)[state], times[lost[:, state].argmax()]
        yield kinds.REBOUND.over({}, name=name, floor=floors[state], time=time)


def _out_of_bounds(setting: Setting, path: Floats) -> list[Doubt]:
    slack = 1e-8 * np.abs(path[:, 1:]).max(axis=0)
    outside = (path[:, 1:] < setting.bounds[0] - slack) | (path[:, 1:] > setting.bounds[1] + slack)
    for row, state in np.argwhere(outside)[:1]:
        name = list(setting.system.states)[state]
        return [kinds.OUT_OF_BOUNDS.over({}, name=name, time=path[row, 0])]
    return []
