"""A traced diagram, held against the exact census of its model.

The diagram's numbers are doubles, so they can only be near the true ones. They are taken as the fractions that they
are, and compared in exact arithmetic, within the tolerances below.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from continuation.analysis.proof.census import Bifurcation, Census, CertifiedEquilibrium, Sample
from continuation.results.branches import Branch
from continuation.results.diagram import Diagram
from continuation.results.foreground import foreground_pieces
from continuation.results.point import Point
from continuation.results.proof import FOLDS_AND_BRANCH_POINTS, STABILITY, Bounds
from continuation.results.set_apart import NEGATIVE, is_negative

A, B = TypeVar("A"), TypeVar("B")

# A value of the parameter is right within a share of itself, plus a share of the range for values about zero.
_OF_THE_PARAMETER, _OF_THE_RANGE = Fraction(1, 10**6), Fraction(1, 10**12)
# Likewise a state, with a share of its largest value. At a fold or a pitchfork, states are far less sharp.
_OF_THE_STATE, _OF_ITS_LARGEST = Fraction(1, 10**4), Fraction(1, 10**5)
# A branch with such an end stops short of the value at which its equilibria cease.
_OPEN_ENDS = ("infinity", "extinction", "rates undefined")

_NAMES = {"LP": "fold", "BP": "branch point", "H": "Hopf point"}


class Discrepancy(NamedTuple):
    text: str  # completes the sentence "The diagram is wrong:"
    where: Bounds


class _Piece(NamedTuple):
    """Rows of a branch along which the parameter rises, from one cut to another."""

    branch: Branch
    rows: list[int]
    first: int  # the index of a cut
    last: int


class Comparison:
    def __init__(self, diagram: Diagram, census: Census) -> None:
        self.diagram, self.census = diagram, census
        ((self.name, (low, high)),) = diagram.vary.items()
        self.width = Fraction(high) - Fraction(low)
        self.infected = diagram._setting.system.infected
        known = [one.state for sample in census.samples for one in sample.equilibria]
        known += [one.state for one in census.bifurcations]
        largest = [max(abs(bounds[0]) for bounds in own) for own in zip(*known, strict=True)]
        self.largest = [Fraction(size or max(largest)) for size in largest]

        types = ["LP", "BP"] * (FOLDS_AND_BRANCH_POINTS in census.covers) + ["H"] * (STABILITY in census.covers)
        self.compared = [k for k, one in enumerate(diagram.points) if one.type in types and self._is_covered(one)]
        found = _paired(census.bifurcations, self.compared, self._distance_to_bifurcation)
        self.partners = [found.get(k) for k in range(len(census.bifurcations))]  # each one's index in the diagram

    def discrepancies(self) -> Iterator[Discrepancy]:
        pieces = [piece for branch in self._branches() for piece in self._pieces(branch)]
        of_points = list(self._of_points())
        for k, sample in enumerate(self.census.samples):
            # A piece that runs past a missing point would be blamed for its stability, which is not the cause.
            yield from self._of_stretch(k, sample, [one for one in pieces if one.first <= k < one.last], of_points)
        yield from of_points
        for piece in pieces:
            yield from self._of_extent(piece)
        for sample in self.census.at_chosen:
            yield from self._of_chosen(sample)

    # Tolerances

    def _gap(self, value: float, bounds: Bounds) -> Fraction:
        """From a value of the parameter to an enclosure, in tolerances."""
        return _outside(value, bounds) / (_OF_THE_PARAMETER * abs(Fraction(bounds[0])) + _OF_THE_RANGE * self.width)

    def _state_gap(self, lowest: Sequence[float], highest: Sequence[float], exact: list[Bounds]) -> Fraction:
        """From a box of states to an equilibrium, in tolerances. The box's own size is part of those."""
        gaps = []
        for low, high, (value, _), largest in zip(lowest, highest, exact, self.largest, strict=False):
            tolerance = _OF_THE_STATE * abs(Fraction(value)) + _OF_ITS_LARGEST * (largest or 1)
            gaps.append(_outside(value, (low, high)) / (tolerance + Fraction(high) - Fraction(low)))
        return max(gaps, default=Fraction(0))

    def _is_left_out(self, value: float) -> bool:
        """Whether the census says nothing of this value: it is an end of the range, or degenerate."""
        census = self.census
        silent = [census.cuts[0], census.cuts[-1], *(bounds for bounds, _ in census.degenerate)]
        own = [bounds for bounds in census.cuts if bounds not in silent]
        nearest = min(self._gap(value, bounds) for bounds in silent)
        return nearest <= 1 and all(nearest <= self._gap(value, bounds) for bounds in own)

    def _is_covered(self, point: Point) -> bool:
        state = list(point.state.values())
        if self.census.endemic_only and not any(state[k] for k in self.infected):
            return False
        return point.details.get("set_apart") != NEGATIVE and not self._is_below_zero(state)

    def _is_below_zero(self, state: list[float]) -> bool:
        return bool(is_negative(self.diagram._setting, np.array(state)))

    # The special points

    def _distance_to_bifurcation(self, exact: Bifurcation, index: int) -> Fraction | None:
        point = self.diagram.points[index]
        state, gap = list(point.state.values()), self._gap(point.parameters[self.name], exact.parameter)
        if point.type != exact.type or gap > 1:
            return None
        return max(gap, self._state_gap(state, state, exact.state))

    def _of_points(self) -> Iterator[Discrepancy]:
        for exact, partner in zip(self.census.bifurcations, self.partners, strict=True):
            if partner is None and not self._is_left_out(exact.parameter[0]):
                text = f"it lacks the {_NAMES[exact.type]} at {self._place(exact.parameter[0])}"
                yield Discrepancy(text, exact.parameter)
        for index in sorted(set(self.compared).difference(self.partners)):
            point = self.diagram.points[index]
            value = point.parameters[self.name]
            if not self._is_left_out(value):
                text = f"its {point.label}, at {self._place(value)}, is no {_NAMES[point.type]} of the model"
                yield Discrepancy(text, (value, value))

    # The branches

    def _branches(self) -> list[Branch]:
        diagram, count = self.diagram, len(self.diagram.points)
        branches = foreground_pieces(diagram.branches, list(range(count)), count, diagram._setting.negatives_apart)
        return [one for one in branches if not self.census.endemic_only or one.kind == "endemic"]

    def _pieces(self, branch: Branch) -> Iterator[_Piece]:
        values, last = branch.parameters[:, 0].tolist(), len(branch) - 1
        marked = {row: self._cut_of_point(index) for row, index in enumerate(branch.special.tolist()) if index >= 0}
        cuts = {row: cut for row, cut in marked.items() if cut is not None}
        for row, inner, end in ((0, min(1, last), branch.ends[0]), (last, max(last - 1, 0), branch.ends[1])):
            if row not in cuts and end != "closed loop":
                is_open = end in _OPEN_ENDS or (end == "state bound" and self.diagram._setting.negatives_apart)
                middle = values[sorted({*cuts, 0, last} - {row}, key=lambda other: abs(other - row))[0]] if last else 0
                cuts[row] = self._next_cut(values[row], middle) if is_open else self._nearest_cut(values[row])
        rows = sorted(cuts)
        runs = [list(range(start, stop + 1)) for start, stop in pairwise(rows)]
        if rows and branch.ends[0] == "closed loop" and rows[0] > 0:
            runs.append([*range(rows[-1], last + 1), *range(1, rows[0] + 1)])
        if not rows:  # a loop without a fold
            runs, cuts = [list(range(last + 1))], dict.fromkeys((0, last), self._nearest_cut(values[0]))
        for run in runs:
            run = run if cuts[run[0]] <= cuts[run[-1]] else run[::-1]
            yield _Piece(branch, run, cuts[run[0]], cuts[run[-1]])

    def _cut_of_point(self, index: int) -> int | None:
        """The cut at which a special point lies. None for one that divides no branch, as far as the census goes."""
        point = self.diagram.points[index]
        value = point.parameters[self.name]
        if index in self.partners:
            value = self.census.bifurcations[self.partners.index(index)].parameter[0]
        elif not (point.type == "LP" or point.details.get("turn") or self._is_left_out(value)):
            if point.type != "CORNER" or STABILITY not in self.census.covers:
                return None
        return self._nearest_cut(value)

    def _nearest_cut(self, value: float) -> int:
        cuts = self.census.cuts
        return min(range(len(cuts)), key=lambda k: _outside(value, cuts[k]))

    def _next_cut(self, value: float, behind: float) -> int:
        """That which a branch is heading for."""
        cuts, nearest = self.census.cuts, self._nearest_cut(value)
        if self._gap(value, cuts[nearest]) <= 1:
            return nearest
        passed = sum(low < value for low, _ in cuts)
        return min(passed, len(cuts) - 1) if behind < value else max(passed - 1, 0)

    def _of_extent(self, piece: _Piece) -> Iterator[Discrepancy]:
        """A piece must reach its cuts, and not go beyond them."""
        values, cuts = piece.branch.parameters[piece.rows, 0].tolist(), self.census.cuts
        span = cuts[piece.first][0], cuts[piece.last][1]
        for value, cut in ((min(values), cuts[piece.first]), (max(values), cuts[piece.last])):
            if self._gap(value, cut) > 1 and (_outside(value, span) or not self._is_open(piece, value)):
                yield Discrepancy(f"a branch ends or turns at {self._place(value)}, where the model's do not", span)

    def _is_open(self, piece: _Piece, value: float) -> bool:
        branch = piece.branch
        for row, end in zip((0, -1), branch.ends, strict=True):
            if branch.parameters[row, 0] == value and branch.special[row] < 0:
                return end in _OPEN_ENDS or (end == "state bound" and self.diagram._setting.negatives_apart)
        return False

    def _of_stretch(
        self, k: int, sample: Sample, pieces: list[_Piece], of_points: list[Discrepancy]
    ) -> Iterator[Discrepancy]:
        where = self.census.cuts[k][1], self.census.cuts[k + 1][0]
        place, count = f"for {self.name} between {where[0]:.9g} and {where[1]:.9g}", len(sample.equilibria)
        noun = "endemic equilibria" if self.census.endemic_only else "equilibria"

        def distance(exact: CertifiedEquilibrium, piece: _Piece) -> Fraction:
            return self._distance_to_piece(sample.parameter, exact, piece)

        def distance_if_alike(exact: CertifiedEquilibrium, piece: _Piece) -> Fraction | None:
            return distance(exact, piece) if self._is_as_stable(piece, exact) else None

        if len(pieces) != count:
            yield Discrepancy(f"{place} the number of {noun} is {count}, and it has {len(pieces)}", where)
        elif len(_paired(sample.equilibria, pieces, distance)) < count:
            yield Discrepancy(f"{place} a branch does not pass through the model's equilibrium", where)
        elif not of_points and len(_paired(sample.equilibria, pieces, distance_if_alike)) < count:
            yield Discrepancy(f"{place} a branch has the wrong stability", where)

    def _distance_to_piece(self, value: float, exact: CertifiedEquilibrium, piece: _Piece) -> Fraction:
        """To the box round those of its rows that are next to a value of the parameter."""
        values = piece.branch.parameters[piece.rows, 0]
        before = int(np.count_nonzero(values < value))
        near = [k for k in range(len(values)) if before - 2 <= k <= before + 1]
        while near[0] > 0 and self._gap(values[near[0]], (value, value)) <= 1:
            near.insert(0, near[0] - 1)
        while near[-1] < len(values) - 1 and self._gap(values[near[-1]], (value, value)) <= 1:
            near.append(near[-1] + 1)
        if before in (0, len(values)) and self._is_open(piece, values[min(before, len(values) - 1)]):
            return Fraction(1)  # the branch stops short of this value
        states = piece.branch.states[[piece.rows[k] for k in near]]
        return self._state_gap(states.min(axis=0).tolist(), states.max(axis=0).tolist(), exact.state)

    def _is_as_stable(self, piece: _Piece, exact: CertifiedEquilibrium) -> bool:
        """Each of its inner rows must have the number of unstable eigenvalues, and be drawn accordingly."""
        branch = piece.branch
        rows = [row for row in piece.rows[1:-1] or piece.rows if branch.special[row] < 0]
        if exact.unstable is None:
            return True
        if not rows:  # between two special points, the figure shows a branch as unstable
            return exact.unstable > 0
        return bool(
            (branch.unstable[rows] == exact.unstable).all() and (branch.stable[rows] == (not exact.unstable)).all()
        )

    # The equilibria that the diagram lists

    def _of_chosen(self, sample: Sample) -> Iterator[Discrepancy]:
        value = sample.parameter
        if any(self._gap(value, cut) <= 1 for cut in self.census.cuts):
            return
        listed = [
            one
            for one in self.diagram.points
            if one.type == "AT" and "period" not in one.details and self._is_covered(one)
            if self._gap(one.parameters[self.name], (value, value)) < _OF_THE_PARAMETER
        ]

        def distance(exact: CertifiedEquilibrium, point: Point) -> Fraction | None:
            state = list(point.state.values())
            is_alike = exact.unstable is None or point.details["stable"] == (not exact.unstable)
            return self._state_gap(state, state, exact.state) if is_alike else None

        if not len(listed) == len(sample.equilibria) == len(_paired(sample.equilibria, listed, distance)):
            yield Discrepancy(f"its list of the equilibria at {self._place(value)} is not the model's", (value, value))

    def _place(self, value: float) -> str:
        return f"{self.name} = {value:.9g}"


def _outside(value: float, bounds: Bounds) -> Fraction:
    """The distance from a value to an interval."""
    return max(Fraction(bounds[0]) - Fraction(value), Fraction(value) - Fraction(bounds[1]), Fraction(0))


def _paired(exact: Sequence[A], traced: Sequence[B], distance: Callable[[A, B], Fraction | None]) -> dict[int, B]:
    """As many pairs as can be made, by the index of the exact one. Each is within a distance of one, nearest first."""
    choices = []
    for one in exact:
        distances = [(distance(one, other), k) for k, other in enumerate(traced)]
        choices.append([k for _, k in sorted((gap, k) for gap, k in distances if gap is not None and gap <= 1)])
    taken: dict[int, int] = {}

    def place(index: int, tried: set[int]) -> bool:
        for k in choices[index]:
            if k not in tried and (k not in taken or place(taken[k], tried | {k})):
                taken[k] = index
                return True
        return False

    for index in range(len(exact)):
        place(index, set())
    return {index: traced[k] for k, index in taken.items()}
