"""Matrices as lists of their entries. Curves write theirs in this form, whether they are solved densely or not."""

from typing import Any, NamedTuple

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.numerics.jit import bundle, kernel
from continuation.numerics.jit.lanes import Number, larger, where


@bundle
class Entries(NamedTuple):
    """A matrix that is being written. Entries in the same place add up."""

    rows: np.ndarray
    columns: np.ndarray
    values: Any  # real or complex; or a stack, for several matrices
    used: np.ndarray  # one number: how many have been written. It is unsigned, which makes indexing quicker.


def make_entries(capacity: int, dtype: type = float) -> Entries:
    rows, columns = np.empty((2, capacity), dtype=np.uint32)
    return Entries(rows, columns, np.empty(capacity, dtype), np.zeros(1, dtype=np.uint32))


def entries_of(matrix: Floats) -> Entries:
    """Those that are not zero, row by row."""
    rows, columns = (places.astype(np.uint32) for places in matrix.nonzero())
    return Entries(rows, columns, matrix[rows, columns], np.array([len(rows)], dtype=np.uint32))


@kernel
def clear(entries: Entries) -> None:
    entries.used[0] = 0


@kernel
def add(entries: Entries, row: int, column: int, value: Any) -> None:
    k = entries.used[0]
    entries.rows[k] = row
    entries.columns[k] = column
    entries.values[k] = value
    entries.used[0] = k + 1


@kernel
def scale_latest(entries: Entries, first: int, least_size: Number) -> Number:
    """Divide the entries from `first` on by the largest of them, or by `least_size`. Returns the factor applied."""
    size = least_size
    for k in range(first, entries.used[0]):
        size = larger(larger(size, abs(entries.values[k].real)), abs(entries.values[k].imag))
    factor = 1 / where(size == 0, 1.0, size)
    for k in range(first, entries.used[0]):
        entries.values[k] *= factor
    return factor


@bundle
class SparseRows(NamedTuple):
    """A finished matrix, in compressed sparse rows: row i has the entries from `starts[i]` up to `starts[i + 1]`."""

    starts: Integers
    columns: Integers
    values: Floats


def as_sparse_array(rows: SparseRows, width: int) -> Any:
    from scipy import sparse

    return sparse.csr_array((rows.values, rows.columns, rows.starts), (len(rows.starts) - 1, width), copy=True)


def as_dense_array(rows: SparseRows, width: int) -> Floats:
    matrix = np.zeros((len(rows.starts) - 1, width))
    matrix[np.arange(len(matrix)).repeat(np.diff(rows.starts)), rows.columns] = rows.values
    return matrix
