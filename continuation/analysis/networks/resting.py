"""Equilibria of a large model at one value of the parameter, by implicit time steps that grow into Newton's method."""

import numpy as np

from continuation.analysis.networks.factors import Factors, SingularError, shifted
from continuation.analysis.networks.network import Face, rescaled
from continuation.common.arrays import Floats

_MOST_STEPS = 80


def settled(face: Face, start: Floats, haste: float = 1.0) -> Floats | None:
    """From all states and the parameter, to the face's coordinates.

    Long steps reach unstable equilibria too. The first is `haste` times the shortest stay in any state.
    """
    point, step = face.restrict(start), 0.0
    positive = face.network.setting.bounds[0, face.free] >= 0
    for _ in range(_MOST_STEPS if len(face.free) else 0):
        rates, gross, by_states, _ = face.equations(point)
        weights = face.weights(point)[:-1]
        turnover = float(np.abs(by_states.diagonal()).max()) or 1.0
        if (np.abs(rates) <= 1e-13 * gross + 1e-15 * turnover * weights).all():
            break
        step = step or haste / turnover
        try:
            change = -Factors(shifted(rescaled(by_states, 1 / weights, weights), 1 / step)).solve(rates / weights)
        except SingularError:
            return None
        lowest = np.where(positive, 0.01 * point[:-1], -np.inf)
        moved = np.maximum(point[:-1] + change * weights, lowest)
        size = np.abs(change * weights / (weights + 1e-3 * face.network.scale)).max()
        if haste > 1:
            point[:-1] += (moved - point[:-1]) / max(2 * size, 1.0)
            continue
        if size < 2 or step * turnover < 1:
            point[:-1] = moved
        step *= 5.0 if size < 0.5 else 1.5 if size < 2 else 0.25
    else:
        if len(face.free):
            return None
    states, (low, high) = face.embed(point)[:-1], face.network.setting.bounds
    slack = 1e-9 * face.network.scale
    return point if ((states >= low - slack) & (states <= high + slack)).all() else None


def healthy_start(face: Face, parameter: float) -> Floats:
    """The initial values, without infection."""
    return np.append(face.network.setting.initial * face.present, parameter)


def sick_start(face: Face, healthy: Floats, share: float) -> Floats:
    """A state in which about this share of everyone is infected."""
    network, states = face.network, healthy[:-1]
    cases = share * np.median(states[states > 0]) if states.max() > 0 else share * network.scale
    kinds = len(set(network.families[network.infected].tolist()))
    return np.append(np.where(network.infected, cases / max(kinds, 1), (1 - share) * states), healthy[-1])
