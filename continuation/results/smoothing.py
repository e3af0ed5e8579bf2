"""Points between a branch's rows, so that it is smooth on paper however far a figure is enlarged."""

import numpy as np

from continuation.common.arrays import Flags, Floats

PIECES = 8  # straight pieces drawn for each arc


def refined(coordinates: Floats, corners: Flags | None = None) -> Floats:
    """Cubic arcs through rows (a column a coordinate). Row k of the input is row k * PIECES of the result.

    The slopes are those of the parabola through three rows, limited as Hyman (1983) does, so that an arc
    does not overshoot its ends where the rows do not turn.
    """
    if len(coordinates) < 3:
        return np.linspace(coordinates[0], coordinates[-1], (len(coordinates) - 1) * PIECES + 1)
    changes = np.diff(coordinates, axis=0)
    spans = np.ptp(coordinates, axis=0)
    scales = np.maximum(spans, 1e-9 * np.abs(coordinates).max(axis=0) + 1e-300)
    lengths = np.linalg.norm(changes / scales, axis=1, keepdims=True) + 1e-300
    secants = changes / lengths
    before, after = secants[:-1], secants[1:]
    inner = (lengths[1:] * before + lengths[:-1] * after) / (lengths[:-1] + lengths[1:])
    # Next to a turn, such as a fold, the rows are close, so there the slope may as well be that small.
    limit = np.where(before * after > 0, 3, 1) * np.minimum(np.abs(before), np.abs(after))
    inner = np.clip(inner, -limit, limit)
    corners = np.zeros(len(coordinates), dtype=bool) if corners is None else corners
    leaving, arriving = np.vstack([secants[:1], inner]), np.vstack([inner, secants[-1:]])
    leaving[corners[:-1]], arriving[corners[1:]] = secants[corners[:-1]], secants[corners[1:]]
    t = (np.arange(PIECES) / PIECES)[None, :, None]
    lead, lag = (leaving * lengths - changes)[:, None], (changes - arriving * lengths)[:, None]
    arcs = coordinates[:-1, None] + t * (changes[:, None] + (1 - t) * ((1 - t) * lead + t * lag))
    return np.vstack([arcs.reshape(-1, coordinates.shape[1]), coordinates[-1:]])
