"""What the loop asks of a curve, and the table in which it writes the answer."""

from enum import IntEnum
from typing import NamedTuple, Protocol

import numpy as np

from continuation.common.arrays import Flags, Floats
from continuation.numerics.jit import bundle, contract, kernel


class Stop(IntEnum):
    """Why one end of a curve stopped."""

    NO = 0
    EDGE = 1  # it reached a limit of its frame
    CLOSED = 2  # it came back to where it began
    TERMINAL = 3  # a terminal test reached zero
    STALLED = 4  # the corrector failed even at the smallest step
    FULL = 5  # the track has no more rows
    VANISHING = 6  # some coordinates are on their way to zero, and the rest have settled
    DIVERGING = 7
    UNDEFINED = 8  # it stalled where its equations cease to have a value


@bundle
class Track(NamedTuple):
    """The points of a curve as the loop writes them, a row for each."""

    points: Floats
    tangents: Floats  # of largest component one, when divided by the weights
    weights: Floats
    tests: Floats
    noise: Floats  # the size below which each test's sign means nothing
    records: Floats  # whatever else the curve wants kept
    signs: np.ndarray  # the last sign of each test that did mean something; zero if none ever did
    crossed: Flags  # the tests that vanish at this point


# Test 0 belongs to the loop. It is the signed smallest pivot, which changes sign where another curve crosses this one.
SINGULAR = 0

ROUNDING = 1e-15  # in an equation that is scaled by the size of its terms


@contract
class Curve(Protocol):
    """A curve is the zero set of n - 1 equations in n unknowns.

    Write it as a named tuple of arrays with these methods, in the subset of Python that Numba compiles.
    All but `evaluate` speak of the point evaluated last. The loop has no absolute tolerance: it measures
    every change in units of the weights, and a step moves no coordinate by as much as its weight. So a
    coordinate whose weight is its own size keeps its sign.
    """

    def evaluate(self, point: Floats, keeping: bool) -> bool:
        """Move to a point, and say whether the equations are finite there.

        Only when `keeping` will `weigh` and `observe` follow.
        """

    def weigh(self, point: Floats, weights: Floats) -> None:
        """Fill in the change in each coordinate that counts as large."""

    def factor(self, point: Floats, weights: Floats, border: Floats, residual: Floats) -> float:
        """Factor the Jacobian by weighted coordinates, with `border` as its last row.

        Scale each equation by the size of its terms, and fill in all but the last entry of `residual`.
        Return the smallest pivot's size with the determinant's sign, or NaN.
        """

    def solve(self, vector: Floats) -> None:
        """Solve with the factors, in place."""

    def observe(self, track: Track, row: int) -> bool:
        """Fill in a row's tests (from 1 on), their noise and its record. Say whether that worked."""

    def verdict(self, track: Track, row: int) -> int:
        """The value of a reason to stop at any row, or of Stop.NO. It must be given three steps running."""


@bundle
class Frame(NamedTuple):
    """Where, and how carefully, to follow a curve."""

    low: Floats
    high: Floats
    home: Floats  # the point at which a loop closes
    first_terminal: int  # tests from this one on are positive on the curve, and end it where they vanish
    step_scale: float  # 1 for ordinary steps; less for shorter ones
    first_step: float = 0.01  # in weights
    rough: bool = False  # the start must first be corrected, at right angles to its tangent
    least_approach: float = 0.0  # no test that heads for zero holds a step below this; for tests that jump about
    # Where another curve crosses this one, the step is shortened to the first of these, and then interpolated. If the
    # equations' relative residual there exceeds the second, the two curves only pass close by each other.
    crossing_step: float = 1e-3
    crossing_residual: float = 1e-13
    crossing_leap: float = 0.0  # from this near to a crossing, a step goes as far past it, so as never to land on it


@bundle
class Scratch(NamedTuple):
    """Work vectors, each as long as a point."""

    border: Floats
    change: Floats
    point: Floats
    tangent: Floats


def make_scratch(unknowns: int) -> Scratch:
    return Scratch(np.zeros(unknowns), np.zeros(unknowns), np.zeros(unknowns), np.zeros(unknowns))


def make_track(rows: int, unknowns: int, tests: int, record: int) -> Track:
    """Rows are left unwritten, so that spare ones cost no memory."""
    coordinates, values = (rows, unknowns), (rows, tests)
    return Track(
        points=np.empty(coordinates),
        tangents=np.empty(coordinates),
        weights=np.empty(coordinates),
        tests=np.empty(values),
        noise=np.empty(values),
        records=np.empty((rows, record)),
        signs=np.empty(values, np.int8),
        crossed=np.empty(values, np.bool_),
    )


@kernel
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@kernel
def copy_row(source: Track, row: int, target: Track, new_row: int) -> None:
    """Within one track, or to another."""
    copy(source.points[row], target.points[new_row])
    copy(source.tangents[row], target.tangents[new_row])
    copy(source.weights[row], target.weights[new_row])
    copy(source.tests[row], target.tests[new_row])
    copy(source.noise[row], target.noise[new_row])
    copy(source.records[row], target.records[new_row])
    copy(source.signs[row], target.signs[new_row])
    copy(source.crossed[row], target.crossed[new_row])


@kernel
def distance(a: Floats, b: Floats, weights: Floats) -> float:
    """The largest difference in any coordinate, in weights."""
    largest = 0.0
    for k in range(len(a)):
        largest = max(largest, abs(a[k] - b[k]) / weights[k])
    return largest


@kernel
def rounding_error(track: Track, row: int) -> float:
    """The rounding error, in weights, of a point and its tangent. It is large where they are ill-conditioned."""
    return ROUNDING / abs(track.tests[row, SINGULAR])


@kernel
def trusted(track: Track, row: int, test: int) -> bool:
    """Whether a test is further from zero than its rounding error."""
    return abs(track.tests[row, test]) > track.noise[row, test]
