"""Are the R0 and the diagram of a periodic model right? Usage: python benchmarks/drawn_seasons.py

Models are drawn from each family, and checked by integrators that share no code with the engine:

- R0, and R0 = 1 at each threshold, against the monodromy matrix;
- the attractors that long integration finds at random values of the parameter, which the engine is not told;
- some solutions of each branch: whether they close, and whether their largest multiplier is right.

Options: the number of models from each family, the first seed, and the names of families.
"""

import math
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from drawn_cycles import ERROR, STAGES
from numba import njit
from scipy.optimize import brentq, fsolve
from seasonal_models import FAMILIES, Floats, Seasonal

import continuation
from continuation.results.doubts.doubt import Concern
from continuation.results.doubts.lists import kind_of

VALUES, STARTS, MOST_PERIODS, LONGEST = 6, 4, 1500, 16
EXTINCT = -250.0  # the logarithm at which a state is held, and counts as gone
FEW = 1e-60  # infected, for the linear part of the equations
SETTLED = 1e-6  # the change in any logarithm from one turn to the next
BETWEEN_ROWS = 0.02  # how far a solution's greatest sample may be outside those of the rows beside it
NUDGE, MOST_UNSTABLE = 1e-5, 30.0  # of a logarithm; a larger multiplier magnifies the integrator's error too much
NODES = STAGES.sum(axis=1)


@njit
def through(rates: Any, pulse: Any, p: Floats, ends: Floats, x: Floats, factor: float, tolerance: float) -> Floats:
    """The states after one period, by the method of Dormand and Prince with each one's error relative to itself."""
    x, slopes, step = pulse(x, p), np.zeros((7, len(x))), 1e-6 * ends[-1]
    for arc in range(len(ends) - 1):
        now, slopes[0] = ends[arc], rates(x, p, ends[arc], arc, factor)
        while now < ends[arc + 1]:
            taken = min(step, ends[arc + 1] - now)
            for stage in range(6):
                trial = x.copy()
                for earlier in range(stage + 1):
                    for k in range(len(x)):
                        trial[k] += taken * STAGES[stage, earlier] * slopes[earlier, k]
                slopes[stage + 1] = rates(trial, p, now + NODES[stage] * taken, arc, factor)
            error = (np.abs(taken * ERROR @ slopes) / (np.abs(x) + np.abs(trial) + 1e-300)).max() / tolerance
            if error <= 1 or taken < 1e-12 * ends[-1]:
                x, now, slopes[0] = trial, now + taken, slopes[6]
            step = taken * min(max(0.9 * (error + 1e-10) ** -0.2, 0.2), 5.0)
    return x


