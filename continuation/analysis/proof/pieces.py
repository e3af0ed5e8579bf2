"""A traced branch, cut into pieces that each run from one cut of the census to another."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from continuation.analysis.proof.census import CertifiedEquilibrium
from continuation.analysis.proof.tolerances import Tolerances, outside
from continuation.results.branches import Branch
from continuation.results.proof import Bounds

# A branch with such an end stops a little short of the value at which its equilibria cease.
_OPEN_ENDS = ("infinity", "extinction", "rates undefined")
_SHORT_BY = Fraction(1, 1000)  # at most, as a share of the range
_ROWS_AROUND = 2  # on each side of a value, that make the box in which a piece's equilibrium must lie


class Piece(NamedTuple):
    branch: Branch
    rows: list[int]  # in the order in which the parameter rises
    cuts: tuple[int, int]  # the indices of those at its two ends
    is_short: tuple[bool, bool]  # whether it has a reason to stop short of each

    @property
    def values(self) -> list[float]:
        return self.branch.parameters[self.rows, 0].tolist()

    def stray_values(self, tolerances: Tolerances) -> Iterator[float]:
        """Its least and its greatest value of the parameter, if they are not at its cuts."""
        values, (first, last) = self.values, (tolerances.cuts[k] for k in self.cuts)
        for value, cut, is_short in zip((min(values), max(values)), (first, last), self.is_short, strict=True):
            if tolerances.in_parameter(value, cut) > 1 and not (is_short and not outside(value, (first[0], last[1]))):
                yield value

    def distance_to(self, state: list[Bounds], value: float, tolerances: Tolerances) -> Fraction:
        """From the box round those of its rows that are next to a value of the parameter, or as good as at it."""
        values = self.values
        before = sum(one < value for one in values)
        if (before == 0 and self.is_short[0]) or (before == len(values) and self.is_short[1]):
            return Fraction(1)
        start, stop = max(before - _ROWS_AROUND, 0), min(before + _ROWS_AROUND, len(values))
        while start > 0 and tolerances.in_parameter(values[start], (value, value)) <= 1:
            start -= 1
        while stop < len(values) and tolerances.in_parameter(values[stop - 1], (value, value)) <= 1:
            stop += 1
        states = self.branch.states[self.rows[start:stop]]
        return tolerances.in_states(states.min(axis=0).tolist(), states.max(axis=0).tolist(), state)

    def has_stability_of(self, exact: CertifiedEquilibrium, stretch: int, tolerances: Tolerances) -> bool:
        """Each of its inner rows on a stretch must have the number of unstable eigenvalues, and the flag for that."""
        if exact.unstable is None:
            return True
        branch = self.branch
        rows = [row for row in self.rows[1:-1] or self.rows if branch.special[row] < 0]
        if not rows:  # between two special points, a branch counts as unstable
            return exact.unstable > 0
        # Where it runs on into another stretch, the rows beyond the cut belong to that.
        low = tolerances.cuts[stretch][0] if self.cuts[0] < stretch else -np.inf
        high = tolerances.cuts[stretch + 1][1] if self.cuts[1] > stretch + 1 else np.inf
        rows = [row for row in rows if low <= branch.parameters[row, 0] <= high]
        if tolerances.census.degenerate:
            rows = [row for row in rows if not tolerances.is_left_out(branch.parameters.item(row, 0))]
        return bool(np.all((branch.unstable[rows] == exact.unstable) & (branch.stable[rows] == (not exact.unstable))))


def pieces_of(branch: Branch, cut_of_point: Mapping[int, int], tolerances: Tolerances) -> Iterator[Piece]:
    """`cut_of_point` has the special points that divide a branch, by their index in the diagram."""
    cuts = {row: cut_of_point[index] for row, index in enumerate(branch.special.tolist()) if index in cut_of_point}
    rows = list(range(len(branch)))
    if branch.ends[0] == "closed loop" and cuts:  # its last row is its first
        rows = rows[min(cuts) : -1] + rows[: min(cuts) + 1]
    is_kept = tolerances.is_in_region(branch.states)
    is_inside = (branch.states >= 0).all(axis=1) & (branch.special < 0)
    for kept, group in groupby(rows, key=lambda row: bool(is_kept[row])):
        run = list(group)
        if kept and (len(run) == len(rows) or is_inside[run].any()):  # not just the tip of a negative branch
            yield from _pieces_of_run(branch, run, cuts, tolerances)


def _pieces_of_run(branch: Branch, run: list[int], cuts: dict[int, int], tolerances: Tolerances) -> Iterator[Piece]:
    """Of rows that follow each other within the biological region."""
    marks = sorted({0, len(run) - 1, *(k for k, row in enumerate(run) if row in cuts)})
    for start, stop in pairwise(marks):
        rows = run[start : stop + 1]
        ends = [
            (cuts[row], False) if row in cuts else _loose_end(branch, row, other, tolerances)
            for row, other in ((rows[0], rows[-1]), (rows[-1], rows[0]))
        ]
        if ends[0][0] > ends[1][0]:
            rows, ends = rows[::-1], ends[::-1]
        yield Piece(branch, rows, (ends[0][0], ends[1][0]), (ends[0][1], ends[1][1]))


def _loose_end(branch: Branch, row: int, other_end: int, tolerances: Tolerances) -> tuple[int, bool]:
    """The cut for an end that is no special point, and whether the piece may stop short of it."""
    value = branch.parameters.item(row, 0)
    nearest = tolerances.nearest_cut(value)
    if tolerances.in_parameter(value, tolerances.cuts[nearest]) <= 1:
        return nearest, False
    ahead = sum(low < value for low, _ in tolerances.cuts) - (value < branch.parameters.item(other_end, 0))
    if not 0 <= ahead < len(tolerances.cuts):
        return nearest, False
    if 0 < row < len(branch) - 1:  # the next row has a negative state
        return ahead, True
    is_near = outside(value, tolerances.cuts[ahead]) <= _SHORT_BY * tolerances.width
    return (ahead, True) if is_near and branch.ends[row > 0] in _OPEN_ENDS else (nearest, False)
