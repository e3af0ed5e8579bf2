"""The curve between two rows of a track: its cubic interpolant, and points that lie on it."""

import math

from continuation.common.arrays import EPSILON, Flags, Floats, Integers
from continuation.numerics.jit import compiled, kernel
from continuation.numerics.loop.contract import ROUNDING, Curve, Scratch, Track, copy, distance, rounding_error
from continuation.numerics.loop.corrector import aim_normalised, correct, hold

# Distances, in weights.
SAME_POINT = 1e-5
_BULGE = 0.05  # an arc strays no further than this beyond the span of its ends
_INTERPOLATION_ERROR = 0.02  # a point that is further from the interpolant is not on the curve
_MOST_UNCERTAINTY = 0.01  # points that are further apart are never the same, however ill-conditioned they are

_ROUNDING_MARGIN = 30  # times the estimate of a point's rounding error
_OVERLAP = 1e-6  # of neighbouring arcs, as a fraction, so that no point falls between them
_BESIDE_A_FOLD = 0.1  # the parameter's slope changes by more than this factor along such an arc
_MOST_CORRECTIONS = 8
_MOST_HALVINGS = 60  # enough for every bit of a fraction


@kernel
def progress(track: Track, a: int, b: int, vector: Floats) -> float:
    """How far a vector goes along the chord from row a to row b, as a fraction of it."""
    along = whole = 0.0
    for k in range(len(vector)):
        chord = (track.points[b, k] - track.points[a, k]) / track.weights[a, k]
        along += chord * vector[k] / track.weights[a, k]
        whole += chord * chord
    return along / whole


@kernel
def interpolate(track: Track, a: int, b: int, fraction: float, point: Floats, tangent: Floats) -> None:
    """Hermite's cubic, and its derivative, at a fraction of the chord."""
    pace_a, pace_b = progress(track, a, b, track.tangents[a]), progress(track, a, b, track.tangents[b])
    rest = 1 - fraction
    for k in range(len(point)):
        chord = track.points[b, k] - track.points[a, k]
        lead, lag = track.tangents[a, k] / pace_a - chord, chord - track.tangents[b, k] / pace_b
        bulge = rest * lead + fraction * lag
        point[k] = track.points[a, k] + fraction * (chord + rest * bulge)
        tangent[k] = chord + (rest - fraction) * bulge + fraction * rest * (lag - lead)


@kernel
def onto_arc(curve: Curve, track: Track, a: int, b: int, point: Floats, scratch: Scratch) -> bool:
    """Correct an interpolated point, keeping its place along the chord."""
    for k in range(len(point)):
        scratch.border[k] = track.points[b, k] - track.points[a, k]
    aim_normalised(scratch, scratch.border, track.weights[a])
    return correct(curve, point, track.weights[a], scratch)


@kernel
def passes(curve: Curve, track: Track, a: int, target: Floats, scratch: Scratch) -> bool:
    """Whether the curve goes through a point between row a and the next."""
    b, weights = a + 1, track.weights[a]
    for k in range(len(target) - 1, -1, -1):
        if not _may_reach(track, a, target, k):
            return False
        scratch.point[k] = target[k] - track.points[a, k]
    fraction = progress(track, a, b, scratch.point)
    if not -_OVERLAP <= fraction <= 1 + _OVERLAP:
        return False
    interpolate(track, a, b, fraction, scratch.point, scratch.tangent)
    gap = distance(scratch.point, target, weights)
    if SAME_POINT < gap < _INTERPOLATION_ERROR and onto_arc(curve, track, a, b, scratch.point, scratch):
        gap = distance(scratch.point, target, weights)
    return gap <= max(SAME_POINT, min(_ROUNDING_MARGIN * rounding_error(track, a), _MOST_UNCERTAINTY))


@kernel
def _may_reach(track: Track, a: int, target: Floats, k: int) -> bool:
    """Whether the arc after row a can come to a point's coordinate k."""
    span = abs(track.points[a + 1, k] - track.points[a, k])
    return not abs(target[k] - track.points[a, k]) > span + _BULGE * track.weights[a, k]


@compiled
def mark_visited(curve: Curve, track: Track, targets: Floats, visited: Flags, scratch: Scratch) -> None:
    """Flag the targets that lie on the track's curve."""
    for target in range(len(targets)):
        row = 0
        while not visited[target] and row < len(track.points) - 1:
            if _may_reach(track, row, targets[target], targets.shape[1] - 1):
                visited[target] = passes(curve, track, row, targets[target], scratch)
            row += 1


@compiled
def cross_sections(curve: Curve, track: Track, rows: Integers, values: Floats, found: Floats, scratch: Scratch) -> None:
    """Find the points whose last coordinate has given values, each in the arc after a given row.

    A point that cannot be corrected is left as interpolated. One whose row is negative is NaN.
    """
    for k in range(len(rows)):
        a, point, value = rows[k], found[k], values[k]
        if a < 0:
            for coordinate in range(len(point)):
                point[coordinate] = math.nan
            continue
        _reach(track, a, value, point, scratch)
        slope_a, slope_b = track.tangents[a, -1], track.tangents[a + 1, -1]
        if min(abs(slope_a), abs(slope_b)) > _BESIDE_A_FOLD * max(abs(slope_a), abs(slope_b)):
            copy(point, scratch.point)
            scratch.point[-1] = value
            hold(scratch, len(point) - 1)
            if correct(curve, scratch.point, track.weights[a], scratch):
                copy(scratch.point, point)
        else:
            # Beside a fold, holding the parameter could lead to the other side. So stay on the arc, and
            # allow for the interpolant's error until the parameter comes out right.
            offset = 0.0
            for _ in range(_MOST_CORRECTIONS):
                _reach(track, a, value - offset, scratch.point, scratch)
                before = scratch.point[-1]
                if not onto_arc(curve, track, a, a + 1, scratch.point, scratch):
                    break
                copy(scratch.point, point)
                offset = point[-1] - before
                if abs(point[-1] - value) <= ROUNDING * abs(value):
                    break
        point[-1] = value


@kernel
def _reach(track: Track, a: int, value: float, point: Floats, scratch: Scratch) -> None:
    """The point of the interpolant whose last coordinate has a value, by Newton's method in a bracket."""
    start, end = track.points[a, -1], track.points[a + 1, -1]
    low, high = 0.0, 1.0
    fraction = min(max((value - start) / (end - start), low), high)
    for _ in range(_MOST_HALVINGS):
        interpolate(track, a, a + 1, fraction, point, scratch.tangent)
        excess = point[-1] - value
        if abs(excess) <= EPSILON * abs(value) or high - low < ROUNDING:
            return
        if math.copysign(1.0, end - start) * excess > 0:
            high = fraction
        else:
            low = fraction
        fraction -= excess / scratch.tangent[-1]
        if not low < fraction < high:
            fraction = (low + high) / 2