class Witness:
    """A drawn model at one value of its parameter."""

    def __init__(self, drawn: Seasonal, value: float) -> None:
        self.drawn, self.p = drawn, np.array(list((drawn.definition["parameters"] | {drawn.varied: value}).values()))
        self.initial = np.array(list(drawn.definition["states"].values()), dtype=float)
        self.infected = np.isin(list(drawn.definition["states"]), drawn.definition["infected"])
        self.ends = np.array(drawn.ends(self.p))

    def after(self, x: Floats, periods: int = 1, factor: float = 1.0, tolerance: float = 1e-12) -> Floats:
        for _ in range(periods):
            x = through(self.drawn.rates, self.drawn.pulse, self.p, self.ends, x, factor, tolerance)
        return x

    def r0(self, guess: float) -> float:
        healthy, moving = self.initial.copy(), self.initial > 0

        def gap(states: Floats) -> Floats:
            healthy[moving] = states
            return self.after(healthy)[moving] - states

        gap(fsolve(gap, self.initial[moving], xtol=1e-13, full_output=True)[0])

        def growth(r0: float) -> float:
            """The columns start with all infected states above zero, so that a relative error has a meaning."""
            starts = FEW * (np.eye(self.infected.sum()) + 0.1)
            ends = []
            for start in starts:
                healthy[self.infected] = start
                ends.append(self.after(healthy, factor=1 / r0)[self.infected])
            return math.log(np.abs(np.linalg.eigvals(np.linalg.solve(starts, ends))).max())

        return brentq(growth, guess / 1.05, guess * 1.05, rtol=1e-13)

    def attractor(self, x: Floats) -> Floats | None:
        """The infected at the start of each period, if they settle; those that are dying out are zero."""
        logs: list[Floats] = []
        while len(logs) < MOST_PERIODS:
            x = np.maximum(self.after(x, tolerance=1e-9), math.exp(EXTINCT))
            logs.append(np.log(x))
            alive = np.max(logs[-LONGEST:], axis=0) > EXTINCT / 2
            for periods in range(1, LONGEST + 1) if len(logs) % 50 == 0 else ():
                changes = logs[-1] - logs[-1 - periods]
                if np.abs(changes[alive]).max() < 1e3 * SETTLED:  # a longer period must not be taken for this one
                    if np.abs(changes[alive]).max() < SETTLED and changes.max() < SETTLED:
                        return (np.exp(logs[-periods:]) * alive)[:, self.infected]
                    break
        return None

    def largest_multiplier(self, samples: Floats) -> float:
        """By differences over each period. Absent states get a few members, whose growth is then their multiplier."""
        filled, product = np.where(samples > 0, samples, FEW), np.eye(samples.shape[1])
        for x, following in zip(filled, np.roll(filled, -1, axis=0), strict=True):
            changes = [
                self.after(x * np.exp(nudge)) - self.after(x * np.exp(-nudge)) for nudge in NUDGE * np.eye(len(x))
            ]
            product = product @ (changes / following / (2 * NUDGE))
        return np.abs(np.linalg.eigvals(product)).max()


class Seen(NamedTuple):
    value: float
    periods: int
    greatest: Floats  # sample of each infected state


def attractors_seen(drawn: Seasonal, random: np.random.Generator) -> list[Seen]:
    found: list[Seen] = []
    for value in random.uniform(*drawn.span, VALUES).tolist():
        witness, own = Witness(drawn, value), list[Seen]()
        size, count = witness.initial.max(), len(witness.initial)
        for _ in range(STARTS):
            start = witness.initial * random.uniform(0.05, 0.9, count) + size * np.exp(random.uniform(-12, -3, count))
            if (samples := witness.attractor(start)) is not None:
                seen = Seen(value, len(samples), samples.max(axis=0))
                if not any(np.allclose(seen.greatest, other.greatest, rtol=1e-3, atol=0) for other in own):
                    own.append(seen)
        found += own
    return found


def is_drawn(diagram: continuation.Diagram, infected: list[str], seen: Seen) -> bool:
    """Whether it lies between two rows of a stable stretch of a branch."""
    for branch in (one for one in diagram.cycles or () if one.multiple == seen.periods):
        offsets = branch.parameters[:, 0] - seen.value
        greatest = np.column_stack([branch.samples(name).max(axis=1) for name in infected])
        for row in np.flatnonzero((offsets[:-1] * offsets[1:] <= 0) & (branch.stable[:-1] | branch.stable[1:])):
            low, high = np.sort(greatest[row : row + 2], axis=0)
            if ((low * (1 - BETWEEN_ROWS) <= seen.greatest) & (seen.greatest <= high * (1 + BETWEEN_ROWS))).all():
                return True
    return False


