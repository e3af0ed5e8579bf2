"""Sparse LU factors by SuperLU, in an order that is worked out once for each pattern of entries."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from continuation.common.arrays import EPSILON, Flags, Floats, Integers
from continuation.numerics.linear.entries import Entries
from continuation.numerics.linear.vectors import oblique

PIVOT_THRESHOLD = 1e-3  # a pivot leaves the diagonal, and spoils the order, only if it is this small in its column

# A hub is linked to many others: a city, a conserved total, or the border of a curve's Jacobian.
_FEWEST_HUB_LINKS = 50
_HUB_LINKS_PER_ROOT = 5  # times the square root of the order; SuiteSparse's orderings use a rule of this form
_HUB_ROW_SCALE = 1e-6  # as a pivot, a hub's row would fill the factors in; so scaled, it is taken only at need


class SingularError(ArithmeticError):
    """A matrix has no inverse, or an entry that is not finite."""


class SparseFactors:
    """Of a matrix that is in a good order already."""

    def __init__(self, matrix: Any, threshold: float = PIVOT_THRESHOLD) -> None:
        if not np.isfinite(matrix.data).all():
            raise SingularError
        try:
            self._lu = splu(matrix.tocsc(), "NATURAL", threshold, relax=1, panel_size=2, options={"Equil": False})
        except RuntimeError as error:
            if "singular" not in str(error):  # SuperLU's other faults are allocations that failed
                raise MemoryError(f"the factors of a sparse matrix of order {matrix.shape[0]:,}") from None
            raise SingularError from None
        self.solve = self._lu.solve

    @property
    def sign(self) -> float:
        """Of the determinant, if the matrix is real."""
        lu = self._lu
        flips = _swaps(lu.perm_r, lu.perm_c) + np.count_nonzero(lu.U.diagonal().real < 0)
        return -1.0 if flips % 2 else 1.0


def _swaps(one: Integers, other: Integers) -> int:
    """How many exchanges turn one permutation into another."""
    differ = one != other
    targets = dict(zip(one[differ].tolist(), other[differ].tolist(), strict=True))
    swaps = 0
    while targets:
        start, place = targets.popitem()
        while place != start:
            place = targets.pop(place)
            swaps += 1
    return swaps


def shifted(matrix: Any, shift: complex) -> Any:
    return matrix - shift * sparse.eye_array(matrix.shape[0], format=matrix.format)


class Pattern(NamedTuple):
    """Where a list of entries goes in a matrix whose rows and columns are put in a fill-reducing order."""

    order: Integers  # the row, and the column, that comes in each place
    is_hub: Flags  # in that order
    places: Integers  # of each entry, in the compressed columns. The whole diagonal has places too.
    rows: Integers
    starts: Integers

    def matrix(self, values: np.ndarray) -> Any:
        data = np.zeros(len(self.rows), values.dtype)
        np.add.at(data, self.places, values)
        matrix = sparse.csc_array((data, self.rows, self.starts), (len(self.order),) * 2)
        matrix.has_canonical_format = True
        return matrix


def make_pattern(size: int, rows: Integers, columns: Integers) -> Pattern:
    """The order is by minimum degree. A hub would make that slow, and belongs at the end anyway."""
    links = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (size, size))
    links = (links + links.T).astype(bool).astype(float)
    is_hub = np.diff(links.indptr) > max(_FEWEST_HUB_LINKS, _HUB_LINKS_PER_ROOT * size**0.5)
    plain = np.flatnonzero(~is_hub)
    if len(plain):  # SciPy gives the order only with the factors, so factor a matrix that needs no pivoting
        dominant = links[plain][:, plain] + 2 * size * sparse.eye_array(len(plain))
        plain = plain[splu(dominant.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).perm_c.argsort()]
    order = np.concatenate([plain, np.flatnonzero(is_hub)])
    rank = order.argsort()
    keys = np.concatenate([rank[columns] * size + rank[rows], np.arange(size) * (size + 1)])
    keys, places = np.unique(keys, return_inverse=True)
    starts = np.searchsorted(keys, size * np.arange(size + 1))
    return Pattern(order, is_hub[order], places[: len(rows)], (keys % size).astype(np.int32), starts.astype(np.int32))


class Patterns:
    """The patterns met so far, among matrices of one order."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._known: dict[bytes, Pattern] = {}

    def of(self, entries: Entries) -> Pattern:
        rows, columns = entries.rows[: entries.used[0]], entries.columns[: entries.used[0]]
        key = rows.tobytes() + columns.tobytes()
        if key not in self._known:
            self._known[key] = make_pattern(self._size, rows, columns)
        return self._known[key]


class ReorderedFactors:
    """The sparse side of `continuation.numerics.linear.solver`. The matrix's rows must be scaled to about one."""

    def __init__(self, size: int) -> None:
        self._patterns = Patterns(size)
        self._factors: SparseFactors | None = None

    def factor(self, entries: Entries) -> float:
        """Returns the determinant's sign, times an estimate of the smallest singular value."""
        pattern, self._factors = self._patterns.of(entries), None
        self._order = pattern.order
        self._row_scales: Floats = np.where(pattern.is_hub, _HUB_ROW_SCALE, 1.0)
        self._matrix = pattern.matrix(entries.values[: entries.used[0]])
        self._matrix.data *= self._row_scales[pattern.rows]
        try:
            self._factors = SparseFactors(self._matrix)
        except SingularError:  # a rounding error's worth of change, so that a solve gives the null vector
            self._factors = SparseFactors(self._matrix + sparse.diags_array(4 * EPSILON * self._row_scales))
        probe = (oblique(len(self._order)) - 1) * self._row_scales
        return self._factors.sign / np.abs(self._factors.solve(probe.astype(self._matrix.dtype))).max()

    def solve(self, vector: np.ndarray, transposed: bool) -> np.ndarray:
        """With one step of iterative refinement, which makes up for the small pivots that are allowed."""
        if self._factors is None:
            raise SingularError
        given = vector[self._order]
        if transposed:
            found = self._factors.solve(given, "T")
            found = (found + self._factors.solve(given - self._matrix.T @ found, "T")) * self._row_scales
        else:
            given = given * self._row_scales
            found = self._factors.solve(given)
            found = found + self._factors.solve(given - self._matrix @ found)
        solution = np.empty_like(found)
        solution[self._order] = found
        return solution
