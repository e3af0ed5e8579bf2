"""Are the stable cycles that plain integration finds in the diagram? Usage: python benchmarks/drawn_cycles.py

Models are drawn from each family until so many oscillate. Each is integrated from random starts at random values of its
parameter, by a method that shares no code with the engine. The diagram is traced without knowing those values. Every
fourth is traced again with them as `at`, to compare the periods exactly, and to integrate from each stable cycle.

Options: the number of models from each family, the first seed, and the names of families.
"""

import math
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from oscillating_models import FAMILIES, Drawn, Floats

import continuation
from continuation.results.doubts.doubt import Concern
from continuation.results.doubts.lists import kind_of

VALUES, STARTS = 8, 4  # for each model, and for each value
TOLERANCE, MOST_STEPS, MOST_TROUGHS = 1e-10, 300_000, 3000
EXTINCT = -250.0  # the logarithm at which a state is held, and counts as gone
SETTLED, MOST_TURNS = 1e-7, 16  # the change in any logarithm from one period to the next; the troughs in a period
AT_REST = 1e-7  # a course has stopped once no logarithm grows faster
LEAST_SWING = 1e-3  # of a logarithm; less is an equilibrium
BETWEEN_ROWS = 0.01  # how far a cycle's period and trough may be outside those of the rows beside it

