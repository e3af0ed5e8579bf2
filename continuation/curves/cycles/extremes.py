"""A cycle's true extremes, which lie between its nodes."""

from collections.abc import Sequence

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles.basis import node_times, sampled
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.transform import states_of

_RIVAL = 0.02  # of the range: a peak among the nodes that is this near to the highest may be higher between them
_MOST_RIVALS = 200  # in all; there are more only if a state is constant but for its rounding
_SAMPLES = np.linspace(-1, 1, 17)  # between a node's neighbours


def extremes_of(cycle: Cycle) -> Floats:
    """Two rows: each state's least and greatest value."""
    signs = np.eye(cycle.states.shape[1])
    return (_at_peaks(cycle, np.vstack([-signs, signs]))[0].reshape(2, *signs.shape)).diagonal(axis1=1, axis2=2).copy()


def state_at_peak(cycle: Cycle, members: Sequence[int]) -> Floats:
    """All states, at the time when the sum of some is greatest."""
    return _at_peaks(cycle, _adding_up(cycle, members))[0][0]


def time_of_peak(cycle: Cycle, members: Sequence[int]) -> float:
    """That time, as a share of the period."""
    return cycle.orbit.real_times(_at_peaks(cycle, _adding_up(cycle, members))[1] % 1).item()


def _adding_up(cycle: Cycle, members: Sequence[int]) -> Floats:
    return np.isin(np.arange(cycle.states.shape[1]), members)[None].astype(float)


def _at_peaks(cycle: Cycle, weights: Floats) -> tuple[Floats, Floats]:
    """For each row of weights, all states at the time when their weighted sum is greatest, and that time."""
    orbit, sums = cycle.orbit, cycle.states @ weights.T
    times, shortfalls = node_times(orbit.mesh), sums.max(axis=0) - sums
    around = np.concatenate([sums[-1:], sums, sums[:1]])
    is_rival = (sums > around[:-2]) & (sums >= around[2:]) & (shortfalls <= _RIVAL * shortfalls.max(axis=0))
    if is_rival.sum() > _MOST_RIVALS:
        is_rival[:, is_rival.sum(axis=0) > _MOST_RIVALS / len(weights)] = False
    is_rival[sums.argmax(axis=0), np.arange(len(weights))] = True
    which, nodes = is_rival.T.nonzero()

    def states_at(at: Floats) -> Floats:
        positions = sampled(orbit.mesh, orbit.point, at.ravel() % 1)
        return states_of(orbit.transform, positions, cycle.parameter)[:, : weights.shape[1]].reshape(*at.shape, -1)

    # Samples between the neighbours of each such node, and then the top of the parabola through the best three.
    neighbours = np.concatenate([times[-1:] - 1, times, [1.0]])
    middles, halves = (neighbours[nodes + 2] + neighbours[nodes]) / 2, (neighbours[nodes + 2] - neighbours[nodes]) / 2
    values = (states_at(middles[:, None] + halves[:, None] * _SAMPLES) * weights[which, None]).sum(axis=2)
    best, rows = values[:, 1:-1].argmax(axis=1) + 1, np.arange(len(nodes))
    before, here, after = (values[rows, best + k] for k in (-1, 0, 1))
    bends = 2 * here - before - after
    offsets = np.clip(np.divide(after - before, 2 * bends, out=np.zeros(len(rows)), where=bends > 0), -1, 1)
    tops = middles + halves * (_SAMPLES[best] + offsets * (_SAMPLES[1] - _SAMPLES[0]))

    # At a kink the peak is a node itself.
    found, which = np.vstack([states_at(tops), cycle.states[nodes]]), np.tile(which, 2)
    order = np.lexsort((-(found * weights[which]).sum(axis=1), which))
    highest = order[which[order].searchsorted(np.arange(len(weights)))]
    return found[highest], np.append(tops, times[nodes])[highest]
