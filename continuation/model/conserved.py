"""Conserved totals: weighted sums of states whose rates cancel everywhere.

They are found from sampled rates, not from the flows, so that births which match deaths count too.
"""

import math
from typing import NamedTuple

import numpy as np

from continuation.arrays import Flags, Floats, Integers
from continuation.jit import bundle, compiled


@bundle
class Laws(NamedTuple):
    """`weights @ state == sources @ initial values`, a row a law. Law k is solved for state `pivots[k]`."""

    weights: Floats
    sources: Floats
    pivots: Integers


def conserved(rates: Floats, gross: Floats, present: Flags) -> Floats:
    """A basis of the weights w on the present states with `rates @ w == 0`, given more samples (rows) than states."""
    if _clearly_independent(rates, gross, present, np.empty((len(present), len(rates)))):
        return np.zeros((0, len(present)))
    found = _null_space(rates[:, present], gross[:, present])
    weights = np.zeros((len(found), len(present)))
    weights[:, present] = found
    return weights


@compiled
def _clearly_independent(rates: Floats, gross: Floats, present: Flags, work: Floats) -> bool:
    """Elimination with full pivoting. Most faces have no law, and this says so far sooner than an SVD."""
    count = 0
    for state in range(len(present)):
        if present[state]:
            for sample in range(len(rates)):
                size = gross[sample, state] / gross[0, state]
                work[-1, sample] = max(work[-1, sample], size) if count else size
            count += 1
    row = 0
    for state in range(len(present)):
        if present[state]:
            for sample in range(len(rates)):
                work[row, sample] = rates[sample, state] / (gross[0, state] * work[-1, sample])
                if not math.isfinite(work[row, sample]):
                    return False
            row += 1
    for _ in range(count):
        best, where, largest = 0, 0, 0.0
        for row in range(count):
            for sample in range(len(rates)):
                if abs(work[row, sample]) > largest:
                    best, where, largest = row, sample, abs(work[row, sample])
        if largest < 1e-7:
            return False
        for shift in range(1, count + 1):  # the pivot's own row comes last, and clears itself
            row = (best + shift) % count
            multiple = work[row, where] / work[best, where]
            for sample in range(len(rates) if multiple else 0):
                work[row, sample] -= multiple * work[best, sample]
    return True


def _null_space(rates: Floats, gross: Floats) -> Floats:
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
