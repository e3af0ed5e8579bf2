"""Conserved totals, in the form in which compiled code puts each in the place of one state's equation."""

from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.model.population.face_totals import FaceTotals
from continuation.numerics.jit import bundle


@bundle
class Laws(NamedTuple):
    """`weights @ state == sources @ initial values`, a row a law. Law k is solved for state `pivots[k]`."""

    weights: Floats
    sources: Floats
    pivots: Integers


def make_laws(totals: FaceTotals, size: int) -> Laws:
    weights, sources = np.zeros((len(totals.held), size)), np.zeros((len(totals.held), size))
    for row, total in enumerate(totals.held):
        weights[row, list(total.weights)] = list(total.weights.values())
        sources[row, list(total.sources)] = list(total.sources.values())
    return Laws(weights, sources, np.array([total.pivot for total in totals.held], dtype=np.int64))


def echelon(rows: Floats, preference: Floats) -> tuple[Floats, Integers]:
    """Gauss-Jordan form, with pivots in the preferred ones of the leading columns.

    A row that depends on earlier ones in those columns gets the pivot -1.
    """
    rows, width = rows.copy(), len(preference)
    pivots = np.full(len(rows), -1)
    sizes = np.abs(rows[:, :width])
    for k, row in enumerate(rows):
        row[:width][np.abs(row[:width]) <= 1e-11 * sizes[k]] = 0.0
        score = np.abs(row[:width]) * preference
        if score.max(initial=0.0) > 0:
            pivot = pivots[k] = score.argmax()
            row /= row[pivot]
            multiples = np.where(np.arange(len(rows)) == k, 0.0, rows[:, pivot])
            rows -= np.outer(multiples, row)
            sizes += np.abs(np.outer(multiples, row[:width]))
    return rows, pivots
