"""The audit of a periodic model's attractors. Its time courses are also what finds the detached subharmonics."""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from continuation.analysis.cycles.cycle_audit import NARROW, AttractorAudit
from continuation.analysis.seasons.known_orbits import known_at
from continuation.analysis.seasons.seasonal_explorer import SeasonalExplorer
from continuation.analysis.seasons.seasonal_fates import run_to_fates
from continuation.common.threads import cached_property
from continuation.curves.cycles.courses.spread_starts import CourseStart, spread_starts
from continuation.numerics.jit.stacks import STACKED
from continuation.results.set_apart import is_negative

# The longer a subharmonic, the deeper its trough. So further courses start with the infected lower, by from the
# first to the second of these e-folds. There are at least so many, and as many more as fill the last batch.
_TROUGHS, _FEWEST_TROUGHS = (4.0, 32.0), 5
# A subharmonic of k periods lives where the natural frequency is a little over 1/k. So between two values, that may
# change by only so many turns in a period, with so many further values at most. A smaller multiplier has no resonances.
_BETWEEN_RESONANCES, _MOST_FOR_RESONANCES, _WEAKLY_DAMPED = 0.04, 12, 0.3
_NEAR_AN_END = 0.007  # of the range


class SeasonalAudit(AttractorAudit):
    explorer: SeasonalExplorer
    narrow = 0.01  # each subharmonic and each of its doublings opens a regime, so there are many

    def first_values(self) -> list[float]:
        return self._first_values

    @cached_property
    def _first_values(self) -> list[float]:
        """The usual ones; one near each end; and the middles of gaps across which the natural frequency changes."""
        if not (values := super().first_values()):
            return []
        low, high = self.problem.low, self.problem.high
        ends = low + _NEAR_AN_END * (high - low), high - _NEAR_AN_END * (high - low)
        values += [end for end in ends if not min(values) <= end <= max(values)]
        for _ in range(_MOST_FOR_RESONANCES):
            ordered = sorted(values)
            changes = np.abs(np.diff([self._turns_in_a_period(value) for value in ordered]))
            changes[np.diff(ordered) < NARROW * (high - low)] = 0.0
            if changes[k := int(changes.argmax())] < _BETWEEN_RESONANCES:
                break
            values.append((ordered[k] + ordered[k + 1]) / 2)
        return values

    def _turns_in_a_period(self, value: float) -> float:
        """Those that a perturbation makes round the annual solutions, up to a half."""
        annual = [orbit.nearest for orbit in known_at(self.explorer.curves, value) if orbit.before.orbit.multiple == 1]
        turning = [z for cycle in annual for z in cycle.multipliers.tolist() if abs(z) > _WEAKLY_DAMPED]
        return max((abs(cmath.phase(z)) / math.tau for z in turning), default=0.0)

    def check(self, value: float) -> None:
        starts = list(self.starts(value, np.random.default_rng(len(self.fates))))
        # The further values lie in the windows of known subharmonics, close together. No guesses are made there.
        self.fates.append(run_to_fates(self.explorer, value, starts, with_guesses=value in self.first_values()))

    def starts(self, value: float, random: np.random.Generator) -> Iterator[CourseStart]:
        """They are spread round the solutions that have the period of the forcing."""
        problem, known = self.problem, known_at(self.explorer.curves, value)
        annual = [(orbit.samples[0], orbit.is_stable) for orbit in known if orbit.before.orbit.multiple == 1]
        annual = [one for one in annual if not is_negative(problem.setting, one[0])]
        spread = list(spread_starts(problem, annual, random))
        yield from spread
        endemic = [states for states, _ in annual if problem.setting.infected and states.all()]
        count = _FEWEST_TROUGHS + -(_FEWEST_TROUGHS + sum(start.face is problem.whole for start in spread)) % STACKED
        for k, depth in enumerate(np.geomspace(*_TROUGHS, count).tolist() if endemic else ()):
            change = (random.uniform(-1, 1) - depth) * (~problem.uninfected & problem.keeps_sign)
            yield CourseStart(problem.whole, endemic[k % len(endemic)], change)
