"""Stepping one of SciPy's solvers from break to break, and saying why if it cannot reach the end."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import OdeSolution

from continuation.analysis.simulation.breaks import Breaks
from continuation.analysis.simulation.equations import CannotGoOn, Equations, Piece
from continuation.analysis.simulation.event_queue import EventQueue
from continuation.analysis.simulation.simulation_request import SimulationRequest
from continuation.analysis.simulation.timetable import rounded
from continuation.common.arrays import Flags, Floats
from continuation.common.threads import scipy_silenced
from continuation.model.setting import Setting
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt

TINY = 1e-300  # keeps a divisor from zero
MOST_STEPS = 500_000
# The solver starts afresh after each break, for which it is allowed more steps; but all are kept, and need memory.
STEPS_FOR_A_BREAK, MOST_KEPT_STEPS = 100, 2_000_000
EVALUATIONS_FOR_A_STEP = 6
# Steps in a row that are too short to change the time. A very fast transient takes some hundreds, and then passes.
MOST_STALLED = 5_000
WINDOW, LEAST_ADVANCE = 2000, 1e-9  # so many steps in a row must advance the time by this share of itself
FIRST_SHARE = 1e-8  # of the shortest time scale at the start, for the first step; the solver soon lengthens it
UNBOUNDED = 1e150  # beyond this, the product of two states overflows
REBOUND_FACTOR = 1e3  # a state has come back when it is so many times the least value that is followed accurately
_OFF_THE_LINE = 2e-3  # of its range: a state that is further from the straight line between two rows needs more rows
_ROW_SLACK = 1e-9  # of the spacing: a row that is so near the end is the end


class Solution(NamedTuple):
    unknowns: Callable[[Floats], Floats]  # a column for each time; at a jump, as they are after it
    ends: Floats  # of its steps, from time zero on
    failure: str | None
    jumps: Floats  # the times of pulses and events
    queue: EventQueue


class Integration(NamedTuple):
    path: Floats  # rows of the time and the states
    is_extra: Flags  # the rows that lie between the evenly spaced ones
    solution: Solution
    doubts: list[Doubt]


def solve(equations: Equations, request: SimulationRequest, method: Any, rtol: float) -> Solution:
    """From time zero, as far as possible. `method` is a subclass of SciPy's OdeSolver."""
    breaks = Breaks(equations, request.setting, request.until)
    stepper, failure = _Stepper(breaks, partial(method, rtol=rtol, atol=equations.atol)), None
    try:
        with scipy_silenced():
            breaks.begin()
            while breaks.time < request.until:
                breaks.arrive(*stepper.follow_arc())
    except CannotGoOn as error:
        failure = str(error)
    ends, pieces = np.array(stepper.ends), stepper.pieces
    bounds = stepper.ends
    if not pieces or breaks.jumps[-1:] == bounds[-1:]:
        bounds = [*bounds, math.nextafter(bounds[-1], math.inf)]
        pieces.append(Piece(None, breaks.time, breaks.unknowns))
    return Solution(OdeSolution(bounds, pieces, alt_segment=True), ends, failure, np.array(breaks.jumps), breaks.queue)


