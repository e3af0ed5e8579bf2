"""The audit of a diagram's attractors: time courses from spread-out starts must settle on something in it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from itertools import groupby

import numpy as np

from continuation.analysis.cycles.course_fates import CHAOS_E_FOLDS, Fates, run_to_fates
from continuation.analysis.cycles.cycle_explorer import CycleExplorer
from continuation.analysis.cycles.cycle_results import CycleAssembler
from continuation.analysis.diagram.findings import Findings
from continuation.analysis.diagram.special_points import solutions_at
from continuation.common.arrays import Floats
from continuation.common.errors import listing
from continuation.curves.cycles.courses.eight_courses import Divergence
from continuation.curves.cycles.courses.spread_starts import spread_starts
from continuation.curves.equilibria.coordinates import restrict
from continuation.curves.equilibria.equilibrium import make_equilibria
from continuation.curves.equilibria.search import roots_near
from continuation.curves.points.linearisation import Linearisation
from continuation.results.diagram import Diagram, regimes
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt
from continuation.results.regimes import Regime
from continuation.results.set_apart import is_negative

GRID = 12  # evenly spaced values of the parameter, besides one in each regime and those that were chosen
_NEAR_ZERO = (0.004, 0.02)  # further shares of a range that begins at zero, or nearly so
_OFF_CENTRE = 0.5358983848622454  # where in a cell or a regime to integrate: near its middle, but at no round value
# Of the range: a narrower regime is passed over; or, if nothing is stable there, is a gap between the ends of branches.
NARROW, SLIVER = 2e-3, 1e-5
_FURTHER_ROUNDS = 2  # each looks into the regimes that the last has brought to light
_MOST_REGIMES = 10  # the widest, at a time
MOST_STATES = 100  # a larger model is integrated only where nothing is known to be stable
_NEUTRAL = 1e-8  # of the largest eigenvalue: an equilibrium whose rightmost is nearer zero is one of a continuum
_CHAOS, _NO_CHAOS = "which means chaos, lasting or transient", "too small to tell from zero, as on a torus"


def meaning_of(divergence: Divergence) -> str:
    """Of a Lyapunov exponent, in words."""
    return _CHAOS if divergence.e_folds > CHAOS_E_FOLDS else _NO_CHAOS


class AttractorAudit(ABC):
    narrow = NARROW

    def __init__(self, explorer: CycleExplorer) -> None:
        self.explorer, self.problem = explorer, explorer.problem
        self.fates: list[Fates] = []

    def run(self, assembler: CycleAssembler, report: Callable[[int, str], None]) -> Diagram:
        """Returns the diagram, with all that the courses have led to."""
        (name,), values = self.problem.setting.ranges, self.first_values()
        whole, known = assembler.diagram, -1
        for _ in range(1 + _FURTHER_ROUNDS):
            for value in values:
                report(0, f"time courses at {name} = {value:.4g}")
                self.check(value)
            if len(self.explorer.curves) > known:
                whole, known = assembler.with_cycles(self.explorer), len(self.explorer.curves)
            values = self.further_values(regimes(whole))
        return whole

    def first_values(self) -> list[float]:
        low, high = self.problem.low, self.problem.high
        if self.problem.size > MOST_STATES:
            return []
        shares = [(cell + _OFF_CENTRE) / GRID for cell in range(GRID)]
        if 0 <= low < _NEAR_ZERO[-1] * high:
            shares += _NEAR_ZERO
        return [low + share * (high - low) for share in shares] + self.explorer.chosen.tolist()

    def further_values(self, found: list[Regime]) -> list[float]:
        """One in each regime that has had none."""
        width, values = self.problem.high - self.problem.low, []
        for regime in sorted(found, key=lambda regime: regime.low - regime.high):
            matters = regime.high - regime.low > width * (self.narrow if regime.attractors else SLIVER)
            if regime.attractors and self.problem.size > MOST_STATES:
                continue
            if matters and not any(regime.low < fates.value < regime.high for fates in self.fates):
                values.append(regime.low + _OFF_CENTRE * (regime.high - regime.low))
        return values[:_MOST_REGIMES]

    @abstractmethod
    def check(self, value: float) -> None:
        """Run the courses at a value, and add their `fates`. The branches of any new cycles are followed."""

    def doubts(self) -> Iterator[Doubt]:
        """Each reaches to the nearest values at which all courses were accounted for."""
        (name,), ordered = self.problem.setting.ranges, sorted(self.fates, key=lambda fates: fates.value)
        edges = [self.problem.low, *(fates.value for fates in ordered), self.problem.high]
        for (is_irregular, is_lost), group in groupby(
            enumerate(ordered), key=lambda pair: (pair[1].irregular is not None, pair[1].lost_period is not None)
        ):
            places, run = zip(*group, strict=True)
            stretch = {name: (edges[places[0]], edges[places[-1] + 2])}
            values = f"{name} = {listing([f'{fates.value:.4g}' for fates in run], 4)}"
            if is_irregular:
                strongest = max(run, key=lambda fates: fates.irregular.e_folds)
                exponent, meaning = strongest.irregular.exponent, meaning_of(strongest.irregular)
                where = f" at {name} = {strongest.value:.4g}" if len(run) > 1 else ""
                yield kinds.IRREGULAR.over(stretch, place=values, exponent=f"{exponent:.2g}{where}", meaning=meaning)
            if is_lost:
                yield kinds.CYCLE_NOT_FOLLOWED.over(stretch, place=values, period=run[0].lost_period)

    def notes(self) -> Iterator[str]:
        (name,) = self.problem.setting.ranges
        if self.problem.size > MOST_STATES:
            yield (
                f"With more than {MOST_STATES} states, time courses are run only where nothing is known to be stable. "
                "So cycles that no Hopf point leads to may be missing elsewhere."
            )
        slow = sorted(fates.value for fates in self.fates if 2 * fates.unsettled > fates.courses)
        if slow:
            values = listing([f"{value:.4g}" for value in slow], 4)
            yield f"At {name} = {values}, most of the time courses that check the cycles were too slow to settle."


class CycleAudit(AttractorAudit):
    """Of a model without time in it."""

    def __init__(self, explorer: CycleExplorer, equilibria: Findings) -> None:
        super().__init__(explorer)
        self.equilibria = equilibria

    def check(self, value: float) -> None:
        problem = self.problem
        solutions = [
            found for found in solutions_at(self.equilibria, value) if not is_negative(problem.setting, found.point)
        ]
        equilibria = [(found.point[:-1], found.details["stable"]) for found in solutions]
        starts = list(spread_starts(problem, equilibria, np.random.default_rng(len(self.fates))))
        self.fates.append(run_to_fates(self.explorer, value, equilibria, starts))

    def missed_equilibria(self) -> Floats:
        """Stable ones at which courses came to rest, and that are on no branch: all states, then the parameter."""
        problem, missed = self.problem, []
        for fates in self.fates:
            for face, states in fates.resting:
                if face.inhabitable and not face.totals.extra:
                    curve = make_equilibria(problem, face)
                    guess = restrict(curve.layout, np.append(states, fates.value)[None])
                    for point in roots_near(problem, face, curve, guess):
                        values = Linearisation(problem, face, point).eigenvalues()
                        if values[0].real < -_NEUTRAL * np.nanmax(np.abs(values)):
                            missed.append(point)
        return np.reshape(missed, (-1, problem.size + 1))