# Dormand and Prince's pair of orders five and four.
STAGES = np.zeros((6, 6))
STAGES[np.tril_indices(6)] = [
    *(1 / 5, 3 / 40, 9 / 40, 44 / 45, -56 / 15, 32 / 9, 19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    *(9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    *(35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
]
ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])


class Seen(NamedTuple):
    value: float
    period: float
    trough: float  # of the first state


@njit
def step_from(rates: Any, parameters: Floats, logs: Floats, step: float, slopes: Floats) -> tuple[Floats, float]:
    """The first row of `slopes` is that at the start, and the last becomes that at the end."""
    for stage in range(6):
        trial = logs.copy()
        for earlier in range(stage + 1):
            for k in range(len(trial)):
                trial[k] += step * STAGES[stage, earlier] * slopes[earlier, k]
        states = np.exp(np.maximum(trial, 2 * EXTINCT))
        slopes[stage + 1] = rates(states, parameters) / states
    return trial, np.abs(step * ERROR @ slopes).max() / TOLERANCE


@njit
def troughs_from(rates: Any, parameters: Floats, start: Floats) -> Floats:
    """At each trough of the first state: the logarithms of all, the time, and the swing since the last trough."""
    logs, slopes, troughs = np.log(start), np.zeros((7, len(start))), np.zeros((MOST_TROUGHS, len(start) + 2))
    slopes[0] = rates(start, parameters) / start
    count, now, step, highest, still = 0, 0.0, 1e-6, logs[0], 0
    for _ in range(MOST_STEPS):
        trial, error = step_from(rates, parameters, logs, step, slopes)
        if error <= 1:
            if slopes[0, 0] < 0 <= slopes[6, 0]:
                spare, low, high = slopes.copy(), 0.0, step
                for _ in range(40):
                    bottom = step_from(rates, parameters, logs, (low + high) / 2, spare)[0]
                    low, high = ((low + high) / 2, high) if spare[6, 0] < 0 else (low, (low + high) / 2)
                troughs[count, :-2], troughs[count, -2], troughs[count, -1] = bottom, now + low, highest - bottom[0]
                count, highest = count + 1, bottom[0]
                still = still + 1 if troughs[count - 1, -1] < LEAST_SWING / 10 else 0
                if count == MOST_TROUGHS or still > MOST_TURNS or (count % 50 == 0 and turns_in(troughs[:count])):
                    break
            logs, now, slopes[0], highest = trial, now + step, slopes[6], max(highest, trial[0])
        step *= min(max(0.9 * error**-0.2, 0.2), 5.0) if error > 0 else 0.2 if math.isnan(error) else 5.0
        if now > 1e9 or max(abs(slopes[0, 0]), slopes[0].max()) < AT_REST:
            break
    return troughs[:count]


@njit
def turns_in(troughs: Floats) -> int:
    """How many troughs a period has, if the last ones repeat; else zero. States that are gone do not count."""
    for turns in range(1, min(MOST_TURNS, (len(troughs) - 1) // 2) + 1):
        alive = np.flatnonzero(troughs[-1, :-2] > EXTINCT)
        change = np.abs(troughs[-1, alive] - troughs[-1 - turns, alive]).max()
        if change < 1e3 * SETTLED:  # if it is not settled yet, a longer period must not be taken for it
            is_dying = (troughs[-1, :-2] <= troughs[-1 - turns, :-2] + SETTLED).all()
            return turns if change < SETTLED and is_dying and troughs[-turns:, -1].max() > LEAST_SWING else 0
    return 0


def cycle_from(drawn: Drawn, value: float, start: Floats) -> Seen | None:
    parameters = np.array([value, *list(drawn.definition["parameters"].values())[1:]])
    troughs = troughs_from(drawn.rates, parameters, start)
    if not (turns := turns_in(troughs)):
        return None
    return Seen(value, troughs[-1, -2] - troughs[-1 - turns, -2], math.exp(troughs[-turns:, 0].min()))


def random_start(drawn: Drawn, random: np.random.Generator) -> Floats:
    initial = np.array(list(drawn.definition["states"].values()), dtype=float)
    infected = np.isin(list(drawn.definition["states"]), drawn.definition.get("infected", []))
    start = np.exp(random.uniform(-2, 1, len(initial)) - infected * random.uniform(0, 8))
    return start * (initial if drawn.total is None else drawn.total / start.sum())


def cycles_seen(drawn: Drawn, random: np.random.Generator) -> list[Seen]:
    found = list[Seen]()
    for value in random.uniform(*drawn.span, VALUES).tolist():
        for _ in range(STARTS):
            seen = cycle_from(drawn, value, random_start(drawn, random))
            if seen and not any(np.allclose(seen, other, rtol=1e-4, atol=0) for other in found):
                found.append(seen)
    return found


def is_drawn(diagram: continuation.Diagram, seen: Seen) -> bool:
    """Whether it lies between two rows of a stable stretch of a branch."""
    for branch in diagram.cycles or ():
        offsets = branch.parameters[:, 0] - seen.value
        for row in np.flatnonzero((offsets[:-1] * offsets[1:] <= 0) & (branch.stable[:-1] | branch.stable[1:])):
            pairs = ((seen.period, branch.period[row : row + 2]), (seen.trough, branch.minimum[row : row + 2, 0]))
            if all(pair.min() * (1 - BETWEEN_ROWS) < own < pair.max() * (1 + BETWEEN_ROWS) for own, pair in pairs):
                return True
    return False


def check(job: tuple[int, int]) -> tuple[Counter[str], float, float]:
    """For the first model from a seed that oscillates: the counts, the seconds, and the largest error of a period."""
    family, random = FAMILIES[job[0]], np.random.default_rng(job)
    while not (found := cycles_seen(drawn := family(random), random)):
        pass
    model, name = continuation.Model(**drawn.definition), next(iter(drawn.definition["parameters"]))
    began = time.perf_counter()
    diagram = continuation.trace(model, {name: drawn.span}, cycles=True)
    seconds, error, faults = time.perf_counter() - began, 0.0, []
    doubts = [doubt for doubt in diagram.doubts if kind_of(doubt).concern & Concern.CYCLES]
    counts = Counter(models=1, cycles=len(found), quiet=int(not doubts))
    for seen in found:
        covered = any(doubt.overlaps(name, (seen.value, seen.value)) for doubt in doubts)
        counts[outcome := "drawn" if is_drawn(diagram, seen) else "doubted" if covered else "missed"] += 1
        if outcome != "drawn":
            faults.append(f"{outcome}: {seen}")
    counts["complete"] = int(counts["drawn"] == len(found))
    if job[1] % 4 == 0:
        exact = continuation.trace(model, {name: drawn.span}, cycles=True, at={name: [seen.value for seen in found]})
        for point in exact.points:
            if point.type == "AT" and "period" in point.details and point.stable:
                start = np.maximum(list(point.state.values()), 1e-30)
                if seen := cycle_from(drawn, point.parameters[name], start * np.exp(1e-4 * np.cos(range(len(start))))):
                    error = max(error, abs(point.period / seen.period - 1))
                else:
                    faults.append(
                        f"integration did not settle from {point.label}, multiplier {abs(point.multipliers[1]):.4f}"
                    )
                counts["confirmed" if seen else "unconfirmed"] += 1
    if faults or doubts or error > 1e-5 or seconds > 10:
        codes = sorted({doubt.code for doubt in doubts})
        print(f"  {family.__name__} {job[1]}: {seconds:.1f} s, error {error:.0e}", *codes, *faults, flush=True)
    return counts, seconds, error


def main() -> None:
    count, first = (int(sys.argv[k]) if len(sys.argv) > k else default for k, default in ((1, 40), (2, 0)))
    with ProcessPoolExecutor() as pool:
        for number, family in enumerate(FAMILIES):
            if family.__name__ in sys.argv[3:] or not sys.argv[3:]:
                counts, seconds, errors = zip(
                    *pool.map(check, [(number, first + k) for k in range(count)]), strict=True
                )
                total = ", ".join(f"{key} {value}" for key, value in sum(counts, Counter()).items())
                times = f"median {np.median(seconds):.1f} s, longest {max(seconds):.1f} s"
                print(f"{family.__name__}: {total}; {times}; periods within {max(errors):.0e}", flush=True)


if __name__ == "__main__":
    main()