def errors_of_rows(drawn: Seasonal, diagram: continuation.Diagram, random: np.random.Generator) -> Floats:
    """For two rows of each endemic branch: the relative gap after one period, and the largest multiplier's error."""
    errors = []
    for branch in (one for one in diagram.cycles or () if one.kind == "endemic"):
        largest = np.abs(branch.multipliers[:, 0])
        for row in random.permutation(np.flatnonzero(largest[1:-1] < MOST_UNSTABLE) + 1)[:2]:
            witness = Witness(drawn, branch.parameters[row, 0])
            samples = np.column_stack([branch.samples(name)[row] for name in drawn.definition["states"]])
            reached = np.roll([witness.after(x) for x in samples], 1, axis=0)
            runs_dry = np.isin(list(drawn.definition["states"]), drawn.run_dry)
            scales = np.where(runs_dry, branch.maximum[row], samples)
            gap = (np.abs(reached - samples)[samples != 0] / scales[samples != 0]).max()
            errors.append([gap, abs(witness.largest_multiplier(samples) - largest[row]) / max(largest[row], 1)])
    return np.reshape(errors, (-1, 2))


def check(job: tuple[int, int]) -> tuple[Counter[str], float, Floats]:
    """The counts, the seconds, and the largest errors: of R0, of a solution, and of a multiplier."""
    family, random = FAMILIES[job[0]], np.random.default_rng(job)
    drawn, faults = family(random), []
    model, name = continuation.Model(**drawn.definition), drawn.varied
    began = time.perf_counter()
    diagram = continuation.trace(model, {name: drawn.span})
    seconds, found = time.perf_counter() - began, attractors_seen(drawn, random)
    doubts = [doubt for doubt in diagram.doubts if kind_of(doubt).concern & (Concern.CYCLES | Concern.COMPLETENESS)]
    counts = Counter(models=1, attractors=len(found), quiet=int(not doubts))
    for seen in found:
        covered = any(doubt.overlaps(name, (seen.value, seen.value)) for doubt in doubts)
        outcome = (
            "drawn" if is_drawn(diagram, drawn.definition["infected"], seen) else "doubted" if covered else "missed"
        )
        counts[outcome] += 1
        faults += [] if outcome == "drawn" else [f"{outcome}: {seen}"]

    analysis = continuation.r0(model, vary={name: drawn.span})
    numbers = [(drawn.definition["parameters"][name], analysis.R0), *((one.value, 1.0) for one in analysis.thresholds)]
    thresholds = [point for point in diagram.points if "b" in point.details]
    numbers += [(point.parameters[name], 1.0) for point in thresholds]
    if sorted(str(one.direction) for one in analysis.thresholds) != sorted(point.direction for point in thresholds):
        faults.append("r0 and trace differ in their thresholds")
    of_r0 = max(abs(number / Witness(drawn, value).r0(number) - 1) for value, number in numbers)
    rows = errors_of_rows(drawn, diagram, random)
    counts.update(thresholds=len(thresholds), rows=len(rows))
    errors = np.array([of_r0, *rows.max(axis=0, initial=0.0)])
    if faults or doubts or (errors > [1e-8, 1e-6, 1e-4]).any() or seconds > 10:
        codes, shown = sorted({doubt.code for doubt in doubts}), " ".join(f"{error:.0e}" for error in errors)
        print(f"  {family.__name__} {job[1]}, {name}: {seconds:.1f} s, errors {shown}", *codes, *faults, flush=True)
    return counts, seconds, errors


def main() -> None:
    count, first = (int(sys.argv[k]) if len(sys.argv) > k else default for k, default in ((1, 30), (2, 0)))
    with ProcessPoolExecutor() as pool:
        for number, family in enumerate(FAMILIES):
            if family.__name__ in sys.argv[3:] or not sys.argv[3:]:
                jobs = [(number, first + k) for k in range(count)]
                counts, seconds, errors = zip(*pool.map(check, jobs), strict=True)
                total = ", ".join(f"{key} {value}" for key, value in sum(counts, Counter()).items())
                times = f"median {np.median(seconds):.1f} s, longest {max(seconds):.1f} s"
                worst = "R0 within {:.0e}, solutions {:.0e}, multipliers {:.0e}".format(*np.max(errors, axis=0))
                print(f"{family.__name__}: {total}; {times}; {worst}", flush=True)


if __name__ == "__main__":
    main()
