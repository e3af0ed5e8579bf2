"""Many stochastic runs, on all cores. Each has its own stream of random numbers, so the cores do not matter."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from continuation.analysis.simulation import gillespie
from continuation.analysis.simulation.branching import theory_of
from continuation.analysis.simulation.gillespie import BACKWARDS, BLOCKED, EVENTS, SAMPLES, TIME, Events
from continuation.analysis.simulation.simulation_request import SimulationRequest
from continuation.analysis.threshold.answer import disease_free_states
from continuation.common.arrays import Floats
from continuation.common.errors import InputError
from continuation.common.machine import checked_workers, progress_bar
from continuation.curves.faces.problem import Problem
from continuation.results.course import Course, Outbreaks
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt, warnings_of
from continuation.results.estimates import mean, proportion

KEPT = 5  # the paths of so many first runs are kept, and of as many more that lasted longest
_JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835  # as in NumPy's `jumped`: the golden share of the generator's period


class _Origin(NamedTuple):
    counts: Floats
    scale: float
    disease_free: Floats | None  # in the model's units, if the cases were brought into it


def with_outbreaks(
    blank: Course, trial: SimulationRequest, problem: Problem, workers: int | None, progress: bool
) -> Course:
    setting, chance, system = trial.setting, trial.chance, trial.setting.system
    assert chance is not None
    origin = _origin(trial, problem)
    runner = _Runner(trial, origin, ends_at_extinction=problem.disease_free is not None)
    runner.run(checked_workers(workers), progress)
    times, theory = runner.times, None
    if origin.disease_free is not None:
        theory = theory_of(setting, origin.disease_free, origin.counts[system.infected], trial.until)
    over = times[np.isfinite(times)]
    judged = bool(chance.runs and runner.infected > 0)
    outbreaks = Outbreaks(
        runs=chance.runs,
        seed=chance.seed,
        scale=origin.scale,
        start={name: int(count) for name, count in zip(system.states, origin.counts, strict=True)},
        events=int(runner.totals[EVENTS]),
        alive=len(times) - len(over),
        extinct=proportion(len(over), len(times)) if judged else None,
        time=mean(over) if judged else None,
        theory=theory,
    )
    notes = system.notes
    if system.infected and theory is None:
        cause = "a flow is not in proportion to the cases" if chance.cases else "the runs start from the initial values"
        notes.append(f"There is no branching process to compare with, since {cause}.")
    paths = [
        np.column_stack([path[:, 0], path[:, 1:] / origin.scale])
        for _, _, path in sorted(runner.kept, key=lambda one: one[1])
    ]
    doubts, finished = list(runner.doubts()), not runner.undefined
    return replace(
        blank,
        paths=paths,
        warnings=warnings_of(doubts),
        doubts=doubts,
        notes=notes,
        finished=finished,
        outbreaks=outbreaks,
        extinction_times=times,
    )


def _origin(trial: SimulationRequest, problem: Problem) -> _Origin:
    setting, chance = trial.setting, trial.chance
    assert chance is not None
    at_rest = None
    if chance.cases and problem.disease_free is not None:
        known = dict(zip(problem.setting.system.states, disease_free_states(problem)[0].point, strict=False))
        at_rest = np.array([known.get(name, 0.0) for name in setting.system.states])  # a counter starts at zero
    state = setting.initial if at_rest is None else at_rest
    total, name = float(state.sum()), setting.system.definition.origin
    heads = total >= 20 or (
        (setting.initial == setting.initial.round()).all() and (total >= 5 or not (total or setting.system.infected))
    )
    if chance.population is None and not heads:
        raise InputError(f"{name}: the states add up to {total:.6g}, which is no head count; give the population")
    scale = 1.0 if chance.population is None else chance.population / (total if total > 1 + 1e-9 else 1.0)
    # Rounding the running total keeps the whole population right.
    counts = np.diff(np.floor(np.cumsum(state * scale) + 0.5), prepend=0.0)
    for state_index, cases in chance.cases.items():
        counts[state_index] += cases
    if setting.system.infected and not counts[setting.system.infected].any():
        raise InputError(f"{name}: at this population's size, the initial values round to no cases at all")
    return _Origin(counts, scale, at_rest)


def _first_spacing(trial: SimulationRequest, origin: _Origin) -> float:
    """Between the samples of a path: short against the time in which a state turns over."""
    system, state = trial.setting.system, origin.counts / origin.scale
    rates = system.evaluate([flow.rate for flow in system.flows], trial.setting.values, state)
    per_head = [
        rate / state[flow.source] for flow, rate in zip(system.flows, rates, strict=True) if flow.source is not None
    ]
    fastest = max((rate for rate in per_head if np.isfinite(rate)), default=0.0)
    return trial.until / 1000 / 2 ** int(np.clip(np.log2(trial.until * fastest / 100 + 1e-300), 0, 40))


class _Runner:
    def __init__(self, trial: SimulationRequest, origin: _Origin, ends_at_extinction: bool) -> None:
        assert trial.chance is not None
        self.trial, self.chance, self.origin = trial, trial.chance, origin
        self.infected = int(origin.counts[trial.setting.system.infected].sum()) if ends_at_extinction else -1
        self.times = np.full(self.chance.runs, np.inf)
        self.totals = np.zeros(7)
        self.kept: list[tuple[float, int, Floats]] = []  # how long a run lasted, its number, and its path
        self.undefined = 0
        self._spacing = trial.every or _first_spacing(trial, origin)
        self._lock, self._stopping = threading.Lock(), False

    def run(self, workers: int, progress: bool) -> None:
        runs = self.chance.runs
        size = max(1, min(runs // (16 * workers), 200))
        shares = [range(start, min(start + size, runs)) for start in range(0, runs, size)]
        events = gillespie.make_events(self.trial.setting, self.origin.scale, self.trial.until)
        if self.infected < 0:
            events.infections[:] = 0
        with progress_bar(runs, "run", progress) as bar, ThreadPoolExecutor(workers) as threads:
            try:
                for done in threads.map(lambda share: self._do(events, share), shares):
                    bar.update(done)
            finally:
                self._stopping = True

    def _do(self, events: Events, share: range) -> int:
        events = events._replace(registers=events.registers.copy())
        state, bits = gillespie.make_run(len(self.origin.counts)), np.random.PCG64DXSM(self.chance.seed)
        random, first, totals = np.random.Generator(bits), bits.state, np.zeros(7)
        shortest_kept = -1.0
        for number in share:
            bits.state = first
            bits.advance(number * _JUMP % 2**128)
            gillespie.begin(state, self.origin.counts, self.infected, self._spacing)
            outcome, draws = gillespie.THIRSTY, 32
            while outcome == gillespie.THIRSTY and not self._stopping:
                outcome = gillespie.advance(events, state, random.standard_exponential(draws), random.random(draws))
                draws = min(4 * draws, 16_384)
            totals += state.clock
            lasted = float(state.clock[TIME])
            self.times[number] = lasted if outcome == gillespie.EXTINCT else np.inf
            if number < KEPT or lasted > shortest_kept or outcome == gillespie.UNDEFINED:
                path = np.vstack([state.samples[: int(state.clock[SAMPLES])], np.append(lasted, state.counts[:-1])])
                shortest_kept = self._keep(lasted, number, path, outcome)
        with self._lock:
            self.totals += totals
        return len(share)

    def _keep(self, lasted: float, number: int, path: Floats, outcome: int) -> float:
        """Returns how long a later run must last to be worth keeping."""
        with self._lock:
            self.undefined += outcome == gillespie.UNDEFINED
            ranked = sorted([*self.kept, (lasted, number, path)], key=lambda one: (one[1] >= KEPT, -one[0], one[1]))
            later = [one for one in ranked if one[1] >= KEPT][:KEPT]
            self.kept = [one for one in ranked if one[1] < KEPT] + later
            return float(np.nextafter(later[-1][0], -1.0)) if len(later) == KEPT else -1.0

    def doubts(self) -> Iterator[Doubt]:
        if self.undefined:
            yield kinds.RUNS_UNDEFINED.over({}, count=self.undefined)
        if count := int(self.totals[BACKWARDS]):
            yield kinds.NEGATIVE_EVENTS.over({}, count=count)
        if count := int(self.totals[BLOCKED]):
            yield kinds.BLOCKED_EVENTS.over({}, count=count)
