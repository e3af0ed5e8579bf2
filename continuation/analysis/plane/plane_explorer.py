"""Finding every curve of the plane once: from seeds, and from the points of codimension two on each curve."""

from collections.abc import Iterable, Iterator

import numpy as np

from continuation.analysis.assembly import Details, SpecialPoint, is_on_the_edge
from continuation.analysis.audit import audit_convergence, audit_crowding
from continuation.analysis.pipeline import Explorer
from continuation.analysis.plane.plane_events import PlaneEvent, codimension_two_events
from continuation.common.arrays import Floats
from continuation.curves.critical.critical_curve import Bifurcation
from continuation.curves.critical.locus import Line, Locus, LocusSeed, LocusStart, locus_start, trace_locus
from continuation.curves.equilibria.coordinates import RANGE_IN_WEIGHTS
from continuation.curves.faces.problem import Problem
from continuation.curves.points.codimension_two import coefficients, degenerate_threshold
from continuation.curves.points.invasion import Invasion, has_branch, invasion, nudged, senses
from continuation.curves.points.linearisation import Linearisation
from continuation.model.expressions.graph import LIMIT_OF_INFINITY
from continuation.numerics.loop.contract import Stop
from continuation.numerics.loop.follow import SLACK
from continuation.results.doubts import kinds
from continuation.results.doubts.doubt import Doubt
from continuation.results.set_apart import is_negative

MAX_CURVES = 200
_SHORTER_STEPS = 0.2  # the step scale with which a curve that has stalled is tried again
_FOLD_AMPLITUDES = (1e-3, 1e-4, 1e-5, 1e-2)  # at which a fold curve is sought beside a degenerate threshold, in turn

# Relative distances, within which...
_SAME_POINT = 1e-6  # two curves have located one point
_AT_AN_END = 1e-4  # a curve that vanishes ends at a point
_AT_A_ROUGH_END = 1e-2  # the same, if it stalled on the way

Alternatives = list[LocusSeed]  # for one curve, to be tried in turn


