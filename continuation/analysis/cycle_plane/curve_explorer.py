"""Finding every curve of critical cycles once: from the points of slices, and from the points on each curve."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from continuation.analysis.cycle_plane.curve_events import curve_events
from continuation.analysis.cycle_plane.cycle_locus import CycleLocus
from continuation.analysis.pipeline import Explorer
from continuation.common.arrays import Floats
from continuation.curves.critical.locus import Line
from continuation.curves.critical_cycles.condition import Condition
from continuation.curves.critical_cycles.curve_ends import ENDLESS, INTO_A_CONNECTION, SHRUNK, CurveEnds
from continuation.curves.critical_cycles.curve_tracer import CurveTracer
from continuation.curves.critical_cycles.fold import Fold
from continuation.curves.critical_cycles.homoclinic import Connection, connection_with
from continuation.curves.critical_cycles.levels import Levels
from continuation.curves.critical_cycles.saddle_ends import SADDLE_SPIRALS
from continuation.curves.cycles import switching
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.ends import CLOSED, HALVED, CycleEnd
from continuation.curves.cycles.outline import turns_of
from continuation.results.diagram import Diagram
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt, DoubtKind
from continuation.results.point import Point
from continuation.results.set_apart import is_negative
from continuation.results.smoothing import refined

JOINED = "another curve"
MAX_CURVES = 60
# The work after which no curve is started, which is some forty seconds' for three states; that after which no minor one
# is; and the most for one half of a curve. See `CurveFollower.take_work`.
_MOST_WORK, _WORK_FOR_MINOR_CURVES, _WORK_OF_A_HALF = 12e6, 5e6, 2e6
_DOUBLED_AMPLITUDES = (0.2, 0.05, 0.01)  # at which a fold curve is sought beside a generalised doubling, in turn
_COMPARED = 5  # a curve runs along a known one if so many of its cycles lie on that
_NEIGHBOURS = 2  # rows of one curve that are so near, and at one point, are one

# Distances, as shares of the box.
_SAME_POINT, _SAME_CYCLE = 1e-5, 0.01  # two curves have located one point; and the distance between its outlines
_SAME_PERIOD = 0.1  # relative, between doubled cycles and their parent twice over
_AT_AN_END = 0.02  # from a curve's last cycle to the point that it ends at

# The types of point at which each kind of curve can shrink to an equilibrium, and at which doubled cycles can end.
_BORN_AT = {"LPC": ("GH",), "NS": ("ZH", "HH"), "PD": ("HH",), "HOM": ("BT", "ZH"), "HET": ("BT", "ZH")}
_HALVED_AT = ("GPD", "R2", "LPPD", "PDNS")
_ABANDONED = ("stalled", "too many steps")
_UNFINISHED = (*_ABANDONED, INTO_A_CONNECTION, ENDLESS, JOINED)
_DOUBTFUL_ENDS = {
    "stalled": kinds.CURVE_ABANDONED,
    "too many steps": kinds.CURVE_ABANDONED,
    "trough too deep": kinds.DEEP_TROUGH,
    SHRUNK: kinds.CURVE_ABANDONED,
    SADDLE_SPIRALS: kinds.SADDLE_SPIRALS,
}


class CurveSeed(NamedTuple):
    condition: Condition
    cycle: Cycle  # one that meets it
    place: Floats  # both parameters
    axis: int  # that along which the curve was crossed
    is_minor: bool  # no cycle beside it is stable, or only in a narrow window
    rough: Sequence[CycleStart] = ()  # starts to be tried in turn, in place of that cycle
    origin: "CyclePoint | None" = None  # the point that the cycle is


@dataclass(eq=False)
class CyclePoint:
    """A point of codimension two, before it becomes a result."""

    type: str
    places: list[tuple[CycleLocus, int]]  # the rows that stand for it

    @property
    def cycle(self) -> Cycle:
        return self.places[0][0].cycles[self.places[0][1]]

    @property
    def place(self) -> Floats:
        return self.places[0][0].places[self.places[0][1]]


class CurveScope(NamedTuple):
    """What is asked of the explorer."""

    lines: list[Line]
    longest: int  # doubled cycles may have so many turns
    equilibria: Diagram  # the plane without its cycles
    report: Callable[[int, str], None]


class CurveExplorer(Explorer[CurveSeed, CycleLocus]):
    """`levels` has an entry for each axis. They are the same if only one parameter can vary within a level."""

    intervals: int | None = None  # a fixed size for every mesh, by which the speed is measured

    def __init__(self, levels: Sequence[Levels], scope: CurveScope) -> None:
        super().__init__(levels[0].problem)
        self.levels, self.setting, self.scope = levels, levels[0].setting, scope
        self.special: list[CyclePoint] = []
        self.ends_at: dict[tuple[CycleLocus, int], Point | CyclePoint] = {}  # by side: the point that it approaches
        self._widths = np.ptp(levels[0].box, axis=1)
        self._failures: list[CurveSeed] = []
        self._leaving: dict[CycleLocus, list[CurveSeed]] = {}
        self._minor: list[CurveSeed] = []
        self._work = 0.0

    def is_known(self, seed: CurveSeed) -> bool:
        if seed.rough:
            return any(point is other for point in self.ends_at.values() for other in self._at(seed.place, "GPD"))
        return self._lies_on_a_curve(seed.condition, seed.cycle, seed.place)

    def is_full(self) -> bool:
        return len(self.curves) >= MAX_CURVES or self._work > _MOST_WORK

    def explore_minor_curves(self) -> None:
        """They come last, the shortest cycles first, and get only a part of the work."""
        while self._minor:
            self._minor.sort(key=lambda seed: -seed.cycle.period)
            seed = self._minor.pop()._replace(is_minor=False)
            if self._work < _WORK_FOR_MINOR_CURVES:
                self.explore([seed])
            elif not self.is_known(seed):
                self.overflowed = True

    def follow(self, seed: CurveSeed) -> CycleLocus | None:
        if seed.is_minor:
            self._minor.append(seed)
            return None
        ahead = next(filter(None, (self._walk_from(seed, start) for start in self._starts(seed))), None)
        if ahead is None:
            self._failures.append(seed)
            return None
        if seed.rough and self._lies_on_a_curve(seed.condition, ahead.cycles[0], ahead.levels.parameters(ahead.start)):
            return None
        behind = ahead.reversed()
        first = last = self._to_end(ahead)
        cycles = ahead.cycles
        if last.name != CLOSED:
            first = self._to_end(behind)
            cycles[0].crossed += behind.cycles[0].crossed
            cycles = [*behind.cycles[:0:-1], *cycles]
        if len(cycles) == 1:
            self._failures += [seed] if "stalled" in (first.name, last.name) else []
            return None
        spread = np.linspace(0, len(cycles) - 1, _COMPARED + 2).astype(int)[1:-1].tolist()
        if self._runs_along(self.curves, ahead, [cycles[row] for row in spread]):
            return None
        locus = CycleLocus(ahead.levels, ahead.condition, cycles, [first, last], len(ahead.lines))
        if seed.origin is not None:  # a test that is zero at a curve's start has no sign to change
            seed.origin.places.append((locus, len(cycles) - len(ahead.cycles)))
        return locus

    def record_events(self, curve: CycleLocus) -> None:
        leaving = self._leaving[curve] = []
        for kind, row, condition in curve_events(curve):
            cycle, place = curve.cycles[row], curve.places[row]
            same = [one for one in self._at(place, kind) if curve.condition.distance(one.cycle, cycle) < _SAME_CYCLE]
            if same:
                if not any(locus is curve and abs(other - row) <= _NEIGHBOURS for locus, other in same[0].places):
                    same[0].places.append((curve, row))
                continue
            self.special.append(CyclePoint(kind, [(curve, row)]))
            is_minor = cycle.unstable > 0
            if condition is not None:
                leaving.append(CurveSeed(condition, cycle, place, curve.levels.axis, is_minor, origin=self.special[-1]))
            elif kind == "GPD" and 2 * turns_of(cycle.orbit) <= self.scope.longest:
                problem = curve.levels.problem_at(cycle.orbit.level)
                if starts := list(switching.doubled_starts(problem, cycle, _DOUBLED_AMPLITUDES)):
                    leaving.append(CurveSeed(Fold(), cycle, place, curve.levels.axis, is_minor, starts))
        for locus in self.curves:
            for side in (0, 1):
                self._tie_end(locus, side)

    def switch(self, curve: CycleLocus) -> list[CurveSeed]:
        return self._leaving.pop(curve)

    def audit(self) -> Iterator[Doubt]:
        """As any explorer's, but over the whole plane."""
        for curve in self.curves:
            yield from self.audit_curve(curve)
        yield from self.audit_whole()
        if self.overflowed:
            yield kinds.TOO_MANY_CURVES.over(self.setting.ranges, count=len(self.curves))

    def audit_curve(self, curve: CycleLocus) -> Iterator[Doubt]:
        for side, (end, row) in enumerate(zip(curve.ends, (0, -1), strict=True)):
            if end.name in _DOUBTFUL_ENDS and (curve, side) not in self.ends_at:
                yield from self._doubt(_DOUBTFUL_ENDS[end.name], curve.cycles[row], curve.places[row])

    def audit_whole(self) -> Iterator[Doubt]:
        """A branch's parameter may have settled on a connection long before its cycles are like that."""
        connections = [locus for locus in self.curves if isinstance(locus.condition, Connection)]
        for seed in self._failures:
            is_connection = isinstance(seed.condition, Connection)
            if self.is_known(seed) or (is_connection and any(one.is_drawn_through(seed.place) for one in connections)):
                continue
            kind = kinds.NO_HOMOCLINIC if is_connection and self.problem.memory is not None else kinds.NO_CURVE
            yield from self._doubt(kind, seed.cycle, seed.place)

    def _doubt(self, kind: DoubtKind, cycle: Cycle, place: Floats) -> Iterator[Doubt]:
        if not is_negative(self.setting, cycle.states).all():
            yield kind.at(self.setting, place)

    def _at(self, place: Floats, kind: str) -> list[CyclePoint]:
        return [one for one in self.special if one.type == kind and self._gap(one.place, place) < _SAME_POINT]

    def _gap(self, place: Floats, other: Floats) -> float:
        return float(np.abs((place - other) / self._widths).max())

    def _lies_on_a_curve(self, condition: Condition, cycle: Cycle, place: Floats) -> bool:
        return any(locus.passes(condition, cycle, place) for locus in self.curves)

    def _starts(self, seed: CurveSeed) -> Iterator[CycleStart]:
        yield from seed.rough
        if seed.rough or (isinstance(seed.condition, Connection) and self.problem.memory is not None):
            return
        if start := self.levels[seed.axis].adopt(seed.cycle.orbit, seed.place, seed.axis):
            try:
                yield seed.condition.prepared(start)
            except ArithmeticError:
                return

    def _walk_from(self, seed: CurveSeed, start: CycleStart) -> CurveTracer | None:
        """It watches for the line through its first cycle, where a loop closes."""
        levels = self.levels[seed.axis]
        walk = CurveTracer(levels, start, seed.condition, self.scope.lines, self.intervals)
        if not walk.correct_start():
            return None
        axis = 1 - seed.axis
        walk.lines[-1] = Line(axis, float(levels.parameters(walk.cycles[0].orbit)[axis]))
        return walk

    def _to_end(self, walk: CurveTracer) -> CycleEnd:
        ends, reported, most_work = CurveEnds(walk), 0, self._work + _WORK_OF_A_HALF

        def report_and_find_end(cycles: list[Cycle]) -> CycleEnd | None:
            nonlocal reported
            place = "({:.4g}, {:.4g})".format(*walk.levels.parameters(cycles[-1].orbit))
            self.scope.report(len(cycles) - reported, f"{walk.condition.name} curve {len(self.curves) + 1} at {place}")
            reported = len(cycles)
            self._work += walk.take_work()
            if end := ends(cycles) or self._onto_another(walk):
                return end
            return CycleEnd("too many steps") if self._work > most_work else None

        end = ends.explained(walk.cycles, walk.go(report_and_find_end))
        self._work += walk.take_work()
        return end

    def _onto_another(self, walk: CurveTracer) -> CycleEnd | None:
        """A curve that was abandoned, or that ran on as good as homoclinic, may be met again from its other side."""
        unfinished = [locus for locus in self.curves if any(end.name in _UNFINISHED for end in locus.ends)]
        return CycleEnd(JOINED) if self._runs_along(unfinished, walk, walk.cycles[-_COMPARED:]) else None

    def _runs_along(self, known: list[CycleLocus], walk: CurveTracer, cycles: list[Cycle]) -> bool:
        places = [walk.levels.parameters(cycle.orbit) for cycle in cycles]
        pairs = list(zip(cycles, places, strict=True))
        return any(all(locus.passes(walk.condition, *pair) for pair in pairs) for locus in known)

    def _is_as_good_as_homoclinic(self, locus: CycleLocus, row: int) -> bool:
        if isinstance(locus.condition, Connection):
            return False
        return any(
            self._lies_on_a_curve(connection_with(count), locus.cycles[row], locus.places[row]) for count in (1, 2)
        )

    def _tie_end(self, locus: CycleLocus, side: int) -> None:
        """An end that is only approached is at the nearest point of a type at which it can be."""
        end = locus.ends[side]
        if end.name in _ABANDONED and self._is_as_good_as_homoclinic(locus, -side):
            locus.ends[side] = CycleEnd(INTO_A_CONNECTION)
        if end.point is None:
            return
        locus.ties[side] = place = end.point[-2:]
        candidates: list[tuple[Floats, Point | CyclePoint]] = []
        if end.name == SHRUNK:
            landmarks = [
                one for one in self.scope.equilibria.points if one.type in _BORN_AT.get(locus.condition.name, ())
            ]
            candidates = [(np.array(list(one.parameters.values())), one) for one in landmarks]
        elif end.name == HALVED:
            period = locus.cycles[-side].period
            halved = [one for one in self.special if abs(2 * one.cycle.period / period - 1) < _SAME_PERIOD]
            candidates = [(one.place, one) for one in halved if one.type in _HALVED_AT]
        nearest = min(candidates, key=lambda pair: self._gap(pair[0], place), default=None)
        if nearest is not None and self._gap(nearest[0], place) < _AT_AN_END:
            locus.ties[side], self.ends_at[locus, side] = nearest
        elif end.name == SHRUNK and self._is_on_a_hopf_curve(place):  # as where that meets an invasion curve
            locus.ends[side] = end._replace(name="Hopf point")

    def _is_on_a_hopf_curve(self, place: Floats) -> bool:
        curves = [refined(branch.parameters) for branch in self.scope.equilibria.branches if branch.kind == "Hopf"]
        return any(np.abs((curve - place) / self._widths).max(axis=1).min() < _AT_AN_END / 4 for curve in curves)
