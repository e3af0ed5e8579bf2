"""Points between a branch's rows or an orbit's nodes, so that it is smooth however far a figure is enlarged."""

import numpy as np
from numpy.polynomial import legendre

from continuation.common.arrays import Flags, Floats

PIECES = 8  # straight pieces drawn for each arc
_MIN_SCALE = 1e-9  # of a coordinate's size, so that the rounding in a constant one adds no length
_FOURTH_DIFFERENCE = np.array([1.0, -4, 6, -4, 1])
_DEGREE = len(_FOURTH_DIFFERENCE) - 1  # of an orbit's polynomials
TINY = 1e-300  # keeps a divisor from being zero


def refined(coordinates: Floats, corners: Flags | None = None) -> Floats:
    """Cubic Hermite arcs through rows (a column a coordinate). Row k of the input is row k * PIECES of the result.

    The slopes are those of the parabola through three rows, limited as Hyman (1983) does, so that an arc
    does not overshoot its ends where the rows do not turn. At the rows marked as `corners` the slope may jump.
    """
    if len(coordinates) < 3:
        return np.linspace(coordinates[0], coordinates[-1], (len(coordinates) - 1) * PIECES + 1)
    changes = np.diff(coordinates, axis=0)
    spans = np.ptp(coordinates, axis=0)
    scales = np.maximum(spans, _MIN_SCALE * np.abs(coordinates).max(axis=0) + TINY)
    lengths = np.linalg.norm(changes / scales, axis=1, keepdims=True) + TINY
    secants = changes / lengths
    before, after = secants[:-1], secants[1:]
    inner = (lengths[1:] * before + lengths[:-1] * after) / (lengths[:-1] + lengths[1:])
    # Next to a turn, such as a fold, the rows are close, so there the slope may as well be that small.
    limit = np.where(before * after > 0, 3, 1) * np.minimum(np.abs(before), np.abs(after))
    inner = np.clip(inner, -limit, limit)
    corners = np.zeros(len(coordinates), dtype=bool) if corners is None else corners
    leaving = np.where(corners[:-1, None], secants, np.vstack([secants[:1], inner]))
    arriving = np.where(corners[1:, None], secants, np.vstack([inner, secants[-1:]]))
    t = (np.arange(PIECES) / PIECES)[None, :, None]
    lead, lag = (leaving * lengths - changes)[:, None], (changes - arriving * lengths)[:, None]
    arcs = coordinates[:-1, None] + t * (changes[:, None] + (1 - t) * ((1 - t) * lead + t * lag))
    return np.vstack([arcs.reshape(-1, coordinates.shape[1]), coordinates[-1:]])


def between_nodes(nodes: Floats) -> Floats:
    """A stored orbit with further rows, of the time and the states."""
    if len(nodes) <= _DEGREE or len(nodes) % _DEGREE != 1:
        return nodes
    rows = _within_intervals(nodes, np.linspace(0, 1, _DEGREE * PIECES, endpoint=False))
    rows[:, ::PIECES] = nodes[:-1].reshape(len(rows), _DEGREE, -1)
    return np.vstack([*rows, nodes[-1]])


def for_averaging(nodes: Floats) -> tuple[Floats, Floats]:
    """Rows of a stored orbit at the Gauss points of its intervals, and the share of the period that each stands for."""
    if len(nodes) <= _DEGREE:
        return nodes[:1], np.ones(1)
    places, weights = legendre.leggauss(_DEGREE)
    rows = _within_intervals(nodes, (places + 1) / 2)
    return np.vstack([*rows]), np.outer(np.diff(nodes[::_DEGREE, 0]), weights / 2).ravel()


def _within_intervals(nodes: Floats, places: Floats) -> Floats:
    """At some shares of each interval, from the quartic through its five nodes.

    That is in a state's logarithm wherever that is the smoother, as it is in the rise and fall of an outbreak.
    """
    intervals = nodes[np.arange(0, len(nodes) - 1, _DEGREE)[:, None] + np.arange(_DEGREE + 1)]
    basis = np.vander(places, _DEGREE + 1) @ np.linalg.inv(np.vander(np.linspace(0, 1, _DEGREE + 1)))
    with np.errstate(all="ignore"):
        logs = np.log(intervals)
        is_smoother = np.abs(_FOURTH_DIFFERENCE @ logs) * intervals.max(axis=1) < np.abs(_FOURTH_DIFFERENCE @ intervals)
        return np.where(is_smoother[:, None], np.exp(basis @ logs), basis @ intervals)
