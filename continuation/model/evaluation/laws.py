"""Conservation laws for compiled code. Each takes the place of the equation of one state, its pivot."""

from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.model.evaluation.field import COLUMN, Field, slope
from continuation.model.population.face_totals import FaceTotals
from continuation.model.structure.elimination import Row
from continuation.numerics.jit import bundle, kernel, lasting
from continuation.numerics.linear.entries import Entries, SparseRows, add, as_dense_array, clear, make_entries

_CANCELLED = 1e-11  # a weight that is left at this share of those that were subtracted is zero


@lasting
class SparseLaws(NamedTuple):
    """`weights @ state == sources @ initial values`, a row a law. Law k is solved for the state `pivots[k]`."""

    weights: SparseRows
    sources: SparseRows
    pivots: Integers
    law_of: Integers  # the law that is solved for each state, or -1


@bundle
class Laws(NamedTuple):
    """The same as full matrices, for work that only small models get."""

    weights: Floats
    sources: Floats
    pivots: Integers


def make_laws(totals: FaceTotals, size: int) -> SparseLaws:
    pivots = np.array([total.pivot for total in totals.held], dtype=np.int64)
    law_of = np.full(size, -1)
    law_of[pivots] = np.arange(len(pivots))
    weights, sources = [total.weights for total in totals.held], [total.sources for total in totals.held]
    return SparseLaws(_compressed(weights), _compressed(sources), pivots, law_of)


def _compressed(rows: list[Row]) -> SparseRows:
    terms = [term for row in rows for term in sorted(row.items())]
    states = np.array([state for state, _ in terms], dtype=np.int64)
    return SparseRows(np.cumsum([0, *map(len, rows)]), states, np.array([weight for _, weight in terms], dtype=float))


def in_full(laws: SparseLaws) -> Laws:
    size = len(laws.law_of)
    return Laws(as_dense_array(laws.weights, size), as_dense_array(laws.sources, size), laws.pivots)


@kernel
def fill_pivots(laws: SparseLaws, change: np.ndarray) -> None:
    """Given a change in the other states, fill in that of the pivots which keeps the totals as they are."""
    for law in range(len(laws.pivots)):
        pivot = laws.pivots[law]
        change[pivot] = 0.0
        for term in range(laws.weights.starts[law], laws.weights.starts[law + 1]):
            if laws.weights.columns[term] != pivot:
                change[pivot] -= laws.weights.values[term] * change[laws.weights.columns[term]]


@bundle
class ReducedBlock(NamedTuple):
    """Room for a block of the Jacobian in which the pivots are eliminated."""

    entries: Entries
    position: Integers  # of each state and parameter in the block while that is being filled; otherwise -1


def make_reduced_block(field: Field, laws: SparseLaws) -> ReducedBlock:
    capacity, width = len(field.entries), field.jacobian.shape[1]
    if len(laws.pivots):  # an entry in a pivot's column becomes one for each state of its law
        in_column = np.bincount(field.entries[:, COLUMN], minlength=width)
        capacity += int(in_column[laws.pivots] @ np.diff(laws.weights.starts))
    return ReducedBlock(make_entries(capacity), np.full(width, -1))


@kernel
def reduce_jacobian(field: Field, laws: SparseLaws, states: Integers, block: ReducedBlock) -> None:
    """Write the rows and columns of some states, none of which is a pivot."""
    position, weights = block.position, laws.weights
    for k in range(len(states)):
        position[states[k]] = k
    clear(block.entries)
    for row in range(len(states)):
        for entry in range(field.row_starts[states[row]], field.row_starts[states[row] + 1]):
            column = field.entries[entry, COLUMN]
            if position[column] >= 0:
                add(block.entries, row, position[column], slope(field, entry))
            elif column < len(laws.law_of) and laws.law_of[column] >= 0:
                for term in range(weights.starts[laws.law_of[column]], weights.starts[laws.law_of[column] + 1]):
                    if position[weights.columns[term]] >= 0:
                        through_pivot = -slope(field, entry) * weights.values[term]
                        add(block.entries, row, position[weights.columns[term]], through_pivot)
    for state in states:
        position[state] = -1


def echelon(rows: Floats, preference: Floats) -> tuple[Floats, Integers]:
    """Gauss-Jordan form, with pivots in the preferred ones of the leading columns.

    A row that depends on earlier ones in those columns gets the pivot -1.
    """
    rows, width = rows.copy(), len(preference)
    pivots = np.full(len(rows), -1)
    sizes = np.abs(rows[:, :width])
    for k, row in enumerate(rows):
        row[:width][np.abs(row[:width]) <= _CANCELLED * sizes[k]] = 0.0
        score = np.abs(row[:width]) * preference
        if score.max(initial=0.0) > 0:
            pivot = pivots[k] = score.argmax()
            row /= row[pivot]
            multiples = np.where(np.arange(len(rows)) == k, 0.0, rows[:, pivot])
            rows -= np.outer(multiples, row)
            sizes += np.abs(np.outer(multiples, row[:width]))
    return rows, pivots
