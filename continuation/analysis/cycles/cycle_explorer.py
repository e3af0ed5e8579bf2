"""Finding every branch of cycles once: from Hopf points, from period doublings, and from unexplained instability."""

from collections.abc import Iterable, Sequence

import numpy as np

from continuation.analysis.cycles.cycle_events import doubt_at, kind_of
from continuation.analysis.cycles.cycle_results import Family
from continuation.common.arrays import Floats
from continuation.curves.cycles.attracting import attracting_cycles, halved_start
from continuation.curves.cycles.cycle_curve import Setup
from continuation.curves.cycles.ends import HALVED, End, Judge, alike
from continuation.curves.cycles.starts import Hopf, Start, doubled_starts
from continuation.curves.cycles.walk import Row, Walk
from continuation.curves.faces.problem import Face, Problem
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt
from continuation.results.set_apart import is_negative

MAX_FAMILIES = 60


class CycleExplorer:
    intervals: int | None = None  # a fixed size for every mesh, by which the method's order and speed are measured

    def __init__(
        self, problem: Problem, hopfs: Sequence[Hopf], folds: Sequence[Floats], chosen: Floats, depth: int
    ) -> None:
        """`depth` is how many period doublings to follow, one after another."""
        self.problem, self.hopfs, self.folds, self.chosen, self.depth = problem, hopfs, folds, chosen, depth
        self.families: list[Family] = []
        self.doubts: list[Doubt] = []

    def from_hopf_points(self) -> None:
        for hopf in self.hopfs:
            if hopf.leaves_the_range or any(end.hopf is hopf for family in self.families for end in family.ends):
                continue
            walk = self._settled(hopf.starts(self.chosen))
            if walk is not None:
                self._add(Family(hopf.face, walk.rows, (End("Hopf point", hopf.point, hopf), self._finish(walk)), 0))
            elif not is_negative(self.problem.setting, hopf.point):
                self.doubts.append(kinds.NO_CYCLE.at(self.problem.setting, hopf.point))

    def from_unstable(self, point: Floats) -> None:
        """Follow both ways any new cycle that an equilibrium (all states, then the parameter) leads to."""
        for start in attracting_cycles(self.problem, point):
            walk = self._settled([start], point[-1])
            if walk is not None and not walk.rows[0].unstable:  # chaos passes close to unstable cycles too
                self._both_ways(start.face, walk)

    def _both_ways(self, face: Face, ahead: Walk) -> None:
        if any(_holds(family, ahead.rows[0]) for family in self.families):
            return
        behind = ahead.reversed()
        last = self._finish(ahead)
        first = last if last.name in ("closed loop", HALVED) else self._finish(behind)
        if HALVED in (first.name, last.name):  # these cycles are doubled ones: start again from their parents
            start = halved_start(face, (ahead if last.name == HALVED else behind).rows[-1])
            if parents := self._settled([start], start.point[-1]):
                self._both_ways(face, parents)
                return
        rows = ahead.rows if last.name in ("closed loop", HALVED) else [*behind.rows[:0:-1], *ahead.rows]
        if len(rows) > 1 or last.name != "state bound":  # integration may have led out of bounds
            self._add(Family(face, rows, (first, last), 0))

    def _settled(self, starts: Iterable[Start], home: float | None = None) -> Walk | None:
        """`home` is a value of the parameter at which to look whether the branch has closed."""
        for start in starts:
            walk = Walk(
                start, self._setup(start, self.chosen if home is None else np.append(self.chosen, home)), self.intervals
            )
            if walk.settle():
                return walk
        return None

    def _setup(self, start: Start, chosen: Floats) -> Setup:
        problem, absent = self.problem, np.flatnonzero(~start.face.present)
        bounds = np.vstack([problem.setting.bounds, problem.sizes])
        safe = np.isin(np.arange(problem.size), [*absent, *start.chart.free[start.chart.logarithmic]])
        bounds[0, safe & (bounds[0] == 0)], bounds[1, safe & (bounds[1] == 0)] = -np.inf, np.inf
        # A state that a total stands in for is known only to the rounding error of that total.
        bounds[:2, start.face.laws.pivots] += np.array([[-1e-9], [1e-9]]) * problem.sizes[start.face.laws.pivots]
        bounds = bounds if np.isfinite(bounds[:2]).any() else np.zeros((3, 0))
        return Setup(problem.low, problem.high, chosen, bounds, absent, start.doubled)

    def _finish(self, walk: Walk) -> End:
        judge = Judge(self.problem, self.hopfs, self.folds, self.chosen)
        name = walk.go(judge)
        return judge.end or End(name)

    def _add(self, family: Family) -> None:
        self.families.append(family)
        doubts = self.doubts.copy()
        for k, row in enumerate(family.rows):
            if row.critical and kind_of(family.rows, k) == "PD":
                self._double(family, row)
        if family.is_negative(self.problem):
            self.doubts = doubts

    def _double(self, family: Family, row: Row) -> None:
        problem = self.problem
        if any(_halves_at(other, row, problem) for other in self.families):
            return
        if family.doublings >= self.depth or len(self.families) >= MAX_FAMILIES:
            self.doubts.append(doubt_at(problem, kinds.CASCADE, row, count=family.doublings))
            return
        blank = Start(family.face, row.chart, row.mesh, row.point, row.point)
        walk = self._settled(doubled_starts(blank, self._setup(blank, self.chosen)))
        if walk is None:
            self.doubts.append(doubt_at(problem, kinds.NO_DOUBLED_CYCLE, row))
        else:
            ends = End(HALVED), self._finish(walk)
            self._add(Family(family.face, walk.rows, ends, family.doublings + 1, row))


def _halves_at(family: Family, row: Row, problem: Problem) -> bool:
    """Whether a doubled branch ends at this period doubling."""
    last = family.rows[-1]
    near = abs(last.parameter - row.parameter) < 1e-3 * (problem.high - problem.low)
    near &= abs(last.period / (2 * row.period) - 1) < 1e-3
    if family.ends[1].name == HALVED and family.last_parent is None and near:
        family.last_parent = row
    return family.last_parent is row


def _holds(family: Family, row: Row) -> bool:
    """Whether a branch passes through a cycle, as far as a line between its rows shows."""

    def traits(one: Row) -> Floats:
        return np.concatenate([[one.period], one.states.min(axis=0), one.states.max(axis=0)])

    own, values = traits(row), np.array([other.parameter for other in family.rows])
    slack = np.concatenate(
        [[1e-3 * row.period], *[0.01 * np.ptp(row.states, axis=0) + 1e-9 * np.abs(row.states[0])] * 2]
    )
    for k in ((values[:-1] - row.parameter) * (values[1:] - row.parameter) <= 0).nonzero()[0].tolist():
        a, b = traits(family.rows[k]), traits(family.rows[k + 1])
        if (np.abs(own - (a + b) / 2) <= np.abs(b - a) + slack).all():
            return True
    return any(alike(row, end) for end in (family.rows[0], family.rows[-1]))
