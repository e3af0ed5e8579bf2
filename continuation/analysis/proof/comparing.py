"""A traced diagram, held against the exact census of its model."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np

from continuation.analysis.proof.census import Census, CertifiedEquilibrium, EnclosedPoint, Sample
from continuation.analysis.proof.pieces import Piece, pieces_of
from continuation.analysis.proof.rows import first_false_row, is_finite
from continuation.analysis.proof.tolerances import Tolerances, outside
from continuation.results.diagram import Diagram
from continuation.results.point import Point
from continuation.results.proof import DISEASE_FREE, FOLDS_AND_BRANCH_POINTS, STABILITY, Bounds

Certified = TypeVar("Certified")
Traced = TypeVar("Traced")

_NAMES = {"LP": "fold", "BP": "branch point", "H": "Hopf point"}


class Discrepancy(NamedTuple):
    text: str  # completes the sentence "The diagram is wrong, since"
    where: Bounds


class Comparison:
    def __init__(self, diagram: Diagram, census: Census) -> None:
        self.diagram, self.census, self.tolerances = diagram, census, Tolerances(census, diagram._setting)
        (self.name,) = diagram.vary
        types = ["LP", "BP"] if FOLDS_AND_BRANCH_POINTS in census.covers else []
        if STABILITY in census.covers:
            types.append("H")
        self.compared = [k for k, one in enumerate(diagram.points) if one.type in types and self._is_covered(one)]
        # For each bifurcation of the census that the diagram has, its index there.
        self.partners = _paired(census.bifurcations, self.compared, self._distance_to_bifurcation)
        self.branches = [one for one in diagram.branches if one.kind == "endemic" or census.leaves_out != DISEASE_FREE]
        self.pieces = self._pieces()

    def discrepancies(self) -> Iterator[Discrepancy]:
        """The likeliest cause comes first."""
        cuts = self.census.cuts
        yield from self._of_points()
        for k in range(len(self.census.samples)):
            yield from self._of_stretch(k, [one for one in self.pieces if one.cuts[0] <= k < one.cuts[1]])
        for piece in self.pieces:
            for value in piece.stray_values(self.tolerances):
                text = f"a branch ends or turns at {self._place(value)}, where the model's do not"
                yield Discrepancy(text, (cuts[piece.cuts[0]][0], cuts[piece.cuts[1]][1]))
        for branch in self.branches:
            if not is_finite(branch):
                yield Discrepancy("a branch has a number that is not finite", (cuts[0][0], cuts[-1][1]))
            elif (row := first_false_row(branch, self.tolerances)) is not None:
                value = branch.parameters.item(row, 0)
                yield Discrepancy(f"a branch is at no equilibrium at {self._place(value)}", (value, value))
        for sample in self.census.at_chosen:
            yield from self._of_chosen(sample)

    def isolated(self) -> list[Bounds]:
        """The values at which the model has an equilibrium that is on no traced branch, and on no stretch."""
        return [one.parameter for one in (*self.census.at_cuts, *self.census.bifurcations) if self._is_isolated(one)]

    def _is_isolated(self, exact: EnclosedPoint) -> bool:
        value, tolerances = exact.parameter[0], self.tolerances
        if exact.type in ("LP", "H") or tolerances.is_left_out(value):
            return False
        spans = [(tolerances.cuts[one.cuts[0]][0], tolerances.cuts[one.cuts[1]][1]) for one in self.pieces]
        reaching = [one for one, span in zip(self.pieces, spans, strict=True) if not outside(value, span)]
        return all(piece.distance_to(exact.state, value, tolerances) > 1 for piece in reaching)

    def _is_covered(self, point: Point) -> bool:
        state = np.array(list(point.state.values()))
        if self.census.leaves_out == DISEASE_FREE and not state[self.diagram._setting.system.infected].any():
            return False
        is_undrawn = "meets" in point.details  # it is another of a closed population's disease-free states
        return bool(np.isfinite(state).all() and self.tolerances.is_in_region(state)) and not is_undrawn

    def _place(self, value: float) -> str:
        return f"{self.name} = {value:.9g}"

    # The special points

    def _distance_to_bifurcation(self, exact: EnclosedPoint, index: int) -> Fraction | None:
        point, tolerances = self.diagram.points[index], self.tolerances
        state, apart = list(point.state.values()), tolerances.in_parameter(point.parameters[self.name], exact.parameter)
        if point.type != exact.type or apart > 1:
            return None
        return max(apart, tolerances.in_states(state, state, exact.state))

    def _of_points(self) -> Iterator[Discrepancy]:
        for k, exact in enumerate(self.census.bifurcations):
            bounds = exact.parameter
            if not (k in self.partners or self.tolerances.is_left_out(bounds[0]) or self._is_isolated(exact)):
                yield Discrepancy(f"it lacks the {_NAMES[str(exact.type)]} at {self._place(bounds[0])}", bounds)
        for index in sorted(set(self.compared).difference(self.partners.values())):
            point = self.diagram.points[index]
            value = point.parameters[self.name]
            if not self.tolerances.is_left_out(value):
                text = f"its {point.label}, at {self._place(value)}, is no {_NAMES[point.type]}, or repeats one"
                yield Discrepancy(text, (value, value))

    # The branches

    def _pieces(self) -> list[Piece]:
        """A branch is divided at its certified points, wherever it turns, and wherever the census leaves a gap."""
        diagram, census = self.diagram, self.census
        places = {index: census.bifurcations[k].parameter[0] for k, index in self.partners.items()}
        for index, point in enumerate(diagram.points):
            value, turns = point.parameters[self.name], point.type == "LP" or point.details.get("turn")
            if turns or self.tolerances.is_left_out(value) or (point.type == "CORNER" and STABILITY in census.covers):
                places.setdefault(index, value)
        cuts = {index: self.tolerances.nearest_cut(value) for index, value in places.items()}
        return [piece for one in self.branches if is_finite(one) for piece in pieces_of(one, cuts, self.tolerances)]

    def _of_stretch(self, k: int, pieces: list[Piece]) -> Iterator[Discrepancy]:
        (value, equilibria), where = self.census.samples[k], (self.census.cuts[k][1], self.census.cuts[k + 1][0])
        place, count = f"for {self.name} between {where[0]:.9g} and {where[1]:.9g}", len(equilibria)
        noun = "endemic equilibria" if self.census.leaves_out == DISEASE_FREE else "equilibria"

        def distance(exact: CertifiedEquilibrium, piece: Piece) -> Fraction:
            return piece.distance_to(exact.state, value, self.tolerances)

        def distance_if_alike(exact: CertifiedEquilibrium, piece: Piece) -> Fraction | None:
            return distance(exact, piece) if piece.has_stability_of(exact, k, self.tolerances) else None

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
