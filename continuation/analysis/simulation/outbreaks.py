"""Many stochastic runs, on all cores. Each has its own stream of random numbers, so the cores do not matter."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from continuation.analysis.simulation import gillespie
from continuation.analysis.simulation.branching import theory_of
from continuation.analysis.simulation.gillespie import BACKWARDS, BLOCKED, EVENTS, SAMPLES, TIME, EventTable
from continuation.analysis.simulation.simulation_request import SimulationRequest, StochasticOptions
from continuation.analysis.simulation.timed_runs import TimedRuns, problem_without_infection, stays_free_of_infection
from continuation.analysis.threshold.answer import disease_free_states
from continuation.common.arrays import Floats
from continuation.common.errors import InputError
from continuation.common.machine import checked_workers, progress_bar
from continuation.curves.faces.problem import Problem
from continuation.model.setting import Setting
from continuation.model.structure.patterns import uninfected
from continuation.results.course import Course, Outbreaks
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt, warnings_of
from continuation.results.estimates import mean, proportion

KEPT = 5  # the paths of so many first runs are kept, and of as many more that lasted longest
_JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835  # as in NumPy's `jumped`: the golden share of the generator's period
_LEAST_HEAD_COUNT, _LEAST_WHOLE_HEAD_COUNT = 20, 5  # states that add up to less are not taken for individuals
_FRACTIONS_TOTAL = 1 + 1e-9  # states that add up to no more are fractions of the population
_SAMPLES, _SAMPLES_PER_STAY, _MOST_HALVINGS = 1000, 10, 40  # see `_first_spacing`
_BATCHES_PER_THREAD, _MOST_IN_A_BATCH = 16, 200  # runs are handed to the threads in batches
_FIRST_DRAWS, _MOST_DRAWS = 32, 16_384  # random numbers drawn at a time: few at first, since many runs end early


class _KeptRun(NamedTuple):
    number: int
    duration: float
    path: Floats


class _InitialCounts(NamedTuple):
    counts: Floats
    scale: float  # individuals for each unit of a state
    disease_free: Floats | None  # in the model's units, if the cases were brought into it


def with_outbreaks(
    blank: Course, request: SimulationRequest, problem: Problem | None, workers: int | None, progress: bool
) -> Course:
    """The blank course with the statistics of the runs, some of their paths, and the branching process's theory.

    A model that depends on time has no `problem`.
    """
    setting, options, system = request.setting, request.stochastic, request.setting.system
    assert options is not None
    if problem is None:
        ends_at_extinction = stays_free_of_infection(setting)
        problem = problem_without_infection(request) if ends_at_extinction and options.cases else None
    else:
        ends_at_extinction = problem.disease_free is not None
    start = _initial_counts(setting, options, problem, ends_at_extinction)
    runner = _Runner(request, start, ends_at_extinction)
    runner.run(checked_workers(workers), progress)
    times, theory = runner.times, None
    if start.disease_free is not None and not system.depends_on_time:
        theory = theory_of(setting, start.disease_free, start.counts[system.infected], request.until)
    extinct_at = times[np.isfinite(times)]
    can_die_out = bool(options.runs and runner.infected > 0)
    outbreaks = Outbreaks(
        runs=options.runs,
        seed=options.seed,
        scale=start.scale,
        start={name: int(count) for name, count in zip(system.states, start.counts, strict=True)},
        events=int(runner.totals[EVENTS]),
        alive=len(times) - len(extinct_at),
        extinct=proportion(len(extinct_at), len(times)) if can_die_out else None,
        time=mean(extinct_at) if can_die_out else None,
        theory=theory,
    )
    notes = system.notes
    if system.infected and theory is None:
        cause = "the runs start from the initial values"
        if options.cases:
            cause = "a flow is not in proportion to the cases"
        if system.depends_on_time:
            cause = "the model depends on time"
        notes.append(f"There is no branching process to compare with, since {cause}.")
    if options.cases and ends_at_extinction and start.disease_free is None:
        notes.append("The uninfected change with time, so the cases are added to their initial values, not to a rest.")
    paths = [np.column_stack([run.path[:, 0], run.path[:, 1:] / start.scale]) for run in sorted(runner.kept)]
    doubts = list(runner.doubts())
    return replace(
        blank,
        paths=paths,
        warnings=warnings_of(doubts),
        doubts=doubts,
        notes=notes,
        finished=not runner.undefined,
        outbreaks=outbreaks,
        extinction_times=times,
    )


def _initial_counts(
    setting: Setting, options: StochasticOptions, problem: Problem | None, can_be_free: bool
) -> _InitialCounts:
    at_rest = None
    if options.cases and problem is not None and can_be_free:
        known = dict(zip(problem.setting.system.states, disease_free_states(problem)[0].point, strict=False))
        at_rest = np.array([known.get(name, 0.0) for name in setting.system.states])  # a counter starts at zero
    state = setting.initial if at_rest is None else at_rest
    if options.cases and can_be_free and at_rest is None:
        state = np.where(setting.system.derived(uninfected), state, 0.0)
    total, name = float(state.sum()), setting.system.definition.origin
    if options.population is not None:
        scale = options.population / total if total > _FRACTIONS_TOTAL else options.population
    elif _is_head_count(setting, total):
        scale = 1.0
    else:
        raise InputError(f"{name}: the states add up to {total:.6g}, which is no head count; give the population")
    # Rounding the running total keeps the whole population right.
    counts = np.diff(np.floor(np.cumsum(state * scale) + 0.5), prepend=0.0)
    for state_index, cases in options.cases.items():
        counts[state_index] += cases
    if setting.system.infected and not counts[setting.system.infected].any():
        raise InputError(f"{name}: at this population's size, the initial values round to no cases at all")
    return _InitialCounts(counts, scale, at_rest)


def _is_head_count(setting: Setting, total: float) -> bool:
    whole = bool((setting.initial == setting.initial.round()).all())
    starts_empty = not total and not setting.system.infected
    return total >= _LEAST_HEAD_COUNT or (whole and (total >= _LEAST_WHOLE_HEAD_COUNT or starts_empty))


def _first_spacing(request: SimulationRequest, start: _InitialCounts) -> float:
    """The time between the samples of a path, halved until the shortest mean stay in a state has several."""
    system, state = request.setting.system, start.counts / start.scale
    rates = system.evaluate([flow.rate for flow in system.flows], request.setting.values, state)
    flows = zip(system.flows, rates, strict=True)
    per_head = [rate / state[flow.source] for flow, rate in flows if flow.source is not None]
    fastest = max((rate for rate in per_head if np.isfinite(rate)), default=0.0)
    too_wide = max(request.until * fastest / (_SAMPLES / _SAMPLES_PER_STAY), 1.0)
    return request.until / _SAMPLES / 2 ** int(min(np.log2(too_wide), _MOST_HALVINGS))


class _Runner:
    def __init__(self, request: SimulationRequest, start: _InitialCounts, ends_at_extinction: bool) -> None:
        assert request.stochastic is not None
        self.request, self.options, self.start = request, request.stochastic, start
        # The number infected at first; or -1, which no event changes, if the runs do not end at extinction.
        self.infected = int(start.counts[request.setting.system.infected].sum()) if ends_at_extinction else -1
        self.times = np.full(self.options.runs, np.inf)  # of extinction
        self.totals = np.zeros(gillespie.CLOCK_SIZE)  # the sum of the runs' clocks
        self.kept: list[_KeptRun] = []
        self.undefined = 0  # runs that stopped where a rate has no value
        self._spacing = request.every or _first_spacing(request, start)
        self._lock, self._stopping = threading.Lock(), False

    def run(self, workers: int, progress: bool) -> None:
        runs = self.options.runs
        size = max(1, min(runs // (_BATCHES_PER_THREAD * workers), _MOST_IN_A_BATCH))
        batches = [range(first, min(first + size, runs)) for first in range(0, runs, size)]
        events = gillespie.make_event_table(self.request.setting, self.start.scale, self.request.until)
        if self.infected < 0:
            events.infections[:] = 0
        with progress_bar(runs, "run", progress) as bar, ThreadPoolExecutor(workers) as threads:
            try:
                for done in threads.map(lambda numbers: self._do_runs(events, numbers), batches):
                    bar.update(done)
            finally:
                self._stopping = True

    def _do_runs(self, events: EventTable, numbers: range) -> int:
        events = events._replace(registers=events.registers.copy())
        state, totals = gillespie.make_run_state(len(self.start.counts)), np.zeros(gillespie.CLOCK_SIZE)
        bits = np.random.PCG64DXSM(self.options.seed)
        random, seeded = np.random.Generator(bits), bits.state
        timed = TimedRuns(self.request.setting, events, random) if self.request.setting.system.depends_on_time else None
        shortest_kept = -1.0
        for number in numbers:
            bits.state = seeded
            bits.advance(number * _JUMP % 2**128)
            gillespie.begin(state, self.start.counts, self.infected, self._spacing)
            if timed is None:
                outcome = self._until_done(partial(gillespie.advance, events, state), random)
            else:
                outcome = timed.run(state, self._until_done)
            totals += state.clock
            lasted = float(state.clock[TIME])
            self.times[number] = lasted if outcome == gillespie.EXTINCT else np.inf
            if number < KEPT or lasted > shortest_kept or outcome == gillespie.UNDEFINED:
                path = np.vstack([state.samples[: int(state.clock[SAMPLES])], np.append(lasted, state.counts[:-1])])
                shortest_kept = self._keep(_KeptRun(number, lasted, path), outcome)
        with self._lock:
            self.totals += totals
        return len(numbers)

    def _until_done(self, advance: Callable[[Floats, Floats], int], random: np.random.Generator) -> int:
        """Feed a run with random numbers for as long as it asks for them."""
        outcome, draws = gillespie.NEEDS_DRAWS, _FIRST_DRAWS
        while outcome == gillespie.NEEDS_DRAWS and not self._stopping:
            outcome = advance(random.standard_exponential(draws), random.random(draws))
            draws = min(4 * draws, _MOST_DRAWS)
        return outcome

    def _keep(self, new: _KeptRun, outcome: int) -> float:
        """Returns how long a later run must last to be worth keeping."""
        with self._lock:
            if outcome == gillespie.UNDEFINED:
                self.undefined += 1
            ranked = sorted([*self.kept, new], key=lambda run: (-run.duration, run.number))
            longest = [run for run in ranked if run.number >= KEPT][:KEPT]
            self.kept = [run for run in ranked if run.number < KEPT] + longest
            return float(np.nextafter(longest[-1].duration, -1.0)) if len(longest) == KEPT else -1.0

    def doubts(self) -> Iterator[Doubt]:
        if self.undefined:
            yield kinds.RUNS_UNDEFINED.over({}, count=self.undefined)
        if count := int(self.totals[BACKWARDS]):
            yield kinds.NEGATIVE_EVENTS.over({}, count=count)
        if count := int(self.totals[BLOCKED]):
            yield kinds.BLOCKED_EVENTS.over({}, count=count)
