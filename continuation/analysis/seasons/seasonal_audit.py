"""The audit of a periodic model's attractors. Its time courses are also what finds the detached subharmonics."""

from collections.abc import Iterator

import numpy as np

from continuation.analysis.cycles.cycle_audit import AttractorAudit
from continuation.analysis.seasons.known_orbits import known_at
from continuation.analysis.seasons.seasonal_explorer import SeasonalExplorer
from continuation.analysis.seasons.seasonal_fates import run_to_fates
from continuation.curves.cycles.courses.spread_starts import CourseStart, spread_starts
from continuation.results.set_apart import is_negative

# The longer a subharmonic, the deeper its trough. So further courses start with the infected lower by so many e-folds.
_TROUGHS = (3.0, 6.0, 8.0, 13.0, 16.0, 20.0, 25.0, 32.0)


class SeasonalAudit(AttractorAudit):
    explorer: SeasonalExplorer

    def check(self, value: float) -> None:
        starts = list(self.starts(value, np.random.default_rng(len(self.fates))))
        self.fates.append(run_to_fates(self.explorer, value, starts))

    def starts(self, value: float, random: np.random.Generator) -> Iterator[CourseStart]:
        """They are spread round the solutions that have the period of the forcing."""
        problem, known = self.problem, known_at(self.explorer.curves, value)
        annual = [(orbit.samples[0], orbit.is_stable) for orbit in known if orbit.before.orbit.multiple == 1]
        annual = [one for one in annual if not is_negative(problem.setting, one[0])]
        yield from spread_starts(problem, annual, random)
        endemic = [states for states, _ in annual if problem.setting.infected and states.all()]
        for k, depth in enumerate(_TROUGHS if endemic else ()):
            change = (random.uniform(-1, 1) - depth) * (~problem.uninfected & problem.keeps_sign)
            yield CourseStart(problem.whole, endemic[k % len(endemic)], change)
