"""A line across the plane with its branches of cycles. It seeds the curves, and takes what they bring across it."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from continuation.analysis.cycle_plane.attractor_names import StableCycle, Vocabulary, name_of
from continuation.analysis.cycle_plane.curve_events import condition_of
from continuation.analysis.cycle_plane.curve_explorer import CurveSeed
from continuation.analysis.cycle_plane.cycle_locus import Crossing, CycleLocus, orbit_between, shares_at
from continuation.analysis.cycles.course_fates import Fates
from continuation.analysis.cycles.cycle_audit import SLIVER, AttractorAudit, CycleAudit
from continuation.analysis.cycles.cycle_diagram import from_hopf_points
from continuation.analysis.cycles.cycle_events import CyclePath
from continuation.analysis.cycles.cycle_explorer import MAX_BRANCHES, CycleExplorer, CycleScope
from continuation.analysis.cycles.cycle_rows import is_stable
from continuation.analysis.cycles.junctions import lies_on
from continuation.analysis.diagram.branch_diagram import trace_branches
from continuation.analysis.diagram.model_audit import audit_population
from continuation.analysis.plane.slices import Slice, request_on_line
from continuation.analysis.seasons.flow_checks import audit_flows
from continuation.analysis.seasons.r0_along import R0Along
from continuation.analysis.seasons.seasonal_audit import SeasonalAudit
from continuation.analysis.seasons.seasonal_diagram import from_averages
from continuation.analysis.trace_request import TraceRequest
from continuation.curves.critical_cycles.condition import Condition
from continuation.curves.critical_cycles.homoclinic import connection_with
from continuation.curves.critical_cycles.invasion import InvasionOfCycles
from continuation.curves.critical_cycles.levels import carried_to
from continuation.curves.cycles import switching
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.outline import distance, may_be_one, outline_of
from continuation.curves.cycles.segments import SegmentFollower, displaced
from continuation.results.diagram import regimes
from continuation.results.doubts.doubt import Doubt
from continuation.results.regimes import Regime

_SAME_PLACE, _SAME_CYCLE = 0.01, 0.05  # a curve crosses at a known point: in shares of the range; and between outlines
_SAME_PERIOD = 0.02  # relative, between a time course and the branch that it settles on
_OFF_A_FOLD = 0.1  # in weights
_WINDOW = 2e-3  # of the range: the curves that end a narrower stretch of stable cycles are minor ones
_NARROWEST = 1e-6  # of the range: a narrower stretch is the error of the points at its ends
_NO_EQUILIBRIA = Regime(-np.inf, np.inf, 0, 0, 0, 0, 0, 0, 0)


class Stretch(NamedTuple):
    """One of a slice, with one regime."""

    low: float
    high: float
    name: str
    attractors: int


class CycleSlice:
    def __init__(self, request: TraceRequest, axis: int, level: float, scope: CycleScope) -> None:
        self.axis, self.level, line = axis, level, request_on_line(request, axis, level)
        self.explorer: CycleExplorer
        if request.setting.system.depends_on_time:
            self.explorer, diagram, mean, all_faces = from_averages(line, scope)
            self.audit: AttractorAudit = SeasonalAudit(self.explorer)
            doubts = [
                *audit_flows(self.explorer.problem, mean),
                *audit_population(mean, all_faces, line.setting.ranges),
            ]
            self._equilibria = [_NO_EQUILIBRIA._replace(burns_out=diagram._evidence.burns_out)]
        else:
            traced = trace_branches(line)
            self.explorer, diagram, doubts = from_hopf_points(traced, scope)[0], traced.diagram, []
            self.audit, self._equilibria = CycleAudit(self.explorer, traced[2]), regimes(diagram)
        self.problem, self.line = self.explorer.problem, Slice(axis, level, diagram, doubts)
        self._is_extinct = R0Along(self.problem, []).is_extinct if self.problem.forcing else lambda face: False
        self._seeded: set[CyclePath] = set()
        self._taken: set[CycleLocus | CyclePath] = set()

    @property
    def paths(self) -> list[CyclePath]:
        return [path for path in self.explorer.curves if not path.is_negative(self.problem)]

    def new_seeds(self) -> list[CurveSeed]:
        """One for each bifurcation of cycles that has given none yet."""
        fresh = [path for path in self.paths if path not in self._seeded]
        self._seeded.update(fresh)
        return [seed for path in fresh for seed in self._seeds_on(path)]

    def take_crossings(self, locus: CycleLocus) -> None:
        """Follow the branch of any cycle that a curve has on this line, unless it is known."""
        if locus not in self._taken:
            self._taken.add(locus)
            for crossing in locus.crossings(self.axis, self.level):
                if (rough := self._carried(crossing)) and not self._has_point(locus.condition.name, rough):
                    self._take(self._off_the_curve(rough, holds_parameter=locus.condition.name in ("PD", "NS")))

    def take_attractors(self, other: "CycleSlice") -> None:
        """The same for the stable cycles that a slice in the other direction has where the two meet."""
        place = self.line.parameters_at(other.level)
        for path in other.paths:
            if path not in self._taken:
                self._taken.add(path)
                for orbit in _stable_orbits(path, self.level):
                    rough = self._carried(Crossing(orbit, place))
                    if rough and not any(lies_on(own, rough) for own in self.explorer.curves):
                        self._take(rough)

    def has_stable_cycle(self, value: float, period: float) -> bool:
        orbits = [orbit for path in self.paths for orbit in _stable_orbits(path, value)]
        return any(abs(orbit.period / period - 1) < _SAME_PERIOD for orbit in orbits)

    def check(self, value: float) -> Fates:
        """Run time courses at a value."""
        self.audit.check(value)
        return self.audit.fates[-1]

    def stretches(self, words: Vocabulary) -> list[Stretch]:
        """In order. Narrow gaps between the ends of branches are left out."""
        low, high = self.problem.low, self.problem.high
        spans = [(span, path) for path in self.paths for span in _stable_spans(path)]
        cuts = {end for span, _ in spans for end in span} | {regime.low for regime in self._equilibria}
        found = []
        for a, b in pairwise(sorted({low, high, *(cut for cut in cuts if low < cut < high)})):
            rest = next((one for one in self._equilibria if one.low <= a < one.high), _NO_EQUILIBRIA)
            stable = [path for (start, end), path in spans if start <= (a + b) / 2 <= end]
            cycles = [self._described(path) for path in _without_repeats(stable, (a + b) / 2)]
            if b - a > (_NARROWEST if cycles or rest.attractors else SLIVER) * (high - low):
                found.append(Stretch(a, b, name_of(rest, cycles, words), len(cycles) + rest.attractors))
        runs = [list(run) for _, run in groupby(found, key=lambda stretch: stretch.name)]
        return [run[0]._replace(high=run[-1].high) for run in runs]

    def doubts(self) -> list[Doubt]:
        return [*self.line.doubts, *self.explorer.audit()]

    def _described(self, path: CyclePath) -> StableCycle:
        kind = "disease-free" if path.face.is_disease_free else "endemic"
        return StableCycle("extinct" if self._is_extinct(path.face) else kind, path.cycles[0].orbit.multiple)

    def _seeds_on(self, path: CyclePath) -> Iterator[CurveSeed]:
        width = self.problem.high - self.problem.low
        edges = np.array([end for span in _stable_spans(path) if span[1] - span[0] > _WINDOW * width for end in span])

        def seed(condition: Condition, cycle: Cycle) -> CurveSeed:
            is_minor = not (np.abs(edges - cycle.parameter) < SLIVER * width).any()
            return CurveSeed(condition, cycle, self.line.parameters_at(cycle.parameter), self.axis, is_minor)

        for cycle, label in path.labels.items():
            if label in ("LPC", "PD", "NS"):
                yield seed(condition_of(cycle, cycle.critical[0]), cycle)
            yield from (seed(InvasionOfCycles(block), cycle) for block in path.invaders.get(cycle, ()))
        for end, cycle in zip(path.ends, (path.cycles[0], path.cycles[-1]), strict=True):
            if end.saddles:
                yield seed(connection_with(end.saddles), cycle)

    def _carried(self, crossing: Crossing) -> CycleStart | None:
        value = float(np.clip(crossing.place[self.axis], self.problem.low, self.problem.high))
        return carried_to(self.problem, crossing.orbit, value)

    def _has_point(self, kind: str, rough: CycleStart) -> bool:
        """Whether a curve's crossing is at a known point of its kind."""
        near, paths = _SAME_PLACE * (self.problem.high - self.problem.low), self.explorer.curves
        if kind in ("HOM", "HET"):
            ends = [end.point[-1] for path in paths for end in path.ends if end.saddles and end.point is not None]
            return any(abs(end - rough.point[-1]) < near for end in ends)
        points = [cycle for path in paths for cycle, label in path.labels.items() if label == kind]
        points = [one for one in points if abs(one.parameter - rough.point[-1]) < near and may_be_one(one.orbit, rough)]
        return any(distance(one.outline, outline_of(rough)) < _SAME_CYCLE for one in points)

    def _off_the_curve(self, rough: CycleStart, holds_parameter: bool) -> CycleStart:
        """A branch that starts right on a point does not see it. Beside a fold, the parameter cannot be held."""
        if holds_parameter:
            return switching.beside(self.problem, rough)
        follower = SegmentFollower(self.problem, rough, switching.no_bounds(self.problem))
        if follower.kinks:
            rough = follower.kinks.fitted(rough, follower.refinement)
        direction = follower.null_direction(rough)
        return rough if direction is None else displaced(rough, _OFF_A_FOLD * direction)

    def _take(self, rough: CycleStart) -> None:
        if len(self.explorer.curves) < MAX_BRANCHES and (walk := self.explorer.least_walk(rough)):
            self.explorer.explore([walk])


