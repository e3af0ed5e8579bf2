"""Finding every branch of cycles once: from Hopf points, from the points of other branches, and from time courses."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from continuation.analysis.cycles.cycle_doubts import doubt_at, doubts_of
from continuation.analysis.cycles.cycle_events import CyclePath, is_beside_a_fold, is_invasion, label_cycles
from continuation.analysis.cycles.junctions import Junctions, lies_on, runs_along
from continuation.analysis.pipeline import Explorer
from continuation.common.arrays import Floats, Integers
from continuation.curves.cycles import switching
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.ends import (
    CLOSED,
    HALVED,
    NEGLIGIBLE,
    STATES_VANISH,
    CycleEnd,
    EndDetector,
    Landmarks,
)
from continuation.curves.cycles.hopf_cycles import HopfCycles
from continuation.curves.cycles.measures import CycleOptions
from continuation.curves.cycles.outline import one_turn, repeated_turns, turns_of
from continuation.curves.cycles.tracer import CycleTracer
from continuation.curves.faces.problem import Problem
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt, DoubtKind
from continuation.results.set_apart import is_negative

MAX_BRANCHES = 60  # with so many, no further branch is switched to
_MOST_WORK = 1_000_000  # nor after so many intervals in all steps together: some five seconds for three states
_DEAREST = 6.0  # the intervals of a larger model count for more, by this factor at most
_MOST_EVENTS = 24  # on one branch, where the turns are limited; beside a saddle-focus there are endlessly many
_NARROW_WINDOW = 1e-5  # of the range: nor at a point that is this near to a fold
_ROUGH = 0.02  # the distance between outlines within which a time course has settled on a known cycle
_NEWBORN = 0.2  # a branch's first cycle has a multiplier this near to one, or else it is past the branch's first events


class PeriodDoubling(NamedTuple):
    path: CyclePath
    cycle: Cycle


class CycleCrossing(NamedTuple):
    path: CyclePath
    cycle: Cycle


class CycleInvasion(NamedTuple):
    path: CyclePath
    cycle: Cycle
    block: Integers  # the invaders
    sign: float


# A walk stands at a cycle, and may go both ways.
CycleSeed = HopfCycles | PeriodDoubling | CycleCrossing | CycleInvasion | CycleTracer


class CycleScope(NamedTuple):
    """What is asked of an explorer."""

    chosen: Floats  # the values of `--at`
    depth: int  # how many period doublings to follow in a row
    report: Callable[[int, str], None]  # it is told of each few cycles: how many, and where they are
    longest: float = math.inf  # a cycle with more turns is followed only from a Hopf point, and not for ever
    most_work: float = _MOST_WORK


class CycleExplorer(Explorer[CycleSeed, CyclePath]):
    intervals: int | None = None  # a fixed size for every mesh, by which the method's order and speed are measured

    def __init__(self, problem: Problem, landmarks: Landmarks, scope: CycleScope) -> None:
        super().__init__(problem)
        self.landmarks, (self.chosen, self.depth, self._report, self.longest, self._most_work) = landmarks, scope
        self.too_long: list[Cycle] = []  # stable ones, or doublings, that were left for that reason
        self.junctions = Junctions(problem)
        self._not_followed: list[Doubt] = []
        self.work = 0.0

    def take_in(self, rough: CycleStart, is_steady: bool = False) -> bool:
        """Follow the branch of a cycle that a time course has settled on, unless it is known.

        Says whether there is such a cycle, and it is stable within its face: chaos passes close to unstable ones too.
        One that `is_steady` need not be stable: beside a bifurcation, the course's own error may have made it so.
        """
        if any(lies_on(path, rough, _ROUGH, only_stable=True) for path in self.curves):
            return True
        walk = self.least_walk(rough)
        if walk is None or not (is_steady or walk.cycles[0].is_stable_within_face):
            return False
        if turns_of(walk.cycles[0].orbit) > self.longest:
            self.too_long.append(walk.cycles[0])
        else:
            self.explore([walk])
        return True

    def least_walk(self, rough: CycleStart) -> CycleTracer | None:
        """A walk from the cycle that is near a rough one, with its least period."""
        walk = self._both_ways_from([rough])
        while walk is not None and (turns := repeated_turns(walk.cycles[0].orbit)) > 1:
            walk = self._both_ways_from([one_turn(walk.cycles[0].orbit, turns)])
        return walk

    @property
    def is_spent(self) -> bool:
        """Whether so much has been followed that only what a time course settles on still is."""
        return len(self.curves) >= MAX_BRANCHES or self.work > self._most_work

    def is_known(self, seed: CycleSeed) -> bool:
        if isinstance(seed, HopfCycles):
            return any(end.hopf is seed for path in self.curves for end in path.ends)
        if isinstance(seed, CycleTracer):
            return any(lies_on(path, seed.cycles[0].orbit) for path in self.curves)
        others = self.junctions.branches_at(seed.cycle, besides=seed.path)
        if isinstance(seed, CycleInvasion):
            return any((path.cycles[0].states[0, seed.block] * seed.sign > 0).all() for path in others)
        return bool(others)

    def is_full(self) -> bool:
        """Never. Only switching can multiply the branches, and `follow` limits that."""
        return False

    def follow(self, seed: CycleSeed) -> CyclePath | None:
        if isinstance(seed, HopfCycles):
            return self._follow_from_hopf(seed)
        if isinstance(seed, CycleTracer):
            path, width = self._follow_both_ways(seed, doublings=0), self.problem.high - self.problem.low
            return None if path is None or any(runs_along(known, path, width) for known in self.curves) else path
        if (
            isinstance(seed, PeriodDoubling)
            and 2 * max(turns_of(seed.cycle.orbit), 2**seed.path.doublings) > self.longest
        ):
            self.too_long.append(seed.cycle)
            return None
        if reason := self._reason_not_to_switch(seed):
            self._give_up(reason, seed.path, seed.cycle)
            return None
        if isinstance(seed, PeriodDoubling):
            return self._follow_doubled(*seed)
        if isinstance(seed, CycleCrossing):
            starts = list(switching.crossing_starts(self.problem, seed.cycle))
        elif not (starts := list(switching.invaded_starts(self.problem, *seed[1:]))):
            return None
        if (walk := self._both_ways_from(starts)) is None:
            self._give_up(kinds.CYCLES_CROSS, seed.path, seed.cycle)
            return None
        return self._follow_both_ways(walk, seed.path.doublings)

    def record_events(self, curve: CyclePath) -> None:
        label_cycles(self.problem, curve)
        self.junctions.add(curve)

    def switch(self, curve: CyclePath) -> Iterator[CycleSeed]:
        """At each period doubling and branch point; and at an end that lies on a branch that is not yet known."""
        for cycle, label in curve.labels.items():
            if self.junctions.first_found(cycle) is not cycle:
                continue
            if label == "PD":
                yield PeriodDoubling(curve, cycle)
            elif label == "BPC" and is_invasion(cycle):
                for block in curve.invaders[cycle]:
                    yield from (CycleInvasion(curve, cycle, block, sign) for sign in self._signs_of(block))
            elif label == "BPC":
                yield CycleCrossing(curve, cycle)
        for side, (end, last) in enumerate(zip(curve.ends, (curve.cycles[0], curve.cycles[-1]), strict=True)):
            if curve.joins[side] is None and end.name in (HALVED, STATES_VANISH) and len(self.curves) < MAX_BRANCHES:
                beyond = switching.halved_starts if end.name == HALVED else switching.resident_starts
                if walk := self._both_ways_from(beyond(self.problem, last)):
                    yield walk

    def audit(self) -> Iterator[Doubt]:
        """The branches that were not followed are reported first."""
        yield from sorted(super().audit(), key=lambda doubt: doubt not in self._not_followed)

    def audit_curve(self, curve: CyclePath) -> Iterable[Doubt]:
        return [] if curve.is_negative(self.problem) else doubts_of(self.problem, curve)

    def audit_whole(self) -> list[Doubt]:
        return self._not_followed

    def _signs_of(self, invaders: Integers) -> list[float]:
        """Those in which invaders are followed. If they may pass through zero, one branch has both."""
        problem, first = self.problem, invaders[0]
        if problem.signed[first] and problem.keeps_sign[first] and not problem.setting.negatives_apart:
            return [1.0, -1.0]
        return [problem.signs[first] or 1.0]

    def _reason_not_to_switch(self, seed: PeriodDoubling | CycleCrossing | CycleInvasion) -> DoubtKind | None:
        """Beside a homoclinic orbit or in chaos there are endlessly many branches, in ever narrower windows."""
        if isinstance(seed, PeriodDoubling) and seed.path.doublings >= self.depth:
            return kinds.CASCADE
        window = _NARROW_WINDOW * (self.problem.high - self.problem.low)
        if not isinstance(seed, CycleInvasion) and is_beside_a_fold(seed.path, seed.cycle, window):
            return kinds.NARROW_WINDOW
        return kinds.TOO_MANY_CYCLES if self.is_spent else None

    def _give_up(self, kind: DoubtKind, path: CyclePath, cycle: Cycle) -> None:
        if not path.is_negative(self.problem):
            self._not_followed.append(doubt_at(self.problem, kind, cycle, count=path.doublings))

    def _follow_from_hopf(self, hopf: HopfCycles) -> CyclePath | None:
        if hopf.leaves_the_range:
            return None
        if walk := self._newborn(hopf.starts(self.chosen), born_at=hopf.point[-1]):
            return CyclePath(walk.cycles, (CycleEnd("Hopf point", hopf.point, hopf), self._to_end(walk)))
        if not is_negative(self.problem.setting, hopf.point):
            self._not_followed.append(kinds.NO_CYCLE.at(self.problem.setting, hopf.point))
        return None

    def _follow_doubled(self, parent: CyclePath, cycle: Cycle) -> CyclePath | None:
        if (walk := self._newborn(switching.doubled_starts(self.problem, cycle), born_at=cycle.parameter)) is None:
            self._give_up(kinds.NO_DOUBLED_CYCLE, parent, cycle)
            return None
        return CyclePath(walk.cycles, (CycleEnd(HALVED), self._to_end(walk)), parent.doublings + 1, joins=[cycle, None])

    def _follow_both_ways(self, ahead: CycleTracer, doublings: int) -> CyclePath | None:
        """If the cycles turn out to be doubled ones, their parents are followed in their place, and lead to them."""
        behind = ahead.reversed()
        first = last = self._to_end(ahead)
        if last.name == HALVED and (parents := self._unknown_parents(ahead)):
            return self._follow_both_ways(parents, doublings=0)
        cycles = ahead.cycles
        if last.name != CLOSED:
            first = self._to_end(behind)
            cycles = [*behind.cycles[:0:-1], *cycles]
            if first.name == HALVED and (parents := self._unknown_parents(behind)):
                return self._follow_both_ways(parents, doublings=0)
        if len(cycles) == 1 and last.name == "state bound":  # a time course has led out of bounds
            return None
        for end, cycle in ((first, cycles[0]), (last, cycles[-1])):
            if end.name == HALVED and (parent := self.junctions.parent_of(cycle)):
                doublings = parent.doublings + 1
        return CyclePath(cycles, (first, last), doublings) if doublings <= self.depth else None

    def _unknown_parents(self, walk: CycleTracer) -> CycleTracer | None:
        if self.junctions.parent_of(walk.cycles[-1]):
            return None
        parents = self._both_ways_from(switching.halved_starts(self.problem, walk.cycles[-1]))
        return None if parents is None or self.is_known(parents) else parents

    def _newborn(self, starts: Iterable[CycleStart], born_at: float) -> CycleTracer | None:
        """A walk from the first start that converges, and has passed nothing on its way from the point of birth."""
        offsets, found = self.chosen - born_at, None
        offsets = offsets[np.abs(offsets) > NEGLIGIBLE * abs(born_at)]
        for start in starts:
            walk = CycleTracer(self.problem, start, self._options(start), self.intervals)
            if walk.correct_start():
                first, found = walk.cycles[0], walk
                passed = (offsets * (first.parameter - born_at - offsets) > 0).any()
                if not passed and np.abs(first.multipliers - 1).min() < _NEWBORN:
                    break
        return found

    def _both_ways_from(self, starts: Iterable[CycleStart]) -> CycleTracer | None:
        """A walk from the first start that converges. It watches for its first value, where a loop closes."""
        for start in starts:
            options = self._options(start)
            walk = CycleTracer(
                self.problem, start, options._replace(chosen=np.append(self.chosen, np.inf)), self.intervals
            )
            if walk.correct_start():
                walk.options.chosen[-1] = walk.cycles[0].parameter
                return walk
        return None

    def _options(self, start: CycleStart) -> CycleOptions:
        return switching.within_bounds(self.problem, start, self.chosen)

    def _to_end(self, walk: CycleTracer) -> CycleEnd:
        find_end, (name,) = EndDetector(self.problem, self.landmarks, self.chosen), self.problem.setting.ranges
        reported = 0

        def report_and_find_end(cycles: list[Cycle]) -> CycleEnd | None:
            nonlocal reported
            self._report(
                len(cycles) - reported, f"branch {len(self.curves) + 1} at {name} = {cycles[-1].parameter:.4g}"
            )
            reported = len(cycles)
            is_overlong = self.longest < math.inf and sum(bool(cycle.crossed) for cycle in cycles) > _MOST_EVENTS
            return find_end(cycles) or (CycleEnd("too many steps") if is_overlong else None)

        end = walk.go(report_and_find_end)
        self.work += walk.work * min(max(len(walk.start.transform.free) / 3, 1) ** 1.5, _DEAREST)
        return find_end.after_a_stall(walk.cycles) if end.name == "stalled" else end