class PlaneExplorer(Explorer[LocusStart, Locus]):
    def __init__(self, problem: Problem, lines: list[Line]) -> None:
        super().__init__(problem)
        self.lines = lines
        self.special: list[SpecialPoint[Locus]] = []
        self.branchless: list[Locus] = []  # thresholds of a closed population, at which no endemic branch starts
        self.on_thresholds: set[tuple[Locus, int]] = set()  # ends that lie where two invasion curves meet
        self._failures: list[Floats] = []  # special points from which no curve could be started
        self._leaving: dict[Locus, list[Alternatives]] = {}

    def explore_from(self, seeds: Iterable[LocusSeed]) -> bool:
        """Trace the curves through some seeds, and all that they lead to. Says whether any was new."""
        known = len(self.curves)
        self.explore(self._starts([seed] for seed in seeds))
        for locus in self.curves:
            for stop, row in locus.ends:
                if stop is Stop.VANISHING:
                    self._tie_end(locus, row)
        return len(self.curves) > known

    def is_known(self, seed: LocusStart) -> bool:
        return any(locus.visits(seed) for locus in self.curves)

    def is_full(self) -> bool:
        return len(self.curves) >= MAX_CURVES or sum(map(len, self.curves)) >= self.problem.effort.most_rows_in_all

    def follow(self, seed: LocusStart) -> Locus | None:
        locus = trace_locus(self.problem, seed, step_scale=1.0)
        if locus is not None and Stop.STALLED in locus.stops:
            locus = trace_locus(self.problem, seed, _SHORTER_STEPS)
        if locus is None:
            self._failures.append(seed.point)
        return locus

    def record_events(self, curve: Locus) -> None:
        leaving = self._leaving[curve] = []
        if self._is_branchless(curve):
            self.branchless.append(curve)
            return
        for event in codimension_two_events(self.problem, curve):
            point = curve.points[event.row]
            same = [one for one in self.special if one.type == event.type and self._gap(one.point, point) < _SAME_POINT]
            if same:
                same[0].places.append((curve, event.row))
            else:
                leaving += self._add_point(curve, event)

    def switch(self, curve: Locus) -> Iterator[LocusStart]:
        return self._starts(self._leaving.pop(curve))

    def audit_curve(self, curve: Locus) -> Iterator[Doubt]:
        problem, tied = self.problem, self.on_thresholds.union(*(one.places for one in self.special))
        for stop, row in curve.ends:
            has_stalled = stop is Stop.STALLED or (row in curve.rough_ends and (curve, row) not in tied)
            point = curve.points[row]
            abandoned = stop is Stop.FULL or (has_stalled and not is_on_the_edge(problem, point))
            if abandoned and not is_negative(problem.setting, point):
                yield kinds.CURVE_ABANDONED.at(problem.setting, point)
        yield from audit_crowding(problem, curve)

    def audit_whole(self) -> Iterator[Doubt]:
        for point in self._failures:
            if not is_negative(self.problem.setting, point):
                yield kinds.NO_CURVE.at(self.problem.setting, point)
        yield from audit_convergence(self.problem)

    def _starts(self, curves: Iterable[Alternatives]) -> Iterator[LocusStart]:
        """For each curve, its first seed that can be corrected; unless that lies outside the box."""
        for seeds in curves:
            start = next(filter(None, (locus_start(self.problem, seed, self.lines) for seed in seeds)), None)
            if start is None:
                self._failures.append(seeds[0].point)
                continue
            frame, slack = start.frame, SLACK * start.track.weights[0]
            if ((frame.home >= frame.low - slack) & (frame.home <= frame.high + slack)).all():
                yield start

    def _add_point(self, locus: Locus, event: PlaneEvent) -> list[Alternatives]:
        """Record a point of codimension two, and return the seeds of the other curves through it."""
        kind, point = event.type, locus.points[event.row]
        local = Linearisation(self.problem, locus.face, point, locus.sides[event.row])
        if kind == "DT":
            found = invasion(local, locus.curve.block)
            self.special.append(SpecialPoint(kind, point, [(locus, event.row)], self._of_degenerate(locus, found)))
            return [self._fold_seeds(found, sense) for sense in senses(self.problem, found)]

        states = np.concatenate(locus.face.blocks) if kind in ("ZH", "HH") else locus.curve.bordered.states
        details = coefficients(kind, local, states, event.frequencies)
        self.special.append(SpecialPoint(kind, point, [(locus, event.row)], dict(details)))
        if kind == "BT" and locus.curve.block:  # its zero eigenvalue is an invasion, not a fold
            return []
        seeds = [LocusSeed(Bifurcation.FOLD, point)] if kind in ("BT", "ZH") else []
        frequencies = [0.0] if kind == "BT" else event.frequencies
        seeds += [LocusSeed(Bifurcation.HOPF, point, frequency) for frequency in frequencies]
        return [[seed] for seed in seeds]

    def _of_degenerate(self, locus: Locus, found: Invasion) -> Details:
        cases = found.right[locus.curve.counted].sum()
        cubic = degenerate_threshold(found.local, locus.curve.bordered.states, found.right / cases, found.left * cases)
        finite = {key: value for key, value in cubic.items() if abs(value) < LIMIT_OF_INFINITY}
        return finite | invaders_of(self.problem, locus)

    def _fold_seeds(self, found: Invasion, sense: int) -> Alternatives:
        points = [nudged(self.problem, found, sense * amplitude) for amplitude in _FOLD_AMPLITUDES]
        return [LocusSeed(Bifurcation.FOLD, point, held=found.leader) for point in points]

    def _is_branchless(self, locus: Locus) -> bool:
        if self.problem.closed is None or locus.kind is not Bifurcation.INVASION:
            return False
        local = Linearisation(self.problem, locus.face, locus.points[len(locus) // 2], locus.sides[0])
        return not has_branch(self.problem, invasion(local, locus.curve.block))

    def _gap(self, point: Floats, other: Floats) -> float:
        """The largest relative difference in any coordinate."""
        scales = np.append(self.problem.sizes, np.ptp(self.problem.box, axis=1) / RANGE_IN_WEIGHTS) + np.abs(point)
        return float(np.abs((other - point) / scales).max())

    def _tie_end(self, locus: Locus, row: int) -> None:
        """A curve whose states vanish ends at a degenerate threshold, or where two infections can just invade."""
        end, tolerance = locus.points[row], _AT_A_ROUGH_END if row in locus.rough_ends else _AT_AN_END
        for special in self.special:
            if special.type == "DT" and self._gap(special.point, end) < tolerance:
                if (locus, row) not in special.places:
                    special.places.append((locus, row))
                return
        meetings = [
            point
            for other in self.curves
            if other.kind is Bifurcation.INVASION and len(other.face.active) < len(locus.face.active)
            for point in other.points[other.track.crossed[:, other.spectrum].any(axis=1)]
        ]
        nearest = min(meetings, key=lambda point: self._gap(point, end), default=None)
        if nearest is not None and self._gap(nearest, end) < tolerance:
            locus.points[row] = nearest
            self.on_thresholds.add((locus, row))


def invaders_of(problem: Problem, locus: Locus) -> Details:
    """The detail that names the states which can just invade along a curve."""
    names = list(problem.setting.system.states)
    return {"invaders": ", ".join(names[state] for state in locus.face.blocks[locus.curve.block])}
