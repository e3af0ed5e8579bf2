"""Finding every branch of equilibria once: from a search of each face, and from each branch point met on the way."""

from collections.abc import Generator, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from continuation.analysis.diagram.branch_audit import audit_findings, audit_path
from continuation.analysis.diagram.branch_points import BranchPoint, BranchPoints, Place
from continuation.analysis.diagram.findings import Findings
from continuation.analysis.diagram.seeds import by_face
from continuation.analysis.pipeline import Explorer
from continuation.common.arrays import Floats
from continuation.curves.equilibria.coordinates import embed, restrict
from continuation.curves.equilibria.equilibrium import Equilibria, make_equilibria
from continuation.curves.equilibria.events import events_of
from continuation.curves.equilibria.path import EquilibriumPath, trace_path
from continuation.curves.equilibria.search import is_swamped
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.curves.points.crossing import crossing_seeds
from continuation.curves.points.invasion import Invasion, departure, has_branch, invaded_face, senses
from continuation.curves.points.polish import polish
from continuation.numerics.loop.contract import SINGULAR, Stop
from continuation.results.doubts.doubt import Doubt

MAX_BRANCHES = 400
MAX_CROSSINGS = 100  # a branch that seems to cross more others than this is singular, to rounding error
_MOSTLY = 0.5  # of a path's rows; in a sheet, rounding error gives the zero eigenvalue a sign at some

# A new branch is started ever closer to its branch point, until it leads back there.
_INVASION_AMPLITUDES = (1e-3, 1e-5, 1e-7, 1e-10, 1e-14, 1e-20, 1e-40)  # as shares of the null vector's reach
_CROSSING_DISTANCES = (1e-2, 1e-3, 1e-4)  # in weights


class BranchSeed(NamedTuple):
    face: Face
    curve: Equilibria
    point: Floats  # in the curve's coordinates


