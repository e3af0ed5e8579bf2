"""A channel's weights by age, as polynomials in pieces: the share that is still held, and the rate of leaving."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from continuation.common.arrays import Floats
from continuation.curves.cycles.delays.convolution import CONTENT, OUTPUT, Ages
from continuation.numerics.delays.kernels import DelayKernel

_DEGREE = 15  # as that for which the kernels choose their cuts
_PLACES = legendre.leggauss(_DEGREE + 1)[0]
# From values to Legendre's series, and from that to powers. In one step, rounding would cost five digits.
_TO_SERIES = np.linalg.inv(legendre.legvander(_PLACES, _DEGREE)).T
_TO_POWERS = np.array([np.pad(legendre.leg2poly(np.eye(k + 1)[k]), (0, _DEGREE - k))[::-1] for k in range(_DEGREE + 1)])
# A tail is folded into one period, once it is so many periods old and its weight is so small.
_FOLD_AFTER, _FOLD_BELOW = 6, 1e-3
_FOLDED_PIECES = 4
_GRID_TAIL = 1e-5  # the weight at which a grid of ages ends
_KEPT = 64  # a point and its neighbours ask for the same kernels


def ages_of(kernel: DelayKernel, is_stay: bool, period: float) -> tuple[Ages, float]:
    """For orbits of a period, with the error that this leaves in their multipliers.

    A long tail is folded into a single period. That is exact for the orbit, but not for a perturbation that grows.
    """
    ages = _unfolded(kernel, is_stay)
    if not kernel.has_tail:
        return ages, 0.0
    stay, cuts = kernel.by_age, ages.cuts
    is_in_tail = (stay.weight(cuts) < _FOLD_BELOW) & (cuts >= max(stay.kinks, default=0.0))
    start = max(_FOLD_AFTER * period, cuts[is_in_tail].min(initial=math.inf))
    if start + period >= cuts[-1]:
        return ages, 0.0
    turns = period * np.arange(math.ceil((cuts[-1] - start) / period))

    def folded(at: Floats) -> Floats:
        weights, late = stay.weight(at), at > start
        weights[late] = stay.weight(at[late, None] + turns).sum(axis=1)
        return weights

    cuts = np.append(cuts[cuts < start], np.linspace(start, start + period, _FOLDED_PIECES + 1))
    return _in_pieces(folded, cuts, kernel.deaths), float(stay.weight(np.array(start))) * period / stay.typical


@lru_cache(_KEPT)
def _unfolded(kernel: DelayKernel, is_stay: bool) -> Ages:
    if not (is_stay and kernel.horizon):
        return Ages(np.array([kernel.horizon]), np.zeros((2, 0, 0)), np.ones(1))
    if kernel.sharp and not kernel.deaths:
        return Ages(np.array([0.0, kernel.horizon]), np.array([[[1.0]], [[0.0]]]), np.array([0.0, 1.0]))
    ages = _in_pieces(kernel.by_age.weight, kernel.by_age.cuts, kernel.deaths)
    if kernel.sharp:  # rounding error must not let anyone out early, who would fill a trough
        ages.powers[OUTPUT], ages.atoms[:-1] = 0.0, 0.0
    return ages


def _in_pieces(weight: Callable[[Floats], Floats], cuts: Floats, deaths: float) -> Ages:
    """All that the weight loses, but for the deaths, is given out: smoothly within a piece, and at once at a cut."""
    halves = np.diff(cuts)[:, None] / 2
    held = weight(cuts[:-1, None] + halves * (_PLACES + 1)) @ _TO_SERIES @ _TO_POWERS
    leaving = -deaths * held
    leaving[:, 1:] -= held[:, :-1] * np.arange(_DEGREE, 0, -1) / halves
    first, last = (np.vander([-1.0, 1.0], _DEGREE + 1) @ held.T).tolist()
    return Ages(cuts, np.array([held, leaving]), np.array([1.0, *last]) - [*first, 0.0])


def horizon_on_a_grid(kernel: DelayKernel) -> float:
    """The greatest age that a rough time course need remember."""
    if not kernel.has_tail:
        return kernel.horizon
    cuts = kernel.by_age.cuts
    return float(cuts[kernel.by_age.weight(cuts) < _GRID_TAIL].min(initial=cuts[-1]))


def weights_on_a_grid(kernel: DelayKernel, is_stay: bool, step: float, count: int) -> Floats:
    """By CONTENT or OUTPUT, those of the ages 0, step, and so on. Any older input counts as the oldest of these."""
    ages = _unfolded(kernel, is_stay)
    at, masses = ages.cuts, np.array([0 * ages.atoms, ages.atoms])
    if ages.powers.size:
        edges = np.union1d(ages.cuts, np.minimum(step * np.arange(count), ages.cuts[-1]))
        places, weights = legendre.leggauss(4)
        halves = np.diff(edges)[:, None] / 2
        inner = (edges[:-1, None] + halves * (places + 1)).ravel()
        piece = np.minimum(ages.cuts.searchsorted(inner, side="right"), len(ages.cuts) - 1) - 1
        powers = np.vander(2 * (inner - ages.cuts[piece]) / np.diff(ages.cuts)[piece] - 1, ages.powers.shape[2])
        smooth = (ages.powers[:, piece] * powers).sum(axis=2) * (halves * weights).ravel()
        at, masses = np.append(at, inner), np.hstack([masses, smooth])
    steps = np.minimum(at / step, count - 1)
    younger = np.minimum(steps.astype(np.int64), count - 2)
    grid = np.zeros((2, count))
    for kind in (CONTENT, OUTPUT):
        np.add.at(grid[kind], younger, masses[kind] * (younger + 1 - steps))
        np.add.at(grid[kind], younger + 1, masses[kind] * (steps - younger))
    return np.maximum(grid, 0.0)
