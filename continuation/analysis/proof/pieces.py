"""A traced branch, cut into pieces that each run from one cut of the census to another."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from continuation.analysis.proof.census import CertifiedEquilibrium
from continuation.analysis.proof.tolerances import Tolerances, outside
from continuation.results.branches import Branch

# A branch with such an end stops short of the value at which its equilibria cease.
_OPEN_ENDS = ("infinity", "extinction", "rates undefined")
_ROWS_AROUND = 2  # on each side of a value, that make the box in which a piece's equilibrium must lie


class Piece(NamedTuple):
    branch: Branch
    rows: list[int]  # in the order in which the parameter rises
    cuts: tuple[int, int]  # the indices of those at its two ends
    is_open: tuple[bool, bool]  # whether it may stop short of each

    def stray_values(self, tolerances: Tolerances) -> Iterator[float]:
        """Its least and its greatest value of the parameter, if they are not at its cuts."""
        values = self.branch.parameters[self.rows, 0].tolist()
        first, last = (tolerances.cuts[k] for k in self.cuts)
        for value, cut, is_open in zip((min(values), max(values)), (first, last), self.is_open, strict=True):
            if tolerances.in_parameter(value, cut) > 1 and not (is_open and not outside(value, (first[0], last[1]))):
                yield value

    def distance_to(self, exact: CertifiedEquilibrium, value: float, tolerances: Tolerances) -> Fraction:
        """From the box round those of its rows that are next to a value of the parameter, or as good as at it."""
        values = self.branch.parameters[self.rows, 0].tolist()
        before = sum(one < value for one in values)
        if (before == 0 and self.is_open[0]) or (before == len(values) and self.is_open[1]):
            return Fraction(1)
        start, stop = max(before - _ROWS_AROUND, 0), min(before + _ROWS_AROUND, len(values))
        while start > 0 and tolerances.in_parameter(values[start], (value, value)) <= 1:
            start -= 1
        while stop < len(values) and tolerances.in_parameter(values[stop - 1], (value, value)) <= 1:
            stop += 1
        states = self.branch.states[self.rows[start:stop]]
        return tolerances.in_states(states.min(axis=0).tolist(), states.max(axis=0).tolist(), exact.state)

    def has_stability_of(self, exact: CertifiedEquilibrium) -> bool:
        """Each of its inner rows must have the number of unstable eigenvalues, and be flagged accordingly."""
        if exact.unstable is None:
            return True
        branch = self.branch
        rows = [row for row in self.rows[1:-1] or self.rows if branch.special[row] < 0]
        if not rows:  # between two special points, a branch counts as unstable
            return exact.unstable > 0
        return bool(np.all((branch.unstable[rows] == exact.unstable) & (branch.stable[rows] == (not exact.unstable))))


def pieces_of(branch: Branch, cut_of_point: Mapping[int, int], tolerances: Tolerances) -> Iterator[Piece]:
    """`cut_of_point` has the special points that divide a branch, by their index in the diagram."""
    values, last = branch.parameters[:, 0].tolist(), len(branch) - 1
    cuts = {row: cut_of_point[index] for row, index in enumerate(branch.special.tolist()) if index in cut_of_point}
    is_loop, open_rows = branch.ends[0] == "closed loop" and bool(cuts), set()
    for row, end in () if is_loop else zip((0, last), branch.ends, strict=True):
        if row not in cuts:
            cuts[row] = tolerances.nearest_cut(values[row])
            # Where negative states are set apart, the rows that are left may end a step before the boundary.
            if end in _OPEN_ENDS or (end == "state bound" and branch._setting.negatives_apart):
                open_rows.add(row)
    rows = sorted(cuts)
    for row in open_rows if last else ():
        behind = values[rows[1] if row == 0 else rows[-2]]
        if tolerances.in_parameter(values[row], tolerances.cuts[cuts[row]]) > 1:  # take that which it is heading for
            cuts[row] = sum(low < values[row] for low, _ in tolerances.cuts) - (values[row] < behind)
    runs = [list(range(start, stop + 1)) for start, stop in pairwise(rows)]
    if is_loop and rows[0] > 0:
        runs.append([*range(rows[-1], last + 1), *range(1, rows[0] + 1)])
    for run in runs:
        run = run if cuts[run[0]] <= cuts[run[-1]] else run[::-1]
        yield Piece(branch, run, (cuts[run[0]], cuts[run[-1]]), (run[0] in open_rows, run[-1] in open_rows))