class _Stepper:
    def __init__(self, breaks: Breaks, make_solver: Callable[..., Any]) -> None:
        self.breaks, self.equations, self.make_solver = breaks, breaks.equations, make_solver
        self.ends, self.pieces = [0.0], list[Piece]()
        self._arcs = self._evaluations = 0
        self._furthest = math.inf  # for the next arc, after a step that went too far

    def follow_arc(self) -> tuple[float, Floats, Flags | None]:
        """From the last break to the next: its time, the unknowns there, and the watched steps that cross."""
        breaks, equations = self.breaks, self.equations
        origin, start, stop = breaks.time, breaks.unknowns, min(breaks.next_stop, self._furthest)
        equations.begin_arc(origin, stop)
        solver, unknowns, stalled = self._solver(origin, start, stop), start, 0
        self._arcs, self._furthest = self._arcs + 1, math.inf
        while solver.status == "running":
            evaluations = solver.nfev
            if solver.step():
                raise CannotGoOn(
                    "the solver cannot go on, as happens where a state blows up or a rate jumps or has no value"
                )
            if not np.abs(solver.y).max() < UNBOUNDED:
                raise CannotGoOn("a state grows without bound, or a rate has no value there")
            self._evaluations += solver.nfev - evaluations
            before, after = self.ends[-1], min(origin + solver.t, stop) if solver.status == "running" else stop
            stalled = 0 if after > before else stalled + 1
            self._check_effort(stalled)
            if stalled:
                continue
            if after > (reach := breaks.timetable.reach(before)):
                self._furthest = reach
                return before, unknowns, None
            piece = Piece(solver.dense_output(), origin, start)
            crossing = breaks.watch.first_crossing(partial(self._states, piece), before, after)
            self.ends.append(crossing.time if crossing else after)
            self.pieces.append(piece)
            equations.record(piece, before, self.ends[-1])
            if crossing:
                return crossing.time, piece(np.array([crossing.time]))[:, 0], crossing.steps
            unknowns = solver.y.copy()
        return stop, solver.y, None

    def _states(self, piece: Piece, times: Floats) -> Floats:
        return self.equations.states(times, piece(times))

    def _solver(self, origin: float, start: Floats, stop: float) -> Any:
        """Its first step is short beside the time in which a state changes by its size, and beside the fastest mode's.

        LSODA starts with a method that is not stiff, and gives up if a few cuts do not bring its step below both.
        """
        equations = self.equations
        longest = min([self.breaks.timetable.longest_step, *equations.lags])
        size = np.maximum(np.abs(start) + np.abs(start).max(), equations.atol)
        speed = np.nan_to_num(np.abs(equations.rates(origin, start)) / size, posinf=0.0).max()
        first = min(FIRST_SHARE * self.breaks.until, longest, stop - origin, FIRST_SHARE / (speed + TINY))
        fastest = abs(equations.jacobian(origin, start)).sum(axis=1).max()
        return self.make_solver(
            lambda time, unknowns: equations.rates(origin + time, unknowns),
            0.0,
            start.copy(),
            stop - origin,
            jac=lambda time, unknowns: equations.jacobian(origin + time, unknowns),
            first_step=1 / fastest if 1 < fastest * first < math.inf else first,
            max_step=longest,
        )

    def _check_effort(self, stalled: int) -> None:
        ends, steps = self.ends, len(self.pieces)
        most = MOST_STEPS + STEPS_FOR_A_BREAK * (self._arcs - 1)
        if steps > most or (steps > WINDOW and ends[-1] - ends[-WINDOW] < LEAST_ADVANCE * ends[-1]):
            raise CannotGoOn("it takes too many steps, as it does where a rate jumps or a state blows up")
        if steps > MOST_KEPT_STEPS:
            raise CannotGoOn(f"its {self._arcs:,} switches, pulses and events so far take too many steps")
        if self._evaluations > EVALUATIONS_FOR_A_STEP * most or stalled > MOST_STALLED:
            raise CannotGoOn("its steps have become too short, as they do where a rate jumps or a state blows up")


def output_times(request: SimulationRequest, solution: Solution) -> tuple[Floats, Flags]:
    """The times of a path's rows, and which of those are extra. Each jump has a row just before it, and one at it."""
    even, jumps = _even_times(request, solution), solution.jumps
    extra = np.concatenate([_times_between(request, solution, even), jumps, np.nextafter(jumps, 0.0)])
    times = np.union1d(even, extra)
    return times, ~np.isin(times, even)


def _even_times(request: SimulationRequest, solution: Solution) -> Floats:
    """Evenly spaced; and unless a spacing was asked for, at least twice as many as the solver's steps."""
    ends = solution.ends
    counts = (factor * 10**power for power in range(3, 7) for factor in (1, 2, 5))
    spacing = request.every or request.until / next(count for count in counts if count >= 2 * (len(ends) - 1))
    times = np.arange(math.ceil(ends[-1] / spacing - _ROW_SLACK)) * spacing
    return np.append(rounded(times, request.until), ends[-1])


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


def rebound_doubts(setting: Setting, path: Floats, floors: Floats, watched: Flags, jumps: Floats) -> list[Doubt]:
    """Warn of the first watched state that comes back from below its floor, where it is not followed accurately.

    A jump that empties a state, or fills it from below its floor, starts that state afresh.
    """
    times, is_jump = path[:, 0], np.isin(path[:, 0], jumps)
    for state in np.flatnonzero(watched).tolist():
        sizes = np.abs(path[:, 1 + state])
        large, small = sizes > REBOUND_FACTOR * floors[state], sizes < floors[state]
        afresh = is_jump & ((sizes == 0) | (large & np.roll(small, 1)))
        lost = _since(large, afresh) & small
        if (came_back := _since(lost, afresh) & large).any():
            first = np.flatnonzero(afresh[: came_back.argmax()]).max(initial=0)
            time = times[first + lost[first:].argmax()]
            return [kinds.REBOUND.over({}, name=list(setting.system.states)[state], floor=floors[state], time=time)]
    return []


def _since(happens: Flags, afresh: Flags) -> Flags:
    """For each row, whether something has happened since the last fresh start."""
    rows = np.arange(len(happens))
    return np.maximum.accumulate(np.where(happens, rows, -1)) >= np.maximum.accumulate(np.where(afresh, rows, 0))