def _stable_orbits(path: CyclePath, value: float) -> Iterator[CycleStart]:
    """Rough ones, at a value of the parameter."""
    for k, share in shares_at(np.array([cycle.parameter for cycle in path.cycles]), value):
        before, after = path.cycles[k : k + 2]
        if not (before.unstable and after.unstable):
            yield orbit_between(before, after, share)


def _without_repeats(paths: list[CyclePath], value: float) -> list[CyclePath]:
    """Of branches that are stable at a value. One that was given up may have been found again, and overlap itself."""
    kept: list[CyclePath] = []
    for path in paths:
        others = [other for other in kept if other is not path]
        if not any(
            lies_on(other, orbit, only_stable=True) for other in others for orbit in _stable_orbits(path, value)
        ):
            kept.append(path)
    return kept


def _stable_spans(path: CyclePath) -> Iterator[tuple[float, float]]:
    """The intervals of the parameter on which a branch is stable; right up to its ends."""
    values = [cycle.parameter for cycle in path.cycles]
    for row, end, joined in zip((0, -1), path.ends, path.joins, strict=True):
        if joined is not None:
            values[row] = joined.parameter
        elif end.point is not None:
            values[row] = float(end.point[-1])
    stable = [is_stable(cycle) for cycle in path.cycles]
    arcs = [before or after for before, after in pairwise(stable)]
    for are_stable, run in groupby(range(len(arcs)), key=arcs.__getitem__):
        if are_stable:
            ends = [values[row] for arc in run for row in (arc, arc + 1)]
            yield min(ends), max(ends)
