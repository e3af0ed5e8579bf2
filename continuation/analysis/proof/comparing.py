"""A traced diagram, held against the exact census of its model."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np

from continuation.analysis.proof.census import Bifurcation, Census, CertifiedEquilibrium, Sample
from continuation.analysis.proof.pieces import Piece, pieces_of
from continuation.analysis.proof.tolerances import Tolerances
from continuation.results.diagram import Diagram
from continuation.results.foreground import foreground_pieces
from continuation.results.point import Point
from continuation.results.proof import DISEASE_FREE, FOLDS_AND_BRANCH_POINTS, STABILITY, Bounds
from continuation.results.set_apart import is_negative

Certified = TypeVar("Certified")
Traced = TypeVar("Traced")

_NAMES = {"LP": "fold", "BP": "branch point", "H": "Hopf point"}


class Discrepancy(NamedTuple):
    text: str  # completes the sentence "The diagram is wrong, since"
    where: Bounds


class Comparison:
    def __init__(self, diagram: Diagram, census: Census) -> None:
        self.diagram, self.census, self.tolerances = diagram, census, Tolerances(census, diagram._setting.system.size)
        (self.name,) = diagram.vary
        types = ["LP", "BP"] * (FOLDS_AND_BRANCH_POINTS in census.covers) + ["H"] * (STABILITY in census.covers)
        self.compared = [k for k, one in enumerate(diagram.points) if one.type in types and self._is_covered(one)]
        # For each bifurcation of the census that the diagram has, its index there.
        self.partners = _paired(census.bifurcations, self.compared, self._distance_to_bifurcation)

    def discrepancies(self) -> Iterator[Discrepancy]:
        """The likeliest cause comes first."""
        yield from self._of_points()
        pieces = self._pieces()
        for k in range(len(self.census.samples)):
            yield from self._of_stretch(k, [one for one in pieces if one.cuts[0] <= k < one.cuts[1]])
        for piece in pieces:
            for value in piece.stray_values(self.tolerances):
                text = f"a branch ends or turns at {self._place(value)}, where the model's do not"
                yield Discrepancy(text, (self.census.cuts[piece.cuts[0]][0], self.census.cuts[piece.cuts[1]][1]))
        for sample in self.census.at_chosen:
            yield from self._of_chosen(sample)

    def _is_covered(self, point: Point) -> bool:
        setting, state = self.diagram._setting, np.array(list(point.state.values()))
        if self.census.leaves_out == DISEASE_FREE and not state[setting.system.infected].any():
            return False
        return not (is_negative(setting, state) or "meets" in point.details)  # that is at a state that is not drawn

    def _place(self, value: float) -> str:
        return f"{self.name} = {value:.9g}"

    # The special points

    def _distance_to_bifurcation(self, exact: Bifurcation, index: int) -> Fraction | None:
        point, tolerances = self.diagram.points[index], self.tolerances
        state, apart = list(point.state.values()), tolerances.in_parameter(point.parameters[self.name], exact.parameter)
        if point.type != exact.type or apart > 1:
            return None
        return max(apart, tolerances.in_states(state, state, exact.state))

    def _of_points(self) -> Iterator[Discrepancy]:
        for k, (kind, bounds, _) in enumerate(self.census.bifurcations):
            if k not in self.partners and not self.tolerances.is_left_out(bounds[0]):
                yield Discrepancy(f"it lacks the {_NAMES[kind]} at {self._place(bounds[0])}", bounds)
        for index in sorted(set(self.compared).difference(self.partners.values())):
            point = self.diagram.points[index]
            value = point.parameters[self.name]
            if not self.tolerances.is_left_out(value):
                text = f"its {point.label}, at {self._place(value)}, is no {_NAMES[point.type]} of the model"
                yield Discrepancy(text, (value, value))

    # The branches

    def _pieces(self) -> list[Piece]:
        """A branch is divided at its certified points, wherever it turns, and wherever the census leaves a gap."""
        diagram, census, count = self.diagram, self.census, len(self.diagram.points)
        places = {index: census.bifurcations[k].parameter[0] for k, index in self.partners.items()}
        for index, point in enumerate(diagram.points):
            value, turns = point.parameters[self.name], point.type == "LP" or point.details.get("turn")
            if turns or self.tolerances.is_left_out(value) or (point.type == "CORNER" and STABILITY in census.covers):
                places.setdefault(index, value)
        cuts = {index: self.tolerances.nearest_cut(value) for index, value in places.items()}
        branches = foreground_pieces(diagram.branches, list(range(count)), count, diagram._setting.negatives_apart)
        branches = [one for one in branches if one.kind == "endemic" or census.leaves_out != DISEASE_FREE]
        return [piece for branch in branches for piece in pieces_of(branch, cuts, self.tolerances)]

    def _of_stretch(self, k: int, pieces: list[Piece]) -> Iterator[Discrepancy]:
        (value, equilibria), where = self.census.samples[k], (self.census.cuts[k][1], self.census.cuts[k + 1][0])
        place, count = f"for {self.name} between {where[0]:.9g} and {where[1]:.9g}", len(equilibria)
        noun = "endemic equilibria" if self.census.leaves_out == DISEASE_FREE else "equilibria"

        def distance(exact: CertifiedEquilibrium, piece: Piece) -> Fraction:
            return piece.distance_to(exact, value, self.tolerances)

        def distance_if_alike(exact: CertifiedEquilibrium, piece: Piece) -> Fraction | None:
            return distance(exact, piece) if piece.has_stability_of(exact) else None

        if all(map(self.tolerances.is_left_out, (value, *where))):
            return
        if len(pieces) != count:
            yield Discrepancy(f"{place} the number of {noun} is {count}, and it has {len(pieces)}", where)
        elif len(_paired(equilibria, pieces, distance)) < count:
            yield Discrepancy(f"{place} a branch does not pass through the model's equilibrium", where)
        elif len(_paired(equilibria, pieces, distance_if_alike)) < count:
            yield Discrepancy(f"{place} a branch has the wrong stability", where)

    def _of_chosen(self, sample: Sample) -> Iterator[Discrepancy]:
        """The equilibria that the diagram lists at a value. At a cut, rounding error decides their number."""
        (value, equilibria), tolerances = sample, self.tolerances
        if any(tolerances.in_parameter(value, cut) <= 1 for cut in self.census.cuts):
            return
        listed = [one for one in self.diagram.points if one.type == "AT" and "period" not in one.details]
        listed = [one for one in listed if one.parameters[self.name] == value and self._is_covered(one)]

        def distance(exact: CertifiedEquilibrium, point: Point) -> Fraction | None:
            state = list(point.state.values())
            is_alike = exact.unstable is None or point.details["stable"] == (not exact.unstable)
            return tolerances.in_states(state, state, exact.state) if is_alike else None

        if not len(listed) == len(equilibria) == len(_paired(equilibria, listed, distance)):
            yield Discrepancy(f"its list of the equilibria at {self._place(value)} is not the model's", (value, value))


def _paired(
    certified: Sequence[Certified], traced: Sequence[Traced], distance: Callable[[Certified, Traced], Fraction | None]
) -> dict[int, Traced]:
    """As many pairs as can be made, by the index of the certified one. Each is within a distance of one."""
    choices = []  # nearest first
    for one in certified:
        distances = [(distance(one, other), k) for k, other in enumerate(traced)]
        choices.append([k for _, k in sorted((gap, k) for gap, k in distances if gap is not None and gap <= 1)])
    taken: dict[int, int] = {}

    def place(index: int, tried: set[int]) -> bool:
        """Give it a partner, moving others on if need be (Kuhn's method)."""
        for k in choices[index]:
            if k not in tried:
                tried.add(k)
                if k not in taken or place(taken[k], tried):
                    taken[k] = index
                    return True
        return False

    for index in range(len(certified)):
        place(index, set())
    return {index: traced[k] for k, index in taken.items()}
