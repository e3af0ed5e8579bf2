"""The branch points met so far, and which rows of which paths stand for each."""

from dataclasses import dataclass, field

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.equilibria.events import Event
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.faces.problem import Problem
from continuation.curves.points.invasion import Invasion, invasion
from continuation.curves.points.local import Linearisation
from continuation.numerics.loop.contract import Stop, rounding_error

Place = tuple[EquilibriumPath, int]  # a row of a path

_SAME_ROOT = 1e-4  # relative; a triple root, as at a pitchfork, is found to five digits only


@dataclass(eq=False)
class Junction:
    """A branch point. Its first place is where it was located best."""

    places: list[Place]
    invasions: list[Invasion] = field(default_factory=list)
    multiplicity: int = 0  # of the zero eigenvalue among the present states
    unreached: bool = False  # a branch should leave here, but none was found
    hides_a_fold: bool = False  # its branch contradicts its direction
    on_the_continuum: bool = False  # an endemic branch ends at a disease-free state that lies on no branch

    @property
    def point(self) -> Floats:
        path, row = self.places[0]
        return path.points[row]


class Junctions:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.known: list[Junction] = []
        self.loose_ends: list[Place] = []  # vanishing ends that have met no junction
        self._bounded_ends: list[Place] = []

    def add(self, path: EquilibriumPath, events: list[Event]) -> list[Junction]:
        """Take in a new path. Returns the junctions from which it shows that more branches may leave."""
        fresh = [self._meet(path, event) for event in events if event.kind in ("invasion", "crossing")]
        for stop, row in zip(path.stops, (0, len(path) - 1), strict=True):
            if stop in (Stop.VANISHING, Stop.EDGE):
                (self.loose_ends if stop is Stop.VANISHING else self._bounded_ends).append((path, row))
        # A branch that meets another on a bound ends there, with no crossing of its own.
        for end in self._bounded_ends:
            junction = self._at(end, same_path=False)
            if junction and junction.multiplicity and end not in junction.places:
                junction.places.append(end)
        for end in list(self.loose_ends):
            if junction := self._at(end):
                junction.places.append(end)
                self.loose_ends.remove(end)
        return [junction for junction in dict.fromkeys(fresh) if junction]

    def holds(self, point: Floats) -> bool:
        """Whether a root is one of the branch points, as when a value that is asked about is the critical one."""
        problem = self.problem
        scale = np.append(
            np.abs(point[:-1]) + problem.sizes, abs(point[-1]) + _SAME_ROOT * (problem.high - problem.low)
        )
        return any((np.abs(junction.point - point) <= _SAME_ROOT * scale).all() for junction in self.known)

    def _meet(self, path: EquilibriumPath, event: Event) -> Junction | None:
        place = (path, event.row)
        multiplicity = max(len(event.tests), 1) if event.kind == "crossing" else 0
        junction = next((known for known in self.known if place in known.places), None)
        junction = junction or self._at(place, same_path=event.kind == "crossing")
        if junction is None:
            junction = Junction([place])
            self.known.append(junction)
        elif place not in junction.places:
            # It is located best on the simplest branch: that of the smallest face, or of the most symmetry.
            smaller = len(junction.places[0][0].face.active) - len(path.face.active)
            if smaller > 0 or (smaller == 0 and multiplicity > junction.multiplicity):
                junction.places.insert(0, place)
                junction.multiplicity = 0
            else:
                junction.places.append(place)
        if event.kind == "invasion":
            local = Linearisation(self.problem, path.face, path.points[event.row], path.sides[event.row])
            junction.invasions.append(invasion(local, event.block))
        if junction.places[0] == place:
            junction.multiplicity = max(junction.multiplicity, multiplicity)
        return junction if junction.places[0] == place or event.kind == "invasion" else None

    def _at(self, place: Place, same_path: bool = True) -> Junction | None:
        path, row = place
        point, problem = path.points[row], self.problem
        along = abs(point[-1]) + path.track.weights[row, -1] + 1e-6 * (problem.high - problem.low)
        known = [
            junction
            for junction in self.known
            if (same_path or junction.places[0][0] is not path) and abs(junction.point[-1] - point[-1]) < 1e-3 * along
        ]
        if not known:
            return None
        scale = np.abs(point)
        scale[:-1] += problem.sizes * np.where(problem.keeps_sign, 1e-6, 1.0)
        scale[-1] = along
        gaps = [np.abs((junction.point - point) / scale).max() for junction in known]
        tolerance = min(max(2e-6, 30 * rounding_error(path.track, max(row - 1, 0))), 1e-3)
        return known[gaps.index(min(gaps))] if min(gaps) < tolerance else None
