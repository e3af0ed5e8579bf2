"""Conserved totals: weighted sums of states whose rates cancel everywhere.

They are found from sampled rates, not from the flows, so that births which match deaths count too.
"""

from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats, Integers
from continuation.jit import bundle


@bundle
class Laws(NamedTuple):
    """`weights @ state == sources @ initial values`, a row a law. Law k is solved for state `pivots[k]`."""

    weights: Floats
    sources: Floats
    pivots: Integers


def conserved(rates: Floats, gross: Floats) -> Floats:
    """A basis of the weights w with `rates @ w == 0`, given more samples (rows) than states."""
    usable = np.isfinite(gross).all(axis=1)
    rates, gross = rates[usable], gross[usable]
    states = rates.shape[1]
    if len(rates) <= states:
        return np.zeros((0, states))
    # Scale out units, so that a rate counts as cancelled only against the size of its own terms.
    by_state = np.exp(np.log(np.where(gross > 0, gross, 1.0)).mean(axis=0))
    by_sample = (gross / by_state).max(axis=1, keepdims=True)
    _, singular, basis = np.linalg.svd(rates / by_state / np.where(by_sample > 0, by_sample, 1.0), full_matrices=False)
    basis = basis[singular < 2e-14 * np.sqrt(rates.size)]
    if not len(basis):
        return basis
    basis, pivots = echelon(basis, np.abs(basis).sum(axis=0))
    basis[np.abs(basis) < 1e-11] = 0.0
    basis = basis / by_state * by_state[pivots, None]
    whole = np.round(basis)
    return np.where(np.abs(basis - whole) < 1e-11 * np.abs(whole), whole, basis)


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
