"""The register of branch points, so that one that is met on several branches counts once.

At an invasion, absent states become able to grow. At a crossing, two branches meet with the same states present.
"""

from dataclasses import dataclass, field

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.equilibria.events import Event
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.faces.problem import Problem
from continuation.curves.points.invasion import Invasion, invasion
from continuation.curves.points.linearisation import Linearisation
from continuation.numerics.loop.contract import Stop, rounding_error

Place = tuple[EquilibriumPath, int]  # a row of a path

_SAME_ROOT = 1e-4  # relative; a triple root, as at a pitchfork, is found to five digits only
_SAME_POINT = (2e-6, 1e-3)  # relative; the least and the most by which two paths may place one branch point apart
_ROUNDING_MARGIN = 30  # between those, so many times the estimate of a row's rounding error
_LEAST_SCALE = 1e-6  # of a coordinate at zero, as a share of its range or typical size


@dataclass(eq=False)
class BranchPoint:
    """A point where branches meet. `places` are the rows of paths that lie at it, the most accurate first."""

    places: list[Place]
    invasions: list[Invasion] = field(default_factory=list)
    multiplicity: int = 0  # of the zero eigenvalue among the states that are not zero
    unreached: bool = False  # a branch should leave here, but none was found
    hides_a_fold: bool = False  # its endemic branch leaves on the other side than the coefficient a says
    on_the_continuum: bool = False  # it is one of a closed population's many disease-free states, and not that drawn

    @property
    def point(self) -> Floats:
        path, row = self.places[0]
        return path.points[row]


class BranchPoints:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.known: list[BranchPoint] = []
        self.loose_ends: list[Place] = []  # where states of a path reach zero, but no branch point is known
        self._bounded_ends: list[Place] = []  # where a path reaches a state's bound, or an end of the range

    def add(self, path: EquilibriumPath, events: list[Event]) -> list[BranchPoint]:
        """Take in a new path. Returns the branch points from which it shows that more branches may leave."""
        fresh = [self._meet(path, event) for event in events if event.kind in ("invasion", "crossing")]
        self.loose_ends += [(path, row) for stop, row in path.ends if stop is Stop.VANISHING]
        self._bounded_ends += [(path, row) for stop, row in path.ends if stop is Stop.EDGE]
        # A branch that meets another on a bound ends there, with no crossing of its own.
        for end in self._bounded_ends:
            known = self._at(end, same_path=False)
            if known and known.multiplicity and end not in known.places:
                known.places.append(end)
        for end in list(self.loose_ends):
            if known := self._at(end):
                known.places.append(end)
                self.loose_ends.remove(end)
        return [one for one in dict.fromkeys(fresh) if one]

    def contains(self, point: Floats) -> bool:
        """Whether a root is one of the branch points, as when a value that is asked about is the critical one."""
        problem = self.problem
        scale = np.abs(point) + np.append(problem.sizes, _SAME_ROOT * (problem.high - problem.low))
        return any((np.abs(known.point - point) <= _SAME_ROOT * scale).all() for known in self.known)

    def _meet(self, path: EquilibriumPath, event: Event) -> BranchPoint | None:
        """Record an event's branch point. Returns it if the event tells of branches that leave it."""
        place = (path, event.row)
        multiplicity = max(len(event.tests), 1) if event.kind == "crossing" else 0
        known = next((one for one in self.known if place in one.places), None)
        known = known or self._at(place, same_path=event.kind == "crossing")
        if known is None:
            known = BranchPoint([place])
            self.known.append(known)
        elif place not in known.places:
            # It is located best on the simplest branch: that with the fewest states, or the highest multiplicity.
            fewer_states = len(known.places[0][0].face.active) - len(path.face.active)
            if fewer_states > 0 or (fewer_states == 0 and multiplicity > known.multiplicity):
                known.places.insert(0, place)
                known.multiplicity = 0
            else:
                known.places.append(place)
        if event.kind == "invasion":
            local = Linearisation(self.problem, path.face, path.points[event.row], path.sides[event.row])
            known.invasions.append(invasion(local, event.block))
        if known.places[0] == place:
            known.multiplicity = max(known.multiplicity, multiplicity)
        return known if known.places[0] == place or event.kind == "invasion" else None

    def _at(self, place: Place, same_path: bool = True) -> BranchPoint | None:
        """The known branch point at a row, if any. One that was located on that path counts only if `same_path`."""
        (path, row), problem, (least, most) = place, self.problem, _SAME_POINT
        point, value = path.points[row], path.points.item(row, -1)
        parameter_scale = abs(value) + path.track.weights.item(row, -1) + _LEAST_SCALE * (problem.high - problem.low)
        near = [
            one
            for one in self.known
            if (same_path or one.places[0][0] is not path) and abs(one.point.item(-1) - value) < most * parameter_scale
        ]
        if not near:
            return None
        scale = np.abs(point)
        scale[:-1] += problem.sizes * np.where(problem.keeps_sign, _LEAST_SCALE, 1.0)
        scale[-1] = parameter_scale
        gaps = [np.abs((one.point - point) / scale).max() for one in near]
        tolerance = min(max(least, _ROUNDING_MARGIN * rounding_error(path.track, max(row - 1, 0))), most)
        return near[gaps.index(min(gaps))] if min(gaps) < tolerance else None
