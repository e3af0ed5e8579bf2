"""Finding every branch once: from a search of each face, and from each branch point met on the way."""

from collections import deque

import numpy as np

from continuation.analysis.diagram.junctions import Junction, Junctions, Place
from continuation.common.arrays import Floats
from continuation.curves.equilibria.equilibrium import Equilibria, embed, make_equilibria, restrict
from continuation.curves.equilibria.events import Event, events_of
from continuation.curves.equilibria.path import EquilibriumPath, trace_path
from continuation.curves.equilibria.search import is_swamped
from continuation.curves.faces.problem import Face, Problem
from continuation.curves.points.crossing import crossing_seeds
from continuation.curves.points.invasion import Invasion, departure, has_branch, invaded_face, senses
from continuation.curves.points.polish import polish
from continuation.numerics.loop.contract import SINGULAR, Stop

MAX_BRANCHES = 400
MAX_POINTS = 200_000  # on all branches together, after which no further one is started
MAX_CROSSINGS = 100  # a branch that seems to cross more others than this is singular, to rounding error


class BranchExplorer:
    def __init__(self, problem: Problem, step_scale: float) -> None:
        self.problem, self.step_scale = problem, step_scale
        self.paths: list[EquilibriumPath] = []
        self.events: dict[EquilibriumPath, list[Event]] = {}
        self.errors: dict[Place, float] = {}  # relative, in the parameter, of the points that were polished
        self.junctions = Junctions(problem)
        self.singular: list[Floats] = []  # equilibria that lie on no isolated curve
        self.noisy: list[EquilibriumPath] = []  # branches that are left out, as they are lost in rounding error
        self.overflowed = False
        self._curves: dict[Face, Equilibria] = {}
        self._waiting: deque[Junction] = deque()

    def explore(self, seeds: list[Floats]) -> None:
        """Trace the branches through some equilibria (all states, then the parameter), and all they lead to."""
        for group in seeds:
            self._visit(group)
        tried: set[Place] = set()
        while True:
            while self._waiting:
                self._leave(self._waiting.popleft())
            # A branch that ends on a smaller face has found an equilibrium of that face.
            untried = [end for end in self.junctions.loose_ends if end not in tried]
            if not untried:
                self._end_on_the_continuum()
                return
            tried.add(untried[0])
            path, row = untried[0]
            if self.face_of(path.points[row]) is not path.face and path.points[row, -1] != 0:
                self._visit(path.points[row][None])

    def _end_on_the_continuum(self) -> None:
        """An endemic branch of a closed population may end at another disease-free state than the one drawn."""
        for end in list(self.junctions.loose_ends) if self.problem.closed is not None else ():
            path, row = end
            inside = self.problem.low < path.points[row, -1] < self.problem.high
            if inside and self.face_of(path.points[row]).is_disease_free:
                self.junctions.known.append(Junction([end], on_the_continuum=True))
                self.junctions.loose_ends.remove(end)

    def face_of(self, point: Floats) -> Face:
        return self.problem.face(point[:-1] != 0)

    def _visit(self, points: Floats) -> None:
        problem = self.problem
        points = points[problem.allows(points)]
        if problem.any_signed:
            points[:, :-1][~problem.keeps_sign & (np.abs(points[:, :-1]) < 1e-13 * problem.sizes)] = 0.0
        patterns = points[:, :-1] != 0
        while len(points):
            face, alike = self.face_of(points[0]), (patterns == patterns[0]).all(axis=1)
            if face.inhabitable:
                self._visit_face(face, points[alike])
            points, patterns = points[~alike], patterns[~alike]

    def _visit_face(self, face: Face, points: Floats) -> None:
        if face not in self._curves:
            self._curves[face] = make_equilibria(self.problem, face)
        curve = self._curves[face]
        seeds = restrict(curve, points)
        for path in self.paths + self.noisy:
            if path.face is face and len(seeds):
                seeds = seeds[~path.visits(seeds)]
        while len(seeds):
            traced = self.paths + self.noisy
            if len(traced) >= MAX_BRANCHES or sum(map(len, traced)) >= MAX_POINTS:
                self.overflowed = True
                return
            found = trace_path(self.problem, face, curve, seeds[0], self.step_scale)
            # Where absent states can neither invade nor fail to, as with identical strains, there is a sheet.
            if isinstance(found, EquilibriumPath) and found.neutral[: face.widths[0]].any() and self._has_tie():
                found = Stop.STALLED
            if found is Stop.STALLED and not is_swamped(self.problem, embed(curve, seeds[0])):
                self.singular.append(embed(curve, seeds[0]))
            seeds = seeds[1:]
            if isinstance(found, EquilibriumPath):
                self._add(found)
                seeds = seeds[~found.visits(seeds)]

    def _has_tie(self) -> bool:
        return any(path.neutral[path.face.widths[0] :].any() for path in self.paths)

    def _add(self, path: EquilibriumPath) -> None:
        if np.count_nonzero(path.track.crossed[:, SINGULAR]) > MAX_CROSSINGS:
            self.noisy.append(path)
            return
        self.paths.append(path)
        events = self.events[path] = events_of(path)
        for event in events:
            if event.kind in ("invasion", "hopf"):
                self.errors[path, event.row] = polish(self.problem, path, event)
        self._waiting += [junction for junction in self.junctions.add(path, events) if junction not in self._waiting]

    def _leave(self, junction: Junction) -> None:
        """Start the branches that leave a junction, from closer and closer by until they lead back to it."""
        for found in list(junction.invasions):
            if has_branch(self.problem, found):
                for sense in senses(self.problem, found):
                    junction.unreached |= not self._invade(junction, found, sense)
        if junction.multiplicity:
            path, row = junction.places[0]
            for distance in (1e-2, 1e-3, 1e-4):
                if len(junction.places) == 1 or (junction.multiplicity > 1 and distance > 1e-4):
                    self._visit(crossing_seeds(self.problem, path, row, junction.multiplicity, distance))
            junction.unreached |= len(junction.places) == junction.multiplicity == 1

    def _invade(self, junction: Junction, found: Invasion, sense: int) -> bool:
        """Whether the branch in this sense is accounted for."""
        outside = False
        for amplitude in (1e-3, 1e-5, 1e-7, 1e-10, 1e-14, 1e-20, 1e-40):
            if self._touches(junction, found, sense):
                return True
            seed = departure(self.problem, found, sense * amplitude)
            if seed is not None:
                outside = not self.problem.low <= seed[-1] <= self.problem.high
                if outside and junction.point[-1] in (self.problem.low, self.problem.high):
                    return True
                self._visit(seed[None])
        return outside or self._touches(junction, found, sense)

    def _touches(self, junction: Junction, found: Invasion, sense: int) -> bool:
        face = invaded_face(self.problem, found)
        return any(
            path.face is face and (sense * path.points[max(row - 1, 0) : row + 2, found.leader] > 0).any()
            for path, row in junction.places
        )
