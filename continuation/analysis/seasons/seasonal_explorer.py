"""Finding every branch of a periodic model's solutions once. It differs from finding limit cycles in its seeds."""

import numpy as np

from continuation.analysis.cycles.cycle_doubts import doubt_at
from continuation.analysis.cycles.cycle_events import CyclePath
from continuation.analysis.cycles.cycle_explorer import (
    CycleCrossing,
    CycleExplorer,
    CycleInvasion,
    CycleScope,
    CycleSeed,
    PeriodDoubling,
)
from continuation.analysis.cycles.junctions import lies_on
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.ends import STATES_VANISH, CycleEnd, Landmarks
from continuation.curves.cycles.tracer import CycleTracer
from continuation.curves.faces.problem import Problem
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import DoubtKind

# Chaos holds endlessly many subharmonics, each of them stable in some narrow window. So one that no time course has
# settled on is kept only if it is stable over this share of the range; and the search ends once so many were not.
_WORTH_KEEPING, _MOST_PASSED_OVER = 2e-3, 8
_ALWAYS_FOLLOWED = 4  # periods: a longer cycle that a course settles on is followed only while there is work to spare
_AT_THE_EDGE = 1e-6  # of the range


class SeasonalExplorer(CycleExplorer):
    def __init__(self, problem: Problem, scope: CycleScope) -> None:
        super().__init__(problem, Landmarks(), scope)
        self._on_trial: CycleTracer | None = None
        self._passed_over: list[CyclePath] = []

    @property
    def takes_guesses(self) -> bool:
        return len(self._passed_over) < _MOST_PASSED_OVER and not self.is_spent

    def start_from(self, rough: CycleStart) -> bool:
        """Follow the branch of a solution that is near this one, unless it is known. Says whether there is one."""
        if rough.multiple > 1:  # most such guesses lead nowhere, or to a known branch, and this shows either soonest
            trial = CycleTracer(self.problem, rough, self._options(rough))
            if not trial.approach():
                return False
            rough = trial.start
            if any(lies_on(path, rough) for path in self.curves):
                return True
        if (walk := self.least_walk(rough)) is None:
            return False
        if walk.cycles[0].orbit.multiple > 1 and not walk.cycles[0].is_stable_within_face:
            self._on_trial = walk
        self.explore([walk])
        return True

    def take_in(self, rough: CycleStart, is_steady: bool = False) -> bool:
        if not self.is_spent or rough.multiple <= _ALWAYS_FOLLOWED:
            return super().take_in(rough, is_steady)
        if (walk := self.least_walk(rough)) is None or not (is_steady or walk.cycles[0].is_stable_within_face):
            return False
        if not self.is_known(walk):
            self._not_followed.append(doubt_at(self.problem, kinds.SUBHARMONIC_NOT_FOLLOWED, walk.cycles[0]))
        return True

    def is_known(self, seed: CycleSeed) -> bool:
        if seed is self._on_trial and any(lies_on(path, seed.cycles[0].orbit) for path in self._passed_over):
            return True
        return super().is_known(seed)

    def follow(self, seed: CycleSeed) -> CyclePath | None:
        path = super().follow(seed)
        if seed is self._on_trial and path is not None and not self._is_worth_keeping(path):
            self._passed_over.append(path)
            return None
        return path

    def record_events(self, curve: CyclePath) -> None:
        """A short piece that stalled gives way to a whole branch through it."""
        super().record_events(curve)
        self.curves[:-1] = [path for path in self.curves[:-1] if not _is_a_stalled_piece_of(curve, path)]

    def _is_worth_keeping(self, path: CyclePath) -> bool:
        steps = np.abs(np.diff([cycle.parameter for cycle in path.cycles]))
        stable = np.array([cycle.is_stable_within_face and not cycle.critical for cycle in path.cycles])
        width = steps[stable[:-1] | stable[1:]].sum()
        return path.cycles[0].orbit.multiple == 1 or width > _WORTH_KEEPING * (self.problem.high - self.problem.low)

    def _reason_not_to_switch(self, seed: PeriodDoubling | CycleCrossing | CycleInvasion) -> DoubtKind | None:
        """A subharmonic is long already, so its doubles may be only twice as long as those of the annual solution."""
        if isinstance(seed, PeriodDoubling) and seed.cycle.orbit.multiple > 2**self.depth:
            return kinds.LONG_CASCADE
        return super()._reason_not_to_switch(seed)

    def _to_end(self, walk: CycleTracer) -> CycleEnd:
        """A branch stops just short of an end of the range at which a state or an arc of the calendar vanishes."""
        end, last = super()._to_end(walk), walk.cycles[-1]
        for edge in (self.problem.low, self.problem.high) if end.name in (STATES_VANISH, "end of range") else ():
            if abs(last.parameter - edge) < _AT_THE_EDGE * (self.problem.high - self.problem.low):
                last.orbit.point[-1] = edge
                return CycleEnd("end of range")
        return end


def _is_a_stalled_piece_of(whole: CyclePath, path: CyclePath) -> bool:
    has_stalled = any(end.name == "stalled" for end in path.ends) and not path.labels
    return has_stalled and all(lies_on(whole, cycle.orbit) for cycle in path.cycles)
