"""Finding every branch of cycles once: from Hopf points, from period doublings, and from unstable equilibria."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from continuation.analysis.cycles.cycle_events import CyclePath, doubt_at, doubts_of, label_of
from continuation.analysis.pipeline import Explorer
from continuation.common.arrays import Floats
from continuation.curves.cycles.attracting import attracting_cycles
from continuation.curves.cycles.cycle import SAME_EXTREMES, Cycle
from continuation.curves.cycles.cycle_curve import CycleOptions
from continuation.curves.cycles.cycle_starts import CycleStart, HopfCycles, doubled_starts, halved_start
from continuation.curves.cycles.ends import CLOSED, HALVED, NEAR_END, NEGLIGIBLE, CycleEnd, EndDetector
from continuation.curves.cycles.tracer import CycleTracer
from continuation.curves.cycles.transform import StateTransform
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt
from continuation.results.set_apart import is_negative

MAX_BRANCHES = 60  # with so many, no further period doubling is followed
_NEAR_PERIOD = 1e-3  # relative, between a cycle and the branch that it lies on


class PeriodDoubling(NamedTuple):
    path: CyclePath
    cycle: Cycle


CycleSeed = HopfCycles | PeriodDoubling | CycleTracer  # a walk stands at a stable cycle that integration has found


class CycleExplorer(Explorer[CycleSeed, CyclePath]):
    intervals: int | None = None  # a fixed size for every mesh, by which the method's order and speed are measured

    def __init__(
        self, problem: Problem, hopfs: Sequence[HopfCycles], folds: Sequence[Floats], chosen: Floats, depth: int
    ) -> None:
        """`chosen` are the values of `--at`, and `depth` is how many period doublings to follow in a row."""
        super().__init__(problem)
        self.hopfs, self.folds, self.chosen, self.depth = hopfs, folds, chosen, depth
        self._not_followed: list[Doubt] = []

    def seeds_from(self, equilibria: Iterable[Floats]) -> Iterator[CycleTracer]:
        """The stable cycles that unstable equilibria (all states, then the parameter) lead to."""
        for point in equilibria:
            for start in attracting_cycles(self.problem, point):
                walk = self._corrected([start], home=point[-1])
                if walk is not None and not walk.cycles[0].unstable:  # chaos passes close to unstable cycles too
                    yield walk

    def is_known(self, seed: CycleSeed) -> bool:
        if isinstance(seed, HopfCycles):
            return any(end.hopf is seed for path in self.curves for end in path.ends)
        if isinstance(seed, PeriodDoubling):
            return any(path.ends_at is seed.cycle for path in self.curves)
        return any(_passes_through(path, seed.cycles[0]) for path in self.curves)

    def is_full(self) -> bool:
        """Never. Only period doublings can multiply the branches, and `_follow_doubled` limits those."""
        return False

    def follow(self, seed: CycleSeed) -> CyclePath | None:
        if isinstance(seed, HopfCycles):
            return self._follow_from_hopf(seed)
        if isinstance(seed, PeriodDoubling):
            return self._follow_doubled(*seed)
        return self._follow_both_ways(seed)

    def record_events(self, curve: CyclePath) -> None:
        curve.labels = {cycle: label_of(curve.cycles, k) for k, cycle in enumerate(curve.cycles) if cycle.critical}

    def switch(self, curve: CyclePath) -> Iterator[PeriodDoubling]:
        """Each period doubling. A doubled branch that is found to end at one is joined to it, which makes it known."""
        for cycle, label in curve.labels.items():
            if label == "PD":
                if arriving := next((path for path in self.curves if self._arrives_at(path, cycle)), None):
                    arriving.ends_at = cycle
                yield PeriodDoubling(curve, cycle)

    def audit(self) -> Iterator[Doubt]:
        """The branches that were not followed are reported first."""
        yield from sorted(super().audit(), key=lambda doubt: doubt not in self._not_followed)

    def audit_curve(self, curve: CyclePath) -> Iterable[Doubt]:
        return [] if curve.is_negative(self.problem) else doubts_of(self.problem, curve)

    def audit_whole(self) -> list[Doubt]:
        return self._not_followed

    def _follow_from_hopf(self, hopf: HopfCycles) -> CyclePath | None:
        if hopf.leaves_the_range:
            return None
        if walk := self._corrected(hopf.starts(self.chosen)):
            return CyclePath(hopf.face, walk.cycles, (CycleEnd("Hopf point", hopf.point, hopf), self._to_end(walk)))
        if not is_negative(self.problem.setting, hopf.point):
            self._not_followed.append(kinds.NO_CYCLE.at(self.problem.setting, hopf.point))
        return None

    def _follow_doubled(self, parent: CyclePath, cycle: Cycle) -> CyclePath | None:
        face, ancestors = parent.face, (*parent.ancestors, parent)
        if len(ancestors) > self.depth or len(self.curves) >= MAX_BRANCHES:
            doubt = doubt_at(self.problem, kinds.CASCADE, cycle, count=len(parent.ancestors))
        elif walk := self._corrected(doubled_starts(face, cycle, self._options(face, cycle.transform))):
            return CyclePath(face, walk.cycles, (CycleEnd(HALVED), self._to_end(walk)), ancestors, born_at=cycle)
        else:
            doubt = doubt_at(self.problem, kinds.NO_DOUBLED_CYCLE, cycle)
        if not any(path.is_negative(self.problem) for path in ancestors):
            self._not_followed.append(doubt)
        return None

    def _follow_both_ways(self, ahead: CycleTracer) -> CyclePath | None:
        face, behind = ahead.start.face, ahead.reversed()
        first = last = self._to_end(ahead)
        cycles = ahead.cycles
        if last.name not in (CLOSED, HALVED):
            first = self._to_end(behind)
            cycles = [*behind.cycles[:0:-1], *cycles]
        if HALVED in (first.name, last.name):  # these cycles are doubled ones: start again from their parents
            start = halved_start(face, cycles[-1] if last.name == HALVED else behind.cycles[-1])
            if parents := self._corrected([start], home=start.point[-1]):
                return None if self.is_known(parents) else self._follow_both_ways(parents)
        if len(cycles) == 1 and last.name == "state bound":  # integration has led out of bounds
            return None
        return CyclePath(face, cycles, (first, last))

    def _corrected(self, starts: Iterable[CycleStart], home: float | None = None) -> CycleTracer | None:
        """A walk from the first start that converges. At the parameter's value `home`, its branch may close."""
        chosen = self.chosen if home is None else np.append(self.chosen, home)
        for start in starts:
            options = self._options(start.face, start.transform)._replace(chosen=chosen, doubled=start.doubled)
            walk = CycleTracer(start, options, self.intervals)
            if walk.correct_start():
                return walk
        return None

    def _options(self, face: Face, transform: StateTransform) -> CycleOptions:
        problem, absent = self.problem, np.flatnonzero(~face.present)
        bounds = np.vstack([problem.setting.bounds, problem.sizes])
        keeps_sign = np.isin(np.arange(problem.size), [*absent, *transform.free[transform.logarithmic]])
        bounds[0, keeps_sign & (bounds[0] == 0)], bounds[1, keeps_sign & (bounds[1] == 0)] = -np.inf, np.inf
        # A state that a total stands in for is known only to the rounding error of that total.
        bounds[:2, face.laws.pivots] += np.array([[-NEGLIGIBLE], [NEGLIGIBLE]]) * problem.sizes[face.laws.pivots]
        if not np.isfinite(bounds[:2]).any():
            bounds = np.zeros((3, 0))
        return CycleOptions(problem.low, problem.high, chosen=self.chosen, bounds=bounds, absent=absent, doubled=False)

    def _to_end(self, walk: CycleTracer) -> CycleEnd:
        return walk.go(EndDetector(self.problem, self.hopfs, self.folds, self.chosen))

    def _arrives_at(self, path: CyclePath, doubling: Cycle) -> bool:
        """Whether a doubled branch, whose last end is not yet joined to any, ends at this period doubling."""
        last = path.cycles[-1]
        near = abs(last.parameter - doubling.parameter) < NEAR_END * (self.problem.high - self.problem.low)
        near &= abs(last.period / (2 * doubling.period) - 1) < _NEAR_PERIOD
        return near and path.ends[1].name == HALVED and path.ends_at is None


def _passes_through(path: CyclePath, cycle: Cycle) -> bool:
    """Whether a cycle's period and extremes lie between those of two neighbours on a branch, or match an end's."""
    own = np.append(cycle.period, cycle.extremes)
    by_state = SAME_EXTREMES * np.ptp(cycle.states, axis=0) + NEGLIGIBLE * np.abs(cycle.states[0])
    slack = np.concatenate([[_NEAR_PERIOD * cycle.period], by_state, by_state])
    gaps = np.array([other.parameter for other in path.cycles]) - cycle.parameter
    for k in np.flatnonzero(gaps[:-1] * gaps[1:] <= 0).tolist():
        a, b = (np.append(other.period, other.extremes) for other in path.cycles[k : k + 2])
        if (np.abs(own - (a + b) / 2) <= np.abs(b - a) + slack).all():
            return True
    return cycle.is_same(path.cycles[0]) or cycle.is_same(path.cycles[-1])