class BranchExplorer(Explorer[BranchSeed, EquilibriumPath]):
    def __init__(self, problem: Problem, step_scale: float) -> None:
        super().__init__(problem)
        self.findings = Findings(problem, self.curves, BranchPoints(problem))
        self._step_scale = step_scale
        self._traced: list[EquilibriumPath] = []  # the noisy ones too
        self._to_leave: dict[BranchPoint, EquilibriumPath] = {}  # each with the path that showed it

    def explore_from(self, groups: Iterable[Floats]) -> None:
        """Trace the branches through some equilibria (all states, then the parameter), and all they lead to."""
        problem, loose_ends = self.problem, self.findings.branch_points.loose_ends
        self.explore(seed for points in groups for seed in self._new_among(points))
        # A branch that ends on a smaller face has found an equilibrium of that face.
        tried: set[Place] = set()
        while end := next((end for end in loose_ends if end not in tried), None):
            tried.add(end)
            path, row = end
            if problem.face_of(path.points[row]) is not path.face and path.points[row, -1] != 0:
                self.explore(self._new_among(path.points[row][None]))
        if problem.closed is not None:
            self._end_on_the_continuum()

    def is_full(self) -> bool:
        return len(self._traced) >= MAX_BRANCHES or sum(map(len, self._traced)) >= self.problem.effort.most_rows_in_all

    def follow(self, seed: BranchSeed) -> EquilibriumPath | None:
        found = trace_path(self.problem, *seed, self._step_scale)
        if found is Stop.STALLED or (isinstance(found, EquilibriumPath) and self._lies_in_a_sheet(found)):
            point = embed(seed.curve.layout, seed.point)
            if not is_swamped(self.problem, point):
                self.findings.singular.append(point)
            return None
        if not isinstance(found, EquilibriumPath):
            return None
        self._traced.append(found)
        if np.count_nonzero(found.track.crossed[:, SINGULAR]) > MAX_CROSSINGS:
            self.findings.noisy.append(found)
            return None
        return found

    def record_events(self, curve: EquilibriumPath) -> None:
        findings = self.findings
        events = findings.events[curve] = events_of(self.problem, curve)
        for event in events:
            if event.kind in ("invasion", "hopf"):
                findings.errors[curve, event.row] = polish(self.problem, curve, event)
        for branch_point in findings.branch_points.add(curve, events):
            self._to_leave.setdefault(branch_point, curve)

    def switch(self, curve: EquilibriumPath) -> Iterator[BranchSeed]:
        for branch_point in [one for one, path in self._to_leave.items() if path is curve]:
            del self._to_leave[branch_point]
            for found in list(branch_point.invasions):
                if has_branch(self.problem, found):
                    for sense in senses(self.problem, found):
                        reached = yield from self._invade(branch_point, found, sense)
                        branch_point.unreached |= not reached
            # The many branches that a symmetry of a large model makes are not sought. The audit warns of them.
            if branch_point.multiplicity == 1 or (branch_point.multiplicity and not self.problem.is_large):
                yield from self._cross(branch_point)

    def audit_curve(self, curve: EquilibriumPath) -> Iterator[Doubt]:
        return audit_path(self.findings, curve)

    def audit_whole(self) -> Iterator[Doubt]:
        return audit_findings(self.findings, is_complete=not self.overflowed)

    def _new_among(self, points: Floats) -> Iterator[BranchSeed]:
        """Each equilibrium that lies on no branch traced before its turn."""
        for face, own in by_face(self.problem, points):
            if face.inhabitable:
                yield from self._new_on_face(face, own)

    def _new_on_face(self, face: Face, points: Floats) -> Iterator[BranchSeed]:
        curve, compared = make_equilibria(self.problem, face), 0
        seeds, is_done = restrict(curve.layout, points), np.zeros(len(points), dtype=bool)
        while not is_done[row := is_done.argmin()]:
            if compared == len(self._traced):
                is_done[row] = True
                yield BranchSeed(face, curve, seeds[row])
            else:
                if self._traced[compared].face is face:
                    self._traced[compared].visit(seeds, is_done)
                compared += 1

    def _lies_in_a_sheet(self, path: EquilibriumPath) -> bool:
        """Where absent states can neither invade nor fail to, as with identical strains, equilibria form a sheet."""
        if not any(any(other.neutral[other.face.widths[0] :]) for other in self.curves):
            return False
        return bool((path.lost_in_rounding[:, : path.face.widths[0]].mean(axis=0) > _MOSTLY).any())

    def _invade(self, branch_point: BranchPoint, found: Invasion, sense: int) -> Generator[BranchSeed, None, bool]:
        """Seeds of the branch that leaves in one sense of the null vector. Returns whether it is accounted for."""
        problem, outside = self.problem, False
        for amplitude in _INVASION_AMPLITUDES:
            if self._is_reached(branch_point, found, sense):
                return True
            seed = departure(problem, found, sense * amplitude)
            if seed is not None:
                outside = not problem.low <= seed[-1] <= problem.high
                if outside and branch_point.point[-1] in (problem.low, problem.high):
                    return True
                yield from self._new_among(seed[None])
        return outside or self._is_reached(branch_point, found, sense)

    def _is_reached(self, branch_point: BranchPoint, found: Invasion, sense: int) -> bool:
        face, leader = invaded_face(self.problem, found), found.leader
        return any(
            path.face is face and max((sense * path.points[max(row - 1, 0) : row + 2, leader]).tolist()) > 0
            for path, row in branch_point.places
        )

    def _cross(self, branch_point: BranchPoint) -> Iterator[BranchSeed]:
        """Seeds of the branches that cross inside a face. Several may, so then all but the last distance are tried."""
        path, row = branch_point.places[0]
        for distance in _CROSSING_DISTANCES:
            may_be_more = branch_point.multiplicity > 1 and distance > _CROSSING_DISTANCES[-1]
            if len(branch_point.places) == 1 or may_be_more:
                yield from self._new_among(crossing_seeds(self.problem, path, row, branch_point.multiplicity, distance))
        branch_point.unreached |= len(branch_point.places) == branch_point.multiplicity == 1

    def _end_on_the_continuum(self) -> None:
        """An endemic branch of a closed population may end at another disease-free state than the one drawn."""
        problem, branch_points = self.problem, self.findings.branch_points
        for path, row in list(branch_points.loose_ends):
            point = path.points[row]
            if problem.low < point[-1] < problem.high and problem.face_of(point).is_disease_free:
                branch_points.known.append(BranchPoint([(path, row)], on_the_continuum=True))
                branch_points.loose_ends.remove((path, row))
