"""What every traced curve of equilibria has, in one parameter or in two: its points, and their stability."""

import math
from dataclasses import dataclass

import numpy as np

from continuation.common.arrays import Complexes, Flags, Floats, Integers
from continuation.common.threads import cached_property
from continuation.curves.equilibria.coordinates import embed
from continuation.curves.equilibria.equilibrium import Equilibria
from continuation.curves.faces.face import Face, Method
from continuation.numerics.jit import compiled
from continuation.numerics.loop.contract import Stop, Track, trusted

ON_THE_AXIS = -1e300  # as a test, it stands for the real part of an eigenvalue that is critical by construction


@dataclass(eq=False)
class TracedCurve:
    """An end that vanishes has a last row at zero. The records begin with the eigenvalues' imaginary parts."""

    face: Face
    equilibria: Equilibria
    track: Track
    stops: tuple[Stop, Stop]
    sides: Floats  # of the kinks, as they were held at each row
    spectrum: slice  # the tests that are real parts of eigenvalues
    first_bifurcation: int  # a row at which a test from this one to the last of those vanishes is not stable

    def __len__(self) -> int:
        return len(self.track.points)

    @cached_property
    def ends(self) -> list[tuple[Stop, int]]:
        """Why each end stopped, and its row."""
        return [(self.stops[0], 0), (self.stops[1], len(self.track.points) - 1)]

    @cached_property
    def points(self) -> Floats:
        """All states, then the parameters."""
        return self.embedded(self.track.points)

    def embedded(self, coordinates: Floats) -> Floats:
        points = embed(self.equilibria.layout, coordinates)
        if self.face.is_large:  # the far members of a family are rounding error, of either sign
            states = points[:, : len(self.face.present)]
            states[(states < 0) & self.face.nonnegative] = 0.0
        return points

    def block_of(self, test: int) -> int:
        """The face's block that an eigenvalue's test belongs to."""
        return self.face.block_of_eigenvalue[test - self.spectrum.start]

    def frequency(self, row: int, test: int) -> float:
        """The imaginary part that goes with an eigenvalue's test; NaN if it is not known."""
        return self.track.records.item(row, test - self.spectrum.start)

    def eigenvalues(self) -> Complexes:
        """At each row, by decreasing real part. Those that are not known come last, as NaN."""
        return sorted_eigenvalues(self.track.tests, self.track.records, self.spectrum)

    @property
    def unstable(self) -> Integers:
        """How many eigenvalues have a positive real part. One lost in rounding error keeps its last sign."""
        return self.stability()[0]

    @property
    def stable(self) -> Flags:
        return self.stability()[1]

    def stability(self) -> tuple[Integers, Flags]:
        """`unstable` and `stable`."""
        rows = len(self.track.points)
        unstable, stable = np.empty(rows, np.int64), np.empty(rows, bool)
        tests = self.first_bifurcation, self.spectrum.start, self.spectrum.stop
        _count_unstable(self.track.signs, self.track.crossed, tests, unstable, stable)
        return unstable, stable

    @cached_property
    def neutral(self) -> list[bool]:
        """The eigenvalues, block by block, whose real part is zero all along. Then the last row has no sign either."""
        signs = self.track.signs[:, self.spectrum]
        return [not (last or signs[:, k].any()) for k, last in enumerate(signs[-1].tolist())]

    @property
    def crowded(self) -> Flags:
        """The rows at which the unstable eigenvalues of a large block fill its room, so that others go unseen."""
        ends = self.face.spectrum_starts[1:][[method is Method.LEAST_DAMPED for method in self.face.methods]]
        return (self.track.signs[:, self.spectrum.start + ends - 1] > 0).sum(axis=1) > 0

    @property
    def lost_in_rounding(self) -> Flags:
        """For each row and each eigenvalue, whether the sign of the real part means nothing."""
        return np.abs(self.track.tests[:, self.spectrum]) <= self.track.noise[:, self.spectrum]

    def spans_lost_in_rounding(self) -> Floats:
        """For each eigenvalue, how far the last coordinate moves while the sign of the real part means nothing."""
        spans = np.zeros(self.spectrum.stop - self.spectrum.start)
        _add_up_lost_spans(self.track, self.spectrum.start, spans)
        return spans


@compiled
def _add_up_lost_spans(track: Track, first: int, spans: Floats) -> None:
    for row in range(1, len(track.points)):
        for k in range(len(spans)):
            if not (trusted(track, row - 1, first + k) or trusted(track, row, first + k)):
                spans[k] += abs(track.points[row, -1] - track.points[row - 1, -1])


def sorted_eigenvalues(tests: Floats, records: Floats, spectrum: slice) -> Complexes:
    """A row for each of these. The tests' `spectrum` has the real parts, and the records begin with the others."""
    table = np.empty((len(tests), spectrum.stop - spectrum.start), complex)
    _sort_eigenvalues(tests, records, spectrum.start, table)
    return table


@compiled
def _sort_eigenvalues(tests: Floats, records: Floats, first: int, table: Complexes) -> None:
    for row in range(len(table)):
        values, known = table[row], 0
        for k in range(len(values)):
            real, imaginary = tests[row, first + k], records[row, k]
            values[k] = complex(math.nan, math.nan)
            if not (math.isnan(real) or math.isnan(imaginary)):
                real, place = 0.0 if real == ON_THE_AXIS else real, known
                while place and (real, imaginary) > (values[place - 1].real, values[place - 1].imag):
                    values[place] = values[place - 1]
                    place -= 1
                values[place], known = complex(real, imaginary), known + 1


@compiled
def _count_unstable(
    signs: np.ndarray, crossed: Flags, tests: tuple[int, int, int], unstable: Integers, stable: Flags
) -> None:
    first_bifurcation, first_eigenvalue, stop = tests
    for row in range(len(signs)):
        unstable[row], stable[row] = 0, True
        for test in range(first_bifurcation, stop):
            grows = test >= first_eigenvalue and signs[row, test] > 0
            unstable[row] += grows and not crossed[row, test]
            stable[row] &= not (grows or crossed[row, test])
